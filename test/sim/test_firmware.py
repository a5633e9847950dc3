"""The mistakes that the real supervisor punishes must show on the simulated one."""

import pytest

from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.params import Parameters
from mpsf_ros.sim.firmware import Firmware
from mpsf_ros.sim.supervisor import State

HOVER = (0.0, 0.0, 1.0)
SILENCE = "silence"


def firmware(hover=None, brushless=False):
    return Firmware(Parameters.from_values({}), hover, brushless)


def run(firmware, seconds, setpoint):
    for _ in range(round(seconds * 100)):
        firmware.drone.send_position(firmware.drone.capture().position)
        if setpoint != SILENCE:
            firmware.drone.send_setpoint(setpoint)
        firmware.advance(0.01)
    return firmware.supervisor.state


def test_it_levels_after_half_a_second_and_recovers():
    f = firmware(HOVER)
    assert run(f, 0.48, SILENCE) is State.FLYING
    assert run(f, 0.1, SILENCE) is State.LEVELLING
    assert run(f, 1.3, SILENCE) is State.LEVELLING
    assert f.drone.position[2] == pytest.approx(1.0, abs=0.02)
    assert run(f, 0.1, HOVER) is State.FLYING


def test_it_locks_after_two_seconds_for_good():
    f = firmware(HOVER)
    assert run(f, 2.1, SILENCE) is State.LOCKED
    assert not f.supervisor.request_arming(True)
    assert run(f, 1, HOVER) is State.LOCKED
    assert f.drone.position[2] == 0


def test_one_stop_locks_it_but_a_stream_of_stops_does_not():
    once, streamed = firmware(HOVER), firmware(HOVER)
    run(once, 0.1, HOVER), run(once, 0.01, None)
    assert run(once, 3, SILENCE) is State.LOCKED
    run(streamed, 0.1, HOVER)
    assert run(streamed, 2.2, None) is State.LANDED
    assert run(streamed, 4, SILENCE) is State.READY


def test_a_brushed_drone_arms_itself_and_a_brushless_one_must_be_asked():
    brushed, brushless = firmware(), firmware(brushless=True)
    assert run(brushed, 1, HOVER) is State.FLYING
    assert run(brushless, 1, HOVER) is State.DISARMED
    assert brushless.drone.position[2] == 0
    assert brushless.supervisor.request_arming(True)
    run(brushless, 1, SILENCE)
    assert brushless.drone.position[2] > 0.05  # on the setpoint that it had stored


def test_an_armed_drone_that_does_not_fly_disarms():
    f = firmware(brushless=True)
    f.supervisor.request_arming(True)
    assert run(f, 30, None) is State.READY
    assert run(f, 1, None) is State.DISARMED
    assert f.telemetry().status == Status.CAN_ARM


def test_a_landed_drone_defers_an_emergency_stop_until_it_disarms():
    f = firmware(HOVER)
    run(f, 2.2, None)
    f.supervisor.emergency = True
    assert run(f, 0.5, None) is State.LANDED
    f.supervisor.request_arming(False)
    assert run(f, 0.2, None) is State.LOCKED


def test_the_battery_sags_and_an_empty_one_drops_the_drone():
    f = firmware(HOVER)
    assert f.telemetry().battery < firmware().telemetry().battery - 0.3
    f.drain = 1.0
    run(f, 2, HOVER)
    assert f.drone.position[2] == 0
