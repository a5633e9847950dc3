"""Follows the last accepted plan when there is no new one."""

from collections.abc import Iterator

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.safe_set import SafeSet

ROUNDING = 1e-9


def follow(safe_set: SafeSet, plan: Array) -> Iterator[tuple[Array, Array]]:
    """The plan's nominal (state, input) at each stage, on into the terminal feedback, for ever."""
    model = safe_set.model
    state = plan[: model.states]
    for input in plan[safe_set.plan_inputs].reshape(safe_set.horizon, model.inputs):
        yield state, input
        state = safe_set.step(state, input)
    while True:
        input = safe_set.terminal_input(state, plan[safe_set.plan_hover])
        yield state, input
        state = safe_set.terminal_step(state, input)


class Backup:
    """One accepted plan, taken a stage further by each call."""

    def __init__(self, safe_set: SafeSet, plan: Array) -> None:
        self._safe_set = safe_set
        self._stages = enumerate(follow(safe_set, plan))
        next(self._stages)  # stage 0 went out when the plan was accepted

    def next_input(self, state: Array) -> Array | None:
        """The planned input plus K·(error); None once the error has outgrown its margins."""
        stage, (planned_state, planned_input) = next(self._stages)
        limits = self._safe_set.limits
        error = state - planned_state
        feedback = self._safe_set.gain @ error
        if (
            np.abs(limits.outputs(error, feedback)) > self._safe_set.margin(stage) + ROUNDING
        ).any():
            return None
        return limits.clip(planned_input + feedback)
