"""The filter: a certified setpoint on every tick, whatever arrives. One process ticks a fleet."""

import functools
import math
import time
from collections.abc import Sequence

from visualization_msgs.msg import MarkerArray

from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import (
    NOWHERE,
    PERIOD,
    Action,
    Phase,
    Pose,
    Preview,
    Setpoint,
    Tick,
    TickInputs,
    Vector,
)
from mpsf_ros.flight.tick.airspace import PARKED
from mpsf_ros.flight.tick.fleet import FleetLoop, SwapWatch, may_relock
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.logs import messages
from mpsf_ros.logs.messages import Message
from mpsf_ros.nodes.launching.claims import require_apart
from mpsf_ros.nodes.launching.node_set import AWAIT_BRIDGE
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, Crew, crew_parser, run
from mpsf_ros.nodes.ros.bodies import BodyInput
from mpsf_ros.nodes.ros.bridge_watch import BridgeWatch
from mpsf_ros.nodes.ros.diagnostics import ERROR, OK, WARN, Diagnostics
from mpsf_ros.nodes.ros.executor import call_all
from mpsf_ros.nodes.ros.mailbox import Mailbox
from mpsf_ros.nodes.ros.markers import LiveView
from mpsf_ros.params.files import Member

_CLOCK_LAG = 0.1  # s by which a pose may overtake /clock
_TICKS_PER_VIEW = 2


class FilterNode(BaseNode):
    """One drone's topics.

    Attributes:
        swaps: notices the poses of another drone.
        mail: all that it hears, to be read before each tick.
    """

    def __init__(self, member: Member, await_bridge: bool) -> None:
        super().__init__("filter", member)
        self.swaps, self.mail = SwapWatch(), Mailbox(self)
        self._in_fleet = len(member.fleet) > 1
        pose_topic = topics.pose_topic(self.settings.pose)
        self._bridge = BridgeWatch(Phase.PREFLIGHT if await_bridge else Phase.NO_BRIDGE)
        self._view = LiveView(self.settings)
        self._bodies = BodyInput(self, self.mail)
        self._diagnostics = Diagnostics(self)
        self.forget()

        self._certified = None
        if not self.settings.filter.observe_only:
            self._certified = self.advertise(topics.CERTIFIED)
        self._status = self.advertise(topics.FILTER_STATUS)
        self._markers = self.advertise(topics.Topic("markers", MarkerArray))
        self._certified_message = topics.CERTIFIED.type()
        self._status_message = topics.FILTER_STATUS.type()
        self.mail.listen(pose_topic, self._on_pose, topics.RECENT)
        self.mail.listen(topics.SETPOINT, self._on_setpoint)
        self.mail.listen(topics.PREVIEW, self._on_preview)
        self.mail.listen(topics.APPLIED, self._on_applied)
        self.mail.listen(topics.BRIDGE_STATUS, lambda status, _: self._bridge.hear(status))

    def finished(self) -> bool:
        return self._bridge.lets_go(self.stop_time)

    def forget(self) -> None:
        self._gate = PoseGate(self.settings.pose)
        self._frame = topics.WORLD
        self._bodies.forget()
        self._pose: Pose | None = None
        self._pose_problem = self.swaps.mistake = ""
        self._setpoint: Setpoint | None = None
        self._applied: Setpoint | None = None
        self._preview: Preview | None = None

    def _on_pose(self, message: Message, arrival: float) -> None:
        raw = messages.raw_pose_from(message, arrival, self.settings.pose.body)
        if raw and self.simulated_time and 0 < raw.stamp - raw.arrival < _CLOCK_LAG:
            raw = raw._replace(arrival=raw.stamp)
        relock = may_relock(self._in_fleet, self._bridge.phase)
        if raw is None:
            names = sorted({name for name, _ in messages.bodies_in(message) or ()})
            self._pose_problem = f"pose.body must name exactly one of the bodies {names}"
        elif isinstance(pose := self._gate.check(raw, relock=relock), Rejection):
            self._pose_problem = pose.value
            if pose is Rejection.JUMP and self._gate.seen:
                self._note_swap(self._gate.seen)
        elif not self._note_swap(pose.position):
            self._pose, self._pose_problem = pose, ""
            self._frame = self._bodies.frame = topics.frame_of(message)

    def _note_swap(self, seen: Vector) -> bool:
        return self.swaps.objects(seen, None if self._bridge.phase in PARKED else self._pose)

    def _on_setpoint(self, message: Message, arrival: float) -> None:
        setpoint = messages.setpoint_from(message, arrival)
        self._setpoint = (
            setpoint if self._in_frame(message) else setpoint._replace(position=NOWHERE)
        )

    def _on_preview(self, message: Message, arrival: float) -> None:
        del message.positions[self.settings.cost.steps :]  # every status would carry the rest
        usable = self._in_frame(message)
        self._preview = messages.preview_from(message, arrival) if usable else None

    def _on_applied(self, message: Message, arrival: float) -> None:
        self._applied = messages.setpoint_from(message, arrival)
        self._gate.expect(self._applied)

    def _in_frame(self, message: Message) -> bool:
        return messages.in_frame(messages.frame_given(message), self._frame)

    def inputs(self, t: float, lateness: float) -> TickInputs:
        given = self._pose, self._setpoint, self._preview, self._applied, self._bridge.phase
        late = lateness > self.settings.failsafe.deadline
        return TickInputs(t, *given, late, self._bodies.bodies)

    def deliver(self, tick: Tick | None, took: float, loop: FilterLoop) -> None:
        if tick is None:
            self._diagnostics.report(WARN, f"waiting for a pose: {self._why_no_pose()}")
            return
        t = tick.t
        if tick.engaged and not self._applied:  # no bridge says what the drone is sent
            observing = self.settings.filter.observe_only
            self._gate.expect(Setpoint(t, tick.proposed, 0.0) if observing else tick.certified)
        tick = tick._replace(solve_time=took)
        message = messages.fill_header(self._status_message, t, self._frame)
        self._status.publish(messages.fill_status(message, tick))
        self._bodies.publish(tick.inputs)

        self._report(tick)
        if tick.sequence % _TICKS_PER_VIEW == 0 and self._markers.get_subscription_count():
            self._markers.publish(self._view.markers(tick, loop.planned_path(), self._frame))

    def send(self, certified: Setpoint) -> None:
        if self._certified:
            message = messages.fill_header(self._certified_message, certified.time, self._frame)
            self._certified.publish(messages.fill_setpoint(message, certified))

    def _report(self, tick: Tick) -> None:
        level = ERROR if tick.action == Action.LAND else WARN if tick.cause else OK
        text = tick.action.name if tick.engaged else "standing by"
        if tick.cause:
            text += f": {tick.cause}"
        if self.swaps.mistake:
            level, text = ERROR, f"{text} ({self.swaps.mistake})"
        elif tick.action != Action.FOLLOW and self._pose_problem:
            text += f" ({self._pose_problem})"
        self._diagnostics.report(
            level, text, error_ratio=tick.error_ratio, solve_time=tick.solve_time
        )

    def _why_no_pose(self) -> str:
        return self._pose_problem or "none arrives (see pose.topic and pose.type)"


class Filters(Crew[FilterNode]):
    """The timer, and the one tick of all drones."""

    def __init__(self, members: Sequence[Member], await_bridge: bool) -> None:
        super().__init__(FilterNode(member, await_bridge) for member in members)
        require_apart([node.settings for node in self.nodes], bridged=False)
        self._loop = FleetLoop({node.drone: node.settings for node in self.nodes})
        for index, node in enumerate(self.nodes):
            node.swaps.mistaken_for = functools.partial(self._loop.mistaken_for, index)
        self._origin = 0.0  # of the grid, which the timer keeps
        self._last_tick, self._took = -math.inf, 0.0
        work = [*(node.mail.read for node in self.nodes), self._tick]
        self._timer = self.first.every(PERIOD, functools.partial(call_all, work))

    def _tick(self) -> None:
        started, now = time.perf_counter(), self.first.now()
        if now < self._last_tick - PERIOD:  # simulated time has started again
            self._last_tick, self._took = -math.inf, 0.0
            self._loop.reset()
            for node in self.nodes:
                node.forget()
        if self._last_tick == -math.inf:
            self._origin = now + self._timer.time_until_next_call() / 1e9 - PERIOD
        t = round(self._origin + PERIOD * math.floor((now - self._origin) / PERIOD + 1e-3), 6)
        if t <= self._last_tick:
            return
        self._last_tick = t
        inputs = [node.inputs(t, max(now - t, self._took)) for node in self.nodes]
        ticks = self._loop.step(inputs, [node.send for node in self.nodes])
        self._took = time.perf_counter() - started
        for node, tick, loop in zip(self.nodes, ticks, self._loop.loops, strict=True):
            node.deliver(tick, self._took, loop)


def main() -> int:
    parser = crew_parser(__doc__)
    parser.add_argument(
        AWAIT_BRIDGE,
        action="store_true",
        help="stand by until a bridge hands over; otherwise the filter acts until it hears one",
    )
    return run(Filters, parser)
