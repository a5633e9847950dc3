"""Designs the safe set of a linear model, or says why there is none."""

from numbers import Integral

import numpy as np
import scipy  # loads scipy.optimize on first use, which a warm cache spares
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.core.gain import search_gain
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import Errors, responses
from mpsf_ros.core.model import LinearModel
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.core.redundancy import essential_rows
from mpsf_ros.core.safe_set import SafeSet
from mpsf_ros.core.stored import stored
from mpsf_ros.errors import InputError, NoSafeSetError

MAX_HORIZON = 200
# Responses are followed until they have shrunk to SETTLED. One RESERVE covers what older errors
# still add, and another what is left of the way to the hover point. It and SACRIFICE are fractions
# of each limit's scale.
SETTLED = 1e-6
RESERVE = 1e-3
SACRIFICE = 1e-2


def design_safe_set(
    model: LinearModel,
    limits: Limits,
    errors: Errors,
    horizon: int,
    gain: ArrayLike | None = None,
    sacrifice: Array | float = SACRIFICE,
) -> SafeSet:
    """Margins and terminal set for `errors`. The gain is found by search unless given.

    Unless the errors are worst-case, the terminal set gives up `sacrifice` for far fewer rows.

    Raises:
        NoSafeSetError: the margins leave no point to hover at.
    """
    check_setup(model, limits, errors, horizon)
    if gain is None:
        gain = design_gain(model, limits, errors)
    gain = checked_array("The gain", gain, (model.inputs, model.states))
    margins, outputs, *terminal = stored(
        _margins_and_terminal, model, limits, errors, horizon, gain, sacrifice
    )
    return SafeSet(model, limits, horizon, gain, margins, Polytope(*terminal), outputs.astype(int))


def check_setup(model: LinearModel, limits: Limits, errors: Errors, horizon: int) -> None:
    if not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"The horizon is {horizon!r}; it must be an int from 1 to {MAX_HORIZON}.")
    if (limits.rows.shape[1], len(limits.input_min)) != model.B.shape:
        raise InputError(f"The limits must cover {model.states} states and {model.inputs} inputs.")
    errors.reach(
        np.zeros((1, len(limits.scale), model.states))
    )  # a wrong size must not pass for a bad gain


def design_gain(model: LinearModel, limits: Limits, errors: Errors, firmness: float = 0.0) -> Array:
    return stored(_gain, model, limits, errors, firmness)[0]


def _gain(model: LinearModel, limits: Limits, errors: Errors, firmness: float) -> list[Array]:
    return [search_gain(model, limits, errors, firmness)]


def _margins_and_terminal(
    model: LinearModel,
    limits: Limits,
    errors: Errors,
    horizon: int,
    gain: Array,
    sacrifice: Array | float,
) -> list[Array]:
    response = responses(model, limits, gain, SETTLED)
    reach, reserve = errors.reach(response), RESERVE * limits.scale
    margins = np.vstack([np.zeros_like(reserve), reach, reach[-1] + reserve])
    # Only the exact set is invariant, as the paper's theorem needs. Recorded errors never had it.
    sacrifice = 0 if errors.worst_case else sacrifice
    later = margins[min(horizon, len(margins) - 1) :]
    return [margins, *terminal_set(model, limits, response, later, RESERVE, sacrifice)]


def terminal_set(
    model: LinearModel,
    limits: Limits,
    response: Array,
    margins: Array,
    left_to_go: float,
    sacrifice: Array | float,
) -> list[Array]:
    """The output that each row limits, then the Polytope's arrays.

    `margins` begin at stage H. Once `response` has ended, outputs are within `left_to_go` of the
    hover point's. That and `sacrifice` are fractions of each limit's scale.
    """
    hover_outputs = limits.outputs(*np.split(model.equilibria, [model.states]))
    hover_margin = margins[-1] + left_to_go * limits.scale
    _require_hover_point(
        limits, hover_outputs, hover_margin + np.maximum(sacrifice, SACRIFICE) * limits.scale
    )

    # k steps after stage H, the outputs are response[k]·(x_H − hover state) + the hover outputs.
    # They must keep margins[k]. The first block is the limit k → ∞.
    on_state = np.concatenate([np.zeros_like(response[:1]), response])
    on_hover = hover_outputs - on_state @ model.equilibria[: model.states]
    stages = np.minimum(np.arange(len(response)), len(margins) - 1)
    margin = np.vstack([hover_margin, margins[stages]])
    rows = np.concatenate([on_state, on_hover], axis=2).reshape(margin.size, -1)
    every_row = Polytope(rows, (limits.lower + margin).ravel(), (limits.upper - margin).ravel())

    outputs = np.arange(margin.size) % len(limits.lower)
    sliver = (sacrifice * limits.scale)[outputs]
    kept = essential_rows(every_row, sliver)
    return [outputs[kept].astype(float), *every_row.shrunk(sliver).select(kept)]


def _require_hover_point(limits: Limits, hover_outputs: Array, margin: Array) -> None:
    """Finds the least relaxation of each side of each limit that makes room for a hover point."""
    count, hovers = hover_outputs.shape
    sides = np.hstack([np.vstack([hover_outputs, -hover_outputs]), -np.eye(2 * count)])
    bounds = np.concatenate([limits.upper - margin, -limits.lower - margin])
    finite = np.isfinite(bounds)
    least = scipy.optimize.linprog(
        np.concatenate([np.zeros(hovers), np.tile(1 / limits.scale, 2)]),
        sides[finite],
        bounds[finite],
        bounds=[(None, None)] * hovers + [(0, None)] * (2 * count),
    )
    widening = least.x[hovers:].reshape(2, count).sum(axis=0)
    advice = [
        f"{name} has a margin of {needed:.3g} on each side, and is {missing:.3g} too narrow"
        for name, needed, missing in zip(limits.names, margin, widening, strict=True)
        if missing > 1e-9
    ]
    if advice:
        raise NoSafeSetError(
            "There is no safe set: the model errors can push further than the limits allow. "
            f"{'; '.join(advice)}. Widen that, or assume smaller errors.",
            {name: float(w) for name, w in zip(limits.names, widening, strict=True) if w > 1e-9},
        )
