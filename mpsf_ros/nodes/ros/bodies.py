"""The tracked obstacles' bodies: from motion capture to the filter, and on to the logger."""

from functools import partial

from mpsf_ros.flight.poses.bodies import BodyWatch, tracked_names
from mpsf_ros.flight.poses.convention import Convention
from mpsf_ros.flight.records import Body, TickInputs
from mpsf_ros.logs import messages
from mpsf_ros.logs.messages import Message
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode
from mpsf_ros.nodes.ros.mailbox import Mailbox


class BodyInput:
    """Without tracked obstacles, it neither listens nor publishes.

    Attributes:
        frame: of the drone's poses. A body in another is out of view.
    """

    def __init__(self, node: BaseNode, mail: Mailbox) -> None:
        self._pose, self.frame = node.settings.pose, topics.WORLD
        self._names = tracked_names(node.settings)
        self.forget()
        by_topic: dict[str, list[str]] = {}
        for name in self._names:
            by_topic.setdefault(topics.body_topic(self._pose, name).name, []).append(name)
        for names in by_topic.values():
            topic = topics.body_topic(self._pose, names[0])
            mail.listen(topic, partial(self._on_message, names), topics.RECENT)
        if self._names:
            seen = topics.seen_bodies()
            self._seen = node.advertise(seen)
            self._message = seen.type()

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self._watch.bodies

    def forget(self) -> None:
        self._watch = BodyWatch(self._names, Convention(self._pose.millimetres, self._pose.y_up))

    def publish(self, inputs: TickInputs) -> None:
        if self._names:
            message = messages.fill_header(self._message, inputs.t, self.frame)
            self._seen.publish(messages.fill_bodies(message, inputs))

    def _on_message(self, names: list[str], message: Message, arrival: float) -> None:
        if messages.in_frame(messages.frame_given(message), self.frame):
            for name in names:
                if raw := messages.raw_pose_from(message, arrival, name):
                    self._watch.take(name, raw)
