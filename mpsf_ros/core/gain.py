"""The search for the feedback gain K.

A strong gain keeps the margins small, so the filter lets the system come close to a limit and then
brakes hard. A weak gain makes it brake early and gently, and costs room.
"""

import numpy as np
import scipy  # loads scipy.optimize on first use, which a warm cache spares
from scipy.linalg import solve_discrete_are

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import MAX_SETTLING_STEPS, Errors, responses
from mpsf_ros.core.model import LinearModel
from mpsf_ros.errors import NoSafeSetError

# Roughness is the most that the feedback changes in one step, as a fraction of the input's range.
ROUGHNESS_WEIGHT = 5.0
_LOG_WEIGHT_RANGE = (-8.0, 8.0)
# An error must shrink to a hundredth within this many steps, or its response outlasts the design.
_SETTLING_STEPS = MAX_SETTLING_STEPS // 5
_TOO_SLOW = 1e6  # a gain that fails that is at least this bad
# On every state, limited or not. A free state that drifts needs more than the first.
_LEAST_WEIGHTS = (1e-9, 1e-3, 1.0)


def search_gain(model: LinearModel, limits: Limits, errors: Errors) -> Array:
    """The LQR gain whose margins leave the largest volume within the limits, at least roughness."""
    for least_weight in _LEAST_WEIGHTS:
        if (gain := _search(model, limits, errors, least_weight)) is not None:
            return gain
    raise NoSafeSetError(
        f"No feedback stabilises this model within {_SETTLING_STEPS} steps. Check its A and B, "
        "or give it a longer step."
    )


def _search(
    model: LinearModel, limits: Limits, errors: Errors, least_weight: float
) -> Array | None:
    count = len(limits.rows)

    def badness(log_weights: Array) -> float:
        try:
            gain = lqr_gain(model, limits, np.exp(log_weights), least_weight)
        except np.linalg.LinAlgError:
            return np.inf
        radius = np.abs(np.linalg.eigvals(model.A + model.B @ gain)).max()
        if radius > 1e-2 ** (1 / _SETTLING_STEPS):
            return _TOO_SLOW * (1 - np.log(max(1 - radius, 1e-16)))  # slopes toward quicker gains
        response = responses(model, limits, gain, 1e-2) / limits.scale[:, None]
        input_change = np.diff(response[:, count:], axis=0, prepend=0)
        reach = errors.reach(np.concatenate([response, input_change], axis=1))[-1]
        used, roughness = np.split(reach, [len(limits.scale)])
        # −log of what is left. A steep line takes over, so a hopeless set-up has a best gain too.
        lost_volume = -np.log(1 - np.minimum(used, 0.9)) + 100 * np.maximum(used - 0.9, 0)
        return float(lost_volume.sum() + ROUGHNESS_WEIGHT * roughness.sum())

    starts = [np.full(count, level) for level in (-3.0, 0.0, 3.0)]
    start = min(starts, key=badness)
    if not np.isfinite(badness(start)):
        return None
    best = scipy.optimize.minimize(
        badness,
        start,
        method="Nelder-Mead",
        bounds=[_LOG_WEIGHT_RANGE] * count,
        options={
            "initial_simplex": np.vstack([start, start + 2 * np.eye(count)]),
            "xatol": 0.2,
            "fatol": 2e-3,
        },
    )
    return lqr_gain(model, limits, np.exp(best.x), least_weight) if best.fun < _TOO_SLOW else None


def lqr_gain(
    model: LinearModel, limits: Limits, weights: Array, least_weight: float = _LEAST_WEIGHTS[0]
) -> Array:
    count = len(limits.rows)
    rows = limits.rows / limits.scale[:count, None]
    Q = rows.T @ (weights[:, None] * rows) + least_weight * np.eye(model.states)
    R = np.diag(limits.scale[count:] ** -2.0)
    P = solve_discrete_are(model.A, model.B, Q, R)
    return -np.linalg.solve(R + model.B.T @ P @ model.B, model.B.T @ P @ model.A)
