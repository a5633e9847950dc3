"""The filter's setpoints as the pilot gets them, and whether the filter may have the drone."""

import math

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.pilot.last_check import MAX_AGE, LastCheck
from mpsf_ros.flight.pilot.senses import FilterReport
from mpsf_ros.flight.poses.stamps import Stamps
from mpsf_ros.flight.records import Action, Pose, Setpoint, Vector
from mpsf_ros.params import Parameters

_JUMP = 0.03  # m


class HandOver:
    def __init__(self, parameters: Parameters) -> None:
        self._check, self._stamps = LastCheck(parameters), Stamps()
        self.certified = Setpoint(-math.inf, (0.0, 0.0, 0.0), 0.0)  # the newest that passed
        self._refusal = ""  # of the newest that arrived

    def admit(self, now: float, offered: Setpoint, drone: Pose) -> bool:
        """Whether it passes the last check. Its time is the filter's stamp."""
        made = self._stamps.made(offered.time, now) or now
        self._refusal = self._check.refusal(now, offered._replace(time=made), drone, self.certified)
        if not self._refusal:
            self.certified = offered._replace(time=now)
        return not self._refusal

    def obstacle(self, now: float, report: FilterReport | None, hover: Vector) -> str:
        """Why the filter may not take over a drone that hovers there. Empty if it may."""
        if report is None or now - self.certified.time > MAX_AGE:
            return self.why_no_setpoint()
        if report.outcome == Outcome.RECOVERY or report.action not in (Action.FOLLOW, Action.HOLD):
            return "it cannot certify the hover"
        if math.dist(self.certified.position, hover) > _JUMP:
            return "its setpoint is not where the drone hovers"
        return ""

    def why_no_setpoint(self) -> str:
        if self._refusal:
            return f"the filter's setpoint is refused: {self._refusal}"
        return "the filter is silent"
