"""Drops the redundant rows of a polytope."""

import numpy as np
from scipy.optimize import nnls

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.polytope import Polytope


def essential_rows(polytope: Polytope, sacrifice: Array) -> list[int]:
    """Indices of rows that, once shrunk by `sacrifice`, imply all of `polytope`.

    With no sacrifice the set stays the same. A small one stands in for many nearly parallel rows.
    """
    inner = polytope.shrunk(sacrifice)
    kept: list[int] = []
    premises = _premises(inner.select(kept))
    for index in range(len(polytope.rows)):
        if not _implies(premises, polytope, index):
            kept.append(index)
            premises = _premises(inner.select(kept))
    for index in reversed(kept.copy()):
        others = [other for other in kept if other != index]
        if _implies(_premises(inner.select(others)), inner, index):
            kept = others
    return kept


def _premises(polytope: Polytope) -> Array:
    """A column (a, b) for each half-space a·z ≤ b, and one for 0·z ≤ 1."""
    rows, lower, upper = polytope
    trivial = np.eye(rows.shape[1] + 1)[-1]
    columns = np.vstack([np.c_[rows, upper], -np.c_[rows, lower], trivial])
    return np.ascontiguousarray(columns[np.isfinite(columns[:, -1])].T)


def _implies(premises: Array, polytope: Polytope, index: int) -> bool:
    """By Farkas' lemma, a half-space follows from others if it is a non-negative sum of them."""
    for sign, bound in ((1, polytope.upper[index]), (-1, polytope.lower[index])):
        if np.isinf(bound):
            continue
        claim = sign * np.append(polytope.rows[index], bound)
        try:
            multipliers, _ = nnls(premises, claim)
        except RuntimeError:  # no proof found: keeping the row is always safe
            return False
        if not np.abs(premises @ multipliers - claim).max() < 1e-9:
            return False
    return True
