"""Drops the redundant rows of a polytope.

By Farkas' lemma, a half-space a·z ≤ b follows from others exactly if (a, b) is a non-negative sum
of theirs and of 0·z ≤ 1. No row is dropped without such a sum.
"""

import numpy as np
import scipy  # loads scipy.optimize on first use, which a warm cache spares

from mpsf_ros.core.arrays import Array, Mask
from mpsf_ros.core.polytope import Polytope

ROUNDING = 1e-9
NEIGHBOURS = 1000  # half-spaces on which each proof is tried too


def essential_rows(polytope: Polytope, sacrifice: Array) -> list[int]:
    """Indices of rows that, once shrunk by `sacrifice`, imply all of `polytope`.

    With no sacrifice the set stays the same. A small one stands in for many nearly parallel rows.
    """
    claims, inner = _half_spaces(polytope), _half_spaces(polytope.shrunk(sacrifice))
    kept: list[int] = []
    premises = _premises(inner, kept)
    proven = np.zeros(len(claims), dtype=bool)
    for at, claim in enumerate(claims):
        if proven[at] or at // 2 in kept[-1:]:
            continue
        if (proof := _proof(premises, claim)) is None:
            kept.append(at // 2)
            premises = _premises(inner, kept)
        else:
            following = slice(at, at + NEIGHBOURS)
            proven[following] |= _are_sums(proof, claims[following])

    # A later row may have made an earlier one redundant.
    for row in reversed(kept.copy()):
        others = [other for other in kept if other != row]
        premises = _premises(inner, others)
        if all(_proof(premises, side) is not None for side in inner[2 * row : 2 * row + 2]):
            kept = others
    return kept


def _half_spaces(polytope: Polytope) -> Array:
    """(a, b) of each row's upper and then its lower side. A missing side is 0·z ≤ 0."""
    rows, lower, upper = polytope
    sides = np.stack([np.c_[rows, upper], -np.c_[rows, lower]], axis=1).reshape(2 * len(rows), -1)
    return np.where(np.isfinite(sides[:, -1:]), sides, 0.0)


def _premises(half_spaces: Array, rows: list[int]) -> Array:
    """Both sides of these rows, and 0·z ≤ 1, as columns."""
    size = half_spaces.shape[1]
    chosen = half_spaces.reshape(-1, 2, size)[rows].reshape(-1, size)
    return np.ascontiguousarray(np.vstack([chosen, np.eye(size)[-1]]).T)


def _proof(premises: Array, claim: Array) -> Array | None:
    """The few premises that add up to the claim; None if none were found, which is always safe."""
    try:
        multipliers, _ = scipy.optimize.nnls(premises, claim)
    except RuntimeError:
        return None
    exact = np.abs(premises @ multipliers - claim).max() < ROUNDING
    return premises[:, multipliers > 0] if exact else None


def _are_sums(premises: Array, claims: Array) -> Mask:
    multipliers = np.maximum(claims @ np.linalg.pinv(premises).T, 0)
    return np.abs(multipliers @ premises.T - claims).max(axis=1) < ROUNDING
