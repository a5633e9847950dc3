import numpy as np
import pytest
from systems import cart_safe_set

from mpsf_ros import Cost, Outcome
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.planner import Planner
from mpsf_ros.core.split import Part, SplitFilter


def test_each_part_gets_its_own_states_and_the_worst_outcome_wins():
    def filters():
        return [SafetyFilter(Planner(cart_safe_set(), Cost(steps))) for steps in (3, 1)]

    first, second = filters()
    split = SplitFilter([Part(first, [0, 2, 4], [3, 0]), Part(second, [5, 3, 1], [1, 2])])
    state = np.array([0.0, 0.1, 0.1, 0.6, 0.0, 1.5])
    proposals = np.array([[0.01, 0.7, 0.5, 0.02], [0.0, 0.7, 0.5, 0.03]])
    decision = split.certify(state, proposals)

    first, second = filters()
    calm = first.certify(state[[0, 2, 4]], proposals[:, [3, 0]])
    wild = second.certify(state[[5, 3, 1]], proposals[:, [1, 2]])
    assert (calm.outcome, wild.outcome) == (Outcome.PASSED, Outcome.CORRECTED)
    assert decision.outcome == Outcome.CORRECTED
    assert decision.input[[3, 0, 1, 2]] == pytest.approx([*calm.input, *wild.input])
    assert split.planned_states()[:, [5, 3, 1]] == pytest.approx(second.planned_states())
