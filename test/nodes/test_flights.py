"""Whole flights: real processes, DDS, and cflib talking to the simulated drone."""

import math
import signal

import pytest
from released import graph_facts, lost
from ros_graph import LOW

from mpsf_ros.cli import main
from mpsf_ros.flight.records import Phase
from mpsf_ros.logs import messages
from mpsf_ros.logs.runs.folder import read_events, read_summary, read_ticks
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


def test_a_fleet_flies_on_when_one_drone_stops_and_its_run_replays_exactly(graph, tmp_path):
    files = {"left": -0.4, "right": 0.4}
    for name, x in files.items():
        (graph.folder / f"{name}.yaml").write_text(f"sim: {{start: [{x}, 0]}}")
    options = dict.fromkeys(ARGUMENTS["sim"], "") | {
        "drones": ",".join(str(graph.folder / f"{name}.yaml") for name in files),
        "set": ";".join(f"{name}={value}" for name, value in LOW.items()),
    }
    run = graph.start_fleet(node_sets("sim", options))
    assert len(graph.processes) == 6  # a controller for each, and one of every other node
    left, right = (graph.collect(topics.BRIDGE_STATUS, f"/{name}") for name in files)
    graph.wait_for_phase(left, Phase.GROUND)
    graph.wait_until(lambda: graph.call("/fleet/takeoff").success or left[-1].phase > Phase.GROUND)
    graph.wait_until(lambda: right and left[-1].phase == right[-1].phase == Phase.FLYING)
    logged = [graph.collect(topics.METRICS, f"/{name}") for name in files]
    graph.wait_until(lambda: all(metrics and metrics[-1].ticks for metrics in logged))

    graph.processes["left.controller"].send_signal(signal.SIGSTOP)
    assert graph.call("/left/emergency_stop").success
    graph.wait_for_phase(left, Phase.STOPPED)
    assert {each.phase for each in graph.wait_for_more(right, 40)} <= {Phase.FLYING, Phase.HOLDING}
    assert graph.call("/fleet/land").success
    graph.wait_for_phase(right, Phase.PREFLIGHT)
    graph.wait_until(lambda: read_events(run / "right")[-1][1] in ("PREFLIGHT", "GROUND"))
    graph.processes.pop("left.controller").kill()
    for process in graph.processes.values():
        process.terminate()
    codes = {label: graph.exit_code(label) for label in graph.processes}
    assert codes == dict.fromkeys(codes, 0) | {"bridge": 1}

    assert [read_summary(run / name)["ended"] for name in files] == ["stopped", "landed"]
    assert "The drones kept apart" in (run / "report.html").read_text()
    assert (run / "left" / "report.html").is_file()
    assert main(["replay", str(run), "--out", str(tmp_path / "again")]) == 0
    for name, x in files.items():
        flown, again = read_ticks(run / name), read_ticks(tmp_path / "again" / name)
        assert math.isclose(flown["x"][0], x, abs_tol=0.1)
        assert flown["certified_x"].tolist() == again["certified_x"].tolist()
