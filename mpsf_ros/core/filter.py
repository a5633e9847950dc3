"""The safety filter: from a state and proposals to one input and a named outcome."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.avoid.clearance import Clearance
from mpsf_ros.core.backup import Backup, Fallback, follow
from mpsf_ros.core.checker import PlanChecker
from mpsf_ros.core.outcome import Decision, Outcome
from mpsf_ros.core.planner import Drafter
from mpsf_ros.errors import InputError

# A solution this close to the proposal, as a fraction of the input's scale, may be the proposal
# itself, moved only by the regularisation.
SNAP = 1e-3
INPUT_SLACK = 1e-2  # likewise a fraction: how far a recovery plan may pass the input limits
# Of the input's range: the most that a proposal changes in a step. More is a jump, and is smoothed.
STEEPEST = 0.05
# Of the input's scale: how far from the last plan a proposal counts. So it cannot outpull the
# penalty on a soft limit, however wild it is.
FARTHEST_PULL = 1.5


class SafetyFilter:
    """Call `certify` once per step of the model, and apply what it returns."""

    def __init__(self, planner: Drafter, clearance: Clearance | None = None) -> None:
        """With a `clearance`, each plan must also keep clear of its solids."""
        self._clearance = clearance
        safe_set, cost = planner.safe_set, planner.cost
        model, limits = safe_set.model, safe_set.limits
        self.states, self.inputs = model.states, model.inputs
        self._safe_set, self._cost = safe_set, cost
        self._checker = self._aim_checker = self._firm_checker = PlanChecker(safe_set)
        self._easy_checker = self._checker
        if safe_set.softness:
            (lower, upper), leeway = safe_set.stage_bounds(), safe_set.softness.leeway
            self._easy_checker = self._checker.within(lower - leeway, upper + leeway)
            self._aim_checker = self._checker.within(*safe_set.aimed_bounds())
            self._firm_checker = self._checker.within(*safe_set.firm_bounds())
        self._planner = planner
        self._complete = self._planner.complete
        self._snap = SNAP * float(limits.scale[-self.inputs :].min())
        self._steepest = STEEPEST * (limits.input_max - limits.input_min)
        self._farthest = np.tile(FARTHEST_PULL * limits.scale[-self.inputs :], safe_set.horizon)

        # The request is the state and M clipped proposals, in one array that is never reallocated.
        self._request = np.zeros(self.states + cost.steps * self.inputs)
        self._state, self._flat_proposals = np.split(self._request, [self.states])
        self._proposals = self._flat_proposals.reshape(cost.steps, self.inputs)
        self._least = np.tile(limits.input_min, cost.steps)
        self._most = np.tile(limits.input_max, cost.steps)
        if cost.smooths:  # or the margins of later inputs would draw the first one down with them
            lower, upper = np.array(safe_set.stage_bounds())[:, : cost.steps, -self.inputs :]
            self._least, self._most = lower.ravel(), upper.ravel()
        self._first_input = safe_set.plan_first_input
        self.reset()

    def reset(self) -> None:
        """Forgets the last plan and input. Call it before a new run."""
        self._plan: Array | None = None
        self._backup: Backup | None = None
        self._previous_input: Array | None = None
        self._previous_wish: Array | None = None
        self._passing = False
        self._keeps_soft_limits = False  # of the last solution that was checked
        self._planner.reset()
        if self._clearance:
            self._clearance.reset()

    def certify(self, state: ArrayLike, proposals: ArrayLike, *, late: bool = False) -> Decision:
        """The input closest to the proposals from which the limits can be kept for ever.

        Args:
            state: (n,).
            proposals: (m,), or (k, m): now, then the preview. A short preview repeats its last
                row. Any values are allowed; NaN counts as a wish to stop.
            late: there is no time to solve, so follow the last plan if it still holds.

        Raises:
            InputError: a shape is wrong, or the state is not finite.
        """
        return self.decide(*checked_arguments(state, proposals, self.states, self.inputs), late)

    def decide(self, state: Array, proposals: Array, late: bool) -> Decision:
        """`certify`, for arguments that have been checked."""
        if self._clearance:
            self._clearance.advance()
        if late and (fallback := self._fallback(state)):
            return self._decision(fallback.input, Outcome.BACKUP)
        wish = self._follow_proposals(state, proposals)
        ahead = self._safe_set.head_start(state)
        # Without a rate term, following the proposals costs nothing: if safe, it is optimal.
        optimal = not self._cost.rate_steps and self._is_welcome(wish, ahead)
        plan = wish if optimal else self._solve(wish, ahead)
        self._previous_wish = wish
        if plan is not None and (optimal or self._keeps_soft_limits):
            self._adopt(plan, None)
            input = plan[self._first_input]
            if input.tolist() == proposals[0].tolist():
                return self._decision(proposals[0].copy(), Outcome.PASSED)
            return self._decision(input, Outcome.CORRECTED)

        # A soft limit gives way only if the last plan cannot keep it either.
        fallback = self._fallback(state)
        if fallback and (fallback.keeps_soft_limits or plan is None):
            return self._decision(fallback.input, Outcome.BACKUP)
        if plan is not None:
            self._adopt(plan, Backup(self._safe_set, plan, keeps_soft_limits=False))
            return self._decision(plan[self._first_input], Outcome.BACKUP)
        return self._decision(self._recover(state), Outcome.RECOVERY)

    def planned_states(self) -> Array:
        """(H + 1, n): the last accepted plan. Empty while there is none."""
        stages = () if self._plan is None else follow(self._safe_set, self._plan)
        states = [state for state, _ in itertools.islice(stages, self._safe_set.horizon + 1)]
        return np.reshape(states, (-1, self.states))

    def _follow_proposals(self, state: Array, proposals: Array) -> Array:
        """The plan that applies the clipped proposals, and then stops as gently as it can."""
        self._state[:] = state
        if len(proposals) in (1, self._cost.steps):
            self._proposals[:] = proposals
        else:
            proposals.take(range(self._cost.steps), axis=0, mode="clip", out=self._proposals)
        flat = self._flat_proposals
        np.minimum(np.maximum(flat, self._least), self._most, out=flat)
        if math.isnan(flat.dot(flat)):
            np.copyto(self._proposals, self._stopping_input(state), where=np.isnan(self._proposals))
        return self._complete(self._request)

    def _solve(self, wish: Array, ahead: Array | None) -> Array | None:
        """The solver's plan nearest to `wish`, if the checker accepts it for the firm limits."""
        limits = self._safe_set.limits
        if self._plan is None and limits.broken_by(self._state)[self._safe_set.firm].any():
            return None  # still outside: no need to ask
        wished = wish[self._first_input]
        previous = wished if self._previous_input is None else self._previous_input
        planner, accepts = self._planner, self._is_safe
        # Foresight would correct a flight that is passing, and can still stop with ease.
        if self._passing and (solution := planner.with_ease(_moved(wish, ahead))) is not None:
            solution = self._from_here(solution, ahead)
            if self._is_near(solution, wished) and accepts(
                plan := planner.starting_with(solution, wished), self._easy_checker
            ):
                return plan
        rates = self._wished_rates(wish) if self._cost.smooths else 0.0
        goal = self._within_reach(wish, previous) if self._safe_set.softness else wish
        for start in (None,) if ahead is None else (ahead, None):
            last = None if self._plan is None else _moved(self._plan, start)
            for solution in planner.solutions(_moved(goal, start), previous, rates, last):
                solution = self._from_here(solution, start)
                input = solution[self._first_input]
                if self._is_near(solution, wished) and accepts(
                    plan := planner.starting_with(solution, wished)
                ):
                    return plan
                # The first input has no back-off, so that its whole range stays usable.
                plan = planner.starting_with(solution, limits.clip(input))
                # Among solids a solver never gives up, and would keep the lead at any price.
                may_yield = start is None or self._clearance is None
                if accepts(plan) and (may_yield or self._keeps_soft_limits):
                    return plan
        planner.reset()
        return None

    def _from_here(self, solution: Array, ahead: Array | None) -> Array:
        if ahead is not None:
            solution -= ahead
        solution[: self.states] = self._state  # the solver has no say in where the plan starts
        return solution

    def _is_welcome(self, plan: Array, ahead: Array | None) -> bool:
        """Safe, and inside all that the solver aims at."""
        accepts, clearance = self._aim_checker.accepts, self._clearance
        if ahead is not None:
            moved = plan + ahead
            if not accepts(moved) or (clearance and not clearance.welcomes(moved)):
                return False
        return accepts(plan) and (clearance is None or clearance.welcomes(plan))

    def _is_safe(self, plan: Array, checker: PlanChecker | None = None) -> bool:
        """Most plans keep the soft limits too, so one check usually answers both questions."""
        self._keeps_soft_limits = (checker or self._checker).accepts(plan)
        firm = self._firm_checker is not self._checker
        if not (self._keeps_soft_limits or (firm and self._firm_checker.accepts(plan))):
            return False
        return self._clearance is None or self._clearance.allows(plan)

    def _adopt(self, plan: Array, backup: Backup | None) -> None:
        self._plan, self._backup = plan, backup
        if self._clearance:
            self._clearance.follow(plan)

    def _is_near(self, solution: Array, input: Array) -> bool:
        return math.dist(solution[self._first_input].tolist(), input.tolist()) < self._snap

    def _within_reach(self, wish: Array, previous_input: Array) -> Array:
        """`wish`, with its inputs moved to within FARTHEST_PULL of those last planned."""
        at, goal = self._safe_set.plan_inputs, wish.copy()
        if self._plan is None or self._backup:
            planned = np.tile(previous_input, self._safe_set.horizon)
        else:
            planned = self._plan[at]
        goal[at] = np.minimum(
            np.maximum(wish[at], planned - self._farthest), planned + self._farthest
        )
        return goal

    def _wished_rates(self, wish: Array) -> Array:
        """(H, m): the changes of the input that leave the correction as it is."""
        before = wish if self._previous_wish is None else self._previous_wish
        inputs = wish[self._safe_set.plan_inputs]
        rates = inputs - np.concatenate([before[self._first_input], inputs[: -self.inputs]])
        rates = rates.reshape(-1, self.inputs)
        return np.minimum(np.maximum(rates, -self._steepest), self._steepest)

    def _fallback(self, state: Array) -> Fallback | None:
        """The next input of the last plan, if that still holds."""
        if self._plan is None:
            return None
        self._backup = self._backup or Backup(self._safe_set, self._plan)
        fallback = self._backup.next_input(state)
        if fallback is None or (self._clearance and not self._clearance.undisturbed()):
            self._plan = None
            return None
        return fallback

    def _decision(self, input: Array, outcome: Outcome) -> Decision:
        self._previous_input, self._passing = input, outcome == Outcome.PASSED
        return Decision(input.copy(), outcome)

    def _recover(self, state: Array) -> Array:
        """The first input of a soft-constrained plan. The proposals have no say in it.

        A plan that breaks even its hard constraints is the solver's error: then it only stops.
        """
        stopping = self._stopping_input(state)
        previous = stopping if self._previous_input is None else self._previous_input
        plan = self._planner.recovery(state, previous)
        if plan is None or not self._keeps_input_limits(plan):
            self._planner.reset()
            plan = None
        if self._clearance:
            self._clearance.follow(self._planner.stop(state) if plan is None else plan, False)
        return stopping if plan is None else self._safe_set.limits.clip(plan[self._first_input])

    def _keeps_input_limits(self, plan: Array) -> bool:
        inputs = plan[self._safe_set.plan_inputs].reshape(-1, self.inputs)
        excess = np.abs(inputs - self._safe_set.limits.clip(inputs))
        return bool((excess <= INPUT_SLACK * self._safe_set.limits.scale[-self.inputs :]).all())

    def _stopping_input(self, state: Array) -> Array:
        safe_set = self._safe_set
        return safe_set.limits.clip(safe_set.terminal_input(state, safe_set.hover_for(state)))


def _moved(plan: Array, ahead: Array | None) -> Array:
    return plan if ahead is None else plan + ahead


def checked_arguments(
    state: ArrayLike, proposals: ArrayLike, states: int, inputs: int
) -> tuple[Array, Array]:
    """The arguments of `certify` as arrays of shape (n,) and (k, m)."""
    try:
        state, proposals = np.asarray(state, float), np.asarray(proposals, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The state and the proposals must be numbers: {error}") from error
    if state.shape != (states,):
        raise InputError(f"The state has shape {state.shape}; this model needs ({states},).")
    if not math.isfinite(sum(state.tolist())):
        raise InputError(f"The state {state} is not finite. Pass the last good estimate instead.")
    if proposals.shape == (inputs,):
        return state, proposals[None]
    if proposals.shape[1:] != (inputs,) or not len(proposals):
        raise InputError(
            f"The proposals have shape {proposals.shape}; "
            f"this model needs ({inputs},), or (k, {inputs}) with a preview."
        )
    return state, proposals
