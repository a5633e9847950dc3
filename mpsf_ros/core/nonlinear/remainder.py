"""How far a model departs from its linearisation. These two bounds are sampled, not proven.

A point is (x, u). The remainder there is f(x, u) less the linearised f(x, u). Only points whose
step also ends in the box matter: a safe plan and the states around it have no others.
"""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.nonlinear.evaluator import Evaluator
from mpsf_ros.core.nonlinear.model import NonlinearModel
from mpsf_ros.errors import InputError

SAFETY_FACTOR = 1.1  # on the largest value found
_PROJECTIONS = 6


class Remainder:
    """Bounds from `samples` seeded points in a box."""

    def __init__(self, model: NonlinearModel, samples: int) -> None:
        self._model = model
        self._successors = Evaluator(model.function.map(samples))
        self._at_rest = model.jacobian(model.rest_state, model.rest_input)
        random = np.random.default_rng(0)
        shape = samples, model.states + model.inputs
        # Extremes tend to lie on the boundary: each point has some, or all, coordinates there.
        at_bound = random.random(shape) < 2 * random.random((samples, 1))
        inside = random.uniform(-1, 1, shape)
        self._unit_points = np.where(at_bound, np.sign(inside), inside)

    def slope_bound(self, lower: Array, upper: Array) -> Array:
        """L, (n, n + m): from one point to another, the remainder changes by at most L·|change|."""
        largest = np.zeros_like(self._at_rest)
        for state, input in zip(*self._points(lower, upper), strict=True):
            largest = np.maximum(
                largest, np.abs(self._model.jacobian(state, input) - self._at_rest)
            )
        return SAFETY_FACTOR * _finite(largest)

    def size_bound(self, lower: Array, upper: Array) -> Array:
        """r, (n,): the largest remainder."""
        model = self._model
        states, inputs = self._points(lower, upper)
        linear = np.hstack([states - model.rest_state, inputs - model.rest_input]) @ self._at_rest.T
        remainders = self._successors(states, inputs) - model.rest_state - linear
        return SAFETY_FACTOR * _finite(np.abs(remainders).max(axis=0))

    def _points(self, lower: Array, upper: Array) -> list[Array]:
        """States and inputs. A point whose step leaves the box is moved until it about stays."""
        count, half = self._model.states, (upper - lower) / 2
        points = lower + half * (1 + self._unit_points)
        rows = self._at_rest * half
        pull = half * rows / np.maximum((rows**2).sum(axis=1, keepdims=True), 1e-12)
        for _ in range(_PROJECTIONS):
            successors = _finite(self._successors(*np.hsplit(points, [count])))
            excess = successors - successors.clip(lower[:count], upper[:count])
            points = (points - excess @ pull).clip(lower, upper)
        return np.hsplit(points, [count])


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError(
            "The dynamics or their derivatives are not finite everywhere within the limits. "
            "Narrow the limits to where the model holds."
        )
    return values
