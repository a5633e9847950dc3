"""The last word on a plan. It shares no code with the solver, and believes none of its states."""

from typing import Any

import casadi
import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.nonlinear.evaluator import evaluator
from mpsf_ros.core.nonlinear.safe_set import NonlinearSafeSet
from mpsf_ros.core.safe_set import SafeSet


class PlanChecker:
    """Simulates the model under a plan's inputs and checks every bound, with no tolerance."""

    def __init__(self, safe_set: SafeSet) -> None:
        if isinstance(safe_set, NonlinearSafeSet):
            plan = casadi.SX.sym("plan", safe_set.plan_size)
            self._simulate: Any = evaluator([plan], *_signed_outputs(safe_set, plan))
        else:  # simulating the unit plans once gives each output as a row
            rows = np.vstack(_signed_outputs(safe_set, np.eye(safe_set.plan_size)))
            self._simulate = np.asfortranarray(rows).dot
        lower, upper = safe_set.stage_bounds()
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
    state, outputs = plan[:states, :], []
    for start in range(states, safe_set.plan_inputs.stop, inputs):
        input = plan[start : start + inputs, :]
        outputs += [safe_set.limits.rows @ state, input]
        state = safe_set.step(state, input)
    on_state, on_hover = np.hsplit(safe_set.terminal.rows, [states])
    outputs.append(on_state @ state + on_hover @ plan[safe_set.plan_hover, :])
    return outputs + [-output for output in outputs]
