"""The nominal model: what the filter believes one step does."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.errors import InputError


class LinearModel:
    """x⁺ = A·x + B·u, with A of shape (n, n) and B of shape (n, m)."""

    def __init__(self, A: ArrayLike, B: ArrayLike) -> None:
        self.B = checked_array("B", B, (None, None))
        self.states, self.inputs = self.B.shape
        self.A = checked_array("A", A, (self.states, self.states))
        if not (self.B.size and np.isfinite(self.A).all() and np.isfinite(self.B).all()):
            raise InputError("A and B must be finite, with at least one state and one input.")
        # (n + m, q): the columns span every (state, input) at which the model stays put.
        change = np.hstack([self.A - np.eye(self.states), self.B])
        self.equilibria: Array = np.linalg.svd(change)[2][np.linalg.matrix_rank(change) :].T

    def step(self, state: Any, input: Any) -> Any:
        """The next state, for arrays and for CasADi symbols alike."""
        return self.A @ state + self.B @ input
