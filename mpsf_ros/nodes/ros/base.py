"""What all nodes share: parameters, a clock, and how they start and stop."""

import argparse
import gc
import math
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from mpsf_ros.errors import BAD_INPUT, FAILED, MpsfError, ParameterError
from mpsf_ros.logs.messages import Message, seconds_from
from mpsf_ros.nodes.launching.claims import claim_role
from mpsf_ros.nodes.launching.processes import STOP_SIGNALS, STOP_TIMEOUT, launcher_gone
from mpsf_ros.nodes.ros.declaration import declare_all, start_ros
from mpsf_ros.nodes.ros.topics import NEWEST, Topic

_POLL = 0.1  # s; rclpy's wait does not return for a signal


class BaseNode(Node):
    """Runs until it is `finished`. Its parameters never change."""

    def __init__(self, name: str) -> None:
        self._callbacks = ReentrantCallbackGroup()
        super().__init__(name)
        self.settings = declare_all(self)
        self._claim = claim_role(self.get_namespace(), name)
        self.log = self.get_logger()
        self.exit_code = 0
        self.stop_time = math.inf  # on the monotonic clock
        self.simulated_time = self.get_parameter("use_sim_time").value is True
        self._epoch = time.time_ns() - time.monotonic_ns()

    @property
    def default_callback_group(self) -> ReentrantCallbackGroup:
        """If taking a message fails, rclpy locks an exclusive group for good, timers and all.

        Callbacks still run one at a time, since the executor has one thread.
        """
        return self._callbacks

    def now(self) -> float:
        """Unix time as of the start, so it compares with stamps, yet it never jumps."""
        if self.simulated_time:
            return seconds_from(self.get_clock().now().nanoseconds)
        return seconds_from(self._epoch + time.monotonic_ns())

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        clock = self.get_clock() if self.simulated_time else Clock(clock_type=ClockType.STEADY_TIME)
        return self.create_timer(period, callback, clock=clock)

    def advertise(self, topic: Topic) -> Any:
        return self.create_publisher(topic.type, topic.name, topic.offered)

    def listen(
        self,
        topic: Topic,
        callback: Callable[[Message], None],
        qos: QoSProfile = NEWEST,
        raw: bool = False,
    ) -> Any:
        return self.create_subscription(topic.type, topic.name, callback, qos, raw=raw)

    def require_wall_clock(self) -> None:
        if self.simulated_time:
            raise ParameterError("A drone flies on the wall clock. Set use_sim_time to false.")

    def stop(self) -> None:
        """Called once, between callbacks. The node goes on until it is `finished`."""
        self.stop_time = time.monotonic()

    def finished(self) -> bool:
        return self.stop_time < math.inf

    def close(self) -> None:
        """Called last, whatever has happened."""


def run(
    make_node: Callable[..., BaseNode],
    parser: argparse.ArgumentParser | None = None,
    patience: int = 0,
) -> int:
    """A node's whole life. Returns the exit code.

    Args:
        make_node: takes the options of `parser` as keywords.
        patience: s after a stop signal at which a node that still runs is ended. 0 for never.
    """
    # Nothing flies yet, and a first start may spend long on the solver.
    _on_stop_signals(lambda *_: sys.exit(0))
    try:
        node = make_node(**vars((parser or argparse.ArgumentParser()).parse_args(start_ros())))
    except MpsfError as error:
        print(f"{sys.argv[0].rpartition('/')[2]}: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return BAD_INPUT
    signals: list[int] = []

    def note(number: int, _frame: object) -> None:
        if not signals:
            signal.alarm(patience)
        signals.append(number)

    _on_stop_signals(note)
    # A full collection would otherwise walk through every imported module, in the middle of a tick.
    gc.collect()
    gc.freeze()
    try:
        _spin(node, signals)
    finally:
        node.close()
        node.destroy_node()
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits, and a repeated signal would look fatal.
        _on_stop_signals(signal.SIG_IGN)
    return node.exit_code


def _on_stop_signals(handler: Any) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, handler)


def _spin(node: BaseNode, signals: list[int]) -> None:
    """An error in a callback, or the launcher's end, stops it like a signal: a bridge lands."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    broken = False
    while not node.finished():
        try:
            if node.stop_time == math.inf and (signals or broken or launcher_gone()):
                node.stop()
            else:
                executor.spin_once(_POLL)
        except Exception as error:
            if time.monotonic() - node.stop_time > STOP_TIMEOUT:
                raise
            if not broken:
                bad_input = isinstance(error, MpsfError)
                node.log.fatal(str(error) if bad_input else traceback.format_exc())
                broken, node.exit_code = True, BAD_INPUT if bad_input else FAILED
