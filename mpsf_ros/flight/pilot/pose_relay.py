"""Gates the poses from motion capture, and passes them on to the drone."""

import math

from mpsf_ros.flight.pilot.link import Commands
from mpsf_ros.flight.pilot.own_estimate import OwnEstimate
from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import Pose, RawPose, Setpoint
from mpsf_ros.params import Parameters

_FORWARD_GAP = 0.008  # s between poses to the drone, at least: the radio also carries setpoints
_FORWARD_AGE = 0.1  # s; the drone takes every pose as current, so an older one misleads it
_MISLEADING = (Rejection.JUMP, Rejection.STUCK, Rejection.WRONG_FRAME)


class PoseRelay:
    def __init__(self, parameters: Parameters, link: Commands) -> None:
        self._link, self._failsafe = link, parameters.failsafe
        self.gate, self.own_estimate = PoseGate(parameters.pose), OwnEstimate()
        self.newest: Pose | None = None
        self._rejection: Rejection | None = None  # of the newest that arrived
        self._misled = False  # since the newest pose, one has come that only this gate sees through
        self._late = False  # the newest pose was too old to pass on
        self._forward_time = -math.inf  # when the drone was last sent a pose

    def expect(self, sent: Setpoint) -> None:
        self.gate.expect(sent)
        self.own_estimate.setpoint = sent.position

    def take(self, raw: RawPose, airborne: bool) -> Pose | None:
        # In the air, a blind landing is safer than trusting what may be another body.
        witness = self.own_estimate.belies if airborne else None
        pose = self.gate.check(raw, relock=not airborne, witness=witness)
        if isinstance(pose, Rejection):
            self._rejection, self._misled = pose, self._misled or pose in _MISLEADING
            return None
        # A rounded pose that repeats may be stuck, and would then blind the drone to its motion.
        doubtful = airborne and self.newest is not None and pose.position == self.newest.position
        self.newest, self._rejection, self._misled = pose, None, False
        now = raw.arrival
        self._late = now - pose.time > _FORWARD_AGE
        if now - self._forward_time >= _FORWARD_GAP and not self._late:
            self._forward_time = now
            if not doubtful:
                self._link.send_pose(pose)
        return pose

    def fresh(self, now: float) -> Pose | None:
        """None too while poses are too late to pass on: the drone is then as blind as without."""
        known = min(self.newest.time, self._forward_time) if self.newest else -math.inf
        return self.newest if now - known <= self._failsafe.pose_hold else None

    def trusted(self, now: float) -> bool:
        """Whether a new gate, which knows nothing of this one, may believe what comes next."""
        misleading = self._late or self._misled
        return self.fresh(now) is not None or (self.newest is not None and not misleading)

    def lost(self, now: float) -> bool:
        return self.newest is not None and now - self._forward_time > self._failsafe.pose_land

    def why_none(self) -> str:
        if self._rejection:
            return self._rejection.value
        late = "poses arrive late by their stamps: check the network, and synchronise the clocks"
        return late if self._late else "no fresh pose arrives"
