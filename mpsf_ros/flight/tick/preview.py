"""Guesses the next proposals of a controller that cannot be queried.

The guesses only shape the cost: a wrong one costs smoothness, never safety.
"""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.params import Parameters

_FARTHEST_OFFSET = 4.0  # offset limits; beyond that, a proposal's size tells nothing more
_LARGEST_STATE = 1e3
_STEEPEST = 0.1  # offset limits a tick; a larger change is a step, which does not go on
_SLOPE_MEMORY = 0.7  # of the slope so far, each tick
_FIT_MEMORY = 0.95  # of the fit's data so far, each tick
_RIDGE = np.diag([1e-5, 1e-3, 1.0])  # about the square of one tick's Δp and Δv, and one sample


class Hold:
    """The offset stays as it is."""

    def __init__(self, steps: int, model: DroneModel) -> None:
        self._steps = steps
        self._limit = model.offset_limit
        self._farthest = _FARTHEST_OFFSET * self._limit
        self.reset()

    def predict(self, state: Array, offset: Array) -> Array:
        """Offsets, (steps, m): `offset` itself, then guesses within the offset limit."""
        offsets = np.empty((self._steps, len(offset)))
        offsets[0] = offset
        if self._steps > 1:
            offsets[1:] = _within(self._guess(state, _within(offset, self._farthest)), self._limit)
        return offsets

    def reset(self) -> None:
        """Forgets the proposals so far."""
        self._previous: Array | None = None

    def _guess(self, state: Array, offset: Array) -> Array:
        return offset

    def _change(self, offset: Array) -> Array:
        """Since the last tick; zero for a step."""
        change = offset - (offset if self._previous is None else self._previous)
        self._previous = offset
        return change * (np.abs(change) <= _STEEPEST * self._limit)


class Extrapolate(Hold):
    """The offset goes on changing as it has over the last few ticks."""

    def reset(self) -> None:
        super().reset()
        self._ahead = np.arange(1.0, self._steps)[:, None]
        self._slope = np.zeros(len(self._limit))

    def _guess(self, state: Array, offset: Array) -> Array:
        self._slope = _SLOPE_MEMORY * self._slope + (1 - _SLOPE_MEMORY) * self._change(offset)
        return offset + self._ahead * self._slope


class Fit(Hold):
    """For each axis, Δu = k·Δp + d·Δv + c by least squares; c stands for the moving reference.

    The fit is evaluated along the path on which the present offset would take the model. Without
    feedback in that path, even an absurd fit cannot make it grow.
    """

    def __init__(self, steps: int, model: DroneModel) -> None:
        super().__init__(steps, model)
        size, axes = model.B.shape
        # Row j: each axis's (p, v, j) after j ticks, as a linear map of (state, offset, 1).
        self._path = np.zeros((steps, axes, 3, size + axes + 1))
        state, offset = np.eye(size, size + axes + 1), np.eye(axes, size + axes + 1, size)
        for tick, row in enumerate(self._path):
            row[:, 0], row[:, 1], row[:, 2, -1] = (
                state[model.positions],
                state[model.velocities],
                tick,
            )
            state = model.A @ state + model.B @ offset

    def reset(self) -> None:
        super().reset()
        self._last: Array | None = None  # (p, v, −1) of the tick before
        self._moments = np.zeros((len(self._limit), 3, 3))
        self._products = np.zeros((len(self._limit), 3, 1))

    def _guess(self, state: Array, offset: Array) -> Array:
        known = np.concatenate([_within(state, _LARGEST_STATE), _within(offset, self._limit), [1]])
        path = self._path.dot(known)
        change = self._change(offset)
        if self._last is not None:
            moved = (path[0] - self._last).clip(-1, 1)[:, :, None]
            self._moments = _FIT_MEMORY * self._moments + moved * moved.swapaxes(1, 2)
            self._products = _FIT_MEMORY * self._products + moved * change[:, None, None]
        self._last = path[0] - (0, 0, 1)
        fit = np.linalg.solve(self._moments + _RIDGE, self._products)[:, :, 0]
        return offset + ((path[1:] - path[0]) * fit).sum(axis=2)


def make_predictor(parameters: Parameters, model: DroneModel) -> Hold:
    kind = {"hold": Hold, "extrapolate": Extrapolate, "fit": Fit}[parameters.preview.predictor]
    return kind(parameters.cost.steps, model)


def _within(values: Array, bound: Array | float) -> Array:
    return np.minimum(np.maximum(values, -bound), bound)
