"""A log through the player, the filter and the logger, on simulated time."""

import numpy as np

from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.run_folder import read_summary, read_ticks
from mpsf_ros.nodes import topics
from mpsf_ros.nodes.node_set import replay
from mpsf_ros.params import load_parameters


def test_the_filter_ticks_on_the_logs_time(graph):
    t = np.arange(400) / 100
    x = 0.1 * t
    table = np.column_stack([5000 + t, x, 0 * t, 1 + 0 * t, x + 0.06, 0 * t, 1 + 0 * t])
    log = graph.folder / "flight.csv"
    header = "t,east,y,z,setpoint_x,setpoint_y,setpoint_z"
    np.savetxt(log, table, delimiter=",", header=header, comments="")
    statuses = graph.collect(topics.FILTER_STATUS, qos=topics.HISTORY)

    run = graph.start_set(replay(load_parameters(), log, LogOptions(columns="x=east")))
    assert graph.exit_code("player") == 0
    for label in ("filter", "metrics"):
        graph.processes[label].terminate()
        assert graph.exit_code(label) == 0

    assert len(statuses) > 50
    assert all(5000 <= status.t < 5004 for status in statuses)
    assert np.median([abs(s.x - 0.1 * (s.t - 5000)) for s in statuses]) < 0.005
    assert read_summary(run)["ticks"] == len(statuses)
    ticks = read_ticks(run)
    assert abs(np.median(ticks["proposed_x"] - ticks["x"]) - 0.06) < 0.01
