"""Other packages' messages, as generated types of the same layout."""

import contextlib
import subprocess
import sys
from pathlib import Path

import foreign_types
import pytest
from ros_graph import TOLERANT
from std_srvs.srv import Empty

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import Phase
from mpsf_ros.logs.reader import read_samples
from mpsf_ros.logs.samples import Role
from mpsf_ros.nodes.launching.node_set import flight
from mpsf_ros.nodes.ros import topics
from mpsf_ros.params import load_parameters

pytestmark = pytest.mark.timeout(900)  # the first run compiles three packages


@pytest.fixture(scope="session")
def workspace(request, tmp_path_factory):
    cache = getattr(request.config, "cache", None)
    name = "foreign_types"
    return foreign_types.generate(cache.mkdir(name) if cache else tmp_path_factory.mktemp(name))


def start_stand_in(graph, workspace, role):
    graph.environment |= foreign_types.sourced(workspace)
    command = [sys.executable, Path(__file__).with_name("lab_stand_ins.py"), role]
    with (graph.folder / "stand_in.log").open("w") as log:
        process = subprocess.Popen(command, env=graph.environment, stdout=log, stderr=log)
    graph.processes["stand_in"] = process


@pytest.mark.parametrize(
    "kind", ["odometry", "transform_stamped", "named_pose_array", "rigid_bodies"]
)
def test_the_named_body_is_filtered_and_recorded(graph, workspace, kind):
    pose = {"pose.type": kind, "pose.topic": "/poses", "pose.body": "cf7"}
    parameters = load_parameters(overrides=pose)
    start_stand_in(graph, workspace, kind)
    run = graph.start_set(flight(parameters), only=["filter", "metrics", "controller"])
    statuses, metrics = graph.collect(topics.FILTER_STATUS), graph.collect(topics.METRICS)
    status = graph.wait_for_more(statuses, 10)[-1]
    assert (status.x, status.y, status.z) == pytest.approx((0.1, 0.2, 1.0), abs=0.01)

    def recorded():
        graph.wait_for_more(metrics, 1)
        with contextlib.suppress(LogError):  # until the logger has heard every topic
            samples = read_samples(run, parameters)
            return [sample.value.position for sample in samples if sample.role is Role.POSE]
        return []

    assert graph.wait_until(recorded)[-1] == pytest.approx((0.1, 0.2, 1.0), abs=0.001)


def test_a_flight_through_a_crazyswarm2_server(graph, workspace):
    (graph.folder / "turning.py").write_text(
        "import math\n"
        "class Turning:\n"
        "    def __call__(self, t, position, velocity, reference):\n"
        "        return 0.05, 0, 0, math.pi / 2\n"
    )
    values = {
        "pose.body": "cf7",
        "bridge.takeoff_height": 0.55,
        "controller.type": "custom",
        "controller.entry": "turning:Turning",
        "controller.path": str(graph.folder),
    }
    start_stand_in(graph, workspace, "server")
    nodes = flight(load_parameters(["crazyswarm2"], TOLERANT | values), seconds=600)
    graph.start_set(nodes, only=["filter", "controller", "bridge"])
    bridge, statuses = graph.collect(topics.BRIDGE_STATUS), graph.collect(topics.FILTER_STATUS)

    graph.wait_for_phase(bridge, Phase.FLYING)
    graph.wait_until(lambda: "yaw 90.0" in graph.output("stand_in"))
    assert graph.after(statuses).z > 0.3
    graph.call("/cf7/land", kind=Empty)  # the server's own button
    assert graph.exit_code("bridge") == 0
    assert "LANDING: the server was told to land" in graph.output("bridge")
    assert graph.after(statuses).z < 0.1
    assert "emergency" not in graph.output("stand_in")

    other = {"bridge.controller": "mellinger", "model.controller": "mellinger"}
    graph.start_set(flight(nodes.parameters.updated(other)), only=["bridge"])
    assert graph.exit_code("bridge") == 2
    assert "has selected the on-board controller pid" in graph.output("bridge")
