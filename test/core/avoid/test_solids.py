"""The planes, against the plain geometry of flight/obstacles.py and against brute force."""

import numpy as np
import pytest
from halls import HALL, POLE

from mpsf_ros.core.avoid.course import Course
from mpsf_ros.core.avoid.solids import (
    BOX,
    CENTRE,
    LAST,
    LINE,
    SAMPLES,
    STAGES,
    Kind,
    gaps_between,
    standing,
)
from mpsf_ros.core.backup import follow
from mpsf_ros.core.checker import PlanChecker
from mpsf_ros.flight.design.avoidance import avoiding_filter, drone_space, solid_of
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.flight.obstacles import distance
from mpsf_ros.params.obstacles import ObstacleParameters


@pytest.mark.parametrize("shape", ["box", "cylinder", "sphere"])
@pytest.mark.parametrize("is_round", [True, False])
def test_a_gap_never_overstates_the_distance_of_a_segment(shape, is_round):
    random, shortfalls = np.random.default_rng(1), []
    for _ in range(12):
        size = random.uniform(0.02, 1, 1 if is_round else 3) * np.ones(3)
        thing = ObstacleParameters("thing", shape, tuple(random.normal(0, 0.1, 3)), tuple(size))
        tube = standing(np.zeros(3))
        tube[CENTRE] = random.normal(0, 0.3, (3, 1)) + random.normal(0, 0.1, (3, SAMPLES)).cumsum(1)
        gaps = gaps_between(tube, solid_of(thing, Kind.FIXED).table[None])[0]
        for start, end, gap in zip(tube[CENTRE].T, tube[CENTRE].T[1:], gaps, strict=False):
            least = min(distance(thing, point) for point in np.linspace(start, end, 40))
            assert least > 0 or gap < 1e-9
            if least > 0 and (is_round or shape == "box"):  # where `distance` is exact
                shortfalls.append(least - gap)
    assert min(shortfalls, default=0) > -1e-9
    assert np.median(shortfalls or [0]) < 1e-3


def test_nan_is_never_clear():
    tube = standing([np.nan, 0, 0])
    assert not (gaps_between(tube, standing([5, 5, 5], 0.1)[None]) >= 0).any()


@pytest.mark.parametrize("age", [0, 1, 7, 200])
def test_a_tube_holds_its_plan_at_every_stage_and_for_ever(age):
    safe_set, space = drone_space(HALL, design_flight(HALL))
    course, plan = (
        Course(safe_set, space),
        np.random.default_rng(age).normal(0, 0.2, safe_set.plan_size),
    )
    stages = zip(range(age + 600), follow(safe_set, plan), strict=False)
    positions = np.array([state[space.positions] for _, (state, _) in stages])[age:]
    tube = course.tube(course.path(plan), age)[:, LINE:]
    for stage, position in enumerate(positions):
        segment = min(STAGES.searchsorted(stage, side="right"), len(STAGES) - 1) - 1
        centre = [np.interp(min(stage, LAST), STAGES, axis) for axis in tube[CENTRE]]
        margin = space.margins[min(stage + age, len(space.margins) - 1)]
        assert (np.abs(position - centre) + margin <= tube[BOX, segment] + 1e-9).all()


def test_a_thin_pole_cannot_be_jumped_between_two_ticks():
    setup = HALL.updated(POLE | {"obstacles.pole.size": [0.002, 0.002, 9]})
    _, clearance = avoiding_filter(setup, design_flight(setup))
    tube = standing([-1, 0, 1])
    tube[CENTRE.start, 9:] = 1
    gaps = gaps_between(tube, clearance.tables)[0]
    assert np.flatnonzero(gaps < 0).tolist() == [8]


@pytest.mark.parametrize("walls", [[], [1, 0, 1, 3.5]])
def test_a_plan_is_in_the_joint_set_if_its_share_is_in_each_parts(walls):
    setup, random = HALL.updated({"limits.walls": walls}), np.random.default_rng(0)
    groups, model = design_flight(setup), DroneModel(setup)
    whole = PlanChecker(drone_space(setup, groups)[0])
    checkers, verdicts = [PlanChecker(group.safe_set) for group in groups], set()
    for _ in range(150):
        state = model.hover_state(random.uniform([-2.1, -2.1, 0.2], [2.1, 2.1, 2.3]))
        inputs = random.normal(0, random.uniform(0, 0.1), (setup.filter.horizon, 3))
        hovers = [group.safe_set.hover_for(state[group.states]) for group in groups]
        shares = [
            checker.accepts(np.concatenate([state[states], inputs[:, axes].ravel(), hover]))
            for checker, (axes, states, _), hover in zip(checkers, groups, hovers, strict=True)
        ]
        assert whole.accepts(np.concatenate([state, inputs.ravel(), *hovers])) == all(shares)
        verdicts.add(all(shares))
    assert verdicts == {True, False}
