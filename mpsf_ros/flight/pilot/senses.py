"""What the bridge has last heard from motion capture, the drone and the filter, and when."""

import cmath
import math
from typing import NamedTuple

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.pilot.heading_check import HeadingCheck
from mpsf_ros.flight.pilot.link import Link, Telemetry
from mpsf_ros.flight.pilot.pose_relay import PoseRelay
from mpsf_ros.flight.records import Action, Phase, RawPose
from mpsf_ros.params import Parameters

_FILTER_TIMEOUT = 0.5  # s


class FilterReport(NamedTuple):
    time: float
    outcome: Outcome
    action: Action
    cause: str
    phase: Phase = Phase.NO_BRIDGE  # the bridge's, as the filter knew it


class Senses:
    def __init__(self, parameters: Parameters, link: Link) -> None:
        self.link = link
        self._low_voltage = parameters.bridge.battery_land
        self.poses = PoseRelay(parameters, link)
        self.heading = HeadingCheck()
        self.telemetry: Telemetry | None = None
        self.telemetry_time = -math.inf
        self.battery_good_time = -math.inf  # when the voltage was last high enough to fly on
        self.report = FilterReport(-math.inf, Outcome.RECOVERY, Action.HOLD, "")

    def take_pose(self, raw: RawPose, airborne: bool) -> None:
        if pose := self.poses.take(raw, airborne):
            self.heading.see(pose)

    def poll_link(self, now: float, airborne: bool) -> None:
        telemetry = self.link.telemetry
        if telemetry is not None and telemetry is not self.telemetry:
            self.telemetry, self.telemetry_time = telemetry, now
            self.poses.own_estimate.hear(now, telemetry.position)
            if telemetry.battery >= self._low_voltage:
                self.battery_good_time = now
            felt, pose = telemetry.acceleration, self.poses.newest
            if not airborne and pose and math.isfinite(turn := pose.yaw - telemetry.yaw):
                felt *= cmath.rect(1, turn)  # as it will be felt once the estimator has been reset
            self.heading.feel(now, felt)

    def fresh_telemetry(self, now: float) -> Telemetry | None:
        fresh = now - self.telemetry_time <= self.link.telemetry_timeout
        return self.telemetry if fresh else None

    def fresh_report(self, now: float) -> FilterReport | None:
        return self.report if now - self.report.time <= _FILTER_TIMEOUT else None
