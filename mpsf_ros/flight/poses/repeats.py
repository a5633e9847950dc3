"""Tells a still drone whose position is rounded from a pose that is stuck."""

import math

from mpsf_ros.flight.records import Vector

_GRID = 1e-4  # m; rounded coordinates are multiples of this
_OFF_GRID = 1e-6  # m that a float32 may be off
_FLOOR = 0.15  # m; a drone below this may be parked, until it is sent this much higher
_FLOOR_DOUBT = 3.0  # s after a take-off that did not show, for the blind landing to end
_REST_DISTANCE, _REST_TIME = 0.005, 0.15  # m, s: a drone that covers less is at rest
_LONGEST_HOVER = 1.0  # s for which a flying drone may stay within one step of the grid
_STEERED = 0.02  # m; a setpoint that moves this far must move the drone
_RESPONSE = 0.1  # s until that begins to show
_SETTLING = 0.5  # s until it shows in the drone's speed
_SETPOINT_LIFE = 0.5  # s for which the firmware follows a setpoint


class Repeats:
    """A measurement has noise, so it repeats only if it is rounded and the drone stays put.

    A stuck pose steers the drone away, so it is believed only while nothing says that the drone
    moves: neither its last poses nor its setpoints.
    """

    def __init__(self) -> None:
        self.since = -math.inf  # when the pose last changed
        self._mark: Vector | None = None  # where the drone last was clearly somewhere new
        self._mark_time = self._brisk_time = -math.inf
        self._aim: Vector | None = None  # the last setpoint that was clearly a new one
        self._aim_time = self._sent_time = self._doubt_time = -math.inf
        self._believed_until = -math.inf

    def note_change(self, now: float, position: Vector) -> None:
        if self._mark is None or math.dist(position, self._mark) > _REST_DISTANCE:
            if now - self._mark_time < _REST_TIME:
                self._brisk_time = now
            self._mark, self._mark_time = position, now
        self.since, self._doubt_time = now, -math.inf
        if now - self._brisk_time < _REST_TIME:
            self._believed_until = -math.inf
        else:
            steered = now - self._aim_time < _SETTLING
            self._believed_until = now + (_RESPONSE if steered else _LONGEST_HOVER)

    def note_setpoint(self, now: float, position: Vector) -> None:
        self._sent_time, self._aim = now, self._aim or self._mark or position
        if not math.dist(position, self._aim) <= _STEERED:
            self._aim, self._aim_time = position, now
            self._believed_until = min(self._believed_until, now + _RESPONSE)

    def believes(self, now: float, position: Vector) -> bool:
        """Whether this repeat of the pose is a new measurement."""
        if any(abs(math.remainder(coordinate, _GRID)) > _OFF_GRID for coordinate in position):
            return False
        if position[2] > _FLOOR:
            return now <= self._believed_until
        followed = now - self._sent_time < _SETPOINT_LIFE
        if followed and self._aim and self._aim[2] > position[2] + _FLOOR:
            self._doubt_time = now
        return now - self._doubt_time > _FLOOR_DOUBT
