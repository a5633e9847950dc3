import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import Pose, RawPose
from mpsf_ros.params.pose import PoseParameters

NAN = math.nan
UPRIGHT, ZERO = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)


def raw(t, **changes):
    """A drone that flies along x at 0.5 m/s, seen 2 ms late."""
    return RawPose(100.002 + t, 100 + t, (0.5 * t, 0.2, 1.0), UPRIGHT, "world")._replace(**changes)


def gate(**settings):
    return PoseGate(PoseParameters(**settings))


@pytest.fixture
def running():
    """A gate that has followed the drone up to t = 1."""
    running = gate()
    for step in range(101):
        assert isinstance(running.check(raw(step / 100)), Pose)
    return running


@pytest.mark.parametrize(
    ("bad", "rejection"),
    [
        (raw(1.01, position=(NAN, 0.2, 1.0)), Rejection.NOT_FINITE),
        (raw(1.01, position=(0.5, 0.2, -math.inf)), Rejection.NOT_FINITE),
        (raw(1.01, position=(0.5, 1e39, 1.0)), Rejection.NOT_FINITE),
        (raw(1.01, position=(0.0, 0.0, 0.0)), Rejection.OCCLUDED),
        (raw(1.01, orientation=ZERO), Rejection.BLANK),
        (raw(1.01, frame="camera"), Rejection.WRONG_FRAME),
        (raw(1.01, position=(0.5, 0.3, 1.0)), Rejection.JUMP),
        (raw(1.01, position=raw(1).position), Rejection.HELD),
        (raw(1.01, position=raw(1).position, orientation=(NAN,) * 4), Rejection.HELD),
        (raw(1, arrival=101.01), Rejection.DUPLICATE),
        (raw(0.985, arrival=101.01), Rejection.OUT_OF_ORDER),
    ],
)
def test_a_bad_pose_is_named_and_the_next_good_one_passes(running, bad, rejection):
    assert running.check(bad) is rejection
    assert running.check(raw(1.02)) == Pose(101.02, raw(1.02).position, 0.0)


@pytest.mark.parametrize("stamp", [0.0, NAN, math.inf, 5.0, 101.5, 1.7e9])
def test_an_incredible_stamp_falls_back_to_the_arrival(running, stamp):
    assert running.check(raw(1.01, stamp=stamp)).time == raw(1.01).arrival
    assert running.check(raw(1.02)).time == 101.02


def test_a_delayed_pose_keeps_its_stamp_but_a_clock_that_is_behind_does_not(running):
    assert running.check(raw(1.01, arrival=101.31)).time == 101.01
    assert gate().check(raw(1.01, arrival=101.31)).time == 101.31


def test_a_clock_that_steps_back_is_given_up(running):
    results = [running.check(raw(n / 100, stamp=99.5 + n / 100)) for n in range(101, 400)]
    assert all(isinstance(pose, Pose) for pose in results[60:])
    assert results[-1].time == raw(3.99).arrival


def test_a_single_marker_has_a_position_and_no_yaw(running):
    pose = running.check(raw(1.01, orientation=(NAN,) * 4))
    assert pose.position == raw(1.01).position
    assert math.isnan(pose.yaw)


@pytest.mark.parametrize("drift", [-5e-3, 1e-4, 1e-3, 5e-3])
def test_a_drifting_clock_is_followed_and_a_delay_still_shows(drift):
    chance, fresh = random.Random(0), gate()
    for t in np.arange(0, 300, 0.04):
        arrival = 100.002 + t + chance.uniform(0, 0.004)
        pose = fresh.check(raw(t, arrival=arrival, stamp=100 + t * (1 - drift)))
        assert pose.time == pytest.approx(100 + t, abs=0.04)
    if drift > 0:
        for t in np.arange(300, 360, 0.04):
            pose = fresh.check(raw(t, arrival=100.2 + t, stamp=100 + t * (1 - drift)))
            assert pose.time == pytest.approx(100 + t, abs=0.05)


def test_a_position_that_moves_needs_no_quaternion(running):
    poses = [running.check(raw(n / 100, orientation=ZERO)) for n in range(101, 110)][1:]
    assert [pose.position for pose in poses] == [raw(n / 100).position for n in range(102, 110)]
    assert all(math.isnan(pose.yaw) for pose in poses)


def test_vicons_zeros_are_not_believed_where_a_map_offset_moves_them(running):
    blank = (raw(n / 100, position=(0.5, 0.2, 0.05), orientation=ZERO) for n in range(101, 900))
    assert set(map(running.check, blank)) == {Rejection.BLANK}


def test_the_frame_can_be_named():
    named = gate(frame="/map")
    assert named.check(raw(0)) is Rejection.WRONG_FRAME
    assert isinstance(named.check(raw(0, frame="map")), Pose)


@given(st.tuples(st.floats(-3.1, 3.1), st.floats(-1, 1), st.floats(-1, 1)))
def test_millimetres_and_y_up_read_like_metres_and_z_up(angles):
    attitude = Rotation.from_euler("ZYX", angles)
    to_y_up = Rotation.from_euler("x", -90, degrees=True)
    position = tuple(1000 * to_y_up.apply([0.1, 0.2, 0.3]))
    orientation = tuple((to_y_up * attitude * to_y_up.inv()).as_quat())
    pose = gate(millimetres=True, y_up=True).check(
        raw(0, position=position, orientation=orientation)
    )
    assert pose.position == pytest.approx((0.1, 0.2, 0.3))
    assert pose.yaw == pytest.approx(angles[0])


def other_body(t):
    return raw(t, position=(0.5 * t, 0.6, 1.0))


def test_another_body_stays_rejected_and_the_drone_is_taken_back_at_once(running):
    assert {running.check(other_body(n / 100)) for n in range(101, 300)} == {Rejection.JUMP}
    assert isinstance(running.check(raw(3)), Pose)


def test_a_track_beyond_a_jump_is_not_rejected_for_ever(running):
    results = [running.check(other_body(n / 100)) for n in range(101, 500)]
    assert all(isinstance(pose, Pose) for pose in results[302:])


def test_a_drone_that_moved_while_unseen_is_accepted(running):
    assert isinstance(running.check(raw(3)), Pose)


def test_after_a_gap_a_body_that_the_drone_cannot_have_reached_is_rejected(running):
    assert running.check(raw(1.4, position=(0.7, 1.2, 1.0))) is Rejection.JUMP
    assert isinstance(running.check(raw(1.41)), Pose)


@pytest.mark.parametrize(("speed", "believed"), [(0.2, True), (0.5, False)])
def test_after_a_track_was_stuck_the_drone_is_taken_back_at_once(speed, believed):
    fresh = gate()
    for t in np.arange(160) / 100:
        seen = fresh.check(raw(t, position=(speed * min(t, 1), 0.2, 1 + t * 1e-4)))
    assert isinstance(seen, Pose) == believed
    assert isinstance(fresh.check(raw(1.6, position=(speed + 0.3, 0.2, 1.0))), Pose)


def test_the_skip_at_the_end_of_an_unstamped_delay_is_soon_believed_even_in_the_air(running):
    skipped = (raw(n / 100, position=raw(n / 100 + 0.25).position) for n in range(101, 120))
    results = [running.check(pose, relock=False) for pose in skipped]
    assert results[0] is Rejection.JUMP
    assert all(isinstance(pose, Pose) for pose in results[6:])


def test_a_stall_without_stamps_is_no_jump(running):
    assert isinstance(running.check(raw(1.01, stamp=0.0, arrival=101.5)), Pose)
    assert isinstance(running.check(raw(1.5, stamp=0.0, arrival=101.501)), Pose)


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("rate", [25, 100, 360])
def test_a_fast_drone_passes_at_any_rate_with_jitter(rate, stamped):
    chance, fresh, arrival = random.Random(rate), gate(), 0.0
    for t in np.arange(1, 6, 1 / rate):
        arrival = max(t + chance.uniform(0, 0.01), arrival + 1e-5)
        position = math.cos(2 * t) + chance.gauss(0, 0.001), math.sin(2 * t), 1.0  # 2 m/s
        assert isinstance(fresh.check(RawPose(arrival, t * stamped, position, UPRIGHT, "")), Pose)


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("rate", [25, 100, 360])
def test_a_drone_at_2_m_s_and_4_m_s2_passes_across_any_gaps(rate, stamped):
    chance, fresh = np.random.default_rng(rate), gate()
    position, velocity, goal, gap_end = np.ones(3), np.zeros(3), np.zeros(3), 0.0
    for t in np.arange(1, 1 + 6000 / rate, 1 / rate):
        if chance.random() < 1 / rate:
            direction = chance.normal(size=3)
            goal = chance.choice([0, 2, 2]) * direction / np.linalg.norm(direction)
        change = goal - velocity
        velocity += change * min(1, 4 / rate / (np.linalg.norm(change) + 1e-12))
        position += velocity / rate
        if t >= gap_end:
            seen = tuple(position + chance.normal(0, 3e-4, 3))
            result = fresh.check(RawPose(t, t * stamped, seen, UPRIGHT, ""), relock=False)
            assert isinstance(result, Pose), t
            gap_end = t + chance.uniform(0, 0.8) * (chance.random() < 5 / rate)


@given(st.lists(st.tuples(*[st.floats() | st.floats(0, 0.05)] * 8), max_size=20))
def test_whatever_passes_is_finite_and_in_order(rows):
    fresh = gate()
    raws = (RawPose(n / 100, row[0], row[1:4], row[4:], "") for n, row in enumerate(rows))
    poses = [pose for pose in map(fresh.check, raws) if isinstance(pose, Pose)]
    assert all(math.isfinite(pose.time + sum(pose.position)) for pose in poses)
    assert (np.diff([pose.time for pose in poses]) > 0).all()


def test_real_flights_pass_whole(data):
    flights = sorted((data / "flights").glob("*.csv"))
    assert flights
    for flight in flights:
        fresh = gate()
        for t, *row in np.loadtxt(flight, delimiter=",", skiprows=1, usecols=range(8)).tolist():
            result = fresh.check(RawPose(t, t, tuple(row[:3]), tuple(row[3:]), "world"))
            assert isinstance(result, Pose), (flight.name, t, result)
