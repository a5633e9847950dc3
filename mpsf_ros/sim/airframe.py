"""A Crazyflie 2.1 as a rigid body with lagging motors, above a floor at z = 0.

The body is symmetric about its thrust axis, so its tilts toward world x and y are taken apart
from each other and from its yaw. It has no drag, which errs toward overshoot.
"""

from math import cos, sin

from mpsf_ros.flight.records import Vector

GRAVITY = 9.81
FULL_PWM = 65535.0
NEWTONS_PER_PWM = 4 * 0.12 / FULL_PWM  # all four motors
_ARM = 0.046 / 2**0.5  # m from the centre to a motor, along x or y
_INERTIA = 1.66e-5  # kg·m² about x or y
_SPIN_PER_PWM = NEWTONS_PER_PWM / 2 * _ARM / _INERTIA  # rad/s²; each motor gets half the command
_MOTOR_LAG = 0.03  # s


class Tilt:
    """The rotation that leans the thrust toward one horizontal axis."""

    __slots__ = ("acceleration", "angle", "rate")

    def __init__(self) -> None:
        self.angle = self.rate = self.acceleration = 0.0

    def step(self, pwm: float, dt: float) -> None:
        self.acceleration += (_SPIN_PER_PWM * pwm - self.acceleration) * dt / _MOTOR_LAG
        self.rate += self.acceleration * dt
        self.angle += self.rate * dt


class Airframe:
    def __init__(self, mass: float, position: Vector) -> None:
        self.mass = mass
        self.position = position
        self.velocity: Vector = (0.0, 0.0, 0.0)
        self.acceleration: Vector = (0.0, 0.0, 0.0)
        self.tilt_x, self.tilt_y = Tilt(), Tilt()
        self.yaw = 0.0
        self.thrust = 0.0  # N
        self.hardest_impact = 0.0  # m/s downward, at the floor

    def step(self, command: Vector, push: Vector, dt: float) -> None:
        """`command` is the PWM of (torque toward x, torque toward y, thrust); `push` is in m/s²."""
        self.tilt_x.step(command[0], dt)
        self.tilt_y.step(command[1], dt)
        self.thrust += (NEWTONS_PER_PWM * command[2] - self.thrust) * dt / _MOTOR_LAG
        lift, toward_x, toward_y = self.thrust / self.mass, self.tilt_x.angle, self.tilt_y.angle
        upright = lift * cos(toward_y)
        ax = upright * sin(toward_x) + push[0]
        ay = lift * sin(toward_y) + push[1]
        az = upright * cos(toward_x) + push[2] - GRAVITY
        (x, y, z), (vx, vy, vz) = self.position, self.velocity
        if z + (vz + az * dt) * dt <= 0:
            self.hardest_impact = max(self.hardest_impact, -vz)
            self.tilt_x, self.tilt_y = Tilt(), Tilt()
            ax, ay, az, z = -vx / dt, -vy / dt, -vz / dt, -vz * dt / 2
        self.acceleration = ax, ay, az
        self.velocity = vx + ax * dt, vy + ay * dt, vz + az * dt
        half = dt / 2
        self.position = (
            x + (vx + ax * half) * dt,
            y + (vy + ay * half) * dt,
            max(z + (vz + az * half) * dt, 0.0),
        )
