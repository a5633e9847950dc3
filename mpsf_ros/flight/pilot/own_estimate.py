"""Where the drone believes that it is: a second witness, when motion capture's pose leaps.

After a gap in the poses, or in a very still hover, the gate must allow for a long way. Another
body may lie within that. The drone's own accelerometer knows that it has not gone there.
"""

import math

from mpsf_ros.flight.records import Pose, Vector

_LEAP = 0.15  # m from one believed pose to the next
_FRESH = 0.15  # s
_SLACK = 0.1  # m
_LAG = 0.3  # s by which a report may be behind the pose, a burst of link delay included
_DRIFT = 0.5  # m/s² by which the estimate goes wrong without poses, as from a tilt error of 3°
_SPEED_WINDOW = 0.08  # s
_GAP = 0.1  # s between two believed poses
_STEERED = 0.12  # m from its setpoint; no drone hovers this far off


class OwnEstimate:
    """Keep `setpoint` at the one that the drone was last sent."""

    def __init__(self) -> None:
        self.setpoint: Vector | None = None
        self._newest: Pose | None = None
        self._timed: Pose | None = None  # the report from which the speed is being measured
        self._speed = 0.0
        self._doubted = -math.inf  # when a pose was first belied, since the last believed one

    def hear(self, now: float, position: Vector) -> None:
        self._newest = newest = Pose(now, position, math.nan)
        timed = self._timed = self._timed or newest
        if now - timed.time >= _SPEED_WINDOW:
            self._speed = math.dist(position, timed.position) / (now - timed.time)
            self._timed = newest

    def belies(self, last: Pose, pose: Pose) -> bool:
        """Whether the drone cannot be at `pose`. `last` is the newest that was believed."""
        if self._newest is None or math.dist(last.position, pose.position) <= _LEAP:
            return False
        doubting = self._doubted > last.time
        if pose.time - self._newest.time > _FRESH:
            return doubting
        steered = self.setpoint is not None and math.dist(self.setpoint, last.position) > _STEERED
        if steered and not doubting and pose.time - last.time < _GAP:
            return False  # it cannot have stood still: the poses were stuck, and have misled it
        # Time alone must not clear a body that was in the wrong place when it appeared.
        seen = self._doubted if doubting else pose.time
        allowed = _SLACK + _LAG * self._speed + _DRIFT * (seen - last.time) ** 2 / 2
        if math.dist(pose.position, self._newest.position) <= allowed:
            return False
        self._doubted = seen
        return True
