"""Calls a generated solver: one crossing from Python into C for each step."""

import ctypes
import itertools
import math
import weakref
from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np

from mpsf_ros.core.acados.library import LIBRARY, NAME, Structure, load_runtime, solver_folder
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.problem import Problem

UNBOUNDED = 1e4  # stands in for infinity, which this acados does not take
MAX_ITERATIONS = 50  # bounds the time of a step
# Condensing is quickest for few unknowns. Beyond that, blocks keep the time linear in the horizon.
MAX_DENSE_INPUTS = 30
INPUTS_PER_BLOCK = 10
FIRST_BARRIER = 0.1  # HPIPM's mu0; the cost is scaled, and this saves about two iterations


class Solver:
    """The acados solver of one problem. Each call of `solve` is one SQP iteration.

    Attributes:
        path: for a nonlinear model, the states x₁ … x_H that the last iteration believes in.
    """

    def __init__(self, problem: Problem) -> None:
        self.structure = structure = _structure(problem)
        load_runtime()
        self.folder = solver_folder(structure)
        self._library = ctypes.PyDLL(str(self.folder / LIBRARY))  # keeps the lock: see step.c
        self._capsule = ctypes.c_void_p(self._pointer("create_capsule"))
        self._function("create")(self._capsule)
        weakref.finalize(self, _free, self._library, self._capsule)
        parts = ("config", "dims", "in", "opts")
        handles = [self._pointer(f"get_nlp_{part}", self._capsule) for part in parts]
        configure(problem, structure, *handles)
        self._options = ctypes.c_void_p(handles[0]), ctypes.c_void_p(handles[-1])

        # The Exchange of step.c, and views of its parts.
        inputs = structure.horizon * structure.inputs
        sizes = [structure.states, inputs, structure.inputs, structure.hovers]
        sizes += [problem.safe_set.plan_size, structure.horizon * structure.states]
        self._exchange = np.zeros(sum(sizes) + 1)
        self._state, targets, self._previous_input, self._hover_target, self._plan, self.path, _ = (
            np.split(self._exchange, np.cumsum(sizes))
        )
        self._guess = self._exchange[sum(sizes[:4]) : -1]
        self._targets = targets.reshape(structure.horizon, structure.inputs)
        self._step = self._function("custom_update")
        self._arguments = (self._capsule, _address(self._exchange), len(self._exchange))

    def start_from(self, guess: Array) -> None:
        """The next iteration linearises about this: a plan, followed by its path."""
        self._guess[:] = guess
        self._exchange[-1] = True

    def damp(self, weight: float) -> None:
        """From now on, an iteration also pays this much for its squared step."""
        value = ctypes.byref(ctypes.c_double(weight))
        load_runtime().ocp_nlp_solver_opts_set(*self._options, b"levenberg_marquardt", value)

    def solve(
        self, state: Array, targets: Array, previous_input: Array, hover_target: Array
    ) -> Array | None:
        """The optimal plan, still unchecked; None if acados found none. `targets` is (H, m)."""
        self._state[:] = state
        self._targets[:] = targets
        self._previous_input[:] = previous_input
        self._hover_target[:] = hover_target
        if self._step(*self._arguments) != 0:
            self.reset()
            return None
        return self._plan.copy()

    def reset(self) -> None:
        """Forgets the last solution. After a failure, NaN would survive in it."""
        self._function("reset")(self._capsule, 1)

    def _function(self, name: str) -> Any:
        return getattr(self._library, f"{NAME}_acados_{name}")

    def _pointer(self, name: str, *arguments: ctypes.c_void_p) -> int:
        function = self._function(name)
        function.restype = ctypes.c_void_p
        return function(*arguments)


def configure(problem: Problem, structure: Structure, *addresses: int) -> None:
    """Puts the problem's numbers into a new solver, given its config, dims, in and opts."""
    runtime = load_runtime()
    config, dims, data, options = map(ctypes.c_void_p, addresses)
    for stage, kind, field, value in _stage_data(problem, structure):
        column_major = np.asfortranarray(value, dtype=float)
        setter = getattr(runtime, f"ocp_nlp_{kind}_model_set")
        setter(config, dims, data, stage, field.encode(), _address(column_major))
    if not structure.soft:
        barrier = ctypes.c_double(FIRST_BARRIER)
        runtime.ocp_nlp_solver_opts_set(config, options, b"qp_mu0", ctypes.byref(barrier))


def _stage_data(problem: Problem, structure: Structure) -> Iterator[tuple[int, str, str, Array]]:
    """The problem's numbers under acados' names: (stage, cost or constraints, field, value)."""
    count, horizon = structure.state_rows, structure.horizon
    rows = np.pad(problem.safe_set.limits.rows, ((0, 0), (0, structure.width - structure.states)))
    terminal_rows = np.insert(
        problem.terminal.rows, [structure.states] * structure.remembered, 0, 1
    )
    lower, upper = np.clip([problem.lower, problem.upper], -UNBOUNDED, UNBOUNDED)
    for stage in range(horizon):
        yield stage, "cost", "W", problem.weights[stage]
        yield stage, "constraints", "C", rows
        yield stage, "constraints", "lg", lower[stage, :count]
        yield stage, "constraints", "ug", upper[stage, :count]
        yield stage, "constraints", "lbu", lower[stage, count:]
        yield stage, "constraints", "ubu", upper[stage, count:]
    yield horizon, "cost", "W", problem.hover_weight
    yield horizon, "constraints", "C", terminal_rows
    yield horizon, "constraints", "lg", np.maximum(problem.terminal.lower, -UNBOUNDED)
    yield horizon, "constraints", "ug", np.minimum(problem.terminal.upper, UNBOUNDED)
    if problem.penalties is not None:
        terminal_penalties = problem.penalties[problem.safe_set.terminal_outputs]
        for stage, side in itertools.product(range(horizon + 1), ("Zl", "Zu")):
            last = stage == horizon
            yield stage, "cost", side, terminal_penalties if last else problem.penalties[:count]


def _structure(problem: Problem) -> Structure:
    safe_set, model = problem.safe_set, problem.safe_set.model
    state, input = casadi.SX.sym("x", model.states), casadi.SX.sym("u", model.inputs)
    return Structure(
        dynamics=casadi.Function("step", [state, input], [safe_set.step(state, input)]).serialize(),
        states=model.states,
        inputs=model.inputs,
        remembered=problem.weights.shape[1] - model.inputs,
        hovers=len(problem.hover_weight),
        horizon=safe_set.horizon,
        state_rows=len(safe_set.limits.rows),
        terminal_rows=len(safe_set.terminal.rows),
        soft=problem.penalties is not None,
        nonlinear=safe_set.tuning.iterates,
        options=_options(problem),
    )


def _options(problem: Problem) -> dict[str, Any]:
    """One SQP iteration is exact for a linear model. `mpsf bench speed` guided the rest."""
    horizon, inputs = problem.safe_set.horizon, problem.safe_set.model.inputs
    options: dict[str, Any] = {"nlp_solver_type": "SQP_RTI", "qp_solver_iter_max": MAX_ITERATIONS}
    if problem.penalties is None or not problem.safe_set.tuning.iterates:
        options["hpipm_mode"] = "SPEED_ABS"  # computes no residuals: the checker sees to those
        if horizon * inputs <= MAX_DENSE_INPUTS:
            return options | {"qp_solver": "FULL_CONDENSING_HPIPM"}
    blocks = math.ceil(horizon * inputs / INPUTS_PER_BLOCK)
    return options | {
        "qp_solver": "PARTIAL_CONDENSING_HPIPM",
        "qp_solver_cond_N": min(blocks, horizon),
    }


def _address(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def _free(library: ctypes.CDLL, capsule: ctypes.c_void_p) -> None:
    getattr(library, f"{NAME}_acados_free")(capsule)
    getattr(library, f"{NAME}_acados_free_capsule")(capsule)
