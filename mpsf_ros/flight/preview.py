"""Guesses the next proposals of a controller that cannot be queried.

The guesses only shape the cost: a wrong one costs smoothness, never safety.
"""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.model import DroneModel
from mpsf_ros.params import Parameters


class Hold:
    """The offset stays as it is."""

    def __init__(self, steps: int, model: DroneModel) -> None:
        self._steps = steps
        self._limit = model.offset_limit

    def predict(self, state: Array, offset: Array) -> Array:
        """Offsets, (steps, m): `offset` itself, then guesses within the offset limit."""
        offsets = np.empty((self._steps, len(offset)))
        offsets[0] = offset
        offsets[1:] = np.minimum(np.maximum(offset, -self._limit), self._limit)
        return offsets

    def reset(self) -> None:
        """Forgets the proposals so far."""


def make_predictor(parameters: Parameters, model: DroneModel) -> Hold:
    return Hold(parameters.cost.steps, model)
