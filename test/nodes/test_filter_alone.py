"""The filter node between somebody else's motion capture and controller."""

import itertools
import math
import random
import signal
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from ros_graph import TOLERANT
from visualization_msgs.msg import MarkerArray

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.records import PERIOD, Action
from mpsf_ros.logs import messages
from mpsf_ros.nodes.launching.node_set import NodeSet, NodeSpec, flight
from mpsf_ros.nodes.ros import topics
from mpsf_ros.params import load_parameters

HERE = (0.1, -0.2, 1.0)


class Outsider:
    """Publishes a drone that hovers at HERE, and proposes `goal` in `frame`."""

    def __init__(self, graph, qos, setpoint_topic="setpoint"):
        self.goal, self.frame = HERE, "map"
        self._noise = random.Random(0)
        self._pose = graph.node.create_publisher(PoseStamped, "pose", qos)
        self._setpoint = graph.node.create_publisher(PoseStamped, setpoint_topic, qos)
        graph.node.create_timer(0.02, self._publish)

    def _publish(self):
        seen = [each + self._noise.gauss(0, 1e-5) for each in HERE]
        for publisher, frame, point in (
            (self._pose, "map", seen),
            (self._setpoint, self.frame, self.goal),
        ):
            message = messages.fill_header(PoseStamped(), 0.0, frame)
            publisher.publish(messages.fill_pose(message, point, (0, 0, 0, 1)))


def start_filter(graph, overrides=None, others=()):
    parameters = load_parameters(overrides=TOLERANT | (overrides or {}))
    graph.start_set(NodeSet(parameters, [NodeSpec(name) for name in ("filter", *others)]))
    return graph.collect(topics.FILTER_STATUS, qos=topics.HISTORY)


@pytest.mark.parametrize("qos", [topics.RELIABLE, topics.NEWEST], ids=["reliable", "best effort"])
def test_it_certifies_on_an_exact_grid_whatever_is_proposed(graph, qos):
    outsider = Outsider(graph, qos)
    certified = graph.collect(topics.CERTIFIED)
    diagnostics = graph.collect(topics.Topic("/diagnostics", DiagnosticArray))
    statuses = start_filter(graph, {"failsafe.setpoint_land": 600})

    def passed():
        return statuses and (statuses[-1].action, statuses[-1].outcome) == (0, Outcome.PASSED)

    graph.wait_until(lambda: passed() and certified and diagnostics)
    graph.wait_until(lambda: messages.setpoint_from(certified[-1], 0).position == HERE)
    assert certified[-1].header.frame_id == "map"

    outsider.frame = "base_link"
    graph.wait_until(lambda: "wrong frame" in diagnostics[-1].status[0].message)
    warning = diagnostics[-1]
    assert warning.status[0].level == DiagnosticStatus.WARN
    assert graph.after(statuses, warning).action >= Action.HOLD
    graph.wait_for_more(statuses, 10)
    log = graph.output("filter")
    # Once, though a stall may put another cause between two of them.
    logged = [line.partition("]: ")[2] for line in log.splitlines()]
    assert "wrong frame" in log and all(a != b for a, b in itertools.pairwise(logged))

    outsider.frame, outsider.goal = "", (math.nan, 0.0, 1.0)
    graph.wait_until(lambda: statuses[-1].inputs.setpoint[1] == 0)
    outsider.goal = 50.0, 0.0, 1.0
    graph.wait_until(lambda: statuses[-1].proposed_x == 50)
    for status in statuses:
        tick = messages.tick_from(status)
        assert np.abs(np.subtract(tick.certified.position, tick.position)).max() <= 0.25 + 1e-6
    assert [status.sequence for status in statuses] == list(range(len(statuses)))
    steps = np.diff([status.t for status in statuses]) / PERIOD
    assert np.abs(steps - steps.round()).max() < 1e-3
    assert steps.round().min() == 1

    graph.processes["filter"].send_signal(signal.SIGINT)
    assert graph.exit_code("filter") == 0


def test_a_stall_is_a_missed_deadline_and_parameters_are_fixed(graph):
    Outsider(graph, topics.RELIABLE)
    statuses = start_filter(graph, {"failsafe.deadline": 0.001})
    graph.wait_for_more(statuses, 5)
    process = graph.processes["filter"]

    def stalled_until_late():
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        process.send_signal(signal.SIGCONT)
        return any(status.inputs.late for status in graph.wait_for_more(statuses, 3))

    graph.wait_until(stalled_until_late)

    wider = Parameter("limits.position_max", value=[9.0, 9.0, 9.0]).to_parameter_msg()
    request = SetParameters.Request(parameters=[wider])
    assert not graph.call("filter/set_parameters", request, SetParameters).results[0].successful
    request = GetParameters.Request(names=[wider.name])
    (value,) = graph.call("filter/get_parameters", request, GetParameters).values
    assert list(value.double_array_value) == [0.75, 0.75, 1.75]


def test_observe_only_reports_and_draws_but_commands_nothing(graph):
    Outsider(graph, topics.RELIABLE).goal = (50.0, 0.0, 1.0)
    nodes = flight(load_parameters(overrides=TOLERANT | {"filter.observe_only": True}))
    assert [node.name for node in nodes.nodes] == ["filter", "metrics"]
    graph.start_set(nodes)
    metrics = graph.collect(topics.METRICS)
    views = graph.collect(topics.Topic("markers", MarkerArray))
    graph.wait_until(lambda: views and metrics and metrics[-1].corrections)

    def following():  # after a stall it holds for a moment
        drawn = {marker.ns: marker.points for marker in views[-1].markers}
        return drawn["proposed"][0].x == 50 and drawn

    drawn = graph.wait_until(following)
    assert graph.node.count_publishers("certified_setpoint") == 0
    assert len(drawn["room"]) == 2 * 12
    assert drawn["certified"][0].x < 0.75


def test_a_controller_that_hangs_stalls_nothing_and_can_be_stopped(graph):
    (graph.folder / "stuck.py").write_text(
        "import time\n"
        "class Stuck:\n"
        "    def __call__(self, t, position, velocity, reference):\n"
        "        print('stuck', flush=True)\n"
        "        time.sleep(1000)\n"
    )
    Outsider(graph, topics.RELIABLE, setpoint_topic="elsewhere")
    custom = {"type": "custom", "entry": "stuck:Stuck", "path": str(graph.folder)}
    statuses = start_filter(
        graph, {f"controller.{k}": v for k, v in custom.items()}, ["controller"]
    )
    graph.wait_until(lambda: "stuck" in graph.output("controller"))
    assert all(status.action >= Action.HOLD for status in graph.wait_for_more(statuses, 25))
    graph.processes["controller"].terminate()
    assert graph.exit_code("controller") == -signal.SIGALRM
