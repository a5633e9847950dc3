"""The search for the feedback gain and the calm region that give the largest terminal set.

A wide calm region has a large remainder, and so large margins. A narrow one has no room for them.
The search only proposes: whatever it finds, the margins are then computed for that.
"""

import itertools
from functools import lru_cache

import numpy as np
import scipy  # loads scipy.optimize on first use, which a warm cache spares

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.gain import lqr_gain
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import ErrorBox, responses
from mpsf_ros.core.nonlinear.model import NonlinearModel
from mpsf_ros.core.nonlinear.remainder import Remainder
from mpsf_ros.core.nonlinear.tube import calm_region, tube_margins
from mpsf_ros.core.safe_set import gentlest_hover
from mpsf_ros.errors import InputError, NoSafeSetError

SAMPLES = 400  # for each trial of a calm region
# Weights on the room that margins take, at stage H and in the end, against 1 on the terminal set.
STAGE_WEIGHT, FINAL_WEIGHT = 5.0, 2.0
# The unknowns are logarithms: of the LQR weights, in this unit, and of the calm region's fractions.
_WEIGHT_UNIT = 4.0
_WEIGHT_RANGE, _FRACTION_RANGE = (-3.0, 2.0), (-5.0, 0.0)
_HOPELESS = 1e4


def search_tube(
    model: NonlinearModel,
    limits: Limits,
    errors: ErrorBox,
    slopes: Array,
    horizon: int,
    given_gain: Array | None,
) -> tuple[Array, Array]:
    """The gain, which is `given_gain` if there is one, and the fractions of the calm region."""
    linear, count, remainder = model.linearised, model.states, Remainder(model, SAMPLES)
    rest = np.concatenate([model.rest_state, model.rest_input])
    weights = count if given_gain is None else 0

    @lru_cache(maxsize=4)
    def feedback(*log_weights: float) -> tuple[Array, Array, Array]:
        """The gain, its responses, and the outputs⁴ while stopping from each unit state."""
        gain = given_gain
        if gain is None:
            gain = lqr_gain(linear, limits, np.exp(_WEIGHT_UNIT * np.array(log_weights)))
        response = responses(linear, limits, gain, 1e-3)
        hover = linear.equilibria @ gentlest_hover(linear, limits, gain)
        stopping = response @ (np.eye(count) - hover[:count]) + hover
        return gain, response, np.square(np.square(stopping))

    @lru_cache(maxsize=4)
    def region(*log_fractions: float) -> tuple[Array, Array]:
        """Its room around the rest point, and its remainder."""
        lower, upper = calm_region(model, limits, np.exp(log_fractions))
        return np.minimum(upper - rest, rest - lower), remainder.size_bound(lower, upper)

    def badness(unknowns: Array) -> float:
        try:
            _, response, stopping = feedback(*unknowns[:weights])
        except (np.linalg.LinAlgError, InputError):
            return _HOPELESS
        room, size = region(*unknowns[weights:])
        margins = tube_margins(response, errors, slopes, size, horizon)
        lost = _lost(margins[horizon:] / room)
        # 1 / how far the terminal set reaches along each state. A 4-norm keeps the maximum smooth.
        crowding = np.einsum("kon,ko->n", stopping, (np.exp(lost[:-1]) / room) ** 4) ** 0.25
        return float(
            np.log(crowding * limits.scale[:count]).sum()
            + STAGE_WEIGHT * _lost(margins[horizon] / limits.scale).sum()
            + FINAL_WEIGHT * lost[-1].sum()
        )

    levels = itertools.product((-1.5, -0.75, 0), (0, -1), (0, -1, -2, -2.5))
    start = min((np.repeat(each, [weights, count, model.inputs]) for each in levels), key=badness)
    if not badness(start) < _HOPELESS:
        raise NoSafeSetError("No feedback stabilises this model at its rest point. Check both.")
    unit = 1 + abs(badness(start))  # makes the first step of the search a modest one
    best = scipy.optimize.minimize(
        lambda unknowns: badness(unknowns) / unit,
        start,
        method="L-BFGS-B",
        bounds=[_WEIGHT_RANGE] * weights + [_FRACTION_RANGE] * len(rest),
        options={"eps": 1e-2, "ftol": 1e-5, "maxiter": 40},
    ).x
    return feedback(*best[:weights])[0], np.exp(best[weights:])


def _lost(used: Array) -> Array:
    """−log of the share that is left. It goes on smoothly, so a hopeless trial has a slope too."""
    return -np.log(1 - np.minimum(used, 0.8)) + 4 * np.log(np.clip(used / 0.8, 1, 1e6))
