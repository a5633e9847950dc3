"""Turns what motion capture sends into poses that can be flown on, or says why not."""

import math
from enum import Enum

from mpsf_ros.flight.heading import yaw_from
from mpsf_ros.flight.poses.convention import Convention
from mpsf_ros.flight.poses.repeats import Repeats
from mpsf_ros.flight.poses.stamps import Stamps
from mpsf_ros.flight.poses.track import Objection, Track
from mpsf_ros.flight.records import Pose, RawPose, Setpoint, Vector
from mpsf_ros.params.pose import PoseParameters

_LARGEST = 1e9  # beyond this a coordinate is as good as infinite
_ORIGIN = (0.0, 0.0, 0.0)
_NEAR_ORIGIN = 0.005  # m; from here, a rounded position may well become zero
_LONGEST_HOLD = 0.15  # s for which a slow source's sample may be sent again


class Rejection(Enum):
    WRONG_FRAME = "the pose is in another frame (see pose.frame)"
    NOT_FINITE = "the position is NaN or infinite"
    OCCLUDED = "the position is all zeros: the drone is out of sight, or parked on the origin"
    BLANK = "the quaternion is zero and the position has not moved: the drone is out of sight"
    DUPLICATE = "the pose was sent twice"
    HELD = "the pose repeats until the next is measured"
    FROZEN = "the pose repeats exactly: tracking is lost"
    STUCK = "the pose has stopped faster than the drone can: tracking is lost"
    OUT_OF_ORDER = "the pose is older than the one before"
    JUMP = "the pose jumped further than the drone can have flown"


class PoseGate:
    """Accepted poses are finite, in metres with z up, and strictly ordered in time."""

    def __init__(self, settings: PoseParameters) -> None:
        self._convention = Convention(settings.millimetres, settings.y_up)
        self._frame = settings.frame.lstrip("/") or None
        self._stamps, self._repeats = Stamps(), Repeats()
        self._previous: Pose | None = None  # accepted or not, under its own stamp
        self._blank: Vector | None = None  # the position at which the quaternion became zero
        self._positions_only = False  # it has moved since, so the source just sends no quaternion
        self._accepted_stamp = -math.inf
        self._track = Track(settings.top_speed, settings.top_acceleration)

    @property
    def seen(self) -> Vector | None:
        """The newest position that was a number, even if it was rejected."""
        return self._previous.position if self._previous else None

    def expect(self, sent: Setpoint) -> None:
        """Takes each setpoint that the drone is sent: a pose that ignores them is stuck."""
        self._repeats.note_setpoint(sent.time, sent.position)

    def check(
        self, raw: RawPose, *, relock: bool = True, witness: Objection | None = None
    ) -> Pose | Rejection:
        """Without `relock`, a track that began with a jump is rejected however long it lasts.

        A pose that the `witness` objects to counts as a jump too.
        """
        frame = raw.frame.lstrip("/")
        if self._frame is not None and frame != self._frame:
            return Rejection.WRONG_FRAME
        if not sum(map(abs, raw.position)) < _LARGEST:
            return Rejection.NOT_FINITE
        if unseen := self._out_of_sight(raw):
            return unseen
        self._frame = frame
        raw = self._convention.pose(raw)
        position, yaw = raw.position, yaw_from(raw.orientation)

        previous, self._previous = self._previous, Pose(raw.stamp, position, yaw)
        same = previous and position == previous.position
        if not (previous and same and (yaw == previous.yaw or math.isnan(yaw))):
            self._repeats.note_change(raw.arrival, position)
        elif raw.stamp == previous.time and raw.stamp != 0:
            return Rejection.DUPLICATE
        elif not self._repeats.believes(raw.arrival, position):
            held = raw.arrival - self._repeats.since <= _LONGEST_HOLD
            return Rejection.HELD if held else Rejection.FROZEN
        return self._follow(raw, yaw, relock, witness)

    def _out_of_sight(self, raw: RawPose) -> Rejection | None:
        """Drivers then send zeros, and Vicon's adds its map offset to the position."""
        if not any(raw.position):
            last = self._track.newest
            if last is None or math.dist(last.position, _ORIGIN) > _NEAR_ORIGIN:
                return Rejection.OCCLUDED
        if any(raw.orientation):
            self._blank, self._positions_only = None, False
            return None
        self._blank = self._blank or raw.position
        self._positions_only |= raw.position != self._blank
        return None if self._positions_only or self._previous is None else Rejection.BLANK

    def _follow(
        self, raw: RawPose, yaw: float, relock: bool, witness: Objection | None
    ) -> Pose | Rejection:
        made, last = self._stamps.made(raw.stamp, raw.arrival), self._track.newest
        in_order = made is not None and (last is None or made > last.time)
        pose = Pose(made if made is not None and in_order else raw.arrival, raw.position, yaw)
        overtaken = made is not None and raw.stamp < self._accepted_stamp
        if last and (pose.time <= last.time or overtaken):
            return Rejection.OUT_OF_ORDER
        if self._track.stops_dead(pose):
            return Rejection.STUCK
        if not self._track.extend(pose, relock, witness):
            return Rejection.JUMP
        self._accepted_stamp = -math.inf if made is None else raw.stamp
        return pose
