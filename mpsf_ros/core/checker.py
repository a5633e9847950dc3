"""The last word on a plan. It shares no code with the solver, and believes none of its states."""

from functools import partial
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.safe_set import SafeSet


class PlanChecker:
    """Simulates the model under a plan's inputs and checks every bound, with no tolerance."""

    def __init__(self, safe_set: SafeSet, bounds: tuple[Array, Array] | None = None) -> None:
        """`bounds` stand in for the safe set's `stage_bounds`."""
        self._simulate = safe_set.compiled(partial(_signed_outputs, safe_set))
        lower, upper = bounds or safe_set.stage_bounds()
        self._bounds = np.concatenate(
            [upper.ravel(), safe_set.terminal.upper, -lower.ravel(), -safe_set.terminal.lower]
        )

    def accepts(self, plan: Array) -> bool:
        """False for NaN too, since every comparison with it fails."""
        inside = self._simulate(plan) <= self._bounds
        return inside.item(inside.argmin())  # all(), at a quarter of the cost


def _signed_outputs(safe_set: SafeSet, plan: Any) -> list[Any]:
    """The outputs of each stage and the terminal rows; then the same, negated."""
    states, inputs = safe_set.model.states, safe_set.model.inputs
    limits, state, outputs = safe_set.limits, plan[:states, :], []
    for start in range(states, safe_set.plan_inputs.stop, inputs):
        input = plan[start : start + inputs, :]
        outputs += [limits.rows @ state + limits.input_rows @ input, input]
        state = safe_set.step(state, input)
    on_state, on_hover = np.hsplit(safe_set.terminal.rows, [states])
    outputs.append(on_state @ state + on_hover @ plan[safe_set.plan_hover, :])
    return outputs + [-output for output in outputs]
