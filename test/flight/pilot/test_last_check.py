import math
from dataclasses import replace

from mutation import survivors

from mpsf_ros.flight.pilot import last_check
from mpsf_ros.flight.records import Pose, Setpoint
from mpsf_ros.params import load_parameters
from mpsf_ros.params.filtering import LimitParameters

# Unequal on every axis, with a net across one corner: x + y ≤ 2.
LIMITS = LimitParameters(
    position_min=(-1.0, -2.0, 0.25),
    position_max=(1.5, 1.25, 2.0),
    velocity=(0.5, 1.0, 0.25),
    offset=(0.2, 0.3, 0.4),
    walls=(1.0, 1.0, 0.0, 2.0),
)
MIDDLE = (0.0, 0.0, 1.0)
HAIR = 1e-6
LAB = load_parameters(overrides={"model.kp": [10, 30, 50]})
LONG_AGO = Setpoint(-math.inf, MIDDLE, 0.0)


def moved(point, axis, by):
    return tuple(value + by * (index == axis) for index, value in enumerate(point))


def check_both_sides_of_every_limit(module):
    def refusal(
        setpoint, drone=MIDDLE, age=0.0, unseen=0.0, yaw=0.0, kind="walls_first", last=LONG_AGO
    ):
        check = module.LastCheck(
            replace(LAB, limits=LIMITS, margins=replace(LAB.margins, kind=kind))
        )
        return check.refusal(
            10.0, Setpoint(10 - age, setpoint, yaw), Pose(10 - unseen, drone, 0), last
        )

    assert refusal(MIDDLE) == ""
    for bad in (math.nan, math.inf, -math.inf):
        assert "finite" in refusal(MIDDLE, yaw=bad)
        for axis in range(3):
            assert "finite" in refusal(tuple(bad if i == axis else 1.0 for i in range(3)))

    assert refusal(MIDDLE, age=0.1 - HAIR) == ""
    assert "stale" in refusal(MIDDLE, age=0.1 + HAIR)
    assert "stale" in refusal(MIDDLE, age=math.nan)

    for axis in range(3):
        for sign, wall in ((-1, LIMITS.position_min[axis]), (1, LIMITS.position_max[axis])):
            for unseen in (0.0, 0.4):
                reach = LIMITS.offset[axis] + 0.1 + LIMITS.velocity[axis] * unseen
                assert refusal(moved(MIDDLE, axis, sign * (reach - HAIR)), unseen=unseen) == ""
                assert "far" in refusal(moved(MIDDLE, axis, sign * (reach + HAIR)), unseen=unseen)

            inside = moved(MIDDLE, axis, wall - MIDDLE[axis] - sign * HAIR)
            assert refusal(moved(inside, axis, sign * 0.1), inside, kind="calibrated") == ""
            assert refusal(moved(inside, axis, sign * 0.02), inside) == ""
            assert "away" in refusal(moved(inside, axis, sign * (0.02 + 2 * HAIR)), inside)

            leap = 3 * 2.5 / LAB.model.kp[axis] + 0.1 + LIMITS.velocity[axis] * 0.04
            near, far = (
                Setpoint(9.96, moved(MIDDLE, axis, sign * (leap + by)), 0.0) for by in (-HAIR, HAIR)
            )
            assert refusal(MIDDLE, last=near) == refusal(MIDDLE, last=far, kind="calibrated") == ""
            assert "leaps" in refusal(MIDDLE, last=far)
            assert refusal(MIDDLE, last=Setpoint(9.79, (9.0, 9.0, 9.0), 0.0)) == ""

            outside = moved(inside, axis, sign * 2 * HAIR)
            assert "away" in refusal(moved(outside, axis, sign * HAIR), outside)
            far_outside = moved(inside, axis, sign)
            assert refusal(moved(far_outside, axis, -sign * HAIR), far_outside) == ""

    behind_the_net = (1.1, 1.1, 1.0)
    assert refusal((1.2, 0.9, 1.0), behind_the_net) == ""
    assert "away" in refusal((1.2, 1.05, 1.0), behind_the_net)


def test_both_sides_of_every_limit():
    check_both_sides_of_every_limit(last_check)


def test_flipping_any_comparison_fails_that_test():
    assert survivors(last_check, check_both_sides_of_every_limit) == []


def test_a_weak_test_leaves_survivors():
    assert len(survivors(last_check, lambda module: None)) == 6
