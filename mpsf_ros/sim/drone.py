"""The simulated drone: airframe, on-board control, link delay, wind and motion capture.

It shares nothing with the filter's model, and reads no clock.
"""

import math
import random
from collections import deque

from mpsf_ros.flight.records import RawPose, Vector
from mpsf_ros.params.sim import SimParameters
from mpsf_ros.sim.airframe import GRAVITY, Airframe
from mpsf_ros.sim.onboard import CONTROLLERS, OnboardEstimator

POSE_PERIOD = 0.01  # s, of the simulated motion capture
_LONGEST_STEP = 0.005  # s
_WIND_STEP = 0.1  # s between changes of the wind
_WIND_MEMORY = math.exp(-_WIND_STEP / 1.0)  # gusts last about a second
_PUSH_PER_WIND = 0.35  # (m/s²) / (m/s)
_DRIFT = 0.05  # m/s³, as from a gyroscope bias of 0.3°/s
_YAW_GAIN = 6.0  # 1/s
_LEAST_NOISE = 1e-7  # m; poses that repeat exactly would mean that tracking is lost
_ROUNDING = 1e-9
_NOTHING = (0.0, 0.0, 0.0)


class SimulatedDrone:
    """Parked at `sim.start`, or in a settled hover at `hover`."""

    def __init__(
        self,
        settings: SimParameters,
        controller: str = "pid",
        hover: Vector | None = None,
        speed_cap: Vector = (1.0, 1.0, 1.0),
    ) -> None:
        self._settings = settings
        self._random = random.Random(settings.seed)
        self.time = 0.0
        self.controller = controller  # a change takes effect when the motors start
        self.speed_cap = speed_cap  # m/s, of the PID; likewise
        self.gust = _NOTHING  # m/s, on top of the random wind
        self.level = False  # the supervisor's override: hold the height only
        self.enabled = True  # the supervisor lets the motors turn
        self.target = hover  # the position setpoint in force; None stops the motors
        self.setpoint_time = 0.0  # when it arrived
        self._target_yaw = 0.0
        self._in_transit: deque[tuple[float, Vector | None, float]] = deque()
        self._wind, self._wind_time = self._normal(settings.wind), 0.0
        self._control = CONTROLLERS[controller](speed_cap)
        self.motors_on = hover is not None
        self.body = Airframe(settings.mass, (settings.start[0], settings.start[1], 0.0))
        if hover is not None:
            self.body.position = hover[0], hover[1], hover[2] - self._control.trim(settings.mass)
            self.body.thrust = settings.mass * GRAVITY
        self.estimator = OnboardEstimator(self.position, self._normal(_DRIFT))

    @property
    def position(self) -> Vector:
        return self.body.position

    @property
    def velocity(self) -> Vector:
        return self.body.velocity

    def capture(self) -> RawPose:
        """What motion capture sees now."""
        noise = max(self._settings.noise, _LEAST_NOISE)
        (x, y, z), (dx, dy, dz) = self.position, self._normal(noise)
        half = self.body.yaw / 2
        orientation = 0.0, 0.0, math.sin(half), math.cos(half)
        return RawPose(self.time, self.time, (x + dx, y + dy, z + dz), orientation, "world")

    def send_position(self, position: Vector) -> None:
        """A measured position, for the on-board estimator. It is not checked."""
        self.estimator.correct(position)

    def send_setpoint(self, position: Vector | None, yaw: float = 0.0) -> None:
        """Takes effect after `sim.delay`. None is the stop setpoint."""
        self._in_transit.append((self.time + self._settings.delay, position, yaw))

    def advance(self, dt: float) -> None:
        steps = math.ceil(dt / _LONGEST_STEP - _ROUNDING)
        for _ in range(steps):
            self._step(dt / steps)

    def _step(self, dt: float) -> None:
        while self._in_transit and self._in_transit[0][0] <= self.time + dt / 2:
            self.setpoint_time, self.target, self._target_yaw = self._in_transit.popleft()
        if self.time >= self._wind_time:
            self._change_wind()
        (wx, wy, wz), (gx, gy, gz), k = self._wind, self.gust, _PUSH_PER_WIND
        self.body.step(self._motor_command(dt), (k * (wx + gx), k * (wy + gy), k * (wz + gz)), dt)
        self.estimator.predict(self.body.acceleration, dt)
        self.time += dt

    def _motor_command(self, dt: float) -> Vector:
        if self.target is None or not self.enabled:
            self.motors_on = False
            return _NOTHING
        if not self.motors_on:
            self._control = CONTROLLERS[self.controller](self.speed_cap)
        command = self._control.command(self.target, self.level, self.estimator, self.body, dt)
        self.motors_on = math.isfinite(sum(command) + self._target_yaw)
        if not self.motors_on:
            return _NOTHING
        self.body.yaw += math.remainder(self._target_yaw - self.body.yaw, math.tau) * _YAW_GAIN * dt
        return command

    def _change_wind(self) -> None:
        self._wind_time += _WIND_STEP
        x, y, z = self._wind
        dx, dy, dz = self._normal(self._settings.wind * math.sqrt(1 - _WIND_MEMORY**2))
        self._wind = _WIND_MEMORY * x + dx, _WIND_MEMORY * y + dy, _WIND_MEMORY * z + dz

    def _normal(self, deviation: float) -> Vector:
        gauss = self._random.gauss
        return gauss(0, deviation), gauss(0, deviation), gauss(0, deviation)
