"""The guardian's landing, in lock-step flights."""

import pytest

from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.pilot.stages import Stage
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel, WireLink


@pytest.fixture(scope="module")
def lose_bridge():
    lab = load_parameters([], {"controller.type": "rammer"})
    loop = FilterLoop(lab)

    def lose_bridge(stage, after=0.5, hung=True, hooks=(), values=None):
        flight = LockstepFlight(lab.updated(values or {}), 1.5, loop=loop, hooks=hooks)
        while flight.pilot.stage is not stage:
            flight.step()
        for _ in range(round(100 * after)):
            flight.step()
        flight.lose_bridge(hung)
        flight.run()
        for _ in range(300):  # a drone left without setpoints would lock itself by now
            flight.firmware.advance(0.01)
        return flight

    return lose_bridge


def assert_landed(flight):
    drone = flight.firmware.drone
    assert drone.position[2] == 0
    assert not drone.motors_on
    assert drone.body.hardest_impact < 1.2
    assert not flight.firmware.supervisor.status & Status.LOCKED


@pytest.mark.parametrize("controller", ["pid", "mellinger"])
@pytest.mark.parametrize(
    ("stage", "after"),
    [
        (Stage.CLIMBING, 1.2),
        (Stage.FORWARDING, 1.0),
        (Stage.DESCENDING, 1.5),
        (Stage.WINDING_DOWN, 0.0),
    ],
)
def test_the_drone_lands_unlocked(lose_bridge, controller, stage, after):
    assert_landed(lose_bridge(stage, after, values={"bridge.controller": controller}))


def test_a_link_without_the_firmwares_landing_is_streamed_one(lose_bridge, monkeypatch):
    monkeypatch.delattr(WireLink, "land")
    assert_landed(lose_bridge(Stage.FORWARDING))


def test_the_landing_survives_lost_packets(lose_bridge):
    def outage(flight, channel, message):
        just_lost = flight.will and flight.now - flight.events[-1].t < 1.2
        return [] if channel is Channel.COMMAND and just_lost else [(0, message)]

    assert_landed(lose_bridge(Stage.FORWARDING, hooks=[outage]))


def test_a_drone_with_a_wrong_heading_is_not_steered(lose_bridge):
    flight = lose_bridge(Stage.LEVELLING, 0.0, hung=False, values={"sim.heading_error": 2.0})
    assert_landed(flight)
    assert abs(flight.record().positions[:, :2]).max() < 0.6


def test_the_guardian_does_not_undo_an_emergency_stop(lose_bridge):
    def stop(flight, channel, message):
        if flight.pilot.stage is Stage.FORWARDING and channel is Channel.STEP:
            flight.pilot.emergency_stop(flight.now)
        return [(0, message)]

    flight = lose_bridge(Stage.EMERGENCY, hooks=[stop])
    assert flight.firmware.supervisor.status & Status.LOCKED
    assert not flight.firmware.drone.motors_on


@pytest.mark.parametrize("another_body", [False, True])
def test_poses_that_return_are_passed_on_unless_they_were_another_bodys(lose_bridge, another_body):
    def interrupt(flight, channel, raw):
        flying = flight.pilot.stage is Stage.FORWARDING and not flight.will
        if channel is not Channel.POSE or not flying:
            return [(0, raw)]
        return [(0, raw._replace(position=(2.0, 2.0, 2.0)))] * another_body

    flight = lose_bridge(Stage.FORWARDING, 0.4, hung=False, hooks=[interrupt])
    assert flight.will.sighted is not another_body
    assert (flight._rescue._poses.newest is None) is another_body
