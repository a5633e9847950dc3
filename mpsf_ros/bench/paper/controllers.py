"""The controllers that the paper filters on its simulated systems, and their roll-out."""

import copy
import math
from collections.abc import Callable, Sequence

import casadi
import numpy as np
from scipy.linalg import solve_discrete_are

from mpsf_ros.bench.paper.episode import Propose
from mpsf_ros.bench.paper.plants import GRAVITY, QUADROTOR_MASS, QUADROTOR_PERIOD
from mpsf_ros.bench.paper.systems import System
from mpsf_ros.core.arrays import Array

# From (state, this step's reference, the next step's) to an input. Previews call a shallow copy,
# so a controller must replace its memory, never change it in place.
Controller = Callable[[Array, Array, Array], Array]

LQR_INPUT_WEIGHT = 0.1
ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda values: values,
    "relu": lambda values: np.maximum(values, 0),
    "tanh": np.tanh,
}


def proposer(system: System, controller: Controller, reference: Array, steps: int) -> Propose:
    """For one episode: the controller's proposal, then `steps` − 1 more on the nominal model."""
    least, most = system.limits.input_min, system.limits.input_max
    reference = np.pad(reference, ((0, steps), (0, 0)), mode="edge")
    running = copy.copy(controller)

    def ask(controller: Controller, step: int, state: Array) -> Array:
        input = controller(state, reference[step], reference[step + 1])
        return np.minimum(np.maximum(input, least), most)

    def propose(step: int, state: Array) -> Array:
        proposals = [ask(running, step, state)]
        twin = copy.copy(running)
        for later in range(step + 1, step + steps):
            state = system.model.step(state, proposals[-1])
            proposals.append(ask(twin, later, state))
        return np.array(proposals)

    return propose


class Lqr:
    """Designed, as the authors' is, on one forward-Euler step of the linearised dynamics."""

    def __init__(self, system: System) -> None:
        model = system.model
        point = casadi.SX.sym("point", model.states + model.inputs)
        rates = casadi.vertcat(*system.rates(point[: model.states], point[model.states :]))
        slopes = casadi.Function("slopes", [point], [casadi.jacobian(rates, point)])
        change = system.period * slopes(np.r_[model.rest_state, model.rest_input]).full()
        A, B = np.hsplit(np.eye(*change.shape) + change, [model.states])
        R = LQR_INPUT_WEIGHT * np.eye(model.inputs)
        P = solve_discrete_are(A, B, np.diag(system.lqr_weights), R)
        self.gain = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        self._trim = model.rest_input

    def __call__(self, state: Array, reference: Array, _: Array) -> Array:
        return self._trim + self.gain @ (reference - state)


class Policy:
    """A trained network. It observes the state and the next step's reference."""

    def __init__(self, layers: Sequence[tuple[Array, Array, str]], scale: float, offset: float):
        self._layers = layers
        self._scale, self._offset = scale, offset

    def __call__(self, state: Array, _: Array, next_reference: Array) -> Array:
        values = np.concatenate([state, next_reference])
        for weights, bias, activation in self._layers:
            values = ACTIVATIONS[activation](weights @ values + bias)
        return self._offset + self._scale * values


class Pid:
    """The cascade of safe-control-gym, with its gains: position to force, attitude to motor PWM."""

    _FORCE_GAINS = np.array([[0.4, 0.4, 1.25], [0.05, 0.05, 0.05], [0.2, 0.2, 0.5]])  # P, I, D
    _TORQUE_GAINS = np.array([[7e4, 7e4, 6e4], [0, 0, 500], [2e4, 2e4, 1.2e4]])
    _MOST_INTEGRAL = np.array([2, 2, 0.15])  # m·s
    _MOST_TORQUE = 3200  # PWM
    _MIXER = np.array([[0.5, -0.5, -1], [0.5, 0.5, 1], [-0.5, 0.5, -1], [-0.5, -0.5, 1]])
    _RPM_PER_PWM, _THRUST_PER_RPM2 = 0.2685, 3.16e-10
    _RPM_RANGE = 4070.3 + _RPM_PER_PWM * np.array([20000, 65535])

    def __init__(self) -> None:
        self._position_integral = self._attitude_integral = self._last_angles = np.zeros(3)

    def __call__(self, state: Array, reference: Array, _: Array) -> Array:
        angles, error = state[6:9], (reference - state)[:6]
        rotation = _rotation(*angles.tolist())
        force = self._force(error[::2], error[1::2])
        lift = max(float(force @ rotation[:, 2]), 0)
        rpm = math.sqrt(lift / 4 / self._THRUST_PER_RPM2)
        rpms = rpm + self._RPM_PER_PWM * self._MIXER @ self._torque(force, rotation, angles)
        return self._THRUST_PER_RPM2 * rpms.clip(*self._RPM_RANGE) ** 2

    def _force(self, error: Array, velocity_error: Array) -> Array:
        integral = self._position_integral + QUADROTOR_PERIOD * error
        self._position_integral = integral.clip(-self._MOST_INTEGRAL, self._MOST_INTEGRAL)
        force = (self._FORCE_GAINS * [error, self._position_integral, velocity_error]).sum(axis=0)
        force[2] += QUADROTOR_MASS * GRAVITY
        return force

    def _torque(self, force: Array, rotation: Array, angles: Array) -> Array:
        """Turns the body's z axis toward the force, and keeps its x axis ahead."""
        x, y, z = force.tolist()
        # Rx(a)·Ry(b) is the inverse of the roll-pitch rotation by (−a, −b).
        target_inverse = _rotation(math.atan2(y, z), -math.atan2(x, math.hypot(y, z)), 0)
        mismatch = target_inverse @ rotation
        error = (mismatch.T - mismatch)[[2, 0, 1], [1, 2, 0]]
        rate_error = (self._last_angles - angles) / QUADROTOR_PERIOD
        self._last_angles = angles
        self._attitude_integral = self._attitude_integral + QUADROTOR_PERIOD * error
        torque = (self._TORQUE_GAINS * [error, self._attitude_integral, rate_error]).sum(axis=0)
        return torque.clip(-self._MOST_TORQUE, self._MOST_TORQUE)


class PlanarPid(Pid):
    """The same, on a quadrotor that stays in the plane y = 0."""

    _PLACES = np.eye(12)[:, [0, 1, 4, 5, 7, 10]]

    def __call__(self, state: Array, reference: Array, _: Array) -> Array:
        f1, f2, f3, f4 = super().__call__(self._PLACES @ state, self._PLACES @ reference, _)
        return np.array([f1 + f4, f2 + f3])


def _rotation(roll: float, pitch: float, yaw: float) -> Array:
    """Rz(yaw)·Ry(pitch)·Rx(roll)."""
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    sy, cy = math.sin(yaw), math.cos(yaw)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )
