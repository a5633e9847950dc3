"""The rows that a solver gets, against the plain geometry of flight/obstacles.py."""

import numpy as np
import pytest
from halls import HALL

from mpsf_ros.core.avoid.clearance import AIMS, Clearance
from mpsf_ros.core.avoid.course import Course
from mpsf_ros.core.avoid.fence import MOST_PLANES, Fencer
from mpsf_ros.core.avoid.solids import Kind, standing
from mpsf_ros.flight.design.avoidance import drone_space, solid_of
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.flight.obstacles import distance
from mpsf_ros.params.obstacles import ObstacleParameters

HERE = np.array([0.2, -0.1, 1.0])


@pytest.mark.parametrize("count", [0, 1, 2, 9])
def test_a_hover_has_as_much_slack_as_its_nearest_solids_leave(count):
    safe_set, space = drone_space(HALL, design_flight(HALL))
    clearance, random = Clearance(Course(safe_set, space)), np.random.default_rng(count)
    ways = random.normal(size=(count, 3))
    ways *= random.uniform(0.4, 1, (count, 1)) / np.linalg.norm(ways, axis=1, keepdims=True)
    balls = [ObstacleParameters("ball", "sphere", tuple(HERE + way), (0.3,) * 3) for way in ways]
    clearance.see([solid_of(ball, Kind.FIXED) for ball in balls])
    fence = Fencer(clearance).beside(standing(HERE), np.zeros(3), 0.0, clearance.tables)

    state = DroneModel(HALL).hover_state(HERE)
    plan = np.concatenate([state, np.zeros(3 * safe_set.horizon), safe_set.hover_for(state)])
    slacks = fence.rows.on_plan @ plan - fence.rows.lower
    gaps = np.array([distance(ball, HERE) for ball in balls]) - AIMS[Kind.FIXED]
    assert slacks == pytest.approx(np.sort(np.repeat(gaps, 20))[:MOST_PLANES], abs=1e-6)
    assert slacks == pytest.approx(gaps[fence.solids], abs=1e-6)
    toward = ways[fence.solids] / np.linalg.norm(ways[fence.solids], axis=1, keepdims=True)
    assert fence.normals == pytest.approx(-toward, abs=1e-6)
