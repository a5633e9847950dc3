"""rclpy's executor, with a short cut for messages and timers.

For every message, rclpy builds a new wait set of all that its nodes have, and a task. So its cost
grows with the square of a fleet's size: at four drones it is twenty times that of this one.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

_KINDS = ("subscription", "timer", "client", "service")  # in the order of serving


class QuickExecutor(SingleThreadedExecutor):
    """Its callbacks take the message alone. It serves no guard conditions and no QoS events."""

    _wait_set: Any = None

    def wake(self) -> None:
        """A node calls this whenever it gains or loses a subscription, a timer or the like."""
        self._wait_set = None

    def serve(self, timeout: float) -> None:
        """Waits, and serves all that is ready: messages first, so that a timer sees the newest."""
        wait_set = self._wait_set = self._wait_set or self._new_wait_set()
        wait_set.clear_entities()
        for add, handle in self._members:
            add(handle)
        wait_set.wait(round(timeout * 1e9))
        call_all(
            [self._work[each] for kind in _KINDS for each in wait_set.get_ready_entities(kind)]
        )

    def _new_wait_set(self) -> Any:
        nodes = self.get_nodes()
        subscriptions, timers, clients, services = (
            [entity for node in nodes for entity in getattr(node, name)]
            for name in ("subscriptions", "timers", "clients", "services")
        )
        unwatched = [each for node in nodes for each in getattr(node, "unwatched", ())]
        subscriptions = [each for each in subscriptions if each not in unwatched]
        sizes = len(subscriptions), 0, len(timers), len(clients), len(services), 0
        wait_set = rclpy_implementation.WaitSet(*sizes, self.context.handle)
        self._members: list[tuple[Callable[[Any], object], Any]] = []
        self._work: dict[int, Callable[[], None]] = {}  # by the handle's pointer
        for add, entities, work in (
            (wait_set.add_subscription, subscriptions, _take),
            (wait_set.add_timer, timers, _call),
            (wait_set.add_client, clients, self._the_long_way),
            (wait_set.add_service, services, self._the_long_way),
        ):
            self._members += [(add, entity.handle) for entity in entities]
            self._work |= {entity.handle.pointer: partial(work, entity) for entity in entities}
        return wait_set

    def _the_long_way(self, _entity: Any) -> None:
        """rclpy serves one callback. If that is another, this entity is ready again at once."""
        self.spin_once(0)


def call_all(calls: Iterable[Callable[[], object]]) -> None:
    """An error is raised last, since it may repeat, and a landing needs the other calls."""
    errors = []
    for call in calls:
        try:
            call()
        except Exception as error:  # noqa: BLE001
            errors.append(error)
    if errors:
        raise errors[0]


def _take(subscription: Any) -> None:
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(taken[0])


def _call(timer: Any) -> None:
    if timer.handle.is_timer_ready():
        timer.handle.call_timer()
        timer.callback()
