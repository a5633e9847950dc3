import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpsf_ros.flight.room import Room
from mpsf_ros.params.filtering import LimitParameters

NETTED = LimitParameters(walls=(1.0, 1.0, 0.0, 0.8, 0.0, -1.0, 2.0, 3.5))
points = st.tuples(*[st.floats(-3, 3)] * 3)


@given(points)
def test_a_pulled_in_point_is_clear_of_every_wall(point):
    x, y, z = Room(NETTED).pulled_in(point, 0.3)
    clearances = [0.75 - abs(x), 0.75 - abs(y), 0.75 - abs(z - 1)]
    clearances += [(0.8 - x - y) / math.sqrt(2), (3.5 + y - 2 * z) / math.sqrt(5)]
    assert min(clearances) > 0.298


def test_a_point_that_is_clear_stays():
    assert Room(NETTED).pulled_in((0.1, -0.2, 1.0), 0.3) == (0.1, -0.2, 1.0)


def test_a_narrow_room_gives_a_point_near_its_middle():
    flat = LimitParameters(position_min=(-1, -1, 0.9), position_max=(1, 1, 1.1))
    assert Room(flat).pulled_in((0, 0, 0), 0.3)[2] == pytest.approx(1.0, abs=0.025)


def test_the_footprint_reaches_the_ground():
    room = Room(NETTED)
    assert room.excess((0, 0, 0)) == 0.25
    assert room.footprint_excess((0, 0, 0)) < -0.5
    assert room.footprint_excess((-0.85, 0, 0)) == pytest.approx(0.1)
