"""Tells the drone's own path from jumps: outliers, and other bodies mistaken for it."""

import math
from collections import deque
from collections.abc import Callable

from mpsf_ros.flight.records import Pose

Objection = Callable[[Pose, Pose], bool]  # takes the last accepted pose, and a new one

_SLACK = 0.03  # m that a pose may move in no time: noise, or a marker that comes into view
_SHORTEST_GAP = 0.01  # s; poses that arrive in a bunch were not measured in one
_SPEED_WINDOW = 0.1  # s
_BRAKING_WINDOW = 0.05  # s; within a longer one, the drone could have shed more of its speed
_SPEED_ERROR = 0.5  # m/s by which the drone may be faster than it was last measured
_STILL = 0.002  # m; a track that stays within this may be stuck, with the drone flying on
_LONGEST_STUCK = 1.0  # s
_ALOFT = 0.15  # m; below this, the floor can stop a drone at once
_STRAY_GAP = 0.1  # s; after a longer gap, a pose no longer continues a stray track
_HIDDEN_DELAY = 0.3  # s; when a delay that no stamp showed ends, the track skips ahead by this much
_CONFIRM = 0.05  # s after which a track beyond such a skip is believed
_RELOCK = 3.0  # s after which a steady track beyond a jump is taken to be the drone


class Track:
    def __init__(self, top_speed: float, top_acceleration: float) -> None:
        self.newest: Pose | None = None
        self._top_speed = self._speed = top_speed
        self._top_acceleration = top_acceleration
        self._least_speed = 0.0  # m/s at `_moved`, however hard it was braking
        self._approach: deque[Pose] = deque()  # the last few of `_moved`
        self._velocity = [0.0, 0.0, 0.0]  # as last measured
        self._gap = 0.0  # s before the newest pose
        self._moved: Pose | None = None  # the last pose that was clearly somewhere new
        self._timed: Pose | None = None  # the pose from which the speed is being measured
        self._stray: Pose | None = None  # the newest pose of a track that began with a jump
        self._stray_since = 0.0
        self._skipped = False  # the stray track began no further away than a delay explains

    def extend(self, pose: Pose, relock: bool, witness: Objection | None) -> bool:
        """Takes a pose that is newer than `newest`, unless it is a jump.

        With `relock`, a track beyond a jump that lasts is taken to be the drone after all.
        """
        last = self.newest or pose
        if self._jumped(last, pose, relock) or (witness and witness(last, pose)):
            return False
        self.newest, self._stray, self._gap = pose, None, pose.time - last.time
        if self._moved is None or math.dist(pose.position, self._moved.position) > _STILL:
            self._moved, self._timed = pose, self._timed or pose
            if (span := pose.time - self._timed.time) >= _SPEED_WINDOW:
                mean = math.dist(pose.position, self._timed.position) / span
                ends = zip(pose.position, self._timed.position, strict=True)
                self._velocity = [(new - old) / span for new, old in ends]
                # After a gap, the drone may be faster than it was on average.
                self._speed = min(mean + self._top_acceleration * self._gap / 2, self._top_speed)
                self._timed = pose
            self._least_speed = self._least_speed_at(pose)
        return True

    def stops_dead(self, pose: Pose) -> bool:
        """Whether the drone was too fast to be still here. A stuck pose may jitter or creep."""
        moved, speed, braking = self._moved, self._least_speed, self._top_acceleration
        if moved is None or pose.position[2] < _ALOFT or pose.time - moved.time > _LONGEST_STUCK:
            return False
        seconds = min(pose.time - moved.time, speed / braking)
        flown = speed * seconds - braking * seconds**2 / 2
        return math.dist(pose.position, moved.position) <= _STILL < flown / 2

    def _least_speed_at(self, moved: Pose) -> float:
        approach = self._approach
        approach.append(moved)
        while len(approach) > 1 and moved.time - approach[1].time >= _BRAKING_WINDOW:
            approach.popleft()
        if (span := moved.time - approach[0].time) < _BRAKING_WINDOW:
            return 0.0
        mean = math.dist(moved.position, approach[0].position) / span
        return max(mean - self._top_acceleration * span / 2, 0.0)

    def _jumped(self, last: Pose, pose: Pose, relock: bool) -> bool:
        """The reach grows while poses are missing, but time alone does not clear a stray track.

        Otherwise another body, mistaken for the drone, would be accepted within a moment.
        """
        stray = self._stray
        if stray and pose.time - stray.time <= _STRAY_GAP:
            # Half the reach, so that the jump back is never taken for a step along the track.
            step = self._reach(pose.time - stray.time, self._top_speed) / 2
            if math.dist(pose.position, stray.position) <= step:
                self._stray = pose
                wait = _CONFIRM if self._skipped else _RELOCK if relock else math.inf
                return pose.time - self._stray_since < wait
        # After a stall, the pose that was held up and the newest arrive together.
        unseen = max(pose.time - last.time, self._gap)
        stuck = min(last.time - (self._moved or last).time, _LONGEST_STUCK)
        speed = min(self._speed + _SPEED_ERROR, self._top_speed)
        gained = min(self._top_acceleration * unseen / 2, self._top_speed - speed)  # on average
        reach = self._reach(unseen + stuck, speed) + gained * unseen
        excess = math.dist(pose.position, last.position) - reach
        if excess <= 0:
            return False
        self._skipped = excess <= self._speed * _HIDDEN_DELAY and self._lies_ahead(last, pose)
        self._stray, self._stray_since = pose, pose.time
        return True

    def _lies_ahead(self, last: Pose, pose: Pose) -> bool:
        """Whether the drone could have flown there in a delay, from the way that it was going."""
        step = [new - old for new, old in zip(pose.position, last.position, strict=True)]
        along = sum(way * speed for way, speed in zip(step, self._velocity, strict=True))
        seconds = max(along, 0.0) / max(math.hypot(*self._velocity) ** 2, _STILL)
        aside = math.dist(step, [speed * seconds for speed in self._velocity])
        seconds = min(seconds, _HIDDEN_DELAY) + _SPEED_WINDOW
        return aside <= _SLACK + self._top_acceleration * seconds**2 / 4

    def _reach(self, seconds: float, speed: float) -> float:
        return _SLACK + self._top_speed * _SHORTEST_GAP + speed * max(seconds - _SHORTEST_GAP, 0)
