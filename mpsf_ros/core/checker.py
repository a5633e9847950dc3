"""The last word on a plan. It shares no code with the solver, and believes none of its states."""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.safe_set import SafeSet


class PlanChecker:
    """Simulates the model under a plan's inputs and checks every bound, with no tolerance."""

    def __init__(self, safe_set: SafeSet) -> None:
        # The model is linear, so simulating the unit plans once gives each output as a row.
        model = safe_set.model
        unit = np.eye(safe_set.plan_size)
        state, hover = unit[: model.states], unit[safe_set.plan_inputs.stop :]
        rows = []
        for input in np.split(unit[safe_set.plan_inputs], safe_set.horizon):
            rows.append(safe_set.limits.outputs(state, input))
            state = model.step(state, input)
        rows.append(safe_set.terminal.rows @ np.vstack([state, hover]))

        lower, upper = safe_set.stage_bounds()
        outputs = np.vstack(rows)
        self._rows = np.asfortranarray(np.vstack([outputs, -outputs]))
        self._bounds = np.concatenate(
            [upper.ravel(), safe_set.terminal.upper, -lower.ravel(), -safe_set.terminal.lower]
        )

    def accepts(self, plan: Array) -> bool:
        """False for NaN too, since every comparison with it fails."""
        inside = self._rows.dot(plan) <= self._bounds
        return inside.item(inside.argmin())  # all(), at a quarter of the cost
