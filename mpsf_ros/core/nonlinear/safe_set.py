"""The safe set of a nonlinear model."""

from dataclasses import dataclass
from typing import Any

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.nonlinear.model import NonlinearModel
from mpsf_ros.core.safe_set import SafeSet


@dataclass(frozen=True)
class NonlinearSafeSet(SafeSet):
    """A plan follows `nonlinear` up to stage H, and from there its linearisation, `model`.

    `model` and θ count from the rest point. Limits, plans and the terminal set do not.
    """

    nonlinear: NonlinearModel

    def step(self, state: Any, input: Any) -> Any:
        return self.nonlinear.step(state, input)

    def terminal_step(self, state: Array, input: Array) -> Array:
        rest_state, rest_input = self.nonlinear.rest_state, self.nonlinear.rest_input
        return rest_state + self.model.step(state - rest_state, input - rest_input)

    def terminal_input(self, state: Any, hover: Any) -> Any:
        deviation = state - self.nonlinear.rest_state
        return super().terminal_input(deviation, hover) + self.nonlinear.rest_input

    def hover_for(self, state: Any) -> Any:
        return super().hover_for(state - self.nonlinear.rest_state)
