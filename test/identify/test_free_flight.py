import numpy as np
import pytest

from mpsf_ros.flight.records import PERIOD, Phase, Pose, Setpoint, TickInputs
from mpsf_ros.identify.free_flight import Part, mark_parts

# It passes 0.2 m at 2.4 s, and its last descent begins at 20 s.
TIMES, HEIGHTS = (0, 2, 4, 10, 12, 14, 20, 23, 26), (0, 0, 1, 1, 0.6, 1, 1, 0, 0)


def log(change=lambda t, setpoint: setpoint, phase=Phase.NO_BRIDGE, since=0.0):
    sent = None
    for t in np.arange(round(since / PERIOD), 650) * PERIOD:
        point = (0.0, 0.0, float(np.interp(t, TIMES, HEIGHTS)))
        proposal = Setpoint(t, change(t, point), 0.0)
        yield TickInputs(t, Pose(t, point, 0.0), proposal, applied=sent, phase=phase)
        sent = proposal


def times_of(part, marked):
    return [inputs.t for inputs, each in marked if each == part]


def test_take_off_and_the_hand_over_to_landing_are_left_out_but_not_a_dip():
    free = times_of(Part.FREE, mark_parts(log()))
    assert free[0] == pytest.approx(5.4, abs=0.1)
    assert 18.6 < free[-1] < 19.3
    assert len(free) == round((free[-1] - free[0]) / PERIOD) + 1


def test_a_log_that_begins_in_the_air_loses_only_a_second():
    assert times_of(Part.FREE, mark_parts(log(since=6)))[0] == pytest.approx(7, abs=0.1)


def test_where_our_bridge_flew_its_phase_decides():
    free = times_of(Part.FREE, mark_parts(log(phase=Phase.FLYING)))
    assert (free[0], free[-1]) == pytest.approx((2.4, 22.4), abs=0.1)
    assert not times_of(Part.FREE, mark_parts(log(phase=Phase.HOLDING)))


@pytest.mark.parametrize("ticks", [1, 2])
@pytest.mark.parametrize("wrong", [(0.0, 0.0, 0.0), (0.5, 0.0, 1.0)])
def test_a_glitch_is_marked_and_mended(ticks, wrong):
    marked = list(
        mark_parts(log(lambda t, point: wrong if 0 <= t - 7.99 < ticks * PERIOD else point))
    )
    assert len(times_of(Part.GLITCH, marked)) == ticks
    around = [inputs for inputs, _ in marked if 7 < inputs.t < 9]
    assert {each.position for i in around for each in (i.setpoint, i.applied)} == {(0, 0, 1)}


def test_a_step_is_no_glitch():
    marked = mark_parts(log(lambda t, point: (0.5, 0.0, 1.0) if 8 < t < 8.3 else point))
    assert not times_of(Part.GLITCH, marked)
