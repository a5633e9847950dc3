"""What all nodes share: parameters, a clock, and how they start and stop."""

import argparse
import gc
import math
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile

from mpsf_ros.errors import BAD_INPUT, FAILED, MpsfError, ParameterError
from mpsf_ros.logs.messages import Message, seconds_from
from mpsf_ros.nodes.launching.claims import claim_role
from mpsf_ros.nodes.launching.node_set import DRONES
from mpsf_ros.nodes.launching.processes import STOP_SIGNALS, STOP_TIMEOUT, launcher_gone
from mpsf_ros.nodes.ros.declaration import declare_all, start_ros
from mpsf_ros.nodes.ros.executor import QuickExecutor, call_all
from mpsf_ros.nodes.ros.topics import NEWEST, Topic
from mpsf_ros.params.files import ALONE, Member
from mpsf_ros.params.fleet import drones_from, fleet_entries

_POLL = 0.1  # s; rclpy's wait does not return for a signal
_EPOCH = time.time_ns() - time.monotonic_ns()


class BaseNode(Node):
    """Runs until it is `finished`. Its parameters never change."""

    def __init__(self, name: str, member: Member = ALONE) -> None:
        self._callbacks = ReentrantCallbackGroup()
        # The node's own remapping goes before any on the command line.
        own = ["--ros-args", "-r", f"__ns:=/{member.name}"] if member.name else None
        super().__init__(name, cli_args=own)
        self.drone = self.get_namespace().strip("/")
        self.settings = declare_all(self, member)
        self._claim = claim_role(self.get_namespace(), name)
        self.log = self.get_logger()
        self.exit_code = 0
        self.unwatched: list[Any] = []  # subscriptions that a Mailbox reads, and that wake nobody
        self.stop_time = math.inf  # on the monotonic clock
        self.simulated_time = self.get_parameter("use_sim_time").value is True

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
        return seconds_from(_EPOCH + time.monotonic_ns())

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


Nodes = TypeVar("Nodes", bound=BaseNode, covariant=True)


class Crew(Generic[Nodes]):
    """The nodes of one process, one for each drone. They stop together, and end with the last."""

    def __init__(self, nodes: Iterable[Nodes]) -> None:
        self.nodes: Sequence[Nodes] = list(nodes)
        self.first = self.nodes[0]  # it holds the timers and services that are for all

    def stop(self) -> None:
        for node in self.nodes:
            if node.stop_time == math.inf:
                node.stop()

    def finished(self) -> bool:
        return all(node.finished() for node in self.nodes)

    def close(self) -> None:
        call_all(node.close for node in self.nodes)


def crew_parser(description: str | None) -> argparse.ArgumentParser:
    """For a process that can serve a fleet. It gives `members`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        DRONES,
        dest="members",
        type=_members,
        default=[ALONE],
        metavar="NAME,NAME",
        help="the namespaces of a fleet's drones; by default one drone, in the node's namespace",
    )
    return parser


def _members(text: str) -> list[Member]:
    names = tuple(fleet_entries(drones_from(text)))
    return [Member(name, names) for name in names]


def run(
    make_nodes: Callable[..., BaseNode | Crew[BaseNode]],
    parser: argparse.ArgumentParser | None = None,
    patience: int = 0,
) -> int:
    """A process's whole life. Returns the exit code.

    Args:
        make_nodes: takes the options of `parser` as keywords.
        patience: s after a stop signal at which a node that still runs is ended. 0 for never.
    """
    # Nothing flies yet, and a first start may spend long on the solver.
    _on_stop_signals(lambda *_: sys.exit(0))
    try:
        made = make_nodes(**vars((parser or argparse.ArgumentParser()).parse_args(start_ros())))
    except MpsfError as error:
        print(f"{sys.argv[0].rpartition('/')[2]}: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return BAD_INPUT
    crew = made if isinstance(made, Crew) else Crew([made])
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
        _spin(crew, signals)
    finally:
        crew.close()
        for node in crew.nodes:
            node.destroy_node()
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits, and a repeated signal would look fatal.
        _on_stop_signals(signal.SIG_IGN)
    return max(node.exit_code for node in crew.nodes)


def _on_stop_signals(handler: Any) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, handler)


def _spin(crew: Crew[BaseNode], signals: list[int]) -> None:
    """An error in a callback, or the launcher's end, stops it like a signal: a bridge lands."""
    executor = QuickExecutor()
    for node in crew.nodes:
        executor.add_node(node)
    broken, stop_time, looked = False, math.inf, -math.inf
    while not crew.finished():
        try:
            orphaned = False
            if (now := time.monotonic()) - looked > _POLL:  # it reads a file
                orphaned, looked = launcher_gone(), now
            if stop_time == math.inf and (signals or broken or orphaned):
                stop_time = now
                crew.stop()
            else:
                executor.serve(_POLL)
        except Exception as error:
            if time.monotonic() - stop_time > STOP_TIMEOUT:
                raise
            if not broken:
                bad_input = isinstance(error, MpsfError)
                crew.first.log.fatal(str(error) if bad_input else traceback.format_exc())
                broken, crew.first.exit_code = True, BAD_INPUT if bad_input else FAILED
