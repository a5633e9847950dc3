import numpy as np
from mutation import survivors
from systems import cart_safe_set

from mpsf_ros import Limits, LinearModel
from mpsf_ros.core import checker
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.core.safe_set import SafeSet


def check_both_sides_of_every_bound(module):
    """x⁺ = x + u over two steps, in numbers that are exact in binary. A plan is (x₀, u₀, u₁, θ)."""
    safe_set = SafeSet(
        LinearModel([[1]], [[1]]),
        Limits([-4], [4], [-2], [2]),
        horizon=2,
        gain=np.array([[-0.5]]),
        margins=np.array([[0, 0], [1, 0.5]]),
        terminal=Polytope(np.eye(2), np.array([-2.0, -1]), np.array([2.0, 1])),
        terminal_outputs=np.array([0, 0]),
    )
    accepts = module.PlanChecker(safe_set).accepts
    on_a_bound_and_the_way_out = [
        ([4, -1.5, -1, 0], 0),  # x₀
        ([-1, 2, 0, 0], 1),  # u₀
        ([2, 1, -1.25, 0], 0),  # x₁, less its margin
        ([0, 0, 1.5, 0], 2),  # u₁, less its margin
        ([1, 0.5, 0.5, 0], 2),  # x₂, in the terminal set
        ([0, 0, 0, 1], 3),  # θ
    ]
    for plan, index in on_a_bound_and_the_way_out:
        for side in (-1.0, 1.0):
            assert accepts(side * np.array(plan))
            assert not accepts(side * (plan + 1e-12 * np.eye(4)[index]))
        assert not accepts(np.where(np.arange(4) == index, np.nan, plan))


def test_both_sides_of_every_bound():
    check_both_sides_of_every_bound(checker)


def test_flipping_any_comparison_is_noticed():
    assert survivors(checker, check_both_sides_of_every_bound) == []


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
