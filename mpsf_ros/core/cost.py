"""What the filter minimises."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.errors import InputError


@dataclass(frozen=True)
class Cost:
    """Σ_{j<M} w(j)·‖proposal_j − u_j‖²_R  +  Σ_{j<M_r} w(j)·‖u_j − u_(j−1)‖²_R.

    Attributes:
        steps: M. With 1, this is the standard filter.
        rate_steps: M_r. The second sum is the paper's rival; it also corrects safe proposals.
        decay: w(j) = decay^j.
        weight: R, (m, m), symmetric and positive definite. The identity if None.
        smoothing: λ adds λ·Σ_{j<M} w(j)·‖c_j − c_(j−1)‖²_R, where c is the correction. Safe
            proposals still pass. It is ignored with M = 1, and with a rate term.
    """

    steps: int = 1
    rate_steps: int = 0
    decay: float = 0.85
    weight: ArrayLike | None = None
    smoothing: float = 0.0

    @property
    def smooths(self) -> bool:
        return self.smoothing > 0 and self.steps > 1 and not self.rate_steps

    def check(self, horizon: int) -> None:
        for name, value, least in (("steps", self.steps, 1), ("rate_steps", self.rate_steps, 0)):
            if not isinstance(value, Integral) or not least <= value <= horizon:
                raise InputError(
                    f"cost.{name} is {value}; it must be a whole number from {least} to the "
                    f"horizon, {horizon}. Lower it, or raise filter.horizon."
                )
        if not 0 <= self.smoothing < math.inf:
            raise InputError(f"cost.smoothing is {self.smoothing}; it must be 0 or more.")
        if not 0 < self.decay <= 1:
            raise InputError(f"cost.decay is {self.decay}; it must be above 0 and at most 1.")

    def matrix(self, inputs: int) -> Array:
        if self.weight is None:
            return np.eye(inputs)
        weight = checked_array("The cost's weight", self.weight, (inputs, inputs))
        if not np.allclose(weight, weight.T) or np.linalg.eigvalsh(weight)[0] <= 0:
            raise InputError("The cost's weight must be symmetric and positive definite.")
        return weight

    def stage_weights(self, horizon: int) -> tuple[Array, Array]:
        """w(j) on the inputs and on their changes, for j < horizon; zero where a sum has ended."""
        stage = np.arange(horizon)
        weights = self.decay**stage * 1.0
        following = weights * (stage < self.steps)
        rate = self.smoothing * following if self.smooths else weights * (stage < self.rate_steps)
        return following, rate
