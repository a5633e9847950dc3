"""Messages that can wait for a node's next timer. Waking Python costs more than reading one."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any

import rclpy
from rclpy.qos import QoSProfile

from mpsf_ros.logs.messages import Message
from mpsf_ros.nodes.ros.base import BaseNode
from mpsf_ros.nodes.ros.executor import call_all
from mpsf_ros.nodes.ros.topics import NEWEST, Topic, flat_reader

Reader = Callable[[Message, float], None]  # takes a message, and when it arrived
_OVERLAP = 0.05  # s; a message that comes while the box is being emptied waits for the next time


class Mailbox:
    """Fast DDS notes when each message arrives, on the wall clock.

    With another middleware, or on simulated time, each message is read as it comes instead.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node, self._emptied = node, node.now()
        fast_dds = "fastrtps" in rclpy.get_rmw_implementation_identifier()
        self._collects = fast_dds and not node.simulated_time
        self._slots: list[tuple[Any, Reader]] = []
        self._letters: list[tuple[int, Reader, Message]] = []

    def listen(
        self, topic: Topic, reader: Reader, qos: QoSProfile = NEWEST, raw: bool = False
    ) -> None:
        node = self._node
        if not raw:
            reader, raw = flat_reader(topic, reader)
        subscription = node.listen(topic, lambda message: reader(message, node.now()), qos, raw)
        if self._collects:
            self._slots.append((subscription, reader))
            node.unwatched.append(subscription)

    def read(self) -> None:
        """All that has come: topics in the order of arrival, and each in the order it was sent."""
        try:
            call_all(partial(self._collect, *slot) for slot in self._slots)
        finally:
            call_all(self._readings())

    def _collect(self, subscription: Any, reader: Reader) -> None:
        take, kind, raw = subscription.handle.take_message, subscription.msg_type, subscription.raw
        received = 0
        for _ in range(subscription.qos_profile.depth):  # so that a flood cannot hold up the timer
            if (taken := take(kind, raw)) is None:
                return
            # A message that was sent again is received after its successors, which wait for it.
            received = max(received, taken[1]["received_timestamp"])
            self._letters.append((received, reader, taken[0]))

    def _readings(self) -> Iterable[Callable[[], None]]:
        letters, self._letters = sorted(self._letters, key=itemgetter(0)), []
        earliest, now, wall = self._emptied, self._node.now(), time.time_ns()
        self._emptied = now
        for received, reader, message in letters:
            # The wall clock may have been set meanwhile.
            arrival = min(max(round(now - (wall - received) / 1e9, 6), earliest - _OVERLAP), now)
            yield partial(reader, message, arrival)
