"""Turns what motion capture sends into poses that can be flown on, or says why not."""

import math
from enum import Enum

from mpsf_ros.flight.heading import yaw_from
from mpsf_ros.flight.poses.stamps import Stamps
from mpsf_ros.flight.poses.track import Track
from mpsf_ros.flight.records import Pose, RawPose, Vector
from mpsf_ros.params.pose import PoseParameters

_LARGEST = 1e9  # beyond this a coordinate is as good as infinite


class Rejection(Enum):
    WRONG_FRAME = "the pose is in another frame (see pose.frame)"
    NOT_FINITE = "the position is NaN or infinite"
    OCCLUDED = "the pose is all zeros: the drone is out of sight"
    DUPLICATE = "the pose was sent twice"
    FROZEN = "the pose repeats exactly: tracking is lost"
    OUT_OF_ORDER = "the pose is older than the one before"
    JUMP = "the pose jumped further than the drone can have flown"


class PoseGate:
    """Accepted poses are finite, in metres with z up, and strictly ordered in time."""

    def __init__(self, settings: PoseParameters) -> None:
        self._settings = settings
        self._scale = 0.001 if settings.millimetres else 1.0
        self._frame = settings.frame.lstrip("/") or None
        self._stamps = Stamps()
        self._previous: Pose | None = None  # accepted or not, under its own stamp
        self._accepted_stamp = -math.inf
        self._track = Track(settings.top_speed)

    @property
    def seen(self) -> Vector | None:
        """The newest position that was a number, even if it was rejected."""
        return self._previous.position if self._previous else None

    def check(self, raw: RawPose, *, relock: bool = True) -> Pose | Rejection:
        """Without `relock`, a track that began with a jump is rejected however long it lasts."""
        frame = raw.frame.lstrip("/")
        if self._frame is not None and frame != self._frame:
            return Rejection.WRONG_FRAME
        x, y, z = raw.position
        size = abs(x) + abs(y) + abs(z)
        if not size < _LARGEST:
            return Rejection.NOT_FINITE
        if size == 0 or not any(raw.orientation):
            return Rejection.OCCLUDED
        self._frame = frame
        qx, qy, qz, qw = raw.orientation
        if self._settings.y_up:
            y, z, qy, qz = -z, y, -qz, qy
        position = x * self._scale, y * self._scale, z * self._scale
        yaw = yaw_from((qx, qy, qz, qw))

        previous, self._previous = self._previous, Pose(raw.stamp, position, yaw)
        if previous and position == previous.position and (yaw == previous.yaw or math.isnan(yaw)):
            repeated = raw.stamp == previous.time and raw.stamp != 0
            return Rejection.DUPLICATE if repeated else Rejection.FROZEN
        return self._follow(raw, position, yaw, relock)

    def _follow(self, raw: RawPose, position: Vector, yaw: float, relock: bool) -> Pose | Rejection:
        credible = self._stamps.credible(raw.stamp, raw.arrival)
        last = self._track.newest
        in_order = last is None or raw.stamp > last.time
        pose = Pose(raw.stamp if credible and in_order else raw.arrival, position, yaw)
        if last and (pose.time <= last.time or (credible and raw.stamp < self._accepted_stamp)):
            return Rejection.OUT_OF_ORDER
        if not self._track.extend(pose, relock):
            return Rejection.JUMP
        self._accepted_stamp = raw.stamp if credible else -math.inf
        return pose
