"""Messages that wait for a timer keep their order and their times of arrival."""

import itertools
import json
import signal
import subprocess
import sys

import numpy as np
from rclpy.serialization import serialize_message

from mpsf_ros.flight.records import PERIOD
from mpsf_ros.logs import messages
from mpsf_ros.logs.pose_stamped import FlatPose
from mpsf_ros.logs.runs.folder import read_summary, read_ticks
from mpsf_ros.nodes.ros import topics

# It publishes on two topics in turn, and reads all of them at once, a good while later.
WAITING_NODE = """
import json
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, run
from mpsf_ros.nodes.ros.mailbox import Mailbox

class Waiting(BaseNode):
    def __init__(self):
        super().__init__("waiting")
        self.mail, self.sent, self.heard = Mailbox(self), [], []
        self.outputs = [self.advertise(topic) for topic in (topics.POSE, topics.SETPOINT)]
        for topic in (topics.POSE, topics.SETPOINT):
            self.mail.listen(topic, self.hear, topics.RECENT)
        self.every(0.02, self.step)

    def hear(self, message, arrival):
        self.heard.append((message.position[0], arrival))

    def step(self):
        if len(self.sent) == 20:
            assert not self.heard
            self.mail.read()
            print(json.dumps([self.sent, self.heard]))
            self.stop()
        elif all(output.get_subscription_count() for output in self.outputs):
            message, before = topics.POSE.type(), self.now()
            message.pose.position.x = float(len(self.sent))
            self.outputs[len(self.sent) % 2].publish(message)
            self.sent.append((before, self.now()))

raise SystemExit(run(Waiting))
"""


def test_each_message_has_the_time_at_which_it_came(graph):
    command = [sys.executable, "-c", WAITING_NODE]
    done = subprocess.run(command, env=graph.environment, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr
    sent, heard = map(np.array, json.loads(done.stdout))
    assert heard[:, 0].tolist() == list(range(20))
    # Within one process, Fast DDS delivers a message while it is being published.
    misses = np.maximum(sent[:, 0] - heard[:, 1], heard[:, 1] - sent[:, 1])
    assert np.median(misses) < 0.05 < heard[-1, 1] - heard[0, 1] - 0.2


def test_a_logger_that_stalls_keeps_the_ticks_in_order(graph):
    run = graph.folder / "run"
    logger = graph.start("metrics", "--ros-args", "-p", f"logger.folder:={run}")
    metrics, sequence = graph.collect(topics.METRICS), itertools.count()
    statuses = topics.FILTER_STATUS
    output = graph.node.create_publisher(statuses.type, statuses.name, statuses.offered)

    def publish(count):
        for number in itertools.islice(sequence, count):
            output.publish(statuses.type(t=number * PERIOD, sequence=number, engaged=True))

    publish(1)
    graph.wait_until(lambda: metrics and metrics[-1].ticks)
    # Its socket overflows. What is lost there is sent again, and so comes after newer ticks.
    logger.send_signal(signal.SIGSTOP)
    publish(349)
    logger.send_signal(signal.SIGCONT)
    for _ in range(5):
        publish(8)
        graph.wait_for_more(metrics, 1)
    graph.wait_until(lambda: metrics[-1].ticks == 390)
    logger.terminate()
    assert graph.exit_code("metrics") == 0
    assert np.round(read_ticks(run)["t"] / PERIOD).tolist() == list(range(390))
    assert read_summary(run)["missed_ticks"] == 0


def test_a_pose_reads_the_same_from_bytes_of_any_layout():
    message = messages.fill_pose(topics.POSE.type(), (1, 2, 3), (0, 0, 0.6, 0.8))
    data, heard = serialize_message(messages.fill_header(message, 12.5, "/lab")), []
    reader, takes_bytes = topics.flat_reader(topics.POSE, heard.append)
    assert takes_bytes
    reader(data)
    reader(data + bytes(4))  # a middleware may pad it
    assert isinstance(heard[0], FlatPose)
    for each in heard:
        assert messages.raw_pose_from(each, 0) == (0, 12.5, (1, 2, 3), (0, 0, 0.6, 0.8), "/lab")
        assert topics.frame_of(each) == "lab"
