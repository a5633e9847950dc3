"""Drafts plans for a nonlinear model, by SQP from the last plan."""

import itertools
from collections.abc import Callable, Iterator

import casadi
import numpy as np

from mpsf_ros.core.acados.solver import Solver
from mpsf_ros.core.arrays import Array, every
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.nonlinear.evaluator import Evaluator, evaluator
from mpsf_ros.core.nonlinear.safe_set import NonlinearSafeSet
from mpsf_ros.core.planner import Planner

# The damping of each SQP iteration. The filter stops asking at the first plan that the checker
# accepts. Undamped iterates can swing for ever, since the cost leaves most inputs nearly free.
DAMPING = (0, 0, 0, 1e-3, 1e-2, 1e-1, 1, 10, 100)
# An iterate whose states moved by more than this share of their scale may be safe, but is far from
# the optimum. So until iteration PATIENCE, it is not offered.
LARGE_MOVE = 0.2
PATIENCE = 3


class NonlinearPlanner(Planner):
    def __init__(self, safe_set: NonlinearSafeSet, cost: Cost) -> None:
        super().__init__(safe_set, cost)
        self._model, self._proposed = safe_set.nonlinear, cost.steps * safe_set.model.inputs
        scale = safe_set.limits.scale[: self._model.states]
        self._large_move = np.tile(LARGE_MOVE * scale, safe_set.horizon)
        self._guess_from, self._retraced = self._guessing(), self._retracing()

    def solutions(
        self, wish: Array, previous_input: Array, rates: Array | float, last: Array | None
    ) -> Iterator[Array]:
        state = wish[self._state]
        guess = self._at_rest(state) if last is None else self._guess_from(last)
        # What the cost leaves free stays near the guess, where the linearisation holds.
        targets = guess[self._inputs].copy()
        targets[: self._proposed] = wish[self._inputs][: self._proposed]
        return self._iterates(self._solver, guess, state, targets, previous_input, rates)

    def starting_with(self, solution: Array, input: Array) -> Array:
        return self._retraced(solution, input, self._solver.path)

    def recovery(self, state: Array, previous_input: Array) -> Array | None:
        guess = self._at_rest(state)
        plans = self._iterates(self._recovery, guess, state, guess[self._inputs], previous_input)
        return next(plans, None)

    def _iterates(
        self,
        solver: Solver,
        guess: Array,
        state: Array,
        targets: Array,
        previous_input: Array,
        rates: Array | float = 0.0,
    ) -> Iterator[Array]:
        solver.start_from(guess)
        targets, hover = targets.reshape(self._shape), guess[self._hover]
        for iteration, damping in enumerate(DAMPING, 1):
            solver.damp(damping)
            before = solver.path.copy()
            plan = solver.solve(state, targets, previous_input, hover, rates)
            if plan is None:
                return
            if iteration >= PATIENCE or every(np.abs(solver.path - before) < self._large_move):
                yield plan

    def _completion(self, steps: int) -> Callable[[Array], Array]:
        request = casadi.SX.sym("request", self._inputs.start + steps * self._shape[1])
        return evaluator([request], request, *self._ending(request, steps))

    def _at_rest(self, state: Array) -> Array:
        """A guess with which the first iteration solves the linearised problem."""
        rest_state, horizon = self._model.rest_state, self.safe_set.horizon
        inputs, hover = np.tile(self._model.rest_input, horizon), self.safe_set.hover_for(state)
        return np.concatenate([rest_state, inputs, hover, np.tile(rest_state, horizon)])

    def _guessing(self) -> Evaluator:
        """From the last plan to a guess: a plan, and its path.

        With M = 1 that is the plan a step later. With a preview, each plan begins to brake at
        stage M, so the next one is more like the last as it stands.
        """
        safe_set = self.safe_set
        plan = casadi.SX.sym("plan", safe_set.plan_size)
        inputs, hover = casadi.vertsplit(plan[self._inputs], self._model.inputs), plan[self._hover]
        states = list(itertools.accumulate(inputs, safe_set.step, initial=plan[self._state]))
        if self.cost.steps > 1:
            return evaluator([plan], states[1], *inputs, hover, *states[1:])
        inputs.append(safe_set.terminal_input(states[-1], hover))
        states.append(safe_set.step(states[-1], inputs[-1]))
        return evaluator([plan], states[1], *inputs[1:], hover, *states[2:])

    def _retracing(self) -> Evaluator:
        """From a solution, a first input and the solver's path to a plan that the model follows.

        An iterate obeys only the linearised dynamics. Under its inputs alone, an unstable model
        would stray far from its path, so the feedback K holds the model to it.
        """
        safe_set, model = self.safe_set, self._model
        solution = casadi.SX.sym("solution", safe_set.plan_size)
        first = casadi.SX.sym("first", model.inputs)
        path = casadi.SX.sym("path", safe_set.horizon * model.states)
        planned = casadi.vertsplit(solution[self._inputs], model.inputs)
        state, inputs = solution[self._state], [first]
        for input, on_path in zip(planned[1:], casadi.vertsplit(path, model.states), strict=False):
            state = model.step(state, inputs[-1])
            inputs.append(input + safe_set.gain @ (state - on_path))
        parts = solution[self._state], *inputs, solution[self._hover]
        return evaluator([solution, first, path], *parts)
