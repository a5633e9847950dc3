"""The simulated drone: airframe, on-board control, link delay, wind and motion capture.

It shares nothing with the filter's model, and reads no clock. The estimator and the
controller work along the room's true axes; what passes to and from them is turned by `yaw_error`.
"""

import math
import random
from collections import deque
from collections.abc import Callable

from mpsf_ros.flight.heading import quaternion_from, rotated
from mpsf_ros.flight.records import RawPose, Vector
from mpsf_ros.params.sim import SimParameters
from mpsf_ros.sim.airframe import GRAVITY, Airframe
from mpsf_ros.sim.commander import Commander
from mpsf_ros.sim.onboard import CONTROLLERS, OnboardEstimator

POSE_PERIOD = 0.01  # s, of the simulated motion capture
_LONGEST_STEP = 0.005  # s
_WIND_STEP = 0.1  # s between changes of the wind
_WIND_MEMORY = math.exp(-_WIND_STEP / 1.0)  # gusts last about a second
_PUSH_PER_WIND = 0.35  # (m/s²) / (m/s)
_DRIFT = 0.05  # m/s³, as from a gyroscope bias of 0.3°/s
_YAW_GAIN = 6.0  # 1/s
LEAST_NOISE = 1e-7  # m; poses that repeat exactly would mean that tracking is lost
_ROUNDING = 1e-9
_NOTHING = (0.0, 0.0, 0.0)
_MIRRORS = {"none": (1, 1, 1), "x": (-1, 1, 1), "y": (1, -1, 1), "z": (1, 1, -1)}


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
        self.commander = Commander(hover)
        self.heading_error, self.mirrored_axis = settings.heading_error, settings.mirrored_axis
        self.yaw_error = 0.0  # of the drone's own estimate; positions alone do not correct it
        self._in_transit: deque[tuple[float, Callable[[], None]]] = deque()
        self._wind, self._wind_time = self._normal(settings.wind), 0.0
        self._control = CONTROLLERS[controller](speed_cap)
        self.motors_on = hover is not None
        self.body = Airframe(settings.mass, (settings.start[0], settings.start[1], 0.0))
        if hover is not None:
            self.body.position = hover[0], hover[1], hover[2] - self._control.trim(settings.mass)
            self.body.thrust = settings.mass * GRAVITY
        self.estimator = OnboardEstimator(self.position, self._normal(_DRIFT))
        if hover is not None:
            self.misjudge_yaw(settings.heading_error)

    @property
    def position(self) -> Vector:
        return self.body.position

    @property
    def velocity(self) -> Vector:
        return self.body.velocity

    @property
    def estimate(self) -> Vector:
        """Where the drone believes that it is."""
        return rotated(self.estimator.position, self.yaw_error)

    def misjudge_yaw(self, error: float) -> None:
        """Its estimates of position and velocity stay what they were."""
        estimator, turn = self.estimator, self.yaw_error - error
        estimator.position = rotated(estimator.position, turn)
        estimator.velocity = rotated(estimator.velocity, turn)
        self.yaw_error = error

    def capture(self) -> RawPose:
        """What motion capture sees now."""
        (x, y, z), (sx, sy, sz) = self.body.position, _MIRRORS[self.mirrored_axis]
        dx, dy, dz = self._normal(max(self._settings.noise, LEAST_NOISE))
        position = sx * x + dx, sy * y + dy, sz * z + dz
        orientation = quaternion_from(self.body.yaw + self.heading_error)
        return RawPose(self.time, self.time, position, orientation, "world")

    def send_position(self, position: Vector) -> None:
        """A measured position, for the on-board estimator. It is not checked."""
        self.estimator.correct(rotated(position, -self.yaw_error))

    def send_setpoint(self, position: Vector | None, yaw: float = 0.0) -> None:
        """Takes effect after `sim.delay`, like the next three. None is the stop setpoint."""
        self._send(lambda: self.commander.stream(self.time, position, yaw, level=False))

    def send_height(self, height: float) -> None:
        """The z-distance setpoint, with no roll, pitch or turn."""
        commander = self.commander
        self._send(lambda: commander.stream(self.time, (0, 0, height), commander.yaw, level=True))

    def send_landing(self, height: float, duration: float) -> None:
        self._send(lambda: self.commander.land(self.time, self.estimate, height, duration))

    def send_release(self) -> None:
        """Notify-setpoints-stop."""
        self._send(self.commander.release)

    def advance(self, dt: float) -> None:
        steps = math.ceil(dt / _LONGEST_STEP - _ROUNDING)
        for _ in range(steps):
            self._step(dt / steps)

    def _send(self, command: Callable[[], None]) -> None:
        self._in_transit.append((self.time + self._settings.delay, command))

    def _step(self, dt: float) -> None:
        while self._in_transit and self._in_transit[0][0] <= self.time + dt / 2:
            self._in_transit.popleft()[1]()
        if self.enabled:
            self.commander.plan(self.time)
        if self.time >= self._wind_time:
            self._change_wind()
        (wx, wy, wz), (gx, gy, gz), k = self._wind, self.gust, _PUSH_PER_WIND
        self.body.step(self._motor_command(dt), (k * (wx + gx), k * (wy + gy), k * (wz + gz)), dt)
        self.estimator.predict(self.body.acceleration, dt)
        self.time += dt

    def _motor_command(self, dt: float) -> Vector:
        commander = self.commander
        if commander.target is None or not self.enabled:
            self.motors_on = False
            return _NOTHING
        if not self.motors_on:
            self._control = CONTROLLERS[self.controller](self.speed_cap)
        target, level = rotated(commander.target, -self.yaw_error), self.level or commander.level
        command = self._control.command(target, level, self.estimator, self.body, dt)
        self.motors_on = math.isfinite(sum(command) + commander.yaw)
        if not self.motors_on:
            return _NOTHING
        turn = math.remainder(commander.yaw - self.yaw_error - self.body.yaw, math.tau)
        self.body.yaw += turn * _YAW_GAIN * dt
        return command

    def _change_wind(self) -> None:
        self._wind_time += _WIND_STEP
        x, y, z = self._wind
        dx, dy, dz = self._normal(self._settings.wind * math.sqrt(1 - _WIND_MEMORY**2))
        self._wind = _WIND_MEMORY * x + dx, _WIND_MEMORY * y + dy, _WIND_MEMORY * z + dz

    def _normal(self, deviation: float) -> Vector:
        gauss = self._random.gauss
        return gauss(0, deviation), gauss(0, deviation), gauss(0, deviation)
