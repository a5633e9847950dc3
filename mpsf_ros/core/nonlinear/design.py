"""Designs the safe set of a nonlinear model, or says why there is none."""

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.core.design import RESERVE, SETTLED, check_setup, terminal_set
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import ErrorBox, responses
from mpsf_ros.core.nonlinear.model import NonlinearModel
from mpsf_ros.core.nonlinear.remainder import Remainder
from mpsf_ros.core.nonlinear.safe_set import NonlinearSafeSet
from mpsf_ros.core.nonlinear.search import search_tube
from mpsf_ros.core.nonlinear.tube import calm_region, tube_margins
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.core.stored import stored
from mpsf_ros.errors import InputError, NoSafeSetError

SAMPLES = 20_000  # for each of the two bounds on the remainder
# Fractions of the calm region that the terminal set gives up for fewer rows: one stands in for the
# last of the way to the hover point, the other for rows that are nearly parallel.
ARRIVED = 2e-2
SACRIFICE = 2e-2


def design_nonlinear_safe_set(
    model: NonlinearModel,
    limits: Limits,
    errors: ErrorBox,
    horizon: int,
    gain: ArrayLike | None = None,
) -> NonlinearSafeSet:
    """As `design_safe_set`. The limits must be a box around the model's rest point."""
    check_setup(model.linearised, limits, errors, horizon)
    is_box = np.array_equal(limits.rows, np.eye(model.states)) and not limits.input_rows.any()
    if not (is_box and np.isfinite([limits.lower, limits.upper]).all()):
        raise InputError(
            "A nonlinear model is sampled within its limits, so they must be a box. "
            "Give a finite minimum and maximum for every state, and no `rows`."
        )
    rest = limits.outputs(model.rest_state, model.rest_input)
    for name, least, value, most in zip(
        limits.names, limits.lower, rest, limits.upper, strict=True
    ):
        if not least < value < most:
            raise InputError(
                f"At rest, {name} is {value:g}. Choose a rest point inside the limits."
            )
    if gain is not None:
        gain = checked_array("The gain", gain, (model.inputs, model.states))
        responses(model.linearised, limits, gain, SETTLED)  # refuses one that does not stabilise

    gain, margins, outputs, *terminal = stored(_nonlinear, model, limits, errors, horizon, gain)
    return NonlinearSafeSet(
        model.linearised,
        limits,
        horizon,
        gain,
        margins,
        Polytope(*terminal),
        outputs.astype(int),
        model,
    )


def _nonlinear(
    model: NonlinearModel, limits: Limits, errors: ErrorBox, horizon: int, gain: Array | None
) -> list[Array]:
    remainder = Remainder(model, SAMPLES)
    slopes = remainder.slope_bound(limits.lower, limits.upper)
    gain, fractions = search_tube(model, limits, errors, slopes, horizon, gain)
    lower, upper = calm_region(model, limits, fractions)
    response = responses(model.linearised, limits, gain, SETTLED)
    margins = tube_margins(response, errors, slopes, remainder.size_bound(lower, upper), horizon)
    margins[len(response) + 1 :] += RESERVE * (upper - lower) / 2
    try:
        return [gain, margins, *_terminal(model, limits, lower, upper, response, margins[horizon:])]
    except NoSafeSetError as error:
        raise NoSafeSetError(
            "No safe set was found: the model errors, with the model's departure from its "
            f"linearisation, leave no room for {', '.join(error.widening)}. Assume smaller errors, "
            "narrow the limits to where the model is nearer to linear, or shorten the horizon."
        ) from error


def _terminal(
    model: NonlinearModel,
    limits: Limits,
    lower: Array,
    upper: Array,
    response: Array,
    margins: Array,
) -> list[Array]:
    """The terminal set of the linearised model in the calm region, moved to the rest point."""
    count, rest = model.states, limits.outputs(model.rest_state, model.rest_input)
    low, high = lower - rest, upper - rest
    calm = Limits(low[:count], high[:count], low[count:], high[count:], names=limits.names)
    # x_H and the hover state both lie in the region, so its width bounds the way between them.
    to_go = np.abs(response) @ (upper - lower)[:count]
    arrival = np.flatnonzero((to_go > ARRIVED * calm.scale).any(axis=1))[-1] + 1
    outputs, rows, least, most = terminal_set(
        model.linearised, calm, response[:arrival], margins, ARRIVED, SACRIFICE
    )
    shift = rows[:, :count] @ model.rest_state
    return [outputs, rows, least + shift, most + shift]
