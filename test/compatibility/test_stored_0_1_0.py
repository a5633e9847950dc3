"""What release 0.1.0 (commit b2ae11a) stored opens whole. Never write these files again.

`mpsf identify` wrote model.yaml from a simulated flight. `mpsf sim` wrote the run: 4 s of the
identification pattern on that model, between take-off and landing.
"""

import csv
import json
from collections import Counter

import numpy as np
import pytest
import yaml
from released import RELEASES, lost_keys
from stored_files import assert_in_force, unpacked

from mpsf_ros import Outcome, load_filter
from mpsf_ros.cli import main
from mpsf_ros.logs.reader import read_inputs, read_samples
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.logs.samples import Role
from mpsf_ros.params import load_parameters

FOLDER = RELEASES / "release_0_1_0"
MODEL = FOLDER / "model.yaml"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return unpacked(FOLDER / "run.tar.xz", tmp_path_factory.mktemp("stored"))


@pytest.fixture
def mpsf(capfd):
    def result(command, *arguments):
        assert main([command, *map(str, arguments), "--json"]) == 0, capfd.readouterr().err
        data = json.loads(capfd.readouterr().out)
        assert lost_keys(command, data) == []
        return data

    return result


def test_every_stored_parameter_is_in_force(run):
    assert_in_force(MODEL)
    assert_in_force(run / "parameters.yaml")


def test_the_model_inherits_no_acceleration_limit_from_the_simulated_one():
    assert all(load_parameters().model.largest_acceleration)
    assert not any(load_parameters([MODEL]).model.largest_acceleration)


def test_the_model_can_fly(mpsf):
    checked = mpsf("check", "--config", MODEL)
    assert all(0 < metres < 0.3 for metres in checked["closest_approach"].values())
    safety = load_filter(MODEL)
    assert (safety.states, safety.inputs) == (14, 3)  # four for each axis, and two delayed inputs
    hover = np.eye(14)[10]  # at z = 1
    assert safety.certify(hover, [0, 0, 0]).outcome is Outcome.PASSED


def test_the_run_is_read_to_its_end(run):
    parameters = load_parameters([run / "parameters.yaml"])
    bag = yaml.safe_load((run / "bag" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    counts = {
        topic["topic_metadata"]["name"]: topic["message_count"]
        for topic in bag["topics_with_message_count"]
    }
    roles = Counter(sample.role for sample in read_samples(run, parameters))
    assert (roles[Role.POSE], roles[Role.SETPOINT]) == (counts["/pose"], counts["/setpoint"])
    assert len(list(read_inputs(run, parameters))) == counts["/filter_status"]

    with (run / "ticks.csv").open() as file:
        written = [float(row["certified_x"]) for row in csv.DictReader(file)]
    assert run_folder.read_ticks(run)["certified_x"].tolist() == written
    phases = [phase for _, phase, *_ in run_folder.read_events(run)]
    assert phases == ["PREFLIGHT", "TAKEOFF", "FLYING", "FLYING", "LANDING", "PREFLIGHT"]


def test_the_run_is_reported_and_replayed(run, mpsf, tmp_path):
    (reported,) = mpsf("report", run, "--out", tmp_path / "report.html")["runs"]
    assert json.loads((run / "summary.json").read_text()).items() <= reported.items()
    assert mpsf("replay", run, "--out", tmp_path / "again")["ticks"] == reported["ticks"] == 101
    then, now = map(run_folder.read_ticks, (run, tmp_path / "again"))
    np.testing.assert_array_equal(then["proposed_x"], now["proposed_x"])
    np.testing.assert_allclose(then["x"], now["x"], atol=0.01)


def test_only_its_length_keeps_the_run_from_being_identified(run, tmp_path, capfd):
    assert main(["identify", str(run), "--out", str(tmp_path / "model.yaml")]) == 2
    assert "too short" in capfd.readouterr().err
