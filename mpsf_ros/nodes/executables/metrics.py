"""The logger: writes the run folder as the flight goes, and publishes the running metrics."""

from collections.abc import Callable, Sequence
from pathlib import Path

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from mpsf_ros.errors import MpsfError
from mpsf_ros.flight.poses.bodies import tracked_names
from mpsf_ros.logs import messages
from mpsf_ros.logs.messages import Message
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.logs.runs.writer import RunWriter
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, Crew, crew_parser, run
from mpsf_ros.nodes.ros.bridge_watch import BridgeWatch
from mpsf_ros.nodes.ros.commands import command_topic
from mpsf_ros.nodes.ros.executor import call_all
from mpsf_ros.nodes.ros.mailbox import Mailbox
from mpsf_ros.params.files import Member

_WRITING_PERIOD = 0.1  # s; a kill loses no more than this
_METRICS_PERIOD = 0.5  # s


class MetricsNode(BaseNode):
    def __init__(self, member: Member) -> None:
        super().__init__("metrics", member)
        pose_topic = topics.pose_topic(self.settings.pose)
        self._bridge, self._mail = BridgeWatch(), Mailbox(self)
        self._record(topics.FILTER_STATUS, self._on_status, topics.HISTORY)
        self._record(topics.BRIDGE_STATUS, self._bridge.hear)
        for topic in (
            pose_topic,
            topics.SETPOINT,
            topics.PREVIEW,
            topics.CERTIFIED,
            topics.APPLIED,
        ):
            self._record(topic)
        if self.settings.controller.type == "topic":
            self._record(command_topic(self.settings.command))
        if tracked_names(self.settings):
            self._record(topics.seen_bodies(), self._on_bodies, topics.HISTORY)
        self._metrics = self.advertise(topics.METRICS)
        self.every(_WRITING_PERIOD, self._mail.read)
        self.every(_METRICS_PERIOD, self._publish_metrics)

    def record_to(self, folder: Path) -> None:
        self._writer = RunWriter(folder, self.settings, on_problem=self.log.error)
        self.log.info(f"recording to {folder}")

    def finished(self) -> bool:
        return self._bridge.lets_go(self.stop_time)

    def close(self) -> None:
        call_all([self._mail.read, self._writer.close])

    def report(self, folder: Path) -> None:
        from mpsf_ros.report.page import write_report  # slow to import

        try:
            self.log.info(f"wrote {write_report([folder])}")
        except (MpsfError, OSError) as error:
            self.log.warning(f"no report: {error}")

    def _record(
        self,
        topic: topics.Topic,
        then: Callable[[Message], None] | None = None,
        qos: QoSProfile = topics.BACKLOG,
    ) -> None:
        name, type_name = self.resolve_topic_name(topic.name), topic.type_name

        def on_bytes(data: bytes, arrival: float) -> None:
            try:
                if then:
                    then(deserialize_message(data, topic.type))
            except (RuntimeError, ValueError) as error:  # in the bag, it would end every replay
                self.log.warning(f"Dropped a message on {name}: {error}", once=True)
            else:
                self._writer.add_message(name, type_name, data, arrival)

        self._mail.listen(topic, on_bytes, qos, raw=True)

    def _on_status(self, status: Message) -> None:
        self._writer.add_tick(messages.tick_from(status))

    def _on_bodies(self, seen: Message) -> None:
        self._writer.add_bodies(seen.t, messages.seen_from(seen))

    def _publish_metrics(self) -> None:
        summary = self._writer.summary()
        fields = topics.METRICS.type.get_fields_and_field_types().keys() - {"header"}
        message = topics.METRICS.type(**{name: summary[name] for name in fields})
        self._metrics.publish(messages.fill_header(message, self.now(), ""))


class Loggers(Crew[MetricsNode]):
    """A fleet's folder is its first drone's logger.folder, and holds a run for each drone."""

    def __init__(self, members: Sequence[Member]) -> None:
        super().__init__(map(MetricsNode, members))
        self._folder = Path(self.first.settings.logger.folder or run_folder.new_folder_name())
        self._runs = run_folder.begin_runs(self._folder, [node.drone for node in self.nodes])
        for node, folder in zip(self.nodes, self._runs, strict=True):
            node.record_to(folder)

    def close(self) -> None:
        super().close()
        if len(self.nodes) > 1:
            self.first.report(self._folder)
        for node, folder in zip(self.nodes, self._runs, strict=True):
            node.report(folder)


def main() -> int:
    return run(Loggers, crew_parser(__doc__))
