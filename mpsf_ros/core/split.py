"""Filters independent parts of a system apart: small problems are quicker than one large one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, Indices
from mpsf_ros.core.filter import SafetyFilter, checked_arguments
from mpsf_ros.core.outcome import Decision, Outcome


class Part(NamedTuple):
    filter: SafetyFilter
    states: Sequence[int]  # its indices in the whole state
    inputs: Sequence[int]  # and in the whole input


class SplitFilter:
    """Behaves as one SafetyFilter. Its outcome is the most severe of its parts'."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = [(part.filter, _picker(part.states), _picker(part.inputs)) for part in parts]
        self.states = sum(part.filter.states for part in parts)
        self.inputs = sum(part.filter.inputs for part in parts)

    def reset(self) -> None:
        for part, _, _ in self._parts:
            part.reset()

    def certify(self, state: ArrayLike, proposals: ArrayLike, *, late: bool = False) -> Decision:
        """See `SafetyFilter.certify`."""
        state, proposals = checked_arguments(state, proposals, self.states, self.inputs)
        input, outcome = np.empty(self.inputs), Outcome.PASSED
        for part, states, inputs in self._parts:
            decision = part.decide(state[states], proposals[:, inputs], late)
            input[inputs] = decision.input
            outcome = max(outcome, decision.outcome)
        return Decision(input, outcome)

    def planned_states(self) -> Array:
        """See `SafetyFilter.planned_states`."""
        plans = [part.planned_states() for part, _, _ in self._parts]
        whole = np.empty((min(map(len, plans)), self.states))
        for plan, (_, states, _) in zip(plans, self._parts, strict=True):
            whole[:, states] = plan[: len(whole)]
        return whole


def _picker(indices: Sequence[int]) -> slice | Indices:
    """A slice where that will do, since it copies nothing."""
    run = range(indices[0], indices[-1] + 1)
    return slice(run.start, run.stop) if list(indices) == list(run) else np.array(indices)
