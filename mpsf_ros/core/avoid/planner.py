"""Drafts plans that keep clear: each solid becomes planes, found beside the last plan's tube."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.avoid.clearance import Clearance
from mpsf_ros.core.avoid.condensed import CondensedSolver
from mpsf_ros.core.avoid.fence import Fence, Fencer
from mpsf_ros.core.avoid.solids import (
    BALL,
    CENTRE,
    LAST,
    LINE,
    SAMPLE_STAGES,
    SAMPLES,
    gaps_between,
)
from mpsf_ros.core.checker import PlanChecker
from mpsf_ros.core.condensing import Rows
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.planner import Drafter
from mpsf_ros.core.problem import easy_problem, filter_problem, recovery_problem
from mpsf_ros.core.safe_set import SafeSet

# What the cost leaves free stays near the last plan, with this weight. So the same few limits bind
# from tick to tick, and the others can stay out of the problem.
STEADINESS = 1e-4
STIFFER = 4.0  # on the soft limits, since a plane pulls harder than any proposal
CREEP = 0.02  # of the largest pushes, while the drone must count as at rest
# By kind, what is left of the penalty of a solid that is so far in that it would bend a wall.
YIELDING = np.array([1.0, 0.01, 0.01, 0.01, 0.01])
# In a recovery a fixed solid costs about what a wall does, and no other may push through either.
RECOVERY_PENALTIES = np.array([10.0, 0.05, 0.05, 0.05, 0.005])
RECOVERY_PUSHES = np.array([np.inf, 0.03, 0.03, 0.03, 0.03])  # m from where it is
EASE = 0.15  # m that a flight must have to spare to go on passing, whatever its preview
DODGE_STAGES = 10  # after H; a plan that dodges a tracked body is at rest by then


class AvoidingPlanner(Drafter):
    """Plans all axes together, since a plane ties them."""

    def __init__(self, safe_set: SafeSet, cost: Cost, clearance: Clearance) -> None:
        super().__init__(safe_set, cost)
        self._clearance, self._course = clearance, clearance.course
        self._fencer = Fencer(clearance)
        problem = filter_problem(safe_set, cost, STEADINESS)
        self._solver = CondensedSolver(replace(problem, penalties=STIFFER * problem.penalties))
        easy = easy_problem(safe_set, cost)
        self._easy = None if easy is None else CondensedSolver(easy)
        self._recovery = CondensedSolver(recovery_problem(safe_set))
        self._keeps_limits = PlanChecker(safe_set).within(*safe_set.firm_bounds()).accepts

    def solutions(
        self, wish: Array, previous_input: Array, rates: Array | float, last: Array | None
    ) -> Iterator[Array]:
        state, solver = wish[self._state], self._solver
        guess = self.stop(state) if last is None else last
        wish = wish if last is None else self._ending_like(last, wish)
        for fence in self._fences(state):
            if fence.cornered:  # whatever is proposed, it can only stop
                wish, rates = self.stop(state), 0.0
            goals = wish[self._inputs], previous_input, wish[self._hover], rates
            if (plan := solver.solve(solver.optimum(state, *goals), fence.rows, guess)) is not None:
                self._clearance.contact = self._fencer.contact(fence, plan)
                yield plan

    def with_ease(self, wish: Array) -> Array | None:
        if self._easy is None:
            return None
        state, first = wish[self._state], wish[self._first_input]
        optimum = self._easy.optimum(state, wish[self._inputs], first, wish[self._hover], 0.0)
        fence = next(self._fences(state, EASE))
        return self._easy.solve(optimum, fence.rows, self.stop(state))

    def recovery(self, state: Array, previous_input: Array) -> Array | None:
        """If only solids are in the way, the other limits are still kept in full."""
        if self._clearance.idle:
            return None
        stop, (*_, fence) = self.stop(state), self._fences(state)
        inputs, hover = stop[self._inputs], stop[self._hover]
        planes, kinds = slice(len(fence.solids)), self._clearance.kinds[fence.solids]
        if not self.safe_set.limits.broken_by(state)[self.safe_set.firm].any():
            optimum = self._solver.optimum(state, inputs, previous_input, hover, 0.0)
            eased = fence.rows.penalties.copy()
            eased[planes] *= YIELDING[kinds]
            for rows in (fence.rows, fence.rows._replace(penalties=eased)):
                plan = self._solver.solve(optimum, rows, stop)
                if plan is not None and self._keeps_limits(plan):
                    return plan
        # The gentlest stop would drift with the bias, and this drone is at a wall already.
        stay = self._course.staying(state)
        inputs, hover = stay[self._inputs], stay[self._hover]
        on_plan, lower, upper = (each[planes] for each in fence.rows[:3])
        lower = np.minimum(lower, on_plan.dot(stay) + RECOVERY_PUSHES[kinds])
        rows = Rows(on_plan, lower, upper, RECOVERY_PENALTIES[kinds])
        optimum = self._recovery.optimum(state, inputs, previous_input, hover, 0.0)
        return self._recovery.solve(optimum, rows, stop)

    def reset(self) -> None:
        for solver in (self._solver, self._easy, self._recovery):
            if solver:
                solver.reset()

    def _ending_like(self, last: Array, wish: Array) -> Array:
        """`wish`, with the inputs after step M and the hover point of `last`, a step on."""
        size, end = self.safe_set.model.inputs, self._inputs.stop
        free = self._inputs.start + size * max(self.cost.steps, self.cost.rate_steps)
        if free == end:
            return np.concatenate([wish[:end], last[end:]])
        return np.concatenate([wish[:free], last[free + size : end], last[end - size :]])

    def _tube(self, state: Array) -> Array:
        """What the planes are laid beside: the path so far, or else the spot where it is."""
        tube = self._clearance.tube()
        if tube is None or not self._clearance.certified:
            return self._course.tube(self._course.standing(state))
        return tube

    def _fences(self, state: Array, spare: float = 0.0) -> Iterator[Fence]:
        """One; but two if a tracked body is close: for a plan that dodges, and one that stops."""
        tube, tables, tracked = self._tube(state), self._clearance.tables, self._clearance.tracked
        lead = self._course.position(state) - tube[CENTRE, LINE]
        fence = partial(self._fencer.beside, tube, lead, spare)
        met = self._first_contact(tube) if len(tracked) else SAMPLES
        if met == SAMPLES:
            yield fence(tables)
            return
        dodged = SAMPLE_STAGES.searchsorted(min(self.safe_set.horizon + DODGE_STAGES, LAST)) - 1
        # Once the plan is at rest, the body may come. But a plan that ends where it would have
        # been by then is free to move again.
        tables, rest = tables.copy(), max(met, int(dodged))
        tables[tracked, BALL, rest:] = tables[tracked, BALL, rest - 1, None]
        yield self._fencer.resting(fence(tables), rest)
        if met < rest:
            tables[tracked, BALL, met:] = -np.inf
            yield self._fencer.resting(fence(tables, CREEP), met)._replace(cornered=True)

    def _first_contact(self, tube: Array) -> int:
        """The sample after which a tracked body could touch the tube."""
        clearance = self._clearance
        gaps = gaps_between(tube, clearance.tables[clearance.tracked]).min(axis=0)
        met = np.flatnonzero(gaps < 0)
        return int(met[0]) if len(met) else SAMPLES
