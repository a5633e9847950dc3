"""The setpoints that the bridge makes itself: a glide to a point, and a descent."""

import math

from mpsf_ros.flight.records import Pose, Vector

_GLIDE_SPEED = 0.35  # m/s
_DESCENT_SPEED = 0.4  # m/s
_FINAL_SPEED = 0.25  # m/s, over the last stretch
_FINAL_HEIGHT = 0.2  # m
_BLIND_SPEED = 0.7  # m/s: without poses, the drift grows fast with time
_BLIND_DEPTH = 1.2  # m below the ground, for the drone's lag and its drift in height
_TOUCH_HEIGHT = 0.02  # m above where it was parked
_LEAD = 0.4  # m that the setpoint may be below the drone, as long as that descends
_PROGRESS = 0.03  # m
_PATIENCE = 1.0  # s without progress
_STUCK_LEAD = 0.9  # m; no drone hovers this far above its setpoint
_STUCK = 3.0  # s; longer than the firmware flies without setpoints, so no lost link looks like it
_LONGEST_STEP = 0.1  # s; a stalled process must not make the setpoint leap


class Glide:
    """A straight line at a steady speed, then a hover."""

    def __init__(self, now: float, start: Vector, goal: Vector) -> None:
        self.point, self.goal = start, goal
        self.arrival_time = math.inf
        self._time = now

    def advance(self, now: float) -> None:
        step = _GLIDE_SPEED * min(now - self._time, _LONGEST_STEP)
        self._time = now
        left = math.dist(self.point, self.goal)
        if left <= step:
            self.point, self.arrival_time = self.goal, min(self.arrival_time, now)
            return
        x, y, z = (a + (b - a) * step / left for a, b in zip(self.point, self.goal, strict=True))
        self.point = x, y, z


class Descent:
    """Lowers the setpoint until the drone is down."""

    def __init__(self, now: float, height: float, ground: float) -> None:
        self.height = height
        self.down = False
        self._ground, self._lowest, self._lead = ground, math.inf, _LEAD
        self._time = self._moving_time = now

    def advance(self, now: float, pose: Pose | None) -> None:
        """Without a pose, it ends once the setpoint is well below the ground."""
        dt, self._time = min(now - self._time, _LONGEST_STEP), now
        if pose is None:
            self.height -= _BLIND_SPEED * dt
            self.down, self._moving_time = self.height <= self._ground - _BLIND_DEPTH, now
            return
        z = pose.position[2]
        self.height -= (_FINAL_SPEED if z - self._ground < _FINAL_HEIGHT else _DESCENT_SPEED) * dt
        if z < self._lowest - _PROGRESS:
            self._lowest, self._moving_time = z, now
        stalled = now - self._moving_time
        if stalled > _PATIENCE:  # it may just hover that far above its setpoint
            self._lead += _DESCENT_SPEED * dt
        self.height = max(self.height, z - self._lead)
        # Stuck: it stands on something higher than where it took off.
        stuck = stalled >= _STUCK and z - self.height >= _STUCK_LEAD
        self.down = z <= self._ground + _TOUCH_HEIGHT or stuck
