"""The take-off: a glide up with a small sway, and the watch on whether the drone follows it."""

import math

from mpsf_ros.flight.pilot.heading_check import HeadingCheck
from mpsf_ros.flight.pilot.manoeuvres import Glide
from mpsf_ros.flight.records import Pose, Vector
from mpsf_ros.flight.room import Room

_SWAY = 0.05  # m: enough to show a wrong heading while the drone is low and slow
_SWAY_TIME = 2.4  # s
_LIFTED = 0.015  # m
_LOW = 0.05  # m above the ground, from where the glide waits for the heading to be confirmed
_ASTRAY = 0.2  # m sideways from its path, for a drone whose own sensors do not bear that out
_ASTRAY_SUSPECT = 0.07  # m, if they even point to a mistake
_OFF_COURSE = 0.3  # m sideways from its setpoint, or twice that in height


class TakeOff:
    def __init__(self, glide: Glide, room: Room) -> None:
        self._glide, self._room, self._start = glide, room, glide.point
        self._lift_time = -math.inf if glide.point == glide.goal else math.inf  # if it hovers
        self._confirmed = False

    def setpoint(self, now: float) -> Vector:
        """The sway is a figure of eight, which takes in both axes, as far as the walls allow."""
        (x, y, z), progress = self._glide.point, (now - self._lift_time) / _SWAY_TIME
        if not 0 < progress < 1:
            return x, y, z
        size = min(_SWAY, max(-self._room.footprint_excess((x, y, z)), 0.0) / math.sqrt(2))
        angle = math.pi * progress
        return x + size * math.sin(3 * angle), y + size * math.sin(4 * angle), z

    def advance(self, now: float, pose: Pose | None, heading_confirmed: bool) -> None:
        height = pose.position[2] - self._start[2] if pose else 0.0
        if height > _LIFTED:
            self._lift_time = min(self._lift_time, now)
        self._confirmed = self._confirmed or heading_confirmed
        if height > _LOW and self.heading_untried(now):
            self._glide.wait(now)
        else:
            self._glide.advance(now)

    def heading_untried(self, now: float) -> bool:
        return not self._confirmed and now - self._lift_time < _SWAY_TIME

    def sinks(self, pose: Pose) -> bool:
        """Through the floor, as it seems."""
        return self._lift_time == math.inf and pose.position[2] < self._start[2] - _LIFTED

    def astray(self, pose: Pose, heading: HeadingCheck) -> bool:
        """It may lag on its path, which runs from the parking place to the setpoint."""
        start, end, at = (complex(*p[:2]) for p in (self._start, self._glide.point, pose.position))
        along = min(max(((at - start) / (end - start)).real, 0.0), 1.0) if end != start else 0.0
        distance = abs(at - start - along * (end - start))
        if heading.suspect:
            return distance > _ASTRAY_SUSPECT
        return distance > _ASTRAY and not (self._confirmed or heading.agrees)  # else it is wind

    def off_course(self, pose: Pose) -> bool:
        x, y, z = self._glide.point
        sideways = math.dist(pose.position[:2], (x, y))
        return sideways > _OFF_COURSE or abs(pose.position[2] - z) > 2 * _OFF_COURSE
