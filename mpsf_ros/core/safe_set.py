"""The offline design: a gain, the margins of each stage, and the terminal set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array, Indices
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.model import LinearModel
from mpsf_ros.core.polytope import Polytope


class Tuning(NamedTuple):
    """How a solver is set up for one kind of model."""

    iterates: bool  # it takes a guess and returns its path, rather than being exact at once
    # Inputs after step M and the hover point cost nothing; this much makes the optimum unique.
    regularisation: float
    back_off_growth: float  # by stage H, as a fraction of each limit's scale


@dataclass(frozen=True)
class SafeSet:
    """The constraints on a plan.

    A plan is one flat array: the state x₀ (n), the inputs u₀ … u_(H−1) (H·m), and the coordinates
    θ (q) of a hover point, toward which the terminal feedback steers from stage H on. A plan is
    safe if its outputs at each stage i < H keep margins[i] from the limits, and (x_H, θ) lies in
    the terminal set.
    """

    tuning: ClassVar[Tuning] = Tuning(iterates=False, regularisation=1e-6, back_off_growth=2e-5)

    model: LinearModel
    limits: Limits
    horizon: int
    gain: Array  # K, (m, n)
    margins: Array  # (stages, outputs), growing from zero; the last row holds for ever
    terminal: Polytope  # in (x_H, θ)
    terminal_outputs: Indices  # for each terminal row, the index of the output that it limits

    @property
    def plan_inputs(self) -> slice:
        return slice(self.model.states, self.model.states + self.horizon * self.model.inputs)

    @property
    def plan_first_input(self) -> slice:
        return slice(self.model.states, self.model.states + self.model.inputs)

    @property
    def plan_hover(self) -> slice:
        return slice(self.plan_inputs.stop, self.plan_size)

    @property
    def plan_size(self) -> int:
        return self.plan_inputs.stop + self.model.equilibria.shape[1]

    def margin(self, stage: int) -> Array:
        return self.margins[min(stage, len(self.margins) - 1)]

    def stage_bounds(self) -> tuple[Array, Array]:
        """The least and the most of each output, (H, outputs) each."""
        margins = np.array([self.margin(stage) for stage in range(self.horizon)])
        return self.limits.lower + margins, self.limits.upper - margins

    def step(self, state: Any, input: Any) -> Any:
        """Of a plan before stage H. Like the two feedback maps, it also takes CasADi symbols."""
        return self.model.step(state, input)

    def compiled(self, simulate: Callable[[Any], list[Any]]) -> Callable[[Array], Array]:
        """`simulate`, a function of a plan made of this set's steps, as one quick call."""
        # It is linear, so simulating the unit plans once gives each result as a row.
        return np.asfortranarray(np.vstack(simulate(np.eye(self.plan_size)))).dot

    def terminal_step(self, state: Array, input: Array) -> Array:
        """Of a plan from stage H on."""
        return self.model.step(state, input)

    def terminal_input(self, state: Any, hover: Any) -> Any:
        """The terminal feedback."""
        rest = self.model.equilibria @ hover
        return rest[self.model.states :] + self.gain @ (state - rest[: self.model.states])

    def hover_for(self, state: Any) -> Any:
        """The θ that the terminal feedback reaches with least effort."""
        return self._gentlest_hover @ state

    @cached_property
    def _gentlest_hover(self) -> Array:
        return gentlest_hover(self.model, self.limits, self.gain)


def gentlest_hover(model: LinearModel, limits: Limits, gain: Array) -> Array:
    """(q, n): the matrix of `SafeSet.hover_for`."""
    closed_loop = model.A + model.B @ gain
    effort = gain.T @ (gain / limits.scale[-model.inputs :, None] ** 2)
    for _ in range(12):  # Σ_k (Φ^k)ᵀ·effort·Φ^k, doubling the number of terms each time
        effort = effort + closed_loop.T @ effort @ closed_loop
        closed_loop = closed_loop @ closed_loop
    rest = model.equilibria[: model.states]
    return np.linalg.pinv(rest.T @ effort @ rest) @ rest.T @ effort
