import csv
import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from log_files import simulated_ticks
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import Action, Phase
from mpsf_ros.logs import messages
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.logs.runs.writer import RunWriter
from mpsf_ros.msg import FilterStatus
from mpsf_ros.params import load_parameters
from mpsf_ros.report.page import write_report

PARAMETERS = load_parameters(["paper"])
# Writes a flight, and prints the number of ticks written after each.
LOGGER = """
import resource, sys, time
from pathlib import Path
from log_files import simulated_ticks
from mpsf_ros.logs.bags import definitions
from mpsf_ros.logs import messages
from mpsf_ros.logs.runs.writer import RunWriter
from mpsf_ros.params import load_parameters

parameters = load_parameters(["paper"])
ticks = list(simulated_ticks(parameters, 20))
writer = RunWriter(Path(sys.argv[1]), parameters, lambda text: print(text, file=sys.stderr))
room = int(sys.argv[2])
resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
name = messages.FILTER_STATUS
for count, tick in enumerate(ticks, 1):
    status = messages.fill_status(definitions.blank_message(name), tick)
    writer.add_message("/filter_status", name, definitions.serialize(status, name), tick.t)
    writer.add_tick(tick)
    print(count, flush=True)
    time.sleep(0.002)
sys.stdin.read()  # it must not finish before a slow test has killed it
writer.close()
"""


@pytest.fixture(scope="module")
def ticks():
    return list(simulated_ticks(PARAMETERS, 4, ground_ticks=10))


def write(folder, ticks):
    writer = RunWriter(folder, PARAMETERS, pytest.fail)
    for tick in ticks:
        data = serialize_message(messages.fill_status(FilterStatus(), tick))
        writer.add_message("/cf7/filter_status", messages.FILTER_STATUS, data, tick.t)
        writer.add_tick(tick)
    return writer


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def start_logger(folder, room=2**40):
    command = [sys.executable, "-c", LOGGER, str(folder), str(room)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **pipes)


def test_the_folder_holds_the_engaged_ticks_and_their_metrics(tmp_path, ticks):
    landed = ticks[-1].inputs._replace(phase=Phase.GROUND)
    write(
        tmp_path, [*ticks, ticks[-1]._replace(sequence=110, engaged=False, inputs=landed)]
    ).close()
    rows, summary = (
        table(tmp_path / "ticks.csv"),
        json.loads((tmp_path / "summary.json").read_text()),
    )
    np.testing.assert_allclose([float(row["t"]) for row in rows], 0.04 * np.arange(100), atol=1e-6)
    assert [row["outcome"] for row in rows] == [tick.outcome.name for tick in ticks[10:]]
    offsets = [float(row["certified_x"]) - float(row["x"]) for row in rows]
    assert summary["input_rate_norm"] == pytest.approx(np.linalg.norm(np.diff(offsets)) / 0.04)
    expected = {"format": 1, "ticks": 100, "duration": 4, "missed_ticks": 0, "ended": "landed"}
    assert expected.items() <= summary.items()
    assert load_parameters([tmp_path / "parameters.yaml"]).cost == PARAMETERS.cost


def test_each_change_is_one_event_on_the_clock_of_the_ticks(tmp_path, ticks):
    calm = [tick._replace(action=Action.FOLLOW, cause="") for tick in ticks]
    calm[20:30] = [tick._replace(action=Action.HOLD, cause='=1+1,\n"so"') for tick in calm[20:30]]
    write(tmp_path, calm).close()
    assert run_folder.read_events(tmp_path) == [
        (-0.4, "TAKEOFF", "FOLLOW", ""),
        (0.0, "FLYING", "FOLLOW", ""),
        (0.4, "FLYING", "HOLD", '=1+1, "so"'),
        (0.8, "FLYING", "FOLLOW", ""),
    ]
    assert table(tmp_path / "events.csv")[2]["cause"].startswith("'=")


def test_missed_ticks_are_counted_but_a_restart_misses_none(tmp_path, ticks):
    writer = write(tmp_path, [*ticks[2:30], *ticks[35:40], *ticks[:5]])
    writer.close()
    assert writer.summary()["missed_ticks"] == 7


def test_another_reader_opens_the_bag_by_its_own_definitions(tmp_path):
    data = serialize_message(messages.fill_pose(PoseStamped(), (1, 2, 3), (0, 0, 0, 1)))
    writer = RunWriter(tmp_path, PARAMETERS, pytest.fail)
    for t in (5.0, 7.5):
        writer.add_message("/pose", messages.POSE_STAMPED, data, t)
    writer.close()
    with AnyReader([tmp_path / "bag"]) as reader:
        assert (reader.message_count, reader.start_time) == (2, 5 * 10**9)
        (_, _, first), (connection, t, second) = reader.messages()
        assert (first, second, t) == (data, data, 7.5e9)
        assert reader.deserialize(second, connection.msgtype).pose.position.z == 3


def test_nothing_is_overwritten(tmp_path, ticks):
    write(tmp_path / "run", ticks).close()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for taken in ("run", "run/ticks.csv", "run/ticks.csv/beneath", "."):
        with pytest.raises(LogError, match=r"already exists|cannot be made"):
            RunWriter(tmp_path / taken, PARAMETERS, pytest.fail)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    (first := run_folder.new_folder_name(tmp_path)).mkdir()
    assert run_folder.new_folder_name(tmp_path) != first


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_logger_loses_no_tick(tmp_path, seed):
    chance = random.Random(seed)
    with start_logger(tmp_path) as logger:
        for _ in range(chance.randint(20, 200)):
            written = int(logger.stdout.readline())
        time.sleep(chance.uniform(0, 0.01))
        logger.send_signal(signal.SIGKILL)
        written = int([written, *logger.stdout.read().split()][-1])
    assert len(run_folder.read_ticks(tmp_path)["t"]) >= written
    assert len(list(read_inputs(tmp_path, PARAMETERS))) >= written
    assert "its logger was killed" in write_report([tmp_path]).read_text()


def test_a_failing_disk_is_reported_once_and_the_metrics_go_on(tmp_path):
    with start_logger(tmp_path, room=50_000) as logger:
        _, errors = logger.communicate()
    assert logger.returncode == 0
    assert errors.count("cannot be written") == 1
    summary = run_folder.read_summary(tmp_path)
    assert (summary["ticks"], summary["write_error"]) == (500, "File too large")
    assert 50 < len(list(read_inputs(tmp_path, PARAMETERS))) < 500
    assert "Recording stopped early" in write_report([tmp_path]).read_text()


def test_a_runs_parameters_do_not_take_off_when_used_again(tmp_path):
    flown = PARAMETERS.updated({"bridge.auto_takeoff": True, "logger.folder": str(tmp_path)})
    RunWriter(tmp_path, flown, pytest.fail).close()
    assert load_parameters([tmp_path / run_folder.PARAMETERS]) == PARAMETERS
