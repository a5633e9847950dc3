import casadi
import numpy as np
import pytest
from mutation import survivors
from systems import cart_safe_set

from mpsf_ros import Limits, LinearModel, NonlinearModel
from mpsf_ros.core import checker
from mpsf_ros.core.nonlinear.safe_set import NonlinearSafeSet
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.core.safe_set import SafeSet


def small_safe_set(kind, *more):
    """Two steps, in numbers that are exact in binary. A plan is (x₀, u₀, u₁, θ)."""
    return kind(
        LinearModel([[1]], [[1]]),
        Limits([-4], [4], [-2], [2]),
        2,
        np.array([[-0.5]]),
        np.array([[0, 0], [1, 0.5]]),
        Polytope(np.eye(2), np.array([-2.0, -1]), np.array([2.0, 1])),
        np.array([0, 0]),
        *more,
    )


def check_linear_bounds(module):
    """x⁺ = x + u."""
    accepts = module.PlanChecker(small_safe_set(SafeSet)).accepts
    on_a_bound_and_the_way_out = [
        ([4, -1.5, -1, 0], 0),  # x₀
        ([-1, 2, 0, 0], 1),  # u₀
        ([2, 1, -1.25, 0], 0),  # x₁, less its margin
        ([0, 0, 1.5, 0], 2),  # u₁, less its margin
        ([1, 0.5, 0.5, 0], 2),  # x₂, in the terminal set
        ([0, 0, 0, 1], 3),  # θ
    ]
    check_both_sides(accepts, on_a_bound_and_the_way_out)


def check_nonlinear_bounds(module):
    """x⁺ = x + u + u·|u|, which tells the model from its linearisation."""
    model = NonlinearModel(lambda x, u: x + u + u * casadi.fabs(u), [0], [0])
    accepts = module.PlanChecker(small_safe_set(NonlinearSafeSet, model)).accepts
    on_a_bound_and_the_way_out = [
        ([4, -1, -0.5, 0], 0),  # x₀
        ([-3.5, 2, -1, 0], 1),  # u₀
        ([1, 1, -1, 0], 0),  # x₁, less its margin
        ([-2.5, 0, 1.5, 0], 2),  # u₁, less its margin
        ([0.5, 0.5, 0.5, 0], 2),  # x₂, in the terminal set
        ([0, 0, 0, 1], 3),  # θ
    ]
    check_both_sides(accepts, on_a_bound_and_the_way_out)


def check_both_sides(accepts, on_a_bound_and_the_way_out):
    for plan, index in on_a_bound_and_the_way_out:
        for side in (-1.0, 1.0):
            assert accepts(side * np.array(plan))
            assert not accepts(side * (plan + 1e-12 * np.eye(4)[index]))
        assert not accepts(np.where(np.arange(4) == index, np.nan, plan))


@pytest.mark.parametrize("check", [check_linear_bounds, check_nonlinear_bounds])
def test_both_sides_of_every_bound_hold_and_a_flipped_comparison_is_noticed(check):
    assert survivors(checker, check) == []


def test_it_agrees_with_simulating_the_plan():
    safe_set, random = cart_safe_set(), np.random.default_rng(0)
    limits, terminal, accepts = (
        safe_set.limits,
        safe_set.terminal,
        checker.PlanChecker(safe_set).accepts,
    )
    verdicts = []
    for plan in random.normal(0, 0.22, (500, safe_set.plan_size)):
        state, safe = plan[:3], True
        for stage, input in enumerate(plan[3:17].reshape(7, 2)):
            outputs, margin = np.append(limits.rows @ state, input), safe_set.margins[stage]
            safe &= all(limits.lower + margin <= outputs) and all(outputs <= limits.upper - margin)
            state = safe_set.model.A @ state + safe_set.model.B @ input
        ends = terminal.rows @ np.append(state, plan[17:])
        verdicts.append(safe and all(terminal.lower <= ends) and all(ends <= terminal.upper))
        assert accepts(plan) == verdicts[-1]
    assert 50 < sum(verdicts) < 450
