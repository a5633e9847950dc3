"""What release 0.2.0 stored opens whole. Never write these files again.

`mpsf identify` wrote model.yaml from a simulated flight. `mpsf sim --drones 2` wrote the fleet's
run: 3 s on that model, among fixed and tracked obstacles. Its reports are left out.
"""

import json

import numpy as np
import pytest
from released import RELEASES, lost_keys
from stored_files import assert_in_force, unpacked

from mpsf_ros.cli import main
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.params import load_parameters

FOLDER = RELEASES / "release_0_2_0"
DRONES = ("cf1", "cf2")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    return unpacked(FOLDER / "fleet.tar.xz", tmp_path_factory.mktemp("stored"))


def test_every_stored_parameter_is_in_force(fleet):
    assert_in_force(FOLDER / "model.yaml")
    for name in DRONES:
        assert_in_force(fleet / name / "parameters.yaml")


def test_the_tracked_body_is_read_from_the_bag_as_from_the_table(fleet):
    run = run_folder.fleet_runs(fleet)["cf2"]
    log = read_inputs(run, load_parameters([run / "parameters.yaml"]))
    seen = [inputs.bodies[0].position for inputs in log if inputs.phase.name == "FLYING"]
    listed = run_folder.read_bodies(run, run_folder.read_ticks(run)["t"])["wand"]
    np.testing.assert_allclose(seen, listed, atol=0.02)  # the table may lag by a tick


def test_the_fleet_is_reported_and_replayed(fleet, tmp_path, capfd):
    results = []
    for command, out in ("report", "report.html"), ("replay", "again"):
        assert main([command, str(fleet), "--out", str(tmp_path / out), "--json"]) == 0
        results.append(json.loads(capfd.readouterr().out))
        assert lost_keys(f"{command} of a fleet", results[-1]) == []
    reported, replayed = results
    assert replayed["least_separation"] == pytest.approx(reported["least_separation"], abs=0.05)
    for name in DRONES:
        stored = json.loads((fleet / name / "summary.json").read_text())
        assert stored.items() <= reported["drones"][name].items()
        then, now = (run_folder.read_ticks(each / name) for each in (fleet, tmp_path / "again"))
        assert len(then["t"]) == stored["ticks"] == 75
        np.testing.assert_array_equal(then["proposed_x"], now["proposed_x"])
        np.testing.assert_allclose(then["x"], now["x"], atol=0.01)
