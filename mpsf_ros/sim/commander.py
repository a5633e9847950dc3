"""The firmware's choice of setpoint: a streamed one, or its own planner's, which can land."""

from typing import NamedTuple

from mpsf_ros.flight.records import Vector


class _Landing(NamedTuple):
    time: float
    start: Vector
    height: float
    duration: float


class Commander:
    def __init__(self, target: Vector | None) -> None:
        self.target = target  # in force; None stops the motors
        self.yaw = 0.0
        self.level = False  # only the target's height counts
        self.time = 0.0  # when it was set
        self._streaming = target is not None
        self._landing: _Landing | None = None

    def stream(self, now: float, target: Vector | None, yaw: float, level: bool) -> None:
        """It cancels the planner's landing, and shuts the planner out until `release`."""
        self.time, self.target, self.yaw, self.level = now, target, yaw, level
        self._streaming, self._landing = True, None

    def release(self) -> None:
        self._streaming = False

    def land(self, now: float, start: Vector, height: float, duration: float) -> None:
        self._landing = self._landing or _Landing(now, start, height, duration)

    def plan(self, now: float) -> None:
        """A planner that has nothing to do stops the motors."""
        if self._landing and now >= self._landing.time + self._landing.duration:
            self._landing = None
        if self._streaming:
            return
        self.time, self.target, self.level = now, None, False
        if self._landing:
            began, (x, y, z), height, duration = self._landing
            s = (now - began) / duration
            done = s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3)  # at rest at both ends, to the jerk
            self.target = x, y, z + (height - z) * done
