"""After a gap in the poses, the drone's own estimate tells it from another body."""

import math

import pytest

from mpsf_ros.flight.pilot.own_estimate import OwnEstimate
from mpsf_ros.flight.records import Phase, Pose
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel

LAST = Pose(1.0, (0.0, 0.0, 1.0), 0.0)


def verdicts(speed, away, start, end=3.0):
    """On poses `away` m beside a drone that reports its flight along x, from `start` on."""
    estimate, found = OwnEstimate(), set()
    for step in range(50, round(100 * end)):
        t = step / 100
        x = speed * (t - LAST.time)
        if step % 5 == 0:
            estimate.hear(t, (x - speed * 0.15, 0.0, 1.0))
        if t >= start:
            found.add(estimate.belies(LAST, Pose(t, (x, away, 1.0), 0.0)))
    return found


@pytest.mark.parametrize("speed", [0.0, 0.5, 2.0])
def test_the_drone_itself_is_believed_although_its_reports_are_late(speed):
    assert verdicts(speed, 0.05, 1.5) == {False}


@pytest.mark.parametrize("start", [1.01, 1.5])
def test_a_body_elsewhere_stays_belied(start):
    assert verdicts(0.0, 0.3, start) == {True}


def test_after_a_long_gap_the_estimate_may_have_drifted():
    assert verdicts(0.0, 0.8, 2.9) == {False}


@pytest.mark.parametrize(("offset", "belied"), [(0.05, True), (0.25, False)])
def test_a_leap_from_a_pose_that_ignored_the_setpoint_ends_a_stuck_track(offset, belied):
    estimate = OwnEstimate()
    estimate.setpoint = offset, 0.0, 1.0
    estimate.hear(1.0, LAST.position)
    assert estimate.belies(LAST, Pose(1.01, (0.3, 0.0, 1.0), 0.0)) is belied


def test_an_old_report_is_no_witness():
    estimate = OwnEstimate()
    estimate.hear(1.0, LAST.position)
    assert not estimate.belies(LAST, Pose(1.5, (0.5, 0.0, 1.0), 0.0))


@pytest.mark.parametrize("away", [(-0.6, 0, 0), (0.5, 0.4, 0), (0, 0, -0.5)])
def test_a_body_that_appears_after_a_gap_never_reaches_the_drone(away):
    def mistaken(flight, channel, raw):
        if channel is not Channel.POSE or not 4.0 <= flight.now < 4.7:
            return [(0, raw)]
        elsewhere = tuple(at + by for at, by in zip(raw.position, away, strict=True))
        return [] if flight.now < 4.45 else [(0, raw._replace(position=elsewhere))]

    lab = load_parameters([], {"controller.type": "rammer"})
    flight = LockstepFlight(lab, 6, hover=(0, 0, 1), loop=FilterLoop(lab), hooks=[mistaken])
    drone = flight.firmware.drone
    while flight.now < 5.5:
        flight.step()
        assert math.dist(drone.estimate, drone.position) < 0.03
    assert flight.phase in (Phase.FLYING, Phase.HOLDING)
