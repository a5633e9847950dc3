"""The last word on a plan. It shares no code with the solver, and believes none of its states."""

import copy
from functools import partial
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array, every
from mpsf_ros.core.safe_set import SafeSet


class PlanChecker:
    """Simulates the model under a plan's inputs and checks every bound, with no tolerance."""

    def __init__(self, safe_set: SafeSet) -> None:
        self._terminal = safe_set.terminal
        self._simulate = safe_set.compiled(partial(_outputs, safe_set))
        self._lower, self._upper = self._bounds(*safe_set.stage_bounds())

    def within(self, lower: Array, upper: Array) -> "PlanChecker":
        """With these in place of the safe set's `stage_bounds`."""
        other = copy.copy(self)
        other._lower, other._upper = self._bounds(lower, upper)
        return other

    def accepts(self, plan: Array) -> bool:
        """False for NaN too, since every comparison with it fails."""
        outputs = self._simulate(plan)
        return every(self._lower <= outputs) and every(outputs <= self._upper)

    def _bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        return np.append(lower, self._terminal.lower), np.append(upper, self._terminal.upper)


def _outputs(safe_set: SafeSet, plan: Any) -> list[Any]:
    """The outputs of each stage and the terminal rows."""
    states, inputs = safe_set.model.states, safe_set.model.inputs
    limits, state, outputs = safe_set.limits, plan[:states, :], []
    for start in range(states, safe_set.plan_inputs.stop, inputs):
        input = plan[start : start + inputs, :]
        outputs += [limits.rows @ state + limits.input_rows @ input, input]
        state = safe_set.step(state, input)
    on_state, on_hover = np.hsplit(safe_set.terminal.rows, [states])
    outputs.append(on_state @ state + on_hover @ plan[safe_set.plan_hover, :])
    return outputs
