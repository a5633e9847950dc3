"""The same generated solver, driven the plain way: through acados_template's set, solve and get.

The filter never uses this. It is the yardstick of the speed benchmark, and a check on step.c.
"""

import contextlib
import ctypes

import numpy as np

from mpsf_ros.core.acados.library import NAME, import_acados_template
from mpsf_ros.core.acados.solver import Solver, configure
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.problem import Problem


class PlainSolver:
    def __init__(self, problem: Problem) -> None:
        ours = Solver(problem)
        self._structure = ours.structure
        description = str(ours.folder / "ocp.json")
        wrapper = import_acados_template().AcadosOcpSolver
        with contextlib.redirect_stdout(None):  # it reports on OpenMP
            self._solver = solver = wrapper(None, description, build=False, generate=False)
        self._forget = getattr(solver.shared_lib, f"{NAME}_acados_forget")
        self._forget.argtypes = [ctypes.c_void_p]
        handles = solver.nlp_config, solver.nlp_dims, solver.nlp_in, solver.nlp_opts
        configure(problem, ours.structure, *handles)
        for stage in range(ours.structure.horizon if ours.numbers.size else 0):
            solver.set(stage, "p", ours.numbers)

    def solve(
        self,
        state: Array,
        targets: Array,
        previous_input: Array,
        hover_target: Array,
        rates: Array | float = 0.0,
    ) -> Array | None:
        """As `Solver.solve`."""
        solver, structure = self._solver, self._structure
        if structure.remembered:
            state = np.concatenate([state, previous_input])
            targets = np.hstack([targets, np.broadcast_to(rates, targets.shape)])
        solver.set(0, "lbx", state)
        solver.set(0, "ubx", state)
        for stage, target in enumerate(targets):
            solver.set(stage, "yref", target)
        solver.set(structure.horizon, "yref", hover_target)
        if solver.solve() != 0:
            self._forget(solver.capsule)  # its own reset reads out of bounds: see common.c
            return None
        start = solver.get(0, "x")
        inputs = [solver.get(stage, "u") for stage in range(structure.horizon)]
        return np.concatenate([start[: structure.states], *inputs, start[-structure.hovers :]])

    def time_inside(self) -> float:
        """The seconds that the last solve spent within acados."""
        return float(np.ravel(self._solver.get_stats("time_tot"))[0])
