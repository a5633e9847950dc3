"""The bridge's flight phases, from the pre-flight checks to the next flight's. It reads no clock.

Call `step` every STEP seconds, and the `on_` methods as messages arrive. Those that return a
setpoint have just sent it.
"""

import math
from collections.abc import Callable

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.pilot.alarms import SILENCE_LIMIT, reason_to_land, reason_to_stop
from mpsf_ros.flight.pilot.hand_over import HandOver
from mpsf_ros.flight.pilot.heading_check import SUSPECTS
from mpsf_ros.flight.pilot.link import Link, Status
from mpsf_ros.flight.pilot.manoeuvres import Descent, Glide, LevelDescent
from mpsf_ros.flight.pilot.places import Places
from mpsf_ros.flight.pilot.preflight import Preflight
from mpsf_ros.flight.pilot.rescue import Testament
from mpsf_ros.flight.pilot.senses import FilterReport, Senses
from mpsf_ros.flight.pilot.stages import Duty, Stage
from mpsf_ros.flight.pilot.take_off import TakeOff
from mpsf_ros.flight.records import PERIOD, Action, Phase, RawPose, Setpoint, Vector
from mpsf_ros.flight.room import Room
from mpsf_ros.params import Parameters

STEP = PERIOD / 2
_OWN_GAP = 0.75 * PERIOD  # s: the bridge's own commands go out on every second step
_REPEAT_AFTER = 1.4 * PERIOD  # s without a certified setpoint: send the last one again
_HOLD_AFTER = 2.9 * PERIOD  # s without one: brake and hold
_HOLD_LIMIT = 3.0  # s of holding before a landing
_QUEUE_LIMIT = 20.0  # s of waiting for a free column to take off in
_STOPPING_LIMIT = 6.0  # s, likewise for a landing
_LAG = 0.5  # s by which the drone trails a glide
_ARMING_LIMIT = 3.0  # s; the firmware gives up after 2
_HAND_OVER_LIMIT = 12.0  # s
_STOP_LIMIT = 10.0  # s for the drone to confirm that it has stopped flying
_EMERGENCY_REPEAT = 1.0  # s: the firmware does not acknowledge it


class Pilot:
    def __init__(self, parameters: Parameters, link: Link, in_fleet: bool = False) -> None:
        self._parameters, self._link = parameters, link
        self._places = Places(parameters, in_fleet)
        self.crowded = self._places.crowded
        self._room, self._hand_over = Room(parameters.limits), HandOver(parameters)
        self._senses = Senses(parameters, link)
        self._poses = self._senses.poses
        self._preflight = Preflight(parameters, self._senses, link)
        self.stage, self.cause = Stage.CHECKING, "waiting for the drone"
        self.landings = 0
        self.veto = ""  # a reason not to fly, from outside: it keeps the drone down, or lands it
        self.aborted = False  # it came down level, and flies no more
        self._stage_time = 0.0
        self._auto_takeoff = parameters.bridge.auto_takeoff
        self._closing = False
        self._ground = self._flown = self._step_time = 0.0
        self._command_time = -math.inf
        self._yaw = 0.0
        self._aside = False  # the landing begins with a glide from above an obstacle
        self._glide = Glide(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        self._take_off, self._descent = TakeOff(self._glide, self._room), Descent(0.0, 0.0, 0.0)
        self._work: dict[Stage, Callable[[float], Setpoint | None]] = {
            Stage.CHECKING: self._wait,
            Stage.READY: self._wait,
            Stage.QUEUING: self._queue,
            Stage.ARMING: self._arm,
            Stage.CLIMBING: self._climb,
            Stage.FORWARDING: self._forward,
            Stage.HOLDING: self._hold,
            Stage.STOPPING: self._come_to_rest,
            Stage.DESCENDING: self._descend,
            Stage.LEVELLING: self._descend,
            Stage.WINDING_DOWN: self._stop_motors,
            Stage.EMERGENCY: self._repeat_emergency,
            Stage.ENDED: lambda _: None,
        }

    @property
    def phase(self) -> Phase:
        return self.stage.phase

    @property
    def battery(self) -> float:
        return self._senses.telemetry.battery if self._senses.telemetry else math.nan

    @property
    def finished(self) -> bool:
        """The link may be closed: after `shut_down`, or, as a failure, in the phase STOPPED."""
        return self.stage is Stage.ENDED or (self._closing and self.stage.parked)

    def testament(self, now: float) -> Testament:
        untried = self.stage is Stage.CLIMBING and self._take_off.heading_untried(now)
        pose, duty = self._poses.newest, Duty.LEVEL if untried else self.stage.duty
        position = pose.position if pose else self._glide.point
        return Testament(duty, position, self._yaw, self._ground, self._poses.trusted(now))

    def on_pose(self, raw: RawPose) -> None:
        self._senses.take_pose(raw, self.stage.airborne)

    def on_filter(
        self,
        now: float,
        outcome: Outcome,
        action: Action,
        cause: str,
        phase: Phase = Phase.NO_BRIDGE,
    ) -> None:
        self._senses.report = FilterReport(now, outcome, action, cause, phase)

    def on_certified(
        self, now: float, stamp: float, position: Vector, yaw: float
    ) -> Setpoint | None:
        """Forwards it at once: a wait for `step` would be a delay that varies."""
        pose = self._poses.newest
        if pose is None or not self._hand_over.admit(now, Setpoint(stamp, position, yaw), pose):
            return None
        return self._send(now, position, yaw) if self.stage.forwards else None

    def take_off(self, now: float) -> str:
        """Returns why it will not; empty if it will."""
        if self._closing:
            return "the bridge is shutting down"
        if self.phase != Phase.GROUND:
            return f"the phase is {self.phase.name}: {self.cause}"
        self._auto_takeoff, self._flown = False, 0.0
        if self.crowded:
            self._enter(now, Stage.QUEUING, "waiting for a free column")
        else:
            self._enter(now, Stage.ARMING, "arming")
        return ""

    def assume_hover(self, now: float, position: Vector) -> None:
        """Starts at the end of a take-off, for a simulated drone that already hovers."""
        self._auto_takeoff = False
        self._glide = Glide(now, position, position)
        self._take_off = TakeOff(self._glide, self._room)
        self._enter(now, Stage.CLIMBING, "hovering")

    def land(self, now: float, cause: str = "asked to land") -> str:
        """Returns why it will not; empty if it will, or already does."""
        self._auto_takeoff = False
        if self.stage is Stage.QUEUING:
            self._enter(now, Stage.CHECKING, cause)
            return ""
        if self.stage is Stage.ARMING:
            self._enter(now, Stage.WINDING_DOWN, cause)
        elif self.stage is Stage.FORWARDING and self.crowded and self._poses.fresh(now):
            self._enter(now, Stage.STOPPING, cause)
        elif self.stage.airborne and self.phase != Phase.LANDING:
            self._begin_descent(now, cause)
        return "" if self.phase == Phase.LANDING else f"the phase is {self.phase.name}"

    def emergency_stop(self, now: float) -> None:
        """Cuts the motors wherever the drone is, and locks it until it is restarted."""
        self._enter(now, Stage.EMERGENCY, "emergency stop")
        self._link.emergency_stop()

    def shut_down(self, now: float) -> None:
        """Lands if need be. Keep stepping until `finished`."""
        self._closing = True
        self.land(now, "shutting down")

    def step(self, now: float) -> Setpoint | None:
        senses = self._senses
        senses.poll_link(now, self.stage.airborne)
        if self.phase == Phase.FLYING:
            self._flown += now - self._step_time
        self._step_time = now
        if self.phase != Phase.STOPPED and (cause := reason_to_stop(now, self.stage, senses)):
            self._link.send_stop()
            self._enter(now, Stage.ENDED, cause)
        if self.stage.airborne:
            if senses.heading.mistake and not self.aborted:
                self._abort(now, senses.heading.mistake)
            elif cause := reason_to_land(now, self.stage, senses) or self.veto:
                self.land(now, cause)
            elif 0 < self._parameters.bridge.flight_duration <= self._flown:
                self.land(now, "the flight's time is up")
        return self._work[self.stage](now) if now - self._command_time >= _OWN_GAP else None

    # The stages. Each sends what it has to, and enters the next when its time has come.

    def _wait(self, now: float) -> None:
        obstacle = self._preflight.obstacle(now) or self.veto
        self.stage = Stage.CHECKING if obstacle else Stage.READY
        self.cause = obstacle or f"ready to take off, if {self._preflight.proviso()}"
        if self._auto_takeoff:
            self.take_off(now)

    def _queue(self, now: float) -> None:
        report = self._senses.fresh_report(now)
        if report and report.phase == Phase.TAKEOFF:
            if report.action == Action.FOLLOW:
                self._enter(now, Stage.ARMING, "arming")
                return
            self.cause = f"waiting: {report.cause}"
        if now - self._stage_time > _QUEUE_LIMIT or self.veto:
            self.land(now, self.cause)

    def _arm(self, now: float) -> None:
        self._send_stop(now)  # first: on arming, the last setpoint takes effect
        self._link.arm(True)
        telemetry, pose = self._senses.fresh_telemetry(now), self._poses.fresh(now)
        if telemetry and pose and telemetry.status & Status.CAN_FLY:
            goal, self._ground = self._places.after_take_off(pose.position), pose.position[2]
            self._glide, self._yaw = Glide(now, pose.position, goal), telemetry.yaw
            self._take_off = TakeOff(self._glide, self._room)
            self._enter(now, Stage.CLIMBING, "climbing")
        elif now - self._stage_time > _ARMING_LIMIT:
            self.land(now, "the drone did not arm" if pose else "motion capture is lost")

    def _climb(self, now: float) -> Setpoint | None:
        take_off, pose = self._take_off, self._poses.fresh(now)
        take_off.advance(now, pose, self._senses.heading.confirmed)
        if pose and take_off.sinks(pose):
            self._abort(now, "the height falls as the drone climbs: motion capture's z must be up")
        elif pose and take_off.astray(pose, self._senses.heading):
            self._abort(now, f"the take-off strays. Perhaps {SUSPECTS}")
        elif pose and take_off.off_course(pose):
            self.land(now, "the drone does not follow the take-off: check its heading and pose.*")
        elif now - self._glide.arrival_time > _HAND_OVER_LIMIT:
            self.land(now, f"the filter did not take over: {self._hand_over_obstacle(now)}")
        if self.stage is not Stage.CLIMBING:
            return self._work[self.stage](now)
        self._offer_hand_over(now)
        return self._send(now, take_off.setpoint(now), self._yaw)

    def _hold(self, now: float) -> Setpoint | None:
        if now - self._glide.arrival_time > _HOLD_LIMIT:
            self.land(now, self.cause)
        self._glide.advance(now)
        self._offer_hand_over(now)
        return self._send(now, self._glide.point, self._yaw)

    def _offer_hand_over(self, now: float) -> None:
        if self.stage.settle and not self._hand_over_obstacle(now):
            self._enter(now, Stage.FORWARDING, "the filter has taken over")

    def _hand_over_obstacle(self, now: float) -> str:
        if now - self._glide.arrival_time < (self.stage.settle or 0.0):
            return "the drone is settling"
        return self._hand_over.obstacle(now, self._senses.fresh_report(now), self._glide.point)

    def _forward(self, now: float) -> Setpoint | None:
        certified = self._hand_over.certified
        if now - certified.time > _HOLD_AFTER:
            self._brake(now)
            self._enter(now, Stage.HOLDING, self._hand_over.why_no_setpoint())
            return self._send(now, self._glide.point, self._yaw)
        if now - self._command_time > _REPEAT_AFTER:
            return self._send(now, certified.position, certified.yaw)
        return None

    def _come_to_rest(self, now: float) -> Setpoint | None:
        """The filter can brake among obstacles and drones, and step aside from above them."""
        report = self._senses.fresh_report(now)
        if (
            (report and report.phase == Phase.LANDING and report.action == Action.FOLLOW)
            or now - self._stage_time > _STOPPING_LIMIT
            or now - self._hand_over.certified.time > _HOLD_AFTER
            or not self._poses.fresh(now)
        ):
            self._begin_descent(now, self.cause)
            return self._descend(now)
        return self._forward(now)

    def _descend(self, now: float) -> Setpoint | None:
        self._glide.advance(now)
        if self._aside and self.stage is Stage.DESCENDING and now < self._glide.arrival_time + _LAG:
            self._descent.wait(now)
        else:
            self._descent.advance(now, self._poses.fresh(now))
        if self._descent.down:
            self._enter(now, Stage.WINDING_DOWN, self.cause)
            self._send_stop(now)
            return None
        if isinstance(self._descent, LevelDescent):
            self._link.send_level(self._descent.point, self._yaw)
            self._command_time = now
            return Setpoint(now, self._descent.point, self._yaw)
        return self._send(now, (*self._glide.point[:2], self._descent.height), self._yaw)

    def _stop_motors(self, now: float) -> None:
        """The firmware counts as flying for 2 s more, and locks itself if setpoints end in them."""
        self._send_stop(now)
        telemetry, waited = self._senses.fresh_telemetry(now), now - self._stage_time
        answered = self._senses.telemetry_time > self._stage_time + self._link.telemetry_timeout
        if telemetry and answered and not telemetry.status & Status.FLYING:
            self._link.arm(False)
            self.landings += 1
            self._preflight.restart()
            if self.aborted:
                self._enter(now, Stage.ENDED, self.cause)
            else:
                self._enter(now, Stage.CHECKING, "landed")
        elif waited > (_STOP_LIMIT if telemetry else SILENCE_LIMIT):
            self._link.arm(False)
            cause = f"the drone did not confirm its landing ({self.cause})"
            self._enter(now, Stage.ENDED, cause)

    def _repeat_emergency(self, now: float) -> None:
        self._link.emergency_stop()
        self._send_stop(now)
        self._link.arm(False)  # a drone that has just landed ignores the stop until it disarms
        if now - self._stage_time > _EMERGENCY_REPEAT:
            self.stage = Stage.ENDED

    def _enter(self, now: float, stage: Stage, cause: str) -> None:
        self.stage, self._stage_time, self.cause = stage, now, cause

    def _begin_descent(self, now: float, cause: str) -> None:
        if self.stage.forwards:
            self._brake(now)
        x, y, z = self._glide.point
        near = *self._glide.goal[:2], z
        near = near if self._places.reaches((x, y, z), near) else (x, y, z)
        goal = self._places.to_land_from(near, self._ground)
        self._descent, self._aside = Descent(now, z, self._ground), goal != near
        self._glide = Glide(now, (x, y, z), goal)
        self._enter(now, Stage.DESCENDING, cause)

    def _abort(self, now: float, cause: str) -> None:
        """Comes down without steering, and flies no more."""
        pose, controller = self._poses.newest, self._parameters.bridge.controller
        if pose:
            self.aborted = True
            self._descent = LevelDescent(now, pose, self._ground, controller)
            self._enter(now, Stage.LEVELLING, cause)

    def _brake(self, now: float) -> None:
        """Heads for a point in the clear, at once by as much as the offset limit allows."""
        pose, ahead = self._poses.fresh(now), self._hand_over.certified.position
        here = pose.position if pose else ahead
        # At speed, the drone's own place would ask for more tilt than it can take.
        x, y, z = ((at + on) / 2 for at, on in zip(here, ahead, strict=True))
        goal = self._places.to_hover_near((x, y, z))
        axes = zip(here, goal, self._parameters.limits.offset, strict=True)
        x, y, z = (min(max(wanted, at - most), at + most) for at, wanted, most in axes)
        self._glide = Glide(now, (x, y, z), goal)

    def _send(self, now: float, position: Vector, yaw: float) -> Setpoint:
        self._link.send_setpoint(position, yaw)
        self._command_time, self._yaw = now, yaw
        self._poses.expect(sent := Setpoint(now, position, yaw))
        return sent

    def _send_stop(self, now: float) -> None:
        self._link.send_stop()
        self._command_time = now
