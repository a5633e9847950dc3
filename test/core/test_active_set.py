"""The last active set gives the optimum or nothing. DAQP is the oracle."""

import numpy as np
import pytest

from mpsf_ros.bench.speed.condensed import CondensedProblem
from mpsf_ros.core.acados.solver import Solver
from mpsf_ros.core.active_set import ActiveSet, whitened
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.problem import filter_problem
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.params import load_parameters

SETUPS = {
    "hard rows": (["config/paper.yaml"], Cost(10)),
    "soft rows and a rate term": ([], Cost(10, smoothing=4.0)),
}


def problem_of(name):
    files, cost = SETUPS[name]
    return filter_problem(design_flight(load_parameters(files))[0].safe_set, cost)


def rammed(problem, ticks):
    """The arguments of each solve, and DAQP's plan, from wall to wall under small errors."""
    safe_set, oracle, random = problem.safe_set, CondensedProblem(problem), np.random.default_rng(0)
    state, input, shape = np.zeros(safe_set.model.states), np.zeros(1), (safe_set.horizon, 1)
    for tick in range(ticks):
        targets = np.full(shape, 0.25 * (-1) ** (tick // 100))
        given = state, targets, input, safe_set.hover_for(state), random.normal(0, 1e-3, shape)
        plan = oracle.solve(*given)
        yield given, plan
        input = plan[safe_set.plan_first_input]
        state = safe_set.step(state, input) + random.uniform(-1e-6, 1e-6, len(state))


@pytest.mark.parametrize("name", SETUPS)
def test_most_ticks_get_the_exact_optimum_without_a_solver(name):
    problem, hits = problem_of(name), 0
    ticks = [
        (np.concatenate([*first, rates, hover], axis=None), plan)
        for (*first, hover, rates), plan in rammed(problem, 300)
    ]
    given, plan = map(np.zeros_like, ticks[0])
    active = ActiveSet(whitened(problem), given, plan)
    for given[:], optimum in ticks:
        if active.try_last():
            hits += 1
            assert plan == pytest.approx(optimum, abs=1e-5)
        else:
            plan[:] = optimum
            active.learn()
    assert 240 < hits < 300


@pytest.mark.parametrize("position", [5.0, 1e150, np.nan])
def test_a_problem_without_a_solution_gets_none(position):
    problem = problem_of("hard rows")
    solver, ticks = Solver(problem), list(rammed(problem, 5))
    for given, _ in ticks:
        assert solver.solve(*given) is not None
    assert solver.solve(np.array([position, 0.0]), *given[1:]) is None


def test_after_a_reset_the_same_problems_get_the_same_bits():
    problem = problem_of("soft rows and a rate term")
    solver, ticks = Solver(problem), list(rammed(problem, 120))
    first = [solver.solve(*given) for given, _ in ticks]
    solver.reset()
    assert np.array_equal(first, [solver.solve(*given) for given, _ in ticks])
