"""Drafts plans for the filter, with and without a solver. None of them is checked yet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from mpsf_ros.core.acados.solver import Solver
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.problem import easy_problem, filter_problem, recovery_problem
from mpsf_ros.core.safe_set import SafeSet


class Drafter(ABC):
    """What the filter asks of a planner.

    Attributes:
        complete: from a request, which is the state and M inputs, to the plan that applies them
            and then stops as gently as it can.
    """

    def __init__(self, safe_set: SafeSet, cost: Cost) -> None:
        cost.check(safe_set.horizon)
        self.safe_set, self.cost = safe_set, cost
        self._state, self._inputs = slice(safe_set.model.states), safe_set.plan_inputs
        self._first_input, self._hover = safe_set.plan_first_input, safe_set.plan_hover
        self._shape = safe_set.horizon, safe_set.model.inputs
        self.complete = self._completion(cost.steps)

    @abstractmethod
    def solutions(
        self, wish: Array, previous_input: Array, rates: Array | float, last: Array | None
    ) -> Iterable[Array]:
        """Ever better attempts at the safe plan nearest to `wish`. `last` is a step old."""

    @abstractmethod
    def with_ease(self, wish: Array) -> Array | None:
        """A plan with room to spare that starts as near to `wish` as it can, if there is one."""

    @abstractmethod
    def recovery(self, state: Array, previous_input: Array) -> Array | None:
        """A plan that steers back in, under soft limits."""

    @abstractmethod
    def reset(self) -> None:
        """Forgets the solutions so far."""

    def stop(self, state: Array) -> Array:
        """The plan that stops at once, as gently as it can."""
        return self._stopping(state)

    @cached_property
    def _stopping(self) -> Callable[[Array], Array]:
        return self._completion(0)

    def starting_with(self, solution: Array, input: Array) -> Array:
        """The newest solution, with its first input replaced by one very close to it."""
        plan = solution.copy()
        plan[self._first_input] = input
        return plan

    def _completion(self, steps: int) -> Callable[[Array], Array]:
        # Completing the unit requests gives the matrix that completes any.
        model = self.safe_set.model
        request = np.eye(model.states + steps * model.inputs)
        return np.vstack([request, *self._ending(request, steps)]).dot

    def _ending(self, request: Array, steps: int) -> list[Array]:
        """The inputs from step M on, and θ. It also takes CasADi symbols."""
        safe_set, (horizon, size) = self.safe_set, self._shape
        state = request[self._state, :]
        for start in range(self._inputs.start, request.shape[0], size):
            state = safe_set.step(state, request[start : start + size, :])
        hover = safe_set.hover_for(state)
        return [*safe_set.settling_inputs(state, hover, horizon - steps), hover]


class Planner(Drafter):
    """For a linear model, whose problem is solved exactly at the first attempt."""

    def __init__(self, safe_set: SafeSet, cost: Cost) -> None:
        super().__init__(safe_set, cost)
        self._solver = Solver(filter_problem(safe_set, cost))
        easy = easy_problem(safe_set, cost)
        self._easy = None if easy is None else Solver(easy)
        self._recovery = Solver(recovery_problem(safe_set))

    def solutions(
        self, wish: Array, previous_input: Array, rates: Array | float, last: Array | None
    ) -> Iterable[Array]:
        state, targets = wish[self._state], wish[self._inputs].reshape(self._shape)
        plan = self._solver.solve(state, targets, previous_input, wish[self._hover], rates)
        return () if plan is None else (plan,)

    def with_ease(self, wish: Array) -> Array | None:
        if self._easy is None:
            return None
        state, targets = wish[self._state], wish[self._inputs].reshape(self._shape)
        return self._easy.solve(state, targets, targets[0], wish[self._hover])

    def recovery(self, state: Array, previous_input: Array) -> Array | None:
        hover = self.safe_set.hover_for(state)
        return self._recovery.solve(state, np.zeros(self._shape), previous_input, hover)

    def reset(self) -> None:
        self._solver.reset()
        self._recovery.reset()
        if self._easy:
            self._easy.reset()
