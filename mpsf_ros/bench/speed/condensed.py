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
        chosen, hover = np.split(np.eye(n + inputs + hovers)[n:], [inputs])
        mixed = safe_set.limits.input_rows @ chosen.reshape(horizon, m, -1)
        terminal = problem.terminal.rows @ np.vstack([states[-1], hover])
        # The first state's own rows have no bounds.
        bounded = np.ones((horizon, count), dtype=bool)
        bounded[0] = ~safe_set.limits.given[:count]
        general = np.vstack([(rows @ states[:horizon] + mixed)[bounded], terminal])
        penalties = np.tile(problem.penalties, (horizon, 1))[bounded]
        penalties = np.concatenate([penalties, problem.terminal_penalties])
        slacks = np.eye(len(general))[:, penalties > 0]  # one more unknown for each soft row
        self._rows = np.hstack([general[:, n:], slacks])
        self._unknowns = inputs + hovers
        # DAQP takes the bounds on the first unknowns ahead of those on the rows.
        self._shift = np.vstack([np.zeros((inputs, n)), general[:, :n]])
        self._lower, self._upper = (
            np.concatenate([stages[:, count:].ravel(), stages[:, :count][bounded], last]).clip(
                -_NO_BOUND, _NO_BOUND
            )
            for stages, last in (
                (problem.lower, problem.terminal.lower),
                (problem.upper, problem.terminal.upper),
            )
        )

        # The cost is ‖E·unknowns − (targets, rates with the previous input, θ's target)‖²_W.
        following, rate = np.zeros((inputs, inputs)), np.zeros((inputs, inputs))
        for j, weight in enumerate(problem.weights):
            at = slice(j * m, (j + 1) * m)
            following[at, at] = weight[:m, :m]
            rate[at, at] = weight[m:, m:] if len(weight) > m else 0
        difference = np.eye(inputs) - np.eye(inputs, k=-m)
        self._hessian = block_diag(
            following + difference.T @ rate @ difference,
            problem.hover_weight,
            np.diag(penalties[penalties > 0]),
        )
        on_rates = np.pad(difference.T @ rate, ((0, hovers), (0, 0)))
        gradient = np.hstack([block_diag(following, problem.hover_weight), on_rates[:, :m]])
        self._gradient, self._on_rates = (
            -np.pad(matrix, ((0, slacks.shape[1]), (0, 0))) for matrix in (gradient, on_rates)
        )

    def solve(
        self,
        state: Array,
        targets: Array,
        previous_input: Array,
        hover_target: Array,
        rates: Array | None = None,
    ) -> Array | None:
        """The optimal plan, as `Solver.solve` gives it; None if there is none."""
        gradient = self._gradient @ np.concatenate([targets.ravel(), hover_target, previous_input])
        if rates is not None:
            gradient += self._on_rates @ rates.ravel()
        shift = self._shift @ state
        unknowns, _, status, _ = daqp.solve(
            self._hessian,
            gradient,
            self._rows,
            self._upper - shift,
            self._lower - shift,
            primal_tol=1e-9,
        )
        return np.concatenate([state, unknowns[: self._unknowns]]) if status == _SOLVED else None
