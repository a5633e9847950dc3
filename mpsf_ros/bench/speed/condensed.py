"""The filter's problem as one dense QP for DAQP: an oracle for tests, and a yardstick for speed."""

import daqp
import numpy as np
from scipy.linalg import block_diag

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.problem import Problem

_NO_BOUND = 1e30
_SOLVED = 1


class CondensedProblem:
    """The states are eliminated, so the unknowns are the inputs and the hover point."""

    def __init__(self, problem: Problem) -> None:
        safe_set = problem.safe_set
        model, rows, horizon = safe_set.model, safe_set.limits.rows, safe_set.horizon
        n, m, count = model.states, model.inputs, len(rows)
        inputs, hovers = horizon * m, len(problem.hover_weight)

        # x_i = A^i·x₀ + Σ_{j<i} A^(i−1−j)·B·u_j, as rows on (x₀, inputs, θ).
        powers = [np.linalg.matrix_power(model.A, i) for i in range(horizon + 1)]
        states = np.zeros((horizon + 1, n, n + inputs + hovers))
        for i in range(horizon + 1):
            states[i, :, :n] = powers[i]
            for j in range(i):
                states[i, :, n + j * m : n + (j + 1) * m] = powers[i - 1 - j] @ model.B
        hover = np.eye(n + inputs + hovers)[n + inputs :]
        terminal = problem.terminal.rows @ np.vstack([states[-1], hover])
        general = np.vstack([*(rows @ states[1:horizon]), terminal])
        self._rows = np.ascontiguousarray(general[:, n:])
        # DAQP takes the bounds on the first unknowns ahead of those on the rows.
        self._shift = np.vstack([np.zeros((inputs, n)), general[:, :n]])
        self._lower, self._upper = (
            np.concatenate([stages[:, count:].ravel(), stages[1:, :count].ravel(), last]).clip(
                -_NO_BOUND, _NO_BOUND
            )
            for stages, last in (
                (problem.lower, problem.terminal.lower),
                (problem.upper, problem.terminal.upper),
            )
        )

        # The cost is ‖E·unknowns − (targets, previous input in the first rate, θ's target)‖²_W.
        following, rate = np.zeros((inputs, inputs)), np.zeros((inputs, inputs))
        for j, weight in enumerate(problem.weights):
            at = slice(j * m, (j + 1) * m)
            following[at, at] = weight[:m, :m]
            rate[at, at] = weight[m:, m:] if len(weight) > m else 0
        difference = np.eye(inputs) - np.eye(inputs, k=-m)
        self._hessian = block_diag(
            following + difference.T @ rate @ difference, problem.hover_weight
        )
        on_previous = np.vstack([difference.T @ rate[:, :m], np.zeros((hovers, m))])
        self._gradient = -np.hstack([block_diag(following, problem.hover_weight), on_previous])

    def arguments(
        self, state: Array, targets: Array, previous_input: Array, hover_target: Array
    ) -> tuple[Array, ...]:
        """What `daqp.solve` takes, for the arguments of `Solver.solve`."""
        gradient = self._gradient @ np.concatenate([targets.ravel(), hover_target, previous_input])
        shift = self._shift @ state
        return self._hessian, gradient, self._rows, self._upper - shift, self._lower - shift

    def solve(
        self, state: Array, targets: Array, previous_input: Array, hover_target: Array
    ) -> Array | None:
        """The optimal plan, as `Solver.solve` gives it; None if there is none."""
        arguments = self.arguments(state, targets, previous_input, hover_target)
        unknowns, _, status, _ = daqp.solve(*arguments, primal_tol=1e-9)
        return np.concatenate([state, unknowns]) if status == _SOLVED else None
