import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from systems import (
    CART,
    CART_BOX,
    CART_LIMITS,
    PAPER_A,
    PAPER_B,
    PAPER_BOX,
    PAPER_LIMITS,
    cart_safe_set,
    paper_safe_set,
)

from mpsf_ros import ErrorBox, Limits, LinearModel, MpsfError, load_filter, make_filter
from mpsf_ros.core.design import design_safe_set
from mpsf_ros.core.margins import RecordedErrors
from mpsf_ros.errors import NoSafeSetError


def pushed(safe_set, errors):
    """The outputs' deviation after these errors, by simulating the feedback step by step."""
    model, deviation = safe_set.model, np.zeros(safe_set.model.states)
    for error in errors:
        deviation = model.step(deviation, safe_set.gain @ deviation) + error
    return np.abs(np.concatenate([safe_set.limits.rows @ deviation, safe_set.gain @ deviation]))


def largest(polytope, direction):
    rows = np.vstack([polytope.rows, -polytope.rows])
    bounds = np.concatenate([polytope.upper, -polytope.lower])
    finite = np.isfinite(bounds)
    length = np.linalg.norm(direction) or 1  # the LP solver trips over a tiny objective
    result = linprog(-direction / length, rows[finite], bounds[finite], bounds=(None, None))
    return -result.fun * length if result.success else np.inf


def recorded_safe_set():
    series = np.random.default_rng(0).normal(0, 0.004, 120)
    return design_safe_set(CART, CART_LIMITS, RecordedErrors(np.array([1, 4, -2]), series, 1.5), 7)


def test_worst_case_margins_are_the_worst_of_every_sequence_of_corners():
    safe_set = cart_safe_set()
    corners = np.array(list(itertools.product([-1, 1], repeat=3))) * CART_BOX
    for stage in range(5):
        sequences = itertools.product(corners, repeat=stage)
        worst = np.max([pushed(safe_set, errors) for errors in sequences], axis=0)
        assert safe_set.margin(stage) == pytest.approx(worst)


def test_calibrated_margins_are_the_worst_of_every_recorded_run():
    safe_set = recorded_safe_set()
    errors = np.outer(np.random.default_rng(0).normal(0, 0.004, 120), [1, 4, -2])
    worst = 0
    for stage in range(1, 15):
        runs = [pushed(safe_set, errors[start : start + stage]) for start in range(len(errors))]
        worst = np.maximum(worst, np.max(runs, axis=0))
        assert safe_set.margin(stage) == pytest.approx(1.5 * worst)


@pytest.mark.parametrize("make_safe_set", [paper_safe_set, cart_safe_set, recorded_safe_set])
def test_from_the_terminal_set_the_feedback_keeps_the_shrunken_limits(make_safe_set):
    safe_set = make_safe_set()
    model, limits = safe_set.model, safe_set.limits
    state, hover = np.split(np.eye(safe_set.terminal.rows.shape[1]), [model.states])
    for step in range(3000):
        input = safe_set.terminal_input(state, hover)
        if step < 30 or step in (50, 100, 300, 2999):
            margin = safe_set.margin(safe_set.horizon + step)
            for i, row in enumerate(np.vstack([limits.rows @ state, input])):
                assert largest(safe_set.terminal, row) <= limits.upper[i] - margin[i] + 1e-7
                assert -largest(safe_set.terminal, -row) >= limits.lower[i] + margin[i] - 1e-7
        state = model.step(state, input)


def test_the_terminal_set_has_no_redundant_row():
    terminal = paper_safe_set().terminal
    for index, row in enumerate(terminal.rows):
        others = terminal.select([i for i in range(len(terminal.rows)) if i != index])
        assert largest(others, row) > terminal.upper[index]


def test_the_papers_printed_error_ball_is_refused_with_the_reason():
    with pytest.raises(NoSafeSetError, match=r"(?s)no safe set.*relax limits\..*error_box"):
        load_filter("config/paper.yaml", overrides={"margins.error_radius": 0.0449})


def test_a_refusal_says_exactly_how_much_is_lacking():
    def design(speed):
        limits = Limits([-0.75, -speed], [0.75, speed], [-0.25], [0.25], names=["x", "v", "u"])
        model = LinearModel(PAPER_A, PAPER_B)
        return design_safe_set(model, limits, ErrorBox(PAPER_BOX), 10, gain=[[-0.94, -0.26]])

    with pytest.raises(NoSafeSetError, match="v has a margin") as refusal:
        design(0.3)
    assert list(refusal.value.widening) == ["v"]
    needed = 0.3 + refusal.value.widening["v"] / 2
    design(needed + 0.002)
    with pytest.raises(NoSafeSetError):
        design(needed - 0.002)


@pytest.mark.parametrize("reach", [1e3, np.inf])
def test_a_position_that_is_all_but_free_gets_a_gain_that_settles(reach):
    cart, worst = LinearModel([[1, 0.1], [0, 1]], [[0.005], [0.1]]), [0.001, 0.005]
    limits = Limits([-reach, -0.5], [reach, 0.5], [-1], [1])
    safety, state = make_filter(cart, limits, ErrorBox(worst), horizon=10), np.zeros(2)
    for _ in range(50):
        state = cart.step(state, safety.certify(state, [1.0]).input) + worst
        assert limits.contains(state)
    assert state[1] > 0.45


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: LinearModel(np.eye(3), np.ones((2, 1))), "A has shape"),
        (lambda: LinearModel([[np.nan]], [[1]]), "NaN"),
        (lambda: Limits([1], [0], [-1], [1]), "minimum of state 0"),
        (lambda: Limits([0], [1], [-np.inf], [1]), "must be finite"),
        (lambda: ErrorBox([-1]), "not negative"),
        (lambda: design_safe_set(CART, PAPER_LIMITS, ErrorBox(CART_BOX), 5), "cover 3 states"),
        (lambda: design_safe_set(CART, CART_LIMITS, ErrorBox(PAPER_BOX), 5), "3 entries"),
        (lambda: design_safe_set(CART, CART_LIMITS, ErrorBox(CART_BOX), 10**6), "horizon"),
        (
            lambda: design_safe_set(CART, CART_LIMITS, ErrorBox(CART_BOX), 5, np.ones((2, 3))),
            "does not stabilise",
        ),
        (
            lambda: design_safe_set(
                LinearModel([[1.1, 0], [0, 0.5]], [[0], [1]]), PAPER_LIMITS, ErrorBox(PAPER_BOX), 5
            ),
            "No feedback stabilises",
        ),
    ],
)
def test_a_bad_problem_is_named(build, cause):
    with pytest.raises(MpsfError, match=cause):
        build()
