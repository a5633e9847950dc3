"""Spares most solves: the bounds that held the last optimum usually hold the next one too."""

import ctypes
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from mpsf_ros.core.arrays import Array, shared
from mpsf_ros.core.builds import loaded
from mpsf_ros.core.condensing import cost_terms, limit_rows
from mpsf_ros.core.problem import Problem

AMENDMENTS = 8  # bounds that may join or leave the set, before the solver is asked
MAX_UNKNOWNS = 128  # beyond this, dense rows cost more than the solver does


class Whitened(NamedTuple):
    """A problem in unknowns w whose cost is |w − best|². active_set.c describes each array."""

    fit: Array
    columns: Array
    to_plan: Array
    to_w: Array
    lower: Array
    upper: Array
    give: Array


_COUNTS = ("states", "unknowns", "rows", "givens", "capacity", "amendments", "count", "factored")
_ARRAYS = (*Whitened._fields, "given", "plan", "held", "factor", "pushes", "active")


class _Tables(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in _COUNTS] + [
        (name, ctypes.c_void_p) for name in _ARRAYS
    ]


class ActiveSet:
    """It works on a solver's own arrays, and knows nothing until it has learnt from a solution.

    Args:
        given: the state, and then all that the cost follows.
        plan: where solutions stand.

    Attributes:
        try_last: writes the optimum into `plan` and returns 1, or returns 0.
        learn: takes the active set from the optimum in `plan`.
    """

    def __init__(
        self, problem: Whitened, given: Array, plan: Array, amendments: int = AMENDMENTS
    ) -> None:
        unknowns, rows = len(problem.to_w), len(problem.give)
        capacity = 2 * unknowns  # soft bounds can outnumber the unknowns
        scratch = [np.zeros((capacity, size)) for size in (len(plan), capacity, 1)]
        self._arrays: list[NDArray[Any]] = [
            *problem,
            given,
            plan,
            *scratch,
            np.zeros(capacity, np.intc),
        ]
        counts = len(plan) - unknowns, unknowns, rows, len(given), capacity, amendments, -1, 0
        self._tables = _Tables(*counts, *(array.ctypes.data for array in self._arrays))
        self.try_last = partial(_library().try_last, ctypes.byref(self._tables))
        self.learn = partial(_library().learn, ctypes.byref(self._tables))

    def rows_changed(self) -> None:
        self._tables.factored = 0

    def forget(self) -> None:
        self._tables.count = -1


def is_worth_trying(problem: Problem) -> bool:
    safe_set = problem.safe_set
    small = safe_set.plan_size - safe_set.model.states <= MAX_UNKNOWNS
    return small and not safe_set.tuning.iterates and not problem.recovers


def whitened(problem: Problem) -> Whitened:
    """With the Hessian L·Lᵀ, w = Lᵀ·(inputs, θ).

    It is given the state, the targets, the previous input, the rates and θ's target.
    """
    model, horizon = problem.safe_set.model, problem.safe_set.horizon
    residuals, weight = cost_terms(problem)
    residuals = residuals[:, model.states :]
    to_w = np.linalg.cholesky(residuals.T @ weight @ residuals)
    to_plan = solve_triangular(to_w, np.eye(len(to_w)), lower=True)
    fit = weight @ residuals @ to_plan.T
    on_targets, on_the_rest = np.split(fit, [horizon * model.inputs])
    on_state, on_previous = np.zeros((model.states, len(to_w))), on_the_rest[: model.inputs]
    fit = np.vstack([on_state, on_targets, on_previous, on_the_rest])

    rows, scales = limit_rows(problem)
    on_state, on_unknowns = np.split(rows.on_plan.T / scales, [model.states])
    columns = np.vstack([on_state, to_plan @ on_unknowns])
    give = 1 / np.where(rows.penalties > 0, rows.penalties * scales**2, np.inf)
    arrays = fit, columns, to_plan, to_w, rows.lower / scales, rows.upper / scales, give
    return Whitened(*(shared(np.ascontiguousarray(array)) for array in arrays))


@cache
def _library() -> ctypes.CDLL:
    return loaded(Path(__file__).with_suffix(".c"))
