"""Messages that rclpy cannot take or deserialize."""

import subprocess
import sys

from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.logs.runs.folder import read_summary
from mpsf_ros.nodes.launching.node_set import NodeSet, NodeSpec
from mpsf_ros.nodes.ros import topics
from mpsf_ros.params import load_parameters

# Like the bridge, it needs its timer after it has been stopped.
LANDING_NODE = """
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, run

class Landing(BaseNode):
    def __init__(self):
        super().__init__("landing")
        self.steps_left, self.poses = 5, self.advertise(topics.POSE)
        self.listen(topics.POSE, print).msg_type = object  # makes rclpy's take fail
        self.every(0.02, self.step)

    def step(self):
        self.poses.publish(topics.POSE.type())
        self.steps_left -= self.exit_code != 0

    def finished(self):
        return self.steps_left == 0

print("landed with", run(Landing))
"""


def test_a_failed_take_leaves_the_timers_running(graph):
    command = [sys.executable, "-c", LANDING_NODE]
    done = subprocess.run(command, env=graph.environment, capture_output=True, timeout=60)
    assert done.stdout == b"landed with 1\n", done.stderr


def test_the_logger_drops_a_status_that_it_cannot_read(graph):
    parameters = load_parameters()
    run = graph.start_set(NodeSet(parameters, [NodeSpec("metrics")]))
    status, metrics = topics.FILTER_STATUS, graph.collect(topics.METRICS)
    publisher = graph.node.create_publisher(status.type, status.name, status.offered)
    publisher.publish(b"\0\1\0\0cut off.")
    publisher.publish(status.type(outcome=99))
    publisher.publish(status.type(t=1.0, engaged=True))
    graph.wait_until(lambda: metrics and metrics[-1].ticks)
    graph.processes["metrics"].terminate()

    assert graph.exit_code("metrics") == 0
    assert read_summary(run)["ticks"] == 1
    assert [inputs.t for inputs in read_inputs(run, parameters)] == [1.0]
