"""The paper's systems and controllers against the authors' data, and their tubes."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize
from systems import check_tube

from mpsf_ros import Cost, Outcome
from mpsf_ros.bench.paper.cases import (
    POLICIES,
    filter_of,
    make_controller,
    safe_set_of,
    select_cases,
)
from mpsf_ros.bench.paper.controllers import Lqr, Pid, proposer
from mpsf_ros.bench.paper.systems import TASKS, load_system

NAMES = ("cartpole", "quadrotor_2D", "quadrotor_3D")
CASES = select_cases(NAMES, with_policies=True)


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


@pytest.mark.parametrize("name", NAMES)
def test_references_and_lqr_gains_are_the_authors(name, data):
    system = load_system(name)
    for task in TASKS:
        theirs = table(data / "paper" / "references" / f"{name}_{task}.csv")[:, 1:]
        assert np.abs(system.reference(task) - theirs).max() < 1e-12
        parameters = json.loads((data / "paper" / "params" / f"{name}_{task}.json").read_text())
        assert np.abs(Lqr(system).gain - parameters["task_lqr_gain"]).max() < 1e-9


@pytest.mark.parametrize("case", [c for c in CASES if c.controller not in POLICIES], ids="_".join)
def test_lqr_and_pid_repeat_the_authors_logged_inputs(case, data):
    system = load_system(case.system)
    rows = table(data / "paper" / "authors_uncertified" / f"{'_'.join(case)}.csv")[:, 1:]
    # With a preview, which must leave the PID's memory alone.
    propose = proposer(system, make_controller(case, None), system.reference(case.task), 3)
    for step, (state, logged) in enumerate(
        zip(*np.hsplit(rows, [system.model.states]), strict=True)
    ):
        assert propose(step, state)[0] == pytest.approx(system.limits.clip(logged), abs=1e-9)


@pytest.mark.parametrize("case", [c for c in CASES if c.controller in POLICIES], ids="_".join)
def test_policies_repeat_the_authors_samples(case, data):
    system, policy = load_system(case.system), make_controller(case, data / "paper")
    rows = table(
        data / "paper" / "policies" / f"{case.controller}_{case.system}_{case.task}_io.csv"
    )
    states, inputs = system.model.states, system.model.inputs
    assert len(rows) == 16
    for row in rows:
        reference = np.array([np.full(states, np.nan), row[states : 2 * states]])
        ours = proposer(system, policy, reference, 1)(0, row[:states])[0]
        assert ours == pytest.approx(system.limits.clip(row[-inputs:]), rel=1e-5, abs=1e-6)


def test_a_preview_is_what_the_controller_would_go_on_to_propose():
    system = load_system("quadrotor_3D")
    reference, state = system.reference("track"), system.goal + 0.01
    preview = proposer(system, Pid(), reference, 5)(0, state)
    propose = proposer(system, Pid(), reference, 1)
    for step, expected in enumerate(preview):
        assert propose(step, state)[0] == pytest.approx(expected)
        state = system.model.step(state, expected)


@pytest.mark.parametrize("name", NAMES)
def test_error_bounds_cover_the_largest_error_that_a_search_finds(name):
    system, random = load_system(name), np.random.default_rng(1)
    model, limits, count = system.model, system.limits, system.model.states
    middle = (limits.lower + limits.upper) / 2

    def point(scaled):
        return np.split(middle + limits.scale * scaled, [count])

    def room(scaled):
        after = (model.step(*point(scaled)) - middle[:count]) / limits.scale[:count]
        return np.r_[1 - after, 1 + after]

    def ratios(scaled):
        return (
            np.abs(system.plant(*point(scaled)) - model.step(*point(scaled))) / system.error_bound
        )

    found = [
        minimize(
            lambda scaled, index: -10 * ratios(scaled)[index],
            random.uniform(-1, 1, len(middle)),
            (index,),
            method="SLSQP",
            bounds=[(-1, 1)] * len(middle),
            constraints={"type": "ineq", "fun": room},
        ).x
        for index in list(range(count)) * 4
    ]
    largest = np.max([ratios(each) for each in found if room(each).min() > -1e-6], axis=0)
    assert (largest < 1 / 1.1).all()
    assert (largest[:11] > 0.7).all()  # the twelfth, the yaw rate, has no error at all


@pytest.mark.parametrize("name", NAMES)
def test_the_tube_holds_under_the_worst_errors(name):
    box, random = np.array(load_system(name).error_bound), np.random.default_rng(0)
    check_tube(filter_of(name, Cost()), safe_set_of(name), box, random, 12, 30)


def test_a_start_from_which_undamped_sqp_swings_for_ever_is_certified():
    safety = filter_of("quadrotor_2D", Cost(1, rate_steps=10))
    decision = safety.certify([0, -0.4, 1.3, -0.4, 0.06, -0.1], [0.06, 0.06])
    assert decision.outcome is Outcome.CORRECTED
