"""Calls a generated solver: one crossing from Python into C for each step."""

import ctypes
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mpsf_ros.core.acados.library import Capsule, Structure, address_of, load_runtime, set_option
from mpsf_ros.core.active_set import ActiveSet, is_worth_trying, whitened
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.problem import Problem

UNBOUNDED = 1e4  # stands in for infinity, which this acados does not take
MAX_ITERATIONS = 50  # bounds the time of a step
# Condensing is quickest for few unknowns. Beyond that, blocks keep the time linear in the horizon.
MAX_DENSE_INPUTS = 30
INPUTS_PER_BLOCK = 10
ROWS_ROUNDED_TO = 8  # idle terminal rows fill up to a multiple, so that more models share a solver
FIRST_BARRIER = 0.1  # HPIPM's mu0; the cost is scaled, and this saves about two iterations
# Where it ends, for a nonlinear model: an SQP iterate is no more exact than that.
LAST_BARRIER = 2e-6


class Solver:
    """The acados solver of one problem. Each call of `solve` is one SQP iteration.

    For a linear model it tries the active set of the last solution first.

    Attributes:
        path: for a nonlinear model, the states x₁ … x_H that the last iteration believes in.
        numbers: the p of the dynamics.
    """

    def __init__(self, problem: Problem) -> None:
        dynamics, self.numbers = problem.safe_set.symbolic_step()
        self.structure = structure = _structure(problem, dynamics.serialize())
        self._capsule = capsule = Capsule(structure)
        self.folder, handles = capsule.folder, capsule.handles
        configure(problem, structure, *handles)
        for stage in range(structure.horizon if self.numbers.size else 0):
            numbers = address_of(self.numbers), len(self.numbers)
            capsule.function("update_params")(capsule.address, stage, *numbers)
        self._options = ctypes.c_void_p(handles[0]), ctypes.c_void_p(handles[-1])
        self._damping = 0.0

        # The Exchange of step.c, and views of its parts.
        inputs = structure.horizon * structure.inputs
        sizes = [structure.states, inputs, structure.inputs, inputs, structure.hovers]
        sizes += [problem.safe_set.plan_size, structure.horizon * structure.states]
        self._exchange = np.zeros(sum(sizes) + 1)
        views = np.split(self._exchange, np.cumsum(sizes))
        self._state, targets, self._previous_input, rates, self._hover_target = views[:5]
        self._plan, self.path = views[5:7]
        self._guess = self._exchange[sum(sizes[:5]) : -1]
        self._rates = rates.reshape(structure.horizon, structure.inputs)
        self._targets = targets.reshape(structure.horizon, structure.inputs)
        self._step = capsule.function("custom_update")
        self._arguments = (capsule.address, address_of(self._exchange), len(self._exchange))
        given = self._exchange[: sum(sizes[:5])]
        tries = is_worth_trying(problem)
        self._active = ActiveSet(whitened(problem), given, self._plan) if tries else None

    def start_from(self, guess: Array) -> None:
        """The next iteration linearises about this: a plan, followed by its path."""
        self._guess[:] = guess
        self._exchange[-1] = True

    def damp(self, weight: float) -> None:
        """From now on, an iteration also pays this much for its squared step."""
        if weight != self._damping:
            set_option(*self._options, "levenberg_marquardt", weight)
            self._damping = weight

    def solve(
        self,
        state: Array,
        targets: Array,
        previous_input: Array,
        hover_target: Array,
        rates: Array | float = 0.0,
    ) -> Array | None:
        """The optimal plan, still unchecked; None if acados found none.

        `targets` is (H, m), and so is `rates`, the wished change of each input.
        """
        self._state[:] = state
        self._targets[:] = targets
        self._previous_input[:] = previous_input
        self._rates[:] = rates
        self._hover_target[:] = hover_target
        active = self._active
        if active and active.try_last():
            return self._plan.copy()
        if self._step(*self._arguments) != 0:
            self.reset()
            return None
        if active:
            active.learn()
        return self._plan.copy()

    def reset(self) -> None:
        self._capsule.forget()
        if self._active:
            self._active.forget()


def configure(problem: Problem, structure: Structure, *addresses: int) -> None:
    """Puts the problem's numbers into a new solver, given its config, dims, in and opts."""
    runtime = load_runtime()
    config, dims, data, options = map(ctypes.c_void_p, addresses)
    for stage, kind, field, value in _stage_data(problem, structure):
        column_major = np.asfortranarray(value, dtype=float)
        setter = getattr(runtime, f"ocp_nlp_{kind}_model_set")
        setter(config, dims, data, stage, field.encode(), address_of(column_major))
    if not problem.recovers:
        set_option(config, options, "qp_mu0", FIRST_BARRIER)
        if structure.nonlinear:
            set_option(config, options, "qp_tol_comp", LAST_BARRIER)


def _stage_data(problem: Problem, structure: Structure) -> Iterator[tuple[int, str, str, Array]]:
    """The problem's numbers under acados' names: (stage, cost or constraints, field, value)."""
    count, horizon = structure.state_rows, structure.horizon
    rows = np.pad(problem.safe_set.limits.rows, ((0, 0), (0, structure.width - structure.states)))
    idle = 0, structure.terminal_rows - len(problem.terminal.rows)
    terminal_rows = np.pad(problem.terminal.rows, (idle, (0, 0)))
    terminal_rows = np.insert(terminal_rows, [structure.states] * structure.remembered, 0, 1)
    least, most = (
        np.pad(np.clip(side, -UNBOUNDED, UNBOUNDED), idle, constant_values=free)
        for side, free in ((problem.terminal.lower, -1), (problem.terminal.upper, 1))
    )
    lower, upper = np.clip([problem.lower, problem.upper], -UNBOUNDED, UNBOUNDED)
    for stage in range(horizon):
        yield stage, "cost", "W", problem.weights[stage]
        yield stage, "constraints", "C", rows
        yield stage, "constraints", "D", problem.safe_set.limits.input_rows
        yield stage, "constraints", "lg", lower[stage, :count]
        yield stage, "constraints", "ug", upper[stage, :count]
        yield stage, "constraints", "lbu", lower[stage, count:]
        yield stage, "constraints", "ubu", upper[stage, count:]
    yield horizon, "cost", "W", problem.hover_weight
    yield horizon, "constraints", "C", terminal_rows
    yield horizon, "constraints", "lg", least
    yield horizon, "constraints", "ug", most
    for side in ("Zl", "Zu"):
        for stage in range(horizon if structure.soft_rows else 0):
            yield stage, "cost", side, problem.penalties[structure.soft_rows]
        if structure.soft_terminal:
            yield horizon, "cost", side, np.pad(problem.terminal_penalties, idle, constant_values=1)


def _structure(problem: Problem, dynamics: str) -> Structure:
    safe_set, model = problem.safe_set, problem.safe_set.model
    return Structure(
        dynamics=dynamics,
        states=model.states,
        inputs=model.inputs,
        remembered=problem.weights.shape[1] - model.inputs,
        hovers=len(problem.hover_weight),
        horizon=safe_set.horizon,
        state_rows=len(safe_set.limits.rows),
        terminal_rows=ROWS_ROUNDED_TO * math.ceil(len(safe_set.terminal.rows) / ROWS_ROUNDED_TO),
        soft_rows=np.flatnonzero(problem.penalties).tolist(),
        soft_terminal=problem.recovers,
        nonlinear=safe_set.tuning.iterates,
        options=_options(problem),
    )


def _options(problem: Problem) -> dict[str, Any]:
    """One SQP iteration is exact for a linear model. `mpsf bench speed` guided the rest."""
    horizon, inputs = problem.safe_set.horizon, problem.safe_set.model.inputs
    options: dict[str, Any] = {"nlp_solver_type": "SQP_RTI", "qp_solver_iter_max": MAX_ITERATIONS}
    if not problem.recovers or not problem.safe_set.tuning.iterates:
        options["hpipm_mode"] = "SPEED_ABS"  # computes no residuals: the checker sees to those
        if horizon * inputs <= MAX_DENSE_INPUTS:
            return options | {"qp_solver": "FULL_CONDENSING_HPIPM"}
    blocks = math.ceil(horizon * inputs / INPUTS_PER_BLOCK)
    return options | {
        "qp_solver": "PARTIAL_CONDENSING_HPIPM",
        "qp_solver_cond_N": min(blocks, horizon),
    }
