"""What the bridge has last heard from motion capture, the drone and the filter, and when."""

import cmath
import math
from typing import NamedTuple

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.pilot.heading_check import HeadingCheck
from mpsf_ros.flight.pilot.link import Link, Telemetry
from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import Action, Pose, RawPose
from mpsf_ros.params import Parameters

_FORWARD_GAP = 0.008  # s between poses to the drone, at least: the radio also carries setpoints
_FORWARD_AGE = 0.1  # s; the drone takes every pose as current, so an older one misleads it
_FILTER_TIMEOUT = 0.5  # s


class FilterReport(NamedTuple):
    time: float
    outcome: Outcome
    action: Action
    cause: str


class Senses:
    def __init__(self, parameters: Parameters, link: Link) -> None:
        self.link = link
        self._pose_timeout = parameters.failsafe.pose_hold
        self._pose_limit = parameters.failsafe.pose_land
        self._low_voltage = parameters.bridge.battery_land
        self.gate = PoseGate(parameters.pose)
        self.heading = HeadingCheck()
        self.pose: Pose | None = None
        self.rejection: Rejection | None = None  # of the newest pose
        self._late = False  # the newest pose was too old to pass on
        self.telemetry: Telemetry | None = None
        self.telemetry_time = -math.inf
        self.battery_good_time = -math.inf  # when the voltage was last high enough to fly on
        self.report = FilterReport(-math.inf, Outcome.RECOVERY, Action.HOLD, "")
        self.forward_time = -math.inf  # when the drone was last sent a pose

    def take_pose(self, raw: RawPose, airborne: bool) -> None:
        """Gates the pose, and passes it on to the drone."""
        # In the air, a blind landing is safer than trusting what may be another body.
        pose = self.gate.check(raw, relock=not airborne)
        if isinstance(pose, Rejection):
            self.rejection = pose
            return
        self.pose, self.rejection = pose, None
        self.heading.see(pose)
        now = raw.arrival
        self._late = now - pose.time > _FORWARD_AGE
        if now - self.forward_time >= _FORWARD_GAP and not self._late:
            self.forward_time = now
            self.link.send_pose(pose)

    def poll_link(self, now: float, airborne: bool) -> None:
        telemetry = self.link.telemetry
        if telemetry is not None and telemetry is not self.telemetry:
            self.telemetry, self.telemetry_time = telemetry, now
            if telemetry.battery >= self._low_voltage:
                self.battery_good_time = now
            felt = telemetry.acceleration
            if not airborne and self.pose and math.isfinite(turn := self.pose.yaw - telemetry.yaw):
                felt *= cmath.rect(1, turn)  # as it will be felt once the estimator has been reset
            self.heading.feel(now, felt)

    def blind(self, now: float) -> bool:
        return self.pose is not None and now - self.forward_time > self._pose_limit

    def fresh_pose(self, now: float) -> Pose | None:
        """None too while poses are too late to pass on: the drone is then as blind as without."""
        known = min(self.pose.time, self.forward_time) if self.pose else -math.inf
        return self.pose if now - known <= self._pose_timeout else None

    def fresh_telemetry(self, now: float) -> Telemetry | None:
        fresh = now - self.telemetry_time <= self.link.telemetry_timeout
        return self.telemetry if fresh else None

    def fresh_report(self, now: float) -> FilterReport | None:
        return self.report if now - self.report.time <= _FILTER_TIMEOUT else None

    def why_no_pose(self) -> str:
        if self.rejection:
            return self.rejection.value
        late = "poses arrive late by their stamps: check the network, and synchronise the clocks"
        return late if self._late else "no fresh pose arrives"
