"""The simulated drone's own estimator and controllers, with the firmware's default gains."""

from math import atan2, cos, degrees, hypot, radians, sin

from mpsf_ros.flight.records import Vector
from mpsf_ros.sim.airframe import FULL_PWM, GRAVITY, NEWTONS_PER_PWM, Airframe, Tilt

_BANDWIDTH = 5.0  # rad/s, of the estimator
_LONGEST_GAP = 0.05  # s; a pose after a longer gap weighs no more
_LATENCY = 0.01  # s by which the controllers' estimate is behind: the firmware's runs at 100 Hz
_TILT_SEEN = 0.94  # the share of a tilt that the estimate shows
_CAP_OVERHEAD = 1.1  # the PID asks for this much more than its speed cap


class OnboardEstimator:
    """Integrates the accelerometer and corrects with poses. A NaN stays until `reset`."""

    def __init__(self, position: Vector, drift: Vector) -> None:
        self._drift = drift  # m/s³: how fast the acceleration goes wrong without poses
        self.reset(position)

    def reset(self, position: Vector) -> None:
        self.position = position
        self.velocity: Vector = (0.0, 0.0, 0.0)
        self._acceleration: Vector = (0.0, 0.0, 0.0)
        self._pose_age = 0.0

    def delayed(self) -> tuple[float, ...]:
        """The position and then the velocity, as the controllers get them."""
        (x, y, z), (vx, vy, vz), (ax, ay, az) = self.position, self.velocity, self._acceleration
        t = _LATENCY
        return x - t * vx, y - t * vy, z - t * vz, vx - t * ax, vy - t * ay, vz - t * az

    def predict(self, acceleration: Vector, dt: float) -> None:
        self._pose_age += dt
        age, half = min(self._pose_age, 3.0), dt / 2
        (x, y, z), (vx, vy, vz), drift = self.position, self.velocity, self._drift
        ax = acceleration[0] + drift[0] * age
        ay = acceleration[1] + drift[1] * age
        az = acceleration[2] + drift[2] * age
        self._acceleration = ax, ay, az
        self.velocity = vx + ax * dt, vy + ay * dt, vz + az * dt
        self.position = (
            x + (vx + ax * half) * dt,
            y + (vy + ay * half) * dt,
            z + (vz + az * half) * dt,
        )

    def correct(self, measured: Vector) -> None:
        weight = min(self._pose_age, _LONGEST_GAP)
        self._pose_age = 0.0
        kp, kv = 2 * _BANDWIDTH * weight, _BANDWIDTH**2 * weight
        (x, y, z), (vx, vy, vz) = self.position, self.velocity
        ex, ey, ez = measured[0] - x, measured[1] - y, measured[2] - z
        self.position = x + kp * ex, y + kp * ey, z + kp * ez
        self.velocity = vx + kv * ex, vy + kv * ey, vz + kv * ez


def _limit(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


def _seen(tilt: Tilt) -> float:
    return _TILT_SEEN * (tilt.angle - _LATENCY * tilt.rate)


class _PidLean:
    """One horizontal axis: position → velocity → tilt → its rate → torque. Gains in degrees."""

    _TOP_TILT = radians(20)
    _PER_RADIAN = degrees(1)

    def __init__(self) -> None:
        self._velocity_sum = self._tilt_sum = 0.0

    def torque(
        self, error: float | None, velocity: float, cap: float, tilt: Tilt, dt: float
    ) -> float:
        wanted = 0.0
        if error is not None:
            slow = _limit(2 * error, _CAP_OVERHEAD * cap) - velocity
            self._velocity_sum += slow * dt
            wanted = _limit((25 * slow + self._velocity_sum) / self._PER_RADIAN, self._TOP_TILT)
        miss = wanted - _seen(tilt)
        self._tilt_sum = _limit(self._tilt_sum + miss * dt, self._TOP_TILT)
        rate = 6 * miss + 3 * self._tilt_sum
        return self._PER_RADIAN * (250 * (rate - tilt.rate) - 2.5 * tilt.acceleration)


class Pid:
    """The firmware's default: cascaded PID loops."""

    def __init__(self, speed_cap: Vector) -> None:
        self._speed_cap = speed_cap
        self._x, self._y = _PidLean(), _PidLean()
        self._height_sum = self._climb_sum = 0.0

    def trim(self, mass: float) -> float:
        """Winds the integrators up as a long hover does. Returns how far it hovers too low."""
        self._climb_sum = (mass * GRAVITY / NEWTONS_PER_PWM - 36000) / 15000
        return 0.0

    def command(
        self, target: Vector, level: bool, estimate: OnboardEstimator, body: Airframe, dt: float
    ) -> Vector:
        x, y, z, vx, vy, vz = estimate.delayed()
        cap_x, cap_y, cap_z = self._speed_cap
        low = target[2] - z
        self._height_sum += low * dt
        slow = _limit(2 * low + 0.5 * self._height_sum, _CAP_OVERHEAD * cap_z) - vz
        self._climb_sum += slow * dt
        thrust = 36000 + 1000 * (25 * slow + 15 * self._climb_sum)
        return (
            self._x.torque(None if level else target[0] - x, vx, cap_x, body.tilt_x, dt),
            self._y.torque(None if level else target[1] - y, vy, cap_y, body.tilt_y, dt),
            min(max(thrust, 20000.0), FULL_PWM),
        )


class Mellinger:
    """A PID law gives a force; the attitude loop points the thrust along it."""

    _WEIGHT = 0.029 * GRAVITY  # N, as the firmware assumes
    _PWM_PER_NEWTON = 132000

    def __init__(self, speed_cap: Vector) -> None:
        """It has no speed cap, and ignores the PID's."""
        self._sums: Vector = (0.0, 0.0, 0.0)

    def trim(self, mass: float) -> float:
        """Winds the integrator up as a long hover does. Returns how far it hovers too low."""
        lacking = mass * GRAVITY / (NEWTONS_PER_PWM * self._PWM_PER_NEWTON) - self._WEIGHT
        self._sums = 0.0, 0.0, _limit(lacking / 0.05, 0.4)
        return (lacking - 0.05 * self._sums[2]) / 1.25

    def command(
        self, target: Vector, level: bool, estimate: OnboardEstimator, body: Airframe, dt: float
    ) -> Vector:
        (x, y, z, vx, vy, vz), (sx, sy, sz) = estimate.delayed(), self._sums
        ex, ey, ez = target[0] - x, target[1] - y, target[2] - z
        self._sums = _limit(sx + ex * dt, 2), _limit(sy + ey * dt, 2), _limit(sz + ez * dt, 0.4)
        fx = 0.0 if level else 0.4 * ex - 0.2 * vx + 0.05 * sx
        fy = 0.0 if level else 0.4 * ey - 0.2 * vy + 0.05 * sy
        fz = max(self._WEIGHT + 1.25 * ez - 0.4 * vz + 0.05 * sz, 0.0)
        toward_x, toward_y = _seen(body.tilt_x), _seen(body.tilt_y)
        along = (fx * sin(toward_x) + fz * cos(toward_x)) * cos(toward_y) + fy * sin(toward_y)
        return (
            self._torque(atan2(fx, fz), body.tilt_x),
            self._torque(atan2(fy, hypot(fx, fz)), body.tilt_y),
            min(max(self._PWM_PER_NEWTON * along, 0.0), FULL_PWM),
        )

    @staticmethod
    def _torque(wanted: float, tilt: Tilt) -> float:
        # The firmware's rotation error is twice the angle's sine.
        pwm = 2 * 70000 * sin(wanted - _seen(tilt)) - 20000 * tilt.rate - 200 * tilt.acceleration
        return _limit(pwm, 32000)


CONTROLLERS: dict[str, type[Pid] | type[Mellinger]] = {"pid": Pid, "mellinger": Mellinger}
