"""A `Problem` with its states eliminated, to which each call may add rows of its own."""

import numpy as np
from scipy.linalg import solve_triangular

from mpsf_ros.core.acados.dense import DenseSolver
from mpsf_ros.core.active_set import ActiveSet, Whitened
from mpsf_ros.core.arrays import Array, shared
from mpsf_ros.core.avoid.fence import MOST_ROWS
from mpsf_ros.core.condensing import Rows, cost_terms, limit_rows
from mpsf_ros.core.problem import Problem
from mpsf_ros.core.products import product_with
from mpsf_ros.core.safe_set import SafeSet

# Up to the last knot, the inputs are their targets plus a polyline. From there on they are the
# terminal feedback plus another, whose knots lie ever further apart.
KNOTS = (0, 1, 2, 4, 6, 9)
SLOTS = 120  # rows that acados takes; the limits that are furthest away stay out
ROUNDS = 3  # of solving, while a limit that stayed out is broken
AMENDMENTS = 100  # of the active set: so many take about as long as acados
# Every row is soft here. A hard one is aimed further inside, and costs this for an excess of one
# scale. Whether that was enough is for the checker to say.
HARD_BACK_OFF, HARD_PENALTY = 1e-3, 1e7
_SOFT_SLACK = 0.01  # of its scale: a soft row that is broken by less is worth no other round
_FAR = 1e2  # stands in for infinity


class CondensedSolver:
    """Its unknowns are a step from the plan that is best without any limit. That costs |step|²."""

    def __init__(self, problem: Problem) -> None:
        safe_set = problem.safe_set
        known = safe_set.plan_inputs.stop
        on_known, on_knots = np.hsplit(_basis(safe_set), [known])
        residuals, weight = cost_terms(problem)
        gradient = (residuals @ on_knots).T @ weight
        root = np.linalg.cholesky(gradient @ residuals @ on_knots)
        self._on_step = shared(solve_triangular(root, on_knots.T, lower=True).T.copy())
        # The best plan without any limit is linear in the state and in what the cost follows.
        fit = self._on_step @ solve_triangular(root, gradient, lower=True)
        unlimited = np.hstack([np.zeros((len(fit), safe_set.model.states)), fit])
        unlimited[:, :known] += on_known - fit @ residuals @ on_known
        self._unlimited = product_with(unlimited)

        limits, scales = limit_rows(problem)
        scales, hard = np.minimum(scales, 1.0), limits.penalties == 0
        penalties = np.where(hard, HARD_PENALTY / scales**2, limits.penalties)
        # Each row is scaled so that its slack says how far the knots are from it. A row that
        # they cannot move, such as a position within the delay, is left to the checker.
        norms = np.linalg.norm(limits.on_plan @ on_knots, axis=1)
        kept = norms > 1e-9 * scales
        norms, back_off = norms[kept], (HARD_BACK_OFF * scales * hard)[kept]
        on_plan = limits.on_plan[kept] / norms[:, None]
        self._limited = product_with(on_plan)
        self._limits = np.array([limits.lower[kept] + back_off, limits.upper[kept] - back_off])
        self._limits /= norms
        self._tolerances = np.where(hard[kept], back_off / 2, _SOFT_SLACK * scales[kept]) / norms

        # One table of all rows, a column each: first those of the call, then the limits.
        unknowns, room = len(root), (MOST_ROWS, 0)
        self._columns = np.pad((on_plan @ self._on_step).T, ((0, 0), room)).copy()
        self._bounds = np.pad(self._limits, ((0, 0), room))
        self._give = np.pad(1 / (penalties[kept] * norms**2), room, constant_values=1)
        self._step, self._extra = np.zeros(unknowns), MOST_ROWS
        same, nothing = np.eye(unknowns), np.zeros(0)
        lower, upper = self._bounds
        table = Whitened(nothing, self._columns, same, same, lower, upper, self._give)
        self._active = ActiveSet(table, nothing, self._step, AMENDMENTS)
        self._solver = DenseSolver(unknowns, SLOTS)

    def optimum(
        self,
        state: Array,
        targets: Array,
        previous_input: Array,
        hover: Array,
        rates: Array | float,
    ) -> Array:
        """The best plan without any limit. `targets` is flat; otherwise as `Solver.solve`."""
        changes = np.zeros(len(targets)) + np.ravel(rates)
        changes[: len(previous_input)] += previous_input
        return self._unlimited(np.concatenate([state, targets, changes, hover]))

    def solve(self, optimum: Array, extra: Rows, guess: Array) -> Array | None:
        """The plan that adds least to the cost of `optimum`, still unchecked.

        List `extra` with the tightest row first, so that the last active set still fits it.
        acados starts with the limits nearest to `guess`, a plan.
        """
        self._write_rows(optimum, extra)
        if not self._active.try_last():
            if not self._ask_acados(guess):
                self._active.forget()
                return None
            self._active.learn()
        return optimum + self._on_step.dot(self._step)

    def reset(self) -> None:
        self._solver.reset()
        self._active.forget()

    def _write_rows(self, optimum: Array, extra: Rows) -> None:
        count, bounds = len(extra.lower), self._bounds
        values = extra.on_plan.dot(optimum)
        self._columns[:, :count] = extra.on_plan.dot(self._on_step).T
        bounds[0, :count], bounds[1, :count] = extra.lower - values, extra.upper - values
        self._give[:count] = 1 / extra.penalties
        if count < self._extra:
            idle = slice(count, self._extra)
            self._columns[:, idle], bounds[0, idle], bounds[1, idle] = 0.0, -1.0, 1.0
        self._extra = count
        np.subtract(self._limits, self._limited(optimum), out=bounds[:, MOST_ROWS:])
        np.minimum(np.maximum(bounds, -_FAR, out=bounds), _FAR, out=bounds)
        self._active.rows_changed()

    def _ask_acados(self, guess: Array) -> bool:
        """Whether it has found a step."""
        solver, limits, found_one = self._solver, slice(MOST_ROWS, None), False
        slacks = _slacks(self._limited(guess), self._limits)
        own, idle = np.split(np.arange(MOST_ROWS), [self._extra])
        for _ in range(ROUNDS):
            near = slacks.argsort()[: SLOTS - len(own)]
            rows = np.concatenate([own, MOST_ROWS + near])
            rows = np.append(rows, np.resize(idle, SLOTS - len(rows)))
            solver.rows[:], solver.penalties[:] = self._columns[:, rows].T, 1 / self._give[rows]
            solver.lower[:], solver.upper[:] = self._bounds[:, rows]
            if (step := solver.solve()) is None:
                break
            self._step[:], found_one = step, True
            found = _slacks(step @ self._columns[:, limits], self._bounds[:, limits])
            broken = found < -self._tolerances
            broken[near] = False
            if not broken.any():
                break
            slacks = np.minimum(slacks, found)
        return found_one


def _slacks(values: Array, bounds: Array) -> Array:
    return np.minimum(values - bounds[0], bounds[1] - values)


def _basis(safe_set: SafeSet) -> Array:
    """From (x₀, targets, the polylines' values at the knots, θ) to a plan."""
    model, horizon = safe_set.model, safe_set.horizon
    knots, late = [knot for knot in KNOTS if knot < horizon - 1], KNOTS[-1] + 1
    while late < horizon - 1:
        knots.append(late)
        late = late * 7 // 5
    knots.append(horizon - 1)
    sizes = np.cumsum([model.states, horizon * model.inputs, len(knots) * model.inputs])
    state, targets, at_knots, hover = np.split(np.eye(sizes[-1] + model.equilibria.shape[1]), sizes)
    shares = np.array([np.interp(range(horizon), knots, unit) for unit in np.eye(len(knots))])
    plan = [state]
    for stage, target in enumerate(np.split(targets, horizon)):
        input = np.kron(shares[:, stage], np.eye(model.inputs)) @ at_knots
        plan.append(
            input + (target if stage <= KNOTS[-1] else safe_set.terminal_input(state, hover))
        )
        state = safe_set.step(state, plan[-1])
    return np.vstack([*plan, hover])
