"""Follows the last accepted plan when there is no new one."""

from collections.abc import Iterator
from typing import NamedTuple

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


class Fallback(NamedTuple):
    input: Array
    keeps_soft_limits: bool


class Backup:
    """One accepted plan, taken a stage further by each call."""

    def __init__(self, safe_set: SafeSet, plan: Array, keeps_soft_limits: bool = True) -> None:
        self._safe_set, self._keeps_soft_limits = safe_set, keeps_soft_limits
        self._stages = enumerate(follow(safe_set, plan))
        next(self._stages)  # stage 0 went out when the plan was accepted

    def next_input(self, state: Array) -> Fallback | None:
        """The planned input plus K·(error); None once the error has outgrown a firm margin."""
        stage, (planned_state, planned_input) = next(self._stages)
        safe_set, limits = self._safe_set, self._safe_set.limits
        error = state - planned_state
        feedback = safe_set.gain @ error
        allowed = safe_set.margin(stage) + safe_set.reserve + ROUNDING
        within = np.abs(limits.outputs(error, feedback)) <= allowed
        # What the input can change need not keep its margin, as long as it keeps its limit.
        outputs = limits.outputs(state, planned_input + feedback)
        within |= ~limits.given & (limits.lower <= outputs) & (outputs <= limits.upper)
        if not within[safe_set.firm].all():
            return None
        return Fallback(
            limits.clip(planned_input + feedback), self._keeps_soft_limits and bool(within.all())
        )
