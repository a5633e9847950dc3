"""The offline design: a gain, the margins of each stage, and the terminal set."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import casadi
import numpy as np

from mpsf_ros.core.arrays import Array, Indices, Mask
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.model import LinearModel
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.core.products import product_with


class Tuning(NamedTuple):
    """How a solver is set up for one kind of model."""

    iterates: bool  # it takes a guess and returns its path, rather than being exact at once
    # Inputs after step M and the hover point cost nothing; this much makes the optimum unique.
    regularisation: float
    back_off_growth: float  # by stage H, as a fraction of each limit's scale


class Softness(NamedTuple):
    """State rows whose limits give way, within the horizon, before the others do.

    Riding a hard limit that the input reaches only after a lag takes violent inputs. So a solver
    aims inside a soft limit, and pays for the square of any excess over that aim.
    """

    penalties: Array  # (outputs,); 0 for a firm limit
    aim: Array  # (H, outputs): how far inside the limit; at least the stage's margin
    ease: Array  # (outputs,), firm or soft: a plan that has this much to spare needs no foresight
    leeway: Array  # (outputs,): by so much, such a plan may pass a soft limit


class Lead(NamedTuple):
    """A solver plans as if the system were further along its way, by a time that may be lost.

    So a fast plan has distance in hand, and uses it as it slows. The checker takes no notice.
    """

    speeds: Array  # (k, n): one along each direction, from the state
    moves: Array  # (n, k): the change of the state by a move of 1 along each
    time: float
    slowest: float  # of each speed, this much counts for nothing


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
    # For each output. By default every limit is firm, and has no reserve.
    softness: Softness | None = field(default=None, kw_only=True)
    lead: Lead | None = field(default=None, kw_only=True)
    reserve: Array | float = field(default=0.0, kw_only=True)  # true limits lie this far beyond

    @cached_property
    def firm(self) -> Mask:
        """The outputs whose limits never give way."""
        every = np.ones(len(self.limits.scale), dtype=bool)
        return every if self.softness is None else self.softness.penalties == 0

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

    def aimed_bounds(self) -> tuple[Array, Array]:
        """`stage_bounds`, with the aim in place of each soft limit's margins."""
        lower, upper = self.stage_bounds()
        if self.softness:
            soft, aim = ~self.firm, self.softness.aim
            lower[:, soft] = (self.limits.lower + aim)[:, soft]
            upper[:, soft] = (self.limits.upper - aim)[:, soft]
        return lower, upper

    def firm_bounds(self) -> tuple[Array, Array]:
        """`stage_bounds`, without the soft limits."""
        lower, upper = self.stage_bounds()
        return np.where(self.firm, lower, -np.inf), np.where(self.firm, upper, np.inf)

    def narrowed(self, amount: Array) -> "SafeSet":
        """With `amount` (outputs,) more to keep from each limit."""
        softness = self.softness and self.softness._replace(aim=self.softness.aim + amount)
        terminal = self.terminal.shrunk(amount[self.terminal_outputs])
        return replace(self, margins=self.margins + amount, terminal=terminal, softness=softness)

    def head_start(self, state: Array) -> Array | None:
        """What moves a whole plan ahead by the lead. None if that is nothing."""
        if (lead := self.lead) is None:
            return None
        speeds = lead.speeds.dot(state).tolist()
        if max(map(abs, speeds)) <= lead.slowest:
            return None
        excess = [math.copysign(max(abs(v) - lead.slowest, 0.0), v) for v in speeds]
        return self._plan_moves.dot(excess)

    @cached_property
    def _plan_moves(self) -> Array:
        moves = self.lead.time * self.lead.moves if self.lead else np.zeros((self.model.states, 0))
        hovers = np.linalg.pinv(self.model.equilibria[: self.model.states]) @ moves
        return np.vstack(
            [moves, np.zeros((self.horizon * self.model.inputs, moves.shape[1])), hovers]
        )

    def step(self, state: Any, input: Any) -> Any:
        """Of a plan before stage H. Like the two feedback maps, it also takes CasADi symbols."""
        return self.model.step(state, input)

    def compiled(self, simulate: Callable[[Any], list[Any]]) -> Callable[[Array], Array]:
        """`simulate`, a function of a plan made of this set's steps, as one quick call."""
        # It is linear, so simulating the unit plans once gives each result as a row.
        return product_with(np.vstack(simulate(np.eye(self.plan_size))))

    def symbolic_step(self) -> tuple[casadi.Function, Array]:
        """`step` as a function of (x, u, p), and its p. Models of one shape share the function."""
        model = self.model
        both = np.hstack([model.A, model.B])
        columns, rows = np.nonzero(both.T)  # in CasADi's order
        shape = casadi.Sparsity.triplet(*both.shape, rows.tolist(), columns.tolist())
        x, u = casadi.SX.sym("x", model.states), casadi.SX.sym("u", model.inputs)
        p = casadi.SX.sym("p", len(rows))
        step = casadi.SX(shape, p) @ casadi.vertcat(x, u)
        return casadi.Function("step", [x, u, p], [step]), both[rows, columns]

    def terminal_step(self, state: Array, input: Array) -> Array:
        """Of a plan from stage H on."""
        return self.model.step(state, input)

    def terminal_input(self, state: Any, hover: Any) -> Any:
        """The terminal feedback."""
        rest = self.model.equilibria @ hover
        return rest[self.model.states :] + self.gain @ (state - rest[: self.model.states])

    def settling_inputs(self, state: Any, hover: Any, steps: int) -> list[Any]:
        """Those of the terminal feedback, for so many steps of a plan."""
        inputs = []
        for _ in range(steps):
            inputs.append(self.terminal_input(state, hover))
            state = self.step(state, inputs[-1])
        return inputs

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
