"""Linear controllers that track the reference, each axis by itself."""

import copy

import numpy as np

from mpsf_ros.controllers.interface import Stateless, Target
from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters

_SETTLING_TICKS = 50  # after a step of the offset, a drone has reached its speed by then


class Pid:
    """Without the integral, this is the paper's controller: u = −[kp, kd]·(state − reference)."""

    def __init__(self, parameters: Parameters) -> None:
        self._kp, self._ki, self._kd = parameters.controller.gains
        self._limit = np.array(parameters.limits.offset)
        self._integral = np.zeros(3)  # m of offset

    def __call__(self, t: float, position: Array, velocity: Array, reference: Target) -> Array:
        error = reference.position - position
        offset = self._kp * error + self._kd * (reference.velocity - velocity)
        if not self._ki:
            return offset
        # Held at a wall by the filter, an unbounded integral would wind up.
        grown = self._integral + self._ki * PERIOD * error
        self._integral = grown.clip(-self._limit, self._limit)
        return offset + self._integral

    def __deepcopy__(self, memo: object) -> "Pid":
        return copy.copy(self)  # the integral is replaced, never changed in place


class Lqr(Stateless):
    """The optimal gain for the model reduced to p' = v, lag·v' = speed_gain·u − v."""

    def __init__(self, parameters: Parameters, model: DroneModel) -> None:
        self._kp, self._kd, self._feedforward = np.zeros((3, 3))
        for axis, speed_gain, lag in zip(model.axes, *reduce_model(model), strict=True):
            gain = _lqr_gain(speed_gain, lag, parameters.controller.weights)
            self._kp[axis], self._kd[axis] = gain
            self._feedforward[axis] = 1 / speed_gain

    def __call__(self, t: float, position: Array, velocity: Array, reference: Target) -> Array:
        return (
            self._feedforward * reference.velocity
            + self._kp * (reference.position - position)
            + self._kd * (reference.velocity - velocity)
        )


def reduce_model(model: DroneModel) -> tuple[Array, Array]:
    """For each filtered axis: the speed per offset in 1/s, and how late it comes in s."""
    response = np.zeros(len(model.A))
    for _ in range(_SETTLING_TICKS):
        response = model.A @ response + model.B.sum(axis=1)
    speed_gain = response[model.velocities]
    lag = _SETTLING_TICKS * PERIOD - response[model.positions] / speed_gain
    return speed_gain, np.maximum(lag, PERIOD)


def _lqr_gain(speed_gain: float, lag: float, weights: tuple[float, ...]) -> Array:
    from scipy.linalg import expm, solve_discrete_are  # slow to import, and only needed here

    rates = np.array([[0, 1, 0], [0, -1 / lag, speed_gain / lag], [0, 0, 0]])
    A, B = np.hsplit(expm(rates * PERIOD)[:2], [2])
    Q, R = np.diag(weights[:2]), np.diag(weights[2:])
    P = solve_discrete_are(A, B, Q, R)
    return np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)[0]
