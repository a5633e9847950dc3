"""A Crazyflie 2.1 as a rigid body with lagging motors, above a floor at z = 0.

The body is symmetric about its thrust axis, so its tilts toward world x and y are taken apart
from each other and from its yaw. Its constants are chosen so that it flies like the whole
firmware: see docs/results.md.
"""

from math import cos, sin

from mpsf_ros.flight.records import Vector

GRAVITY = 9.81
FULL_PWM = 65535.0
NEWTONS_PER_PWM = 4 * 0.128 / FULL_PWM  # all four motors
_ARM = 0.046 / 2**0.5  # m from the centre to a motor, along x or y
_INERTIA = 2.4e-5  # kg·m² about x or y, with markers
_SPIN_PER_PWM = NEWTONS_PER_PWM / 2 * _ARM / _INERTIA  # rad/s²; each motor gets half the command
_MOTOR_LAG = 0.04  # s
_DRAG = 0.3  # 1/s, sideways


def _within_the_motors(torque_x: float, torque_y: float, thrust: float) -> Vector:
    """What four motors make of a command. The firmware gives up thrust to keep the torques."""
    spread = (abs(torque_x) + abs(torque_y)) / 2
    if spread <= thrust <= FULL_PWM - spread:
        return torque_x, torque_y, thrust
    thrust = min(thrust, FULL_PWM - spread)
    a, b, c, d = (
        max(thrust + (along_x + along_y) / 2, 0.0)
        for along_x in (torque_x, -torque_x)
        for along_y in (torque_y, -torque_y)
    )
    return (a + b - c - d) / 2, (a - b + c - d) / 2, (a + b + c + d) / 4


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
        torque_x, torque_y, thrust = _within_the_motors(*command)
        self.tilt_x.step(torque_x, dt)
        self.tilt_y.step(torque_y, dt)
        self.thrust += (NEWTONS_PER_PWM * thrust - self.thrust) * dt / _MOTOR_LAG
        (x, y, z), (vx, vy, vz) = self.position, self.velocity
        lift, toward_x, toward_y = self.thrust / self.mass, self.tilt_x.angle, self.tilt_y.angle
        upright = lift * cos(toward_y)
        ax = upright * sin(toward_x) + push[0] - _DRAG * vx
        ay = lift * sin(toward_y) + push[1] - _DRAG * vy
        az = upright * cos(toward_x) + push[2] - GRAVITY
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
