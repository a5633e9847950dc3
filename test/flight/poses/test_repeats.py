"""Poses that repeat: rounded, held or stuck."""

import math

import numpy as np
import pytest

from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import Action, Phase, Pose, RawPose, Setpoint
from mpsf_ros.params import load_parameters
from mpsf_ros.params.pose import PoseParameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel

PARKED, HOVER = (0.2, 0.1, 0.03), (0.2, 0.1, 1.0)


def verdicts(path, seconds, setpoint=lambda t: None):
    gate, results = PoseGate(PoseParameters()), []
    for t in np.arange(round(100 * seconds)) / 100:
        if sent := setpoint(t):
            gate.expect(Setpoint(10 + t, sent, 0.0))
        result = gate.check(RawPose(10 + t, 10 + t, path(t), (0.0, 0.0, 0.0, 1.0), ""))
        results.append(Pose if isinstance(result, Pose) else result)
    return results


def believed_for(results):
    """Seconds, after which none is believed again."""
    count = results.count(Pose)
    assert set(results[:count]) == {Pose}
    assert results[-1] is Rejection.FROZEN
    return count / 100


@pytest.mark.parametrize("number", [float, np.float32])
def test_a_parked_drone_may_repeat_for_ever_if_it_is_rounded(number):
    assert set(verdicts(lambda t: tuple(map(float, map(number, PARKED))), 20)) == {Pose}
    assert believed_for(verdicts(lambda t: (0.20037, 0.1, 0.03), 1)) == 0.01


def test_a_hover_is_believed_for_a_second():
    results = verdicts(lambda t: HOVER, 3, lambda t: (0.2, 0.1, 1.08) if t else None)
    assert believed_for(results) <= 0.12  # the setpoint is new
    results = verdicts(lambda t: (round(min(t, 1) / 100, 3), 0.1, 1.0), 3, lambda t: HOVER)
    assert believed_for(results) == pytest.approx(1.96, abs=0.02)


@pytest.mark.parametrize("speed", [0.1, 0.5, 2.0])
def test_a_moving_drone_is_not_believed_to_stop_dead(speed):
    assert believed_for(verdicts(lambda t: (round(speed * min(t, 1), 3), 0.1, 1.0), 2)) == 1.01


def test_a_hover_is_not_believed_once_the_drone_is_sent_elsewhere():
    results = verdicts(lambda t: HOVER, 2, lambda t: (0.25, 0.1, 1.0) if t >= 0.3 else None)
    assert believed_for(results) == pytest.approx(0.4, abs=0.015)


def test_a_take_off_that_does_not_show_is_not_believed_until_it_is_over():
    results = verdicts(
        lambda t: PARKED, 6, lambda t: (0.2, 0.1, 0.03 + 0.35 * min(t, 2 - t)) if t < 2 else None
    )
    assert believed_for(results[:450]) == pytest.approx(0.45, abs=0.04)
    assert results[-1] is Pose


def test_a_held_sample_is_left_out_and_is_no_lost_tracking():
    results = verdicts(lambda t: (math.sin(math.floor(20 * t + 1e-6) / 40), 0.10037, 1.0), 2)
    assert results == [Pose, *[Rejection.HELD] * 4] * 40


def rounding(frozen_from=math.inf):
    last = []

    def hook(flight, channel, message):
        if channel is not Channel.POSE:
            return [(0, message)]
        if flight.now < frozen_from:
            last[:] = (round(coordinate, 3) for coordinate in message.position)
        return [(0, message._replace(position=tuple(last), orientation=(0.0, 0.0, 0.0, 1.0)))]

    return hook


QUIET = {"sim.noise": 2e-5, "sim.start": (0.2, 0.1)}


def test_a_whole_flight_on_rounded_poses_without_noise():
    flight = LockstepFlight(load_parameters([], QUIET), 5, hooks=[rounding()])
    record = flight.run()
    assert (record.phases == Phase.FLYING).sum() >= 499
    assert {tick.action for tick in record.ticks if tick.engaged} <= {Action.FOLLOW, Action.COAST}
    assert flight.pilot.landings == 1


def test_a_pose_that_is_stuck_from_the_start_ends_the_take_off_low_and_gently():
    flight = LockstepFlight(load_parameters([], QUIET), 5, hooks=[rounding(frozen_from=0.5)])
    record = flight.run()
    assert any("tracking is lost" in event.cause for event in record.events)
    assert record.positions[:, 2].max() < 0.6
    assert record.velocities[:, 2].min() > -1.2


def test_a_flying_drone_is_not_sent_a_position_that_repeats():
    parameters = load_parameters([], QUIET)
    flight = LockstepFlight(parameters, 2, hover=HOVER, hooks=[rounding()])
    sent, send = [], flight.link.send_pose
    flight.link.send_pose = lambda pose: (sent.append(pose.position), send(pose))
    flight.run(land=False)
    assert len(sent) > 20
    assert np.diff(sent, axis=0).any(axis=1).all()
