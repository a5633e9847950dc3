"""From real flights to a filter, by the commands that a lab runs."""

import numpy as np
import pytest
from command_line import mpsf, mpsf_json
from released import lost_keys

from mpsf_ros.logs.bags.definitions import blank_message, serialize
from mpsf_ros.logs.messages import FILTER_STATUS, fill_status
from mpsf_ros.logs.runs.folder import LANDED, read_ticks
from mpsf_ros.logs.runs.writer import RunWriter
from mpsf_ros.nodes.launching.node_set import flight
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight

FITTING = ("B8_star_medium_rep1", "B2_circle_slow_rep2", "B10_lissajous_slow_rep1")


@pytest.fixture(scope="module")
def identified(data, tmp_path_factory):
    file = tmp_path_factory.mktemp("identify") / "new folder" / "drone.yaml"
    return mpsf_json("identify", *(data / "flights" / f"{n}.csv" for n in FITTING), "--out", file)


def replay(data, identified, name, folder, *options):
    log = data / "flights" / f"{name}.csv"
    return mpsf_json("replay", log, "--config", identified["file"], "--out", folder, *options)


def test_it_fits_real_flights_and_says_that_height_was_not_excited(identified):
    assert all(axis["held_out_error"] < 0.4 for axis in identified["axes"].values())
    assert [note[0] for note in identified["notes"] if "not excited" in note] == ["z"]
    assert identified["validation"]["seconds"] > 20
    assert lost_keys("identify", identified) == []
    with open(identified["plot"], "rb") as plot:
        assert plot.read(4) == b"\x89PNG"


@pytest.mark.parametrize(
    "name", ["B8_star_slow_rep1", "B3_figure8_slow_rep2", "B5_helix_slow_rep1"]
)
def test_validation_flights_stay_in_the_room_and_use_it(data, identified, name, tmp_path):
    summary = replay(data, identified, name, tmp_path, "--closed-loop")
    ticks = read_ticks(tmp_path)
    assert summary["ticks"] > 690
    assert summary["violations"] == 0
    assert 0.65 <= np.abs([ticks["x"], ticks["y"]]).max() <= 0.75


def test_a_flight_on_another_controller_raises_the_warning(data, identified, tmp_path):
    summary = replay(data, identified, "B5_helix_fast_mell_rep1", tmp_path, "--closed-loop")
    assert summary["wall_violations"] == 0
    assert "not the drone that was identified" in (tmp_path / "events.csv").read_text()


@pytest.mark.parametrize("name", ["firmware_pid", "firmware_mellinger"])
def test_the_firmwares_controllers_identify_and_pass_the_check(data, name, tmp_path):
    file = tmp_path / "drone.yaml"
    said = mpsf("identify", data / "simulated" / f"{name}.csv", "--out", file).stdout
    assert "not excited" not in said
    assert "can fly" in mpsf("check", "--config", file).stdout


def test_a_log_that_never_flew_is_refused_and_nothing_is_written(data, tmp_path):
    log = data / "flights" / "B7_oval_slow_rep1.csv"
    assert "never flew" in mpsf("identify", log, "--out", tmp_path / "a.yaml", code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_users_own_is_not_overwritten(tmp_path):
    file = tmp_path / "lab.yaml"
    file.write_text("cost.steps: 3")
    assert "left alone" in mpsf("identify", "log.csv", "--out", file, code=2).stderr
    assert file.read_text() == "cost.steps: 3"


def test_a_model_remembers_the_on_board_controller_of_its_run(tmp_path):
    setup = {"bridge.controller": "mellinger", "controller.type": "identification"}
    parameters = load_parameters(overrides=setup)
    flight(parameters)  # the one controller that may fly on the other's model
    writer = RunWriter(tmp_path / "run", parameters, pytest.fail)
    for tick in LockstepFlight(parameters, 30).run().ticks:
        status = serialize(fill_status(blank_message(FILTER_STATUS), tick), FILTER_STATUS)
        writer.add_message("/filter_status", FILTER_STATUS, status, tick.t)
        writer.add_tick(tick)
    writer.close(LANDED)

    mpsf("identify", tmp_path / "run", "--out", tmp_path / "drone.yaml")
    model = load_parameters([tmp_path / "drone.yaml"]).model
    assert model.controller == "mellinger"
    assert all(0.1 < offset < 0.25 for offset in model.largest_offset)
