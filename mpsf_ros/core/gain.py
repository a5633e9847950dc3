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
_INPUT_SHARE = 1e-3  # of its usual weight, for an input whose effort a row measures
# An error must shrink to a hundredth within this many steps, or its response outlasts the design.
_SETTLING_STEPS = MAX_SETTLING_STEPS // 5
_TOO_SLOW = 1e6  # a gain that fails that is at least this bad
# On every state, limited or not. A free state that drifts needs more than the first.
_LEAST_WEIGHTS = (1e-9, 1e-3, 1.0)


def search_gain(model: LinearModel, limits: Limits, errors: Errors, firmness: float) -> Array:
    """The LQR gain whose margins leave the largest volume within the limits, at least roughness.

    The first row's weight is at least `firmness`.
    """
    for least_weight in _LEAST_WEIGHTS:
        if (gain := _search(model, limits, errors, least_weight, firmness)) is not None:
            return gain
    raise NoSafeSetError(
        f"No feedback stabilises this model within {_SETTLING_STEPS} steps. Check its A and B, "
        "or give it a longer step."
    )


def _search(
    model: LinearModel, limits: Limits, errors: Errors, least_weight: float, firmness: float
) -> Array | None:
    weights = int(limits.given.sum())

    def badness(log_weights: Array) -> float:
        try:
            gain = lqr_gain(model, limits, np.exp(log_weights), least_weight)
        except np.linalg.LinAlgError:
            return np.inf
        radius = np.abs(np.linalg.eigvals(model.A + model.B @ gain)).max()
        if radius > 1e-2 ** (1 / _SETTLING_STEPS):
            return _TOO_SLOW * (1 - np.log(max(1 - radius, 1e-16)))  # slopes toward quicker gains
        return room_taken(model, limits, errors, gain)

    least, most = np.full((weights, 2), _LOG_WEIGHT_RANGE).T
    least[:1] = np.log(max(firmness, np.exp(_LOG_WEIGHT_RANGE[0])))
    starts = [np.maximum(least, level) for level in (-3.0, 0.0, 3.0)]
    start = min(starts, key=badness)
    if not np.isfinite(badness(start)):
        return None
    best = scipy.optimize.minimize(
        badness,
        start,
        method="Nelder-Mead",
        bounds=list(zip(least, most, strict=True)),
        options={
            "initial_simplex": np.vstack([start, start + 2 * np.eye(weights)]),
            "xatol": 0.2,
            "fatol": 2e-3,
        },
    )
    return lqr_gain(model, limits, np.exp(best.x), least_weight) if best.fun < _TOO_SLOW else None


def room_taken(model: LinearModel, limits: Limits, errors: Errors, gain: Array) -> float:
    """−log of the volume that the margins leave within the limits, plus the roughness."""
    response = responses(model, limits, gain, 1e-2) / limits.scale[:, None]
    used = errors.reach(response)[-1]
    roughness = errors.reach(np.diff(response, axis=0, prepend=0))[-1, len(limits.rows) :]
    # A steep line takes over from the logarithm, so a hopeless set-up has a best gain too.
    lost_volume = -np.log(1 - np.minimum(used, 0.9)) + 100 * np.maximum(used - 0.9, 0)
    return float(lost_volume.sum() + ROUGHNESS_WEIGHT * roughness.sum())


def lqr_gain(
    model: LinearModel, limits: Limits, weights: Array, least_weight: float = _LEAST_WEIGHTS[0]
) -> Array:
    """`weights` has an entry for each limited row that holds no input.

    The effort is the rows that do hold one or, without any, the inputs themselves.
    """
    count = len(limits.rows)
    scale, given = limits.scale[:count, None], limits.given[:count]
    rows, input_rows = limits.rows / scale, limits.input_rows / scale
    each = np.ones((count, 1))
    each[given, 0] = weights
    Q = rows.T @ (each * rows) + least_weight * np.eye(model.states)
    R = np.diag(limits.scale[count:] ** -2.0) * (1.0 if given.all() else _INPUT_SHARE)
    R, S = R + input_rows.T @ input_rows, rows.T @ input_rows
    P = solve_discrete_are(model.A, model.B, Q, R, s=S if S.any() else None)
    return -np.linalg.solve(R + model.B.T @ P @ model.B, model.B.T @ P @ model.A + S.T)
