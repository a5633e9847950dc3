"""Compares the model's errors, as they come, with what the margins assume."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.safe_sets import Group

WINDOW = 75  # ticks


class ErrorMonitor:
    """For each i up to WINDOW: how far did the last i errors push each output, over margin i?

    While that ratio stays at or below 1, the assumption behind the guarantee has held.
    """

    def __init__(self, groups: Sequence[Group]) -> None:
        sets = [group.safe_set for group in groups]
        self._order = np.concatenate([group.states for group in groups])
        self._step = block_diag(*(s.model.A + s.model.B @ s.gain for s in sets)).T
        self._outputs = block_diag(
            *(s.limits.outputs(np.eye(s.model.states), s.gain) for s in sets)
        ).T
        margins = np.array([np.concatenate([s.margin(i + 1) for s in sets]) for i in range(WINDOW)])
        self._per_margin = 1 / np.maximum(margins, 1e-9)
        self._pushed = np.zeros((WINDOW, len(self._order)))  # row i: by the last i + 1 errors

    def reset(self) -> None:
        self._pushed[:] = 0

    def add(self, error: Array) -> float:
        """Takes one tick's w, and gives the largest ratio."""
        self._pushed[1:] = self._pushed[:-1].dot(self._step)
        self._pushed[0] = 0
        self._pushed += error[self._order]
        return float(np.abs(self._pushed.dot(self._outputs) * self._per_margin).max())
