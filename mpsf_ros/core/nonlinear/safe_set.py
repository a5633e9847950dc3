"""The safe set of a nonlinear model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import casadi
import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.nonlinear.evaluator import evaluator
from mpsf_ros.core.nonlinear.model import NonlinearModel
from mpsf_ros.core.safe_set import SafeSet, Tuning


@dataclass(frozen=True)
class NonlinearSafeSet(SafeSet):
    """A plan follows `nonlinear` up to stage H, and from there its linearisation, `model`.

    `model` and θ count from the rest point. Limits, plans and the terminal set do not.
    """

    # The first SQP iterate should pass the checker too. So its free inputs stray less, and its
    # back-off grows along the horizon, as the error of the linearisation does.
    tuning: ClassVar[Tuning] = Tuning(iterates=True, regularisation=1e-5, back_off_growth=3e-3)

    nonlinear: NonlinearModel

    def step(self, state: Any, input: Any) -> Any:
        return self.nonlinear.step(state, input)

    def compiled(self, simulate: Callable[[Any], list[Any]]) -> Callable[[Array], Array]:
        plan = casadi.SX.sym("plan", self.plan_size)
        return evaluator([plan], *simulate(plan))

    def symbolic_step(self) -> tuple[casadi.Function, Array]:
        x, u = casadi.SX.sym("x", self.model.states), casadi.SX.sym("u", self.model.inputs)
        return casadi.Function("step", [x, u, casadi.SX(0, 1)], [self.step(x, u)]), np.zeros(0)

    def terminal_step(self, state: Array, input: Array) -> Array:
        rest_state, rest_input = self.nonlinear.rest_state, self.nonlinear.rest_input
        return rest_state + self.model.step(state - rest_state, input - rest_input)

    def terminal_input(self, state: Any, hover: Any) -> Any:
        deviation = state - self.nonlinear.rest_state
        return super().terminal_input(deviation, hover) + self.nonlinear.rest_input

    def hover_for(self, state: Any) -> Any:
        return super().hover_for(state - self.nonlinear.rest_state)
