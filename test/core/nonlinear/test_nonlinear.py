import functools
import math
from collections import Counter

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from systems import TANK, TANK_BOX, TANK_LIMITS, check_tube, tank_safe_set, within

from mpsf_ros import Cost, ErrorBox, Limits, MpsfError, NonlinearModel, Outcome, make_filter
from mpsf_ros.core.acados.solver import Solver
from mpsf_ros.core.nonlinear.evaluator import evaluator
from mpsf_ros.core.nonlinear.remainder import Remainder
from mpsf_ros.core.nonlinear.tube import tube_margins
from mpsf_ros.core.problem import filter_problem


def tank_filter(cost=None, **changes):
    arguments = {"limits": TANK_LIMITS, "errors": ErrorBox(TANK_BOX), "horizon": 8} | changes
    return make_filter(TANK, cost=cost, **arguments)


def test_a_step_follows_the_differential_equation():
    def rates(t, x):
        return [x[1], 6 * math.sin(x[0]) + 3 * x[2], 1 - 0.5 * math.sqrt(x[2])]

    exact = solve_ivp(rates, (0, 0.05), [0.4, -1, 1.2], rtol=1e-10, atol=1e-12).y[:, -1]
    assert TANK.step([0.4, -1, 1.2], [3, 1]) == pytest.approx(exact, abs=1e-5)


def test_a_compiled_roll_out_has_the_bits_of_the_interpreted_one():
    start, inputs = casadi.SX.sym("x", 3), casadi.SX.sym("u", 2 * 8)
    end = functools.reduce(TANK.step, casadi.vertsplit(inputs, 2), start)
    compiled = evaluator([start, inputs], end)
    interpreted = casadi.Function("roll_out", [start, inputs], [end])
    for point in np.random.default_rng(0).uniform(0.5, 1.5, (20, 3 + 2 * 8)):
        arguments = np.split(point, [3])
        assert compiled(*arguments).tolist() == interpreted(*arguments).elements()


def test_the_sampled_bounds_lie_just_above_the_exact_ones():
    model = NonlinearModel(lambda x, u: [x[0] / 2 + x[1] * u[0] / 10, x[1] ** 3], [0, 0], [0])
    remainder, most = Remainder(model, 2000), np.array([1, 0.5, 2])
    assert remainder.size_bound(-most, most) == pytest.approx([1.1 * 0.1, 1.1 * 0.125])
    slopes = np.array([[0, 0.2, 0.05], [0, 0.75, 0]])
    assert remainder.slope_bound(-most, most) == pytest.approx(1.1 * slopes)


def test_margins_are_the_sums_of_the_worst_pushes():
    random, horizon = np.random.default_rng(0), 5
    response = random.normal(size=(12, 3, 2)) * 0.7 ** np.arange(12)[:, None, None]
    box, slopes, size = np.array([0.1, 0.2]), random.uniform(0, 0.1, (2, 3)), np.array([0.3, 0.01])
    exact, pushes = [np.zeros(3)], []
    for stage in range(12):
        pushes.insert(0, box + (slopes @ exact[-1] if stage < horizon else size))
        exact.append(sum(np.abs(r) @ push for r, push in zip(response, pushes, strict=False)))
    margins = tube_margins(response, ErrorBox(box), slopes, size, horizon)
    assert margins[:13] == pytest.approx(np.maximum.accumulate(exact))


def test_the_last_plan_holds_for_ever_under_the_worst_errors():
    check_tube(tank_filter(), tank_safe_set(), TANK_BOX, np.random.default_rng(0), 80, 25)


@pytest.mark.parametrize("cost", [Cost(1), Cost(5, weight=[[2, 0.5], [0.5, 9]]), Cost(2, 6)])
def test_a_rammer_comes_close_to_the_limits_and_never_breaks_them(cost):
    safety, random = tank_filter(cost), np.random.default_rng(0)
    states, outcomes = [TANK.rest_state], Counter()
    for step in range(1500):
        if step % 60 == 0:
            proposal, error = random.normal(0, 9, 2), random.choice([-1, 1], 3) * TANK_BOX
        input, outcome = safety.certify(states[-1], proposal)
        states.append(TANK.step(states[-1], input) + error)
        assert within(TANK_LIMITS, states[-1], input)
        outcomes[outcome] += 1
    assert not outcomes[Outcome.RECOVERY] and outcomes[Outcome.BACKUP] < 30
    assert (np.ptp(states, axis=0) > 0.85 * 2 * TANK_LIMITS.scale[:3]).all()


@pytest.mark.parametrize("steps", [1, 4])
def test_safe_proposals_come_back_bit_for_bit(steps):
    safety, random, state = tank_filter(Cost(steps)), np.random.default_rng(0), TANK.rest_state
    for _ in range(200):
        proposal = [-20 * state[0] - 5 * state[1], 0.5] + random.uniform(-1, 1, 2) * [1.5, 0.2]
        input, outcome = safety.certify(state, proposal)
        assert outcome is Outcome.PASSED and input.tobytes() == proposal.tobytes()
        state = TANK.step(state, input)


def test_corrections_agree_with_another_solver():
    safety, random = tank_filter(Cost(3)), np.random.default_rng(0)
    problem = filter_problem(tank_safe_set(), Cost(3))
    terminal, (lower, upper) = problem.terminal, np.clip([problem.lower, problem.upper], -99, 99)

    def room(unknowns, state):
        outputs = []
        for input in unknowns[:16].reshape(8, 2):
            outputs.append(np.r_[state, input])
            state = TANK.step(state, input)
        ends = terminal.rows @ np.r_[state, unknowns[16:]]
        parts = outputs - lower, upper - outputs, ends - terminal.lower, terminal.upper - ends
        return np.concatenate([part.ravel() for part in parts])

    def cost(unknowns, proposal):
        return 0.85 ** np.arange(3) @ ((unknowns[:6].reshape(3, 2) - proposal) ** 2).sum(axis=1)

    for _ in range(8):
        state = random.uniform([0.2, 0.3, 0.95], [0.3, 0.7, 1.1])
        proposal = random.uniform([5, 0], [7, 1.2])
        constraint = {"type": "ineq", "fun": room, "args": (state,)}
        best = minimize(cost, np.zeros(18), (proposal,), method="SLSQP", constraints=constraint)
        safety.reset()
        input, outcome = safety.certify(state, proposal)
        assert best.success and outcome is Outcome.CORRECTED
        assert math.dist(input, best.x[:2]) < 0.02 * math.dist(proposal, best.x[:2])


def test_a_start_outside_is_steered_back_in():
    safety, state, outcomes = tank_filter(), np.array([0.6, 0.5, 0.6]), []
    for _ in range(60):
        input, outcome = safety.certify(state, [7, 0])
        state = TANK.step(state, input)
        outcomes.append(outcome)
    assert outcomes[0] is Outcome.RECOVERY and Outcome.RECOVERY not in outcomes[30:]
    assert TANK_LIMITS.contains(state)


@pytest.mark.parametrize("state", [[0, 0, 1], [0, 0, -1], [3, 50, 1], [1e200, 0, 1e-300]])
@pytest.mark.parametrize("proposal", [[np.nan, 1], [np.inf, -np.inf]])
def test_wild_values_give_an_input_within_its_limits_and_leave_no_trace(state, proposal):
    safety = tank_filter(Cost(3))
    assert within(TANK_LIMITS, TANK.rest_state, safety.certify(state, proposal).input)
    assert safety.certify([0.3, 0.7, 1], [7, 0.5]).outcome is Outcome.CORRECTED


def test_a_solver_that_returns_the_proposals_is_not_believed(monkeypatch):
    safety, state = tank_filter(Cost(8)), TANK.rest_state
    assert safety.certify(state, TANK.rest_input).outcome is Outcome.PASSED
    monkeypatch.setattr(Solver, "solve", lambda _, x, u, __, hover, ___: np.r_[x, u.ravel(), hover])
    assert safety.certify(state, [7, 1.2]).outcome is Outcome.BACKUP


def test_a_given_gain_is_kept():
    gain, state = np.array([[-25, -6, 0], [0, 0, -2]]), np.array([0.001, 0, 1])
    safety = tank_filter(gain=gain)
    safety.certify(TANK.rest_state, TANK.rest_input)
    assert safety.certify(state, [0, 0], late=True).input == pytest.approx([-0.025, 0.5])


@pytest.mark.parametrize(
    ("dynamics", "period", "words"),
    [
        (lambda x, u: [x[0] + u[0]], None, "shape"),
        (lambda x, u: [x[1], math.sin(x[0]) + u[0]], 0.1, "math.sin"),
        (lambda x, u: x if x[0] > 0 else -x, None, "if_else"),
        (lambda x, u: x + casadi.SX.sym("free"), None, "cannot be evaluated"),
        (lambda x, u: x + 1, None, "does not rest"),
        (lambda x, u: -x, 0, "period"),
        ("x + u", None, "cannot be evaluated"),
    ],
)
def test_a_faulty_model_is_refused(dynamics, period, words):
    with pytest.raises(MpsfError, match=words):
        NonlinearModel(dynamics, [0, 0], [0], period=period)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limits": Limits([-1, -np.inf, 0.5], [1, 1, 2], [-8, 0], [8, 1])}, "must be a box"),
        ({"limits": Limits([-1, -1, 1.1], [1, 1, 2], [-8, 0], [8, 1])}, "At rest, state 2 is 1"),
        ({"limits": Limits([-1, -1, -1], [1, 1, 2], [-8, 0], [8, 1])}, "not finite everywhere"),
        ({"errors": ErrorBox([0.01, 0.01])}, "3 entries"),
        ({"errors": ErrorBox([0.1, 0.5, 0.001])}, "leave no room for state 0"),
        ({"gain": np.zeros((2, 3))}, "does not stabilise"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_an_impossible_set_up_is_refused(changes, words):
    with pytest.raises(MpsfError, match=words):
        tank_filter(**changes)


def test_a_model_that_no_input_steers_is_refused():
    model = NonlinearModel(lambda x, u: 2 * x + u**3, [0], [0])
    with pytest.raises(MpsfError, match="No feedback stabilises"):
        make_filter(model, Limits([-1], [1], [-1], [1]), ErrorBox([0.01]), horizon=5)
