"""Reports a node's state: in the log once for each change, and on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from mpsf_ros.logs.messages import fill_header
from mpsf_ros.nodes.ros.base import BaseNode
from mpsf_ros.nodes.ros.topics import Topic

DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray)
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_REPEAT = 1.0  # s; aggregators call a status stale after a few


class Diagnostics:
    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._publisher = node.advertise(DIAGNOSTICS)
        self._state: tuple[bytes, str] | None = None
        self._published = 0.0

    def report(self, level: bytes, text: str, **values: float) -> None:
        node, now = self._node, self._node.now()
        if (level, text) != self._state:
            self._state = level, text
            # rclpy ties a severity to the line of the call.
            if level == OK:
                node.log.info(text)
            elif level == WARN:
                node.log.warning(text)
            else:
                node.log.error(text)
        elif abs(now - self._published) < _REPEAT:
            return
        self._published = now
        status = DiagnosticStatus(
            level=level,
            name=node.get_fully_qualified_name(),
            message=text,
            hardware_id=node.get_namespace(),
            values=[KeyValue(key=key, value=f"{value:.3g}") for key, value in values.items()],
        )
        self._publisher.publish(fill_header(DiagnosticArray(status=[status]), now, ""))
