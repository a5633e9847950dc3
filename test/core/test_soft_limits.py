"""The drone's own problem: rows that hold the input, soft limits and smoothed corrections."""

import numpy as np
import pytest

from mpsf_ros.bench.speed.condensed import CondensedProblem
from mpsf_ros.core.acados.solver import Solver
from mpsf_ros.core.checker import PlanChecker
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.margins import Cover, TypicalErrors
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.core.planner import Planner
from mpsf_ros.core.problem import filter_problem
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.params import load_parameters

LAB = load_parameters()
COST = Cost(10, smoothing=LAB.cost.smoothing)


@pytest.fixture(scope="module")
def safe_set():
    return design_flight(LAB)[0].safe_set


def state_of(position, velocity=0.0):
    """Cruising, with the setpoint on its way that keeps it so."""
    return np.array([position, velocity, 0, 0, position + 0.5 * velocity])


def fly(safe_set, cost, state, proposal, ticks, noise=0.0):
    safety, random, rows = SafetyFilter(Planner(safe_set, cost)), np.random.default_rng(0), []
    for _ in range(ticks):
        input, outcome = safety.certify(state, [proposal])
        rows.append((*state[:2], input[0], outcome))
        state = safe_set.step(state, input) + random.normal(0, noise) * np.eye(5)[1]
    return np.array(rows).T


def test_typical_margins_are_quantiles_of_the_runs_added_up_one_by_one():
    random = np.random.default_rng(0)
    series, responses = random.normal(size=400), random.normal(size=(30, 3, 2))
    covers = [Cover(0.9, factor=2.0), Cover(0.99, longest_run=4), None]
    margins = TypicalErrors(np.array([1.0, -0.5]), series, covers).reach(responses)

    def quantile(output, run, share):
        impulse = responses[:run, output] @ [1.0, -0.5]
        pushes = [
            sum(h * series[t - j] for j, h in enumerate(impulse) if j <= t) for t in range(400)
        ]
        return np.quantile(np.abs(pushes), share, method="higher")

    exact = np.maximum.accumulate([2 * quantile(0, run, 0.9) for run in range(1, 13)])
    assert margins[:12, 0] == pytest.approx(exact)
    assert margins[-1, 0] >= 2 * quantile(0, 30, 0.9) - 1e-9
    assert margins[3:, 1] == pytest.approx(max(quantile(1, run, 0.99) for run in range(1, 5)))
    assert not margins[:, 2].any()


def test_one_bad_moment_does_not_take_the_room():
    calm = np.random.default_rng(0).normal(size=3000)
    spiked = np.where(np.arange(3000) == 1000, 100.0, calm)
    covered = [
        TypicalErrors(np.ones(1), e, [Cover(0.99)]).reach(np.ones((10, 1, 1)))
        for e in (calm, spiked)
    ]
    assert covered[1][-1] < 1.1 * covered[0][-1]


def test_acados_agrees_with_daqp(safe_set):
    problem, random, solved = filter_problem(safe_set, COST), np.random.default_rng(1), 0
    ours, oracle = Solver(problem), CondensedProblem(problem)
    for _ in range(150):
        state = state_of(random.uniform(-0.65, 0.65), random.uniform(-0.55, 0.55))
        targets, rates = random.uniform(-0.25, 0.25, (20, 1)), random.uniform(-0.02, 0.02, (20, 1))
        given = state, targets, 0.5 * state[1:2], safe_set.hover_for(state), rates
        plan, wanted = ours.solve(*given), oracle.solve(*given)
        if plan is not None and wanted is not None:
            solved += 1
            assert plan[safe_set.plan_first_input] == pytest.approx(wanted[5], abs=5e-4)
    assert solved > 120


def test_the_checker_tests_a_row_that_holds_the_input(safe_set):
    planner, checker = Planner(safe_set, Cost(1)), PlanChecker(safe_set)
    most = safe_set.limits.upper[safe_set.limits.names.index("acceleration x")]
    assert checker.accepts(planner.complete(np.r_[state_of(0), most - 1e-6]))
    assert not checker.accepts(planner.complete(np.r_[state_of(0), most + 1e-6]))


def test_the_speed_limit_gives_way_and_the_wall_does_not(safe_set):
    position, velocity, _, outcomes = fly(safe_set, COST, state_of(0.0, 0.58), 0.25, 100)
    assert outcomes[0] == Outcome.BACKUP and outcomes.max() == Outcome.BACKUP
    assert (outcomes[15:] == Outcome.CORRECTED).all() and velocity[15:].max() < 0.5
    assert 0.66 < position.max() < 0.7


def test_riding_the_speed_limit_does_not_chatter(safe_set):
    _, velocity, inputs, _ = fly(safe_set, COST, state_of(-0.65, 0.44), 0.25, 50, noise=0.003)
    assert velocity[10:].min() > 0.41
    assert np.abs(np.diff(inputs[10:])).max() < 0.02


def test_smoothing_spreads_a_jump_that_must_be_corrected_and_leaves_a_safe_one(safe_set):
    def steepest(cost, proposal):
        safety = SafetyFilter(Planner(safe_set, cost))
        safety.certify(state_of(0), [0.0])
        return safety.certify(state_of(0), [proposal]).input[0]

    assert steepest(COST, 0.25) < 0.7 * steepest(Cost(10), 0.25)
    assert steepest(COST, 0.12) == 0.12
