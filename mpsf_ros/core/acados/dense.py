"""A generated solver for a small dense problem whose rows change from one call to the next."""

import ctypes

import numpy as np

from mpsf_ros.core.acados.library import Capsule, DenseStructure, address_of, set_option
from mpsf_ros.core.arrays import Array

_OPTIONS = {
    "nlp_solver_type": "SQP_RTI",
    "qp_solver": "FULL_CONDENSING_HPIPM",
    "hpipm_mode": "SPEED_ABS",
    "qp_solver_iter_max": 30,  # bounds the time of a step
}
# Where HPIPM's barrier starts and ends. The first input is then within 0.1 mm of the optimum's.
_BARRIER = {"qp_mu0": 1.0, "qp_tol_comp": 3e-6}


class DenseSolver:
    """Minimises |y|² + Σ_i penalties_i·(excess of rows_i·y over its bounds)².

    Write `rows`, `lower`, `upper` and `penalties` in place, and then call `solve`.
    """

    def __init__(self, unknowns: int, rows: int) -> None:
        self._capsule = capsule = Capsule(DenseStructure(unknowns, rows, _OPTIONS))
        config, *_, options = map(ctypes.c_void_p, capsule.handles)
        for name, value in _BARRIER.items():
            set_option(config, options, name, value)

        # The Exchange of dense.c, and views of its parts.
        self._exchange = np.zeros((unknowns + 3) * rows + unknowns)
        table, self._solution = np.split(self._exchange, [-unknowns])
        table = table.reshape(-1, rows)
        self.rows: Array = table[:unknowns].T
        self.lower, self.upper, self.penalties = table[unknowns:]
        self._step = capsule.function("custom_update")
        self._arguments = (capsule.address, address_of(self._exchange), len(self._exchange))

    def solve(self) -> Array | None:
        """y, until the next call; None if acados found none."""
        if self._step(*self._arguments) != 0:
            self.reset()
            return None
        return self._solution

    def reset(self) -> None:
        self._capsule.forget()
