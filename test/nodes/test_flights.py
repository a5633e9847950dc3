"""Whole flights: real processes, DDS, and cflib talking to the simulated drone."""

import math
import signal

import pytest
from released import graph_facts, lost
from ros_graph import LOW

from mpsf_ros.flight.records import Phase
from mpsf_ros.logs import messages
from mpsf_ros.logs.runs.folder import read_summary, read_ticks
from mpsf_ros.nodes.launching.node_set import simulation
from mpsf_ros.nodes.launching.options import ARGUMENTS, node_sets
from mpsf_ros.nodes.ros import topics
from mpsf_ros.params import load_parameters

PARKED = 0.05  # m


def test_two_flights_survive_the_death_of_logger_controller_and_filter(graph):
    nodes = simulation(load_parameters(overrides=LOW | {"failsafe.setpoint_land": 2.0}))
    run = graph.start_set(nodes)
    bridge, poses = graph.collect(topics.BRIDGE_STATUS), graph.collect(topics.POSE)
    metrics = graph.collect(topics.METRICS)
    # Every node is up, with the topics and services that programs rely on.
    graph.wait_until(lambda: not lost("graph", graph_facts(graph.node)))
    graph.wait_for_phase(bridge, Phase.GROUND)
    assert {status.phase for status in graph.wait_for_more(bridge, 20)} <= {
        Phase.PREFLIGHT,
        Phase.GROUND,
    }
    assert not graph.call("land").success

    def take_off():
        graph.take_off(bridge)
        graph.wait_until(lambda: bridge[-1].phase in (Phase.FLYING, Phase.LANDING))
        if bridge[-1].phase == Phase.LANDING:
            # A busy machine can stall the simulated drone, and the bridge then rightly lands.
            assert "telemetry has stopped" in bridge[-1].cause
            graph.wait_for_phase(bridge, Phase.GROUND)
            take_off()

    take_off()
    assert "the phase is" in graph.call("takeoff").message
    graph.wait_until(lambda: metrics and metrics[-1].ticks >= 10)
    graph.processes["metrics"].kill()
    assert Phase.LANDING not in {status.phase for status in graph.wait_for_more(bridge, 50)}
    assert len(read_ticks(run)["t"]) >= 10

    graph.processes["controller"].kill()
    assert "no usable setpoint" in graph.wait_for_phase(bridge, Phase.LANDING).cause
    assert graph.after(poses, graph.wait_for_phase(bridge, Phase.GROUND)).pose.position.z < PARKED

    # As with `external`: somebody else's node takes the controller's place.
    beyond_the_wall = messages.fill_pose(topics.SETPOINT.type(), (5.0, 0.0, 0.6), (0, 0, 0, 1))
    outsider = graph.node.create_publisher(topics.SETPOINT.type, "setpoint", topics.NEWEST)
    graph.node.create_timer(0.05, lambda: outsider.publish(beyond_the_wall))
    take_off()
    graph.wait_until(lambda: poses[-1].pose.position.x > 0.6)
    graph.processes["filter"].kill()
    assert "the filter" in graph.wait_for_phase(bridge, Phase.LANDING).cause
    assert (
        graph.after(poses, graph.wait_for_phase(bridge, Phase.PREFLIGHT)).pose.position.z < PARKED
    )
    assert max(pose.pose.position.x for pose in poses) < 0.75
    assert Phase.STOPPED not in {status.phase for status in bridge}


@pytest.mark.parametrize(
    ("phase", "fault"),
    [(Phase.TAKEOFF, signal.SIGSTOP), (Phase.GROUND, signal.SIGKILL)],
    ids=["silent in the air", "socket closed on the ground"],
)
def test_a_lost_drone_ends_the_bridge_with_an_error(graph, phase, fault):
    graph.start_set(simulation(load_parameters(overrides=LOW)), only=["sim", "filter", "bridge"])
    bridge, poses = graph.collect(topics.BRIDGE_STATUS), graph.collect(topics.POSE)
    graph.wait_for_phase(bridge, Phase.GROUND)
    if phase == Phase.TAKEOFF:
        graph.take_off(bridge)
        graph.wait_until(lambda: poses and poses[-1].pose.position.z > 2 * PARKED)
    graph.processes["sim"].send_signal(fault)
    assert graph.exit_code("bridge") == 1
    assert "STOPPED: " in graph.output("bridge")


def test_two_drones_fly_at_once_and_stop_apart(graph):
    files = {"left": -0.4, "right": 0.4}
    for name, x in files.items():
        (graph.folder / f"{name}.yaml").write_text(f"sim: {{start: [{x}, 0]}}")
    options = dict.fromkeys(ARGUMENTS["sim"], "") | {
        "drones": ",".join(str(graph.folder / f"{name}.yaml") for name in files),
        "seconds": "600",
        "set": ";".join(f"{name}={value}" for name, value in LOW.items()),
    }
    runs = [graph.start_set(each) for each in node_sets("sim", options)]
    left, right = (graph.collect(topics.BRIDGE_STATUS, f"/{name}") for name in files)
    graph.wait_until(lambda: left and right and left[-1].phase == right[-1].phase == Phase.FLYING)
    logged = [graph.collect(topics.METRICS, f"/{name}") for name in files]
    graph.wait_until(lambda: all(metrics and metrics[-1].ticks for metrics in logged))

    assert graph.call("/left/emergency_stop").success
    assert graph.exit_code("leftbridge") == 1
    assert graph.after(right).phase in (Phase.FLYING, Phase.HOLDING)
    for process in graph.processes.values():
        process.terminate()
    assert {graph.exit_code(label) for label in graph.processes if label != "leftbridge"} == {0}

    assert [read_summary(run)["ended"] for run in runs] == ["stopped", "landed"]
    for run, x in zip(runs, files.values(), strict=True):
        assert math.isclose(read_ticks(run)["x"][0], x, abs_tol=0.1)
