"""A log through the player, the filter and the logger, on simulated time."""

import numpy as np
from log_files import flight_entries, flight_rows, write_bag

from mpsf_ros.flight.records import Phase
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.definitions import blank_message
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.runs.folder import is_run, read_summary, read_ticks
from mpsf_ros.nodes.launching.node_set import replay
from mpsf_ros.nodes.ros import topics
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
    # The filter keeps its statuses only while it runs, for a listener that is late.
    graph.wait_until(lambda: statuses and is_run(run) and len(read_ticks(run)["t"]))
    graph.processes["filter"].terminate()
    assert graph.exit_code("filter") == 0
    graph.wait_until(lambda: len(read_ticks(run)["t"]) == len(statuses))
    graph.processes["metrics"].terminate()
    assert graph.exit_code("metrics") == 0

    assert len(statuses) > 50
    assert all(5000 <= status.t < 5004 for status in statuses)
    assert np.median([abs(s.x - 0.1 * (s.t - 5000)) for s in statuses]) < 0.005
    assert read_summary(run)["ticks"] == len(statuses)
    ticks = read_ticks(run)
    assert abs(np.median(ticks["proposed_x"] - ticks["x"]) - 0.06) < 0.01


def test_the_filter_stands_by_before_a_logged_bridge_first_speaks(graph):
    rows = flight_rows(seconds=4)
    hand_over = rows[200, 0]
    flying = messages.fill_bridge_status(blank_message(messages.BRIDGE_STATUS), Phase.FLYING, "", 4)
    phases = [(t, "/cf7/bridge_status", messages.BRIDGE_STATUS, flying) for t in rows[200::4, 0]]
    entries = sorted([*flight_entries(rows), *phases], key=lambda entry: entry[0])
    statuses = graph.collect(topics.FILTER_STATUS, qos=topics.HISTORY)

    bag = write_bag(graph.folder / "bag", entries)
    graph.start_set(replay(load_parameters(), bag, LogOptions()), only=["player", "filter"])
    assert graph.exit_code("player") == 0
    graph.wait_until(lambda: any(status.engaged for status in statuses))
    assert min(status.t for status in statuses if status.engaged) > hand_over - 0.2
