"""The margins of a nonlinear model: those of its linearisation, with the remainder as an error.

Under the feedback K, the error e between the true and the planned state obeys
e⁺ = (A + BK)·e + push, where A and B belong to the linearised model.

- Before stage H the plan follows the nonlinear model, so only the remainder's change between the
  two states enters: |push| ≤ w + L·|(e, K·e)|.
- From stage H on the plan follows the linearised model, so the remainder itself enters:
  |push| ≤ w + r. To keep r small, the plan is then confined to the calm region, a box
  within the limits.
"""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import ErrorBox
from mpsf_ros.core.nonlinear.model import NonlinearModel


def tube_margins(
    response: Array, errors: ErrorBox, slopes: Array, remainder: Array, horizon: int
) -> Array:
    """(H + T + 1, outputs), from the `responses` (T, outputs, n), L and r."""
    response = np.pad(response, ((0, horizon), (0, 0), (0, 0)))
    margins = np.vstack([np.zeros(response.shape[1]), errors.reach(response)])
    # The bound on the push is a staircase in time: add up the responses to its steps.
    step_response = np.abs(response).cumsum(axis=0)
    for stage in range(1, horizon):
        change = slopes @ (margins[stage] - margins[stage - 1])
        margins[stage + 1 :] += step_response[:-stage] @ change
    change = remainder - slopes @ margins[horizon - 1]
    margins[horizon + 1 :] += step_response[:-horizon] @ change
    return np.maximum.accumulate(margins)


def calm_region(model: NonlinearModel, limits: Limits, fractions: Array) -> tuple[Array, Array]:
    """The least and the most of each output: its limits, cut to a fraction of their reach."""
    rest = np.concatenate([model.rest_state, model.rest_input])
    reach = fractions * np.maximum(limits.upper - rest, rest - limits.lower)
    return np.maximum(limits.lower, rest - reach), np.minimum(limits.upper, rest + reach)
