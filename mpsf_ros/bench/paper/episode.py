"""One closed-loop run of a controller, with or without a filter, and its figures."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.metrics import Metrics
from mpsf_ros.core.outcome import Decision, Outcome

UNFILTERED, ONE_STEP, RATE_TERM = "unfiltered", "M=1", "rate term"
# What the paper compares, in the order of its table.
METHODS: dict[str, Cost | None] = {
    UNFILTERED: None,
    ONE_STEP: Cost(1),
    RATE_TERM: Cost(1, rate_steps=10),
    **{f"M={steps}": Cost(steps) for steps in (2, 5, 10)},
}
METRIC_LABELS = {
    "input_rate_norm": "input-rate norm",
    "correction_magnitude": "correction magnitude",
    "max_correction": "largest correction",
    "corrections": "corrections",
}

Propose = Callable[[int, Array], Array]  # from (step, state) to clipped proposals, (k, m)


class Filter(Protocol):
    def reset(self) -> None: ...

    def certify(self, state: Array, proposals: Array) -> Decision: ...


@dataclass(frozen=True)
class Episode:
    states: Array  # (K + 1, n)
    proposed: Array  # (K, m)
    applied: Array  # (K, m)
    outcomes: list[Outcome]  # empty without a filter
    times: list[float]  # s of processor time in each `certify`

    @property
    def feasible(self) -> bool:
        """Whether a filter certified the first step. Only then does it promise anything."""
        return bool(self.outcomes) and self.outcomes[0] is not Outcome.RECOVERY

    def violations(self, limits: Limits) -> int:
        return sum(not limits.contains(state) for state in self.states)

    def summary(self, period: float, limits: Limits, trim: Array | float = 0.0) -> dict[str, Any]:
        metrics = Metrics(period, trim=trim)
        metrics.add(self.proposed, self.applied, self.violations(limits))
        return {
            **metrics.summary(),
            "feasible": self.feasible,
            "outcomes": {outcome.name: self.outcomes.count(outcome) for outcome in Outcome},
            "step_time": float(np.mean(self.times)) if self.times else 0.0,
        }


def run_episode(
    start: Array,
    steps: int,
    propose: Propose,
    plant: Callable[[Array, Array], Array],
    safety: Filter | None,
) -> Episode:
    states, proposed, applied, outcomes, times = [start], [], [], [], []
    if safety:
        safety.reset()
    for step in range(steps):
        proposals = propose(step, states[-1])
        input = proposals[0]
        if safety:
            began = time.thread_time()
            input, outcome = safety.certify(states[-1], proposals)
            times.append(time.thread_time() - began)
            outcomes.append(outcome)
        proposed.append(proposals[0])
        applied.append(input)
        states.append(plant(states[-1], input))
    return Episode(np.array(states), np.array(proposed), np.array(applied), outcomes, times)
