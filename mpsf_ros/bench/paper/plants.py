"""The paper's cartpole and quadrotors, as a physics engine steps them.

Like PyBullet, which the paper used, each takes many short semi-implicit Euler steps in one control
period: velocities first, then positions. As there, thrust is aimed by the attitude of one such
step ago. They share no equation with the filter's models.
"""

import math

import numpy as np

from mpsf_ros.core.arrays import Array

GRAVITY = 9.8  # m/s²

CART_MASS, POLE_MASS = 1.0, 0.1  # kg
POLE_HALF_LENGTH, POLE_WIDTH = 0.5, 0.05  # m
CARTPOLE_PERIOD = 1 / 15  # s
MAX_FORCE = 10.0  # N

QUADROTOR_MASS = 0.027  # kg
INERTIA = (1.4e-5, 1.4e-5, 2.17e-5)  # kg·m²
LEVER = 0.028  # m, from the centre to a rotor, along x and along y
TORQUE_PER_THRUST = 7.94e-12 / 3.16e-10  # m
QUADROTOR_PERIOD = 1 / 50  # s
ROTOR_THRUST = (0.02816169, 0.14834145)  # N, the least and the most

_CARTPOLE_SUBSTEPS, _QUADROTOR_SUBSTEPS = 50, 20


def step_cartpole(state: Array, input: Array) -> Array:
    """The state is (x, ẋ, θ, θ̇), with θ = 0 upright. The input is the force on the cart."""
    x, speed, angle, rate = state.tolist()
    force = min(max(float(input[0]), -MAX_FORCE), MAX_FORCE)
    h = CARTPOLE_PERIOD / _CARTPOLE_SUBSTEPS
    mass, moment = CART_MASS + POLE_MASS, POLE_MASS * POLE_HALF_LENGTH
    inertia = POLE_MASS * (4 / 3 * POLE_HALF_LENGTH**2 + POLE_WIDTH**2 / 12)  # about the hinge
    for _ in range(_CARTPOLE_SUBSTEPS):
        # [[mass, coupling], [coupling, inertia]]·(ẍ, θ̈) = (push, torque)
        coupling, lean = moment * math.cos(angle), moment * math.sin(angle)
        push, torque = force + lean * rate * rate, lean * GRAVITY
        determinant = mass * inertia - coupling * coupling
        speed += h * (inertia * push - coupling * torque) / determinant
        rate += h * (mass * torque - coupling * push) / determinant
        x += h * speed
        angle += h * rate
    return np.array([x, speed, angle, rate])


def step_planar_quadrotor(state: Array, input: Array) -> Array:
    """The state is (x, ẋ, z, ż, θ, θ̇). The inputs are the front and the rear pair's thrust."""
    x, vx, z, vz, pitch, rate = state.tolist()
    front, rear = (2 * _rotor(pair / 2) for pair in input.tolist())
    h = QUADROTOR_PERIOD / _QUADROTOR_SUBSTEPS
    lift, spin = (front + rear) / QUADROTOR_MASS, LEVER * (rear - front) / INERTIA[1]
    aim = pitch
    for _ in range(_QUADROTOR_SUBSTEPS):
        vx += h * lift * math.sin(aim)
        vz += h * (lift * math.cos(aim) - GRAVITY)
        aim = pitch
        rate += h * spin
        x, z, pitch = x + h * vx, z + h * vz, pitch + h * rate
    return np.array([x, vx, z, vz, pitch, rate])


def step_quadrotor(state: Array, input: Array) -> Array:
    """The state is (x, ẋ, y, ẏ, z, ż, roll, pitch, yaw, p, q, r). The inputs are four thrusts."""
    x, vx, y, vy, z, vz, roll, pitch, yaw, p, q, r = state.tolist()
    f1, f2, f3, f4 = map(_rotor, input.tolist())
    h = QUADROTOR_PERIOD / _QUADROTOR_SUBSTEPS
    lift = (f1 + f2 + f3 + f4) / QUADROTOR_MASS
    torque_x, torque_y = LEVER * (f1 + f2 - f3 - f4), LEVER * (f2 + f3 - f1 - f4)
    torque_z = TORQUE_PER_THRUST * (f2 + f4 - f1 - f3)
    ix, iy, iz = INERTIA
    attitude = _turned(_turned(_turned((1, 0, 0, 0), 0, 0, yaw), 0, pitch, 0), roll, 0, 0)
    aim = attitude
    for _ in range(_QUADROTOR_SUBSTEPS):
        (w, i, j, k), aim = aim, attitude
        vx += h * lift * 2 * (i * k + w * j)
        vy += h * lift * 2 * (j * k - w * i)
        vz += h * (lift * (1 - 2 * (i * i + j * j)) - GRAVITY)
        p, q, r = (
            p + h * (torque_x + (iy - iz) * q * r) / ix,
            q + h * (torque_y + (iz - ix) * r * p) / iy,
            r + h * (torque_z + (ix - iy) * p * q) / iz,
        )
        x, y, z = x + h * vx, y + h * vy, z + h * vz
        attitude = _turned(attitude, h * p, h * q, h * r)
    w, i, j, k = attitude
    roll = math.atan2(2 * (w * i + j * k), 1 - 2 * (i * i + j * j))
    pitch = math.asin(min(max(2 * (w * j - k * i), -1), 1))
    yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
    return np.array([x, vx, y, vy, z, vz, roll, pitch, yaw, p, q, r])


def _rotor(thrust: float) -> float:
    return min(max(thrust, ROTOR_THRUST[0]), ROTOR_THRUST[1])


def _turned(attitude: tuple[float, ...], x: float, y: float, z: float) -> tuple[float, ...]:
    """The quaternion (w, i, j, k) after a turn by a rotation vector in the body's frame."""
    angle = math.hypot(x, y, z)
    cos, scale = math.cos(angle / 2), math.sin(angle / 2) / angle if angle else 0.0
    w, i, j, k = attitude
    return (
        w * cos - scale * (i * x + j * y + k * z),
        i * cos + scale * (w * x + j * z - k * y),
        j * cos + scale * (w * y + k * x - i * z),
        k * cos + scale * (w * z + i * y - j * x),
    )
