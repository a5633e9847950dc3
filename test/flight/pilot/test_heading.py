"""A wrong heading or a mirrored axis, in lock-step flights."""

import cmath
import math
import random

import numpy as np
import pytest

from mpsf_ros.errors import ParameterError
from mpsf_ros.flight.pilot.heading_check import HeadingCheck
from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.records import Phase, Pose
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.drone import SimulatedDrone
from mpsf_ros.sim.firmware import Firmware
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel

MISTAKES = [
    ({"sim.heading_error": 0.8}, "heading is wrong"),
    ({"sim.heading_error": -math.pi / 2}, "heading is wrong"),
    ({"sim.heading_error": math.pi}, "heading is wrong"),
    ({"sim.mirrored_axis": "x"}, "mirrored"),
    ({"sim.mirrored_axis": "y"}, "mirrored"),
]


@pytest.fixture(scope="module")
def start():
    lab = load_parameters([], {})
    loop = FilterLoop(lab)
    return lambda values, **more: LockstepFlight(lab.updated(values), 5, loop=loop, **more)


def run_for(flight, seconds):
    for _ in range(round(100 * seconds)):
        flight.step()


def assert_down_and_refusing(flight, within):
    record = flight.run()
    assert flight.pilot.phase == Phase.STOPPED
    assert record.positions[-1, 2] == 0
    assert np.hypot(*(record.positions - record.positions[0])[:, :2].T).max() < within
    assert flight.firmware.drone.body.hardest_impact < 1.2
    assert not flight.firmware.supervisor.status & Status.LOCKED


@pytest.mark.parametrize("values", [{"sim.heading_error": 1.6}, {"sim.mirrored_axis": "y"}])
def test_left_to_itself_the_simulated_drone_flies_away(values):
    drone = SimulatedDrone(load_parameters([], values).sim, hover=(0, 0, 1))
    for _ in range(600):
        drone.send_position(drone.capture().position)
        drone.advance(0.01)
    assert math.hypot(*drone.position[:2]) > 3


@pytest.mark.parametrize("controller", ["pid", "mellinger"])
@pytest.mark.parametrize(
    ("values", "cause"), [*MISTAKES, ({"sim.mirrored_axis": "z"}, "z must be up")]
)
def test_the_take_off_ends_beside_the_parking_place(start, controller, values, cause):
    flight = start(values | {"bridge.controller": controller, "sim.start": (0.3, -0.2)})
    assert_down_and_refusing(flight, within=0.6)
    assert cause in flight.pilot.cause


def test_without_an_accelerometer_straying_ends_the_take_off(start):
    def numb(flight, channel, message):
        felt = channel is Channel.TELEMETRY
        return [(0, message._replace(acceleration=math.nan) if felt else message)]

    flight = start({"sim.heading_error": math.pi / 2}, hooks=[numb])
    assert_down_and_refusing(flight, within=1.2)
    assert "strays" in flight.pilot.cause


@pytest.mark.parametrize("start_time", [3.0, 6.0])
def test_a_gust_in_the_take_off_is_flown_against(start, start_time):
    flight = start({})
    run_for(flight, start_time)
    for step in range(200):
        flight.firmware.drone.gust = (9 * math.sin(math.pi * step / 200) ** 2, 0.0, 0.0)
        flight.step()
    assert flight.record().positions[:, 0].max() > 0.2
    assert not flight.pilot.aborted


@pytest.mark.parametrize("phase", [Phase.FLYING, Phase.LANDING])
def test_a_heading_that_goes_wrong_later_is_caught_too(start, phase):
    flight = start({}, hover=(0, 0, 1))
    while flight.pilot.phase != phase:
        flight.step()
    flight.firmware.drone.misjudge_yaw(math.pi / 2)
    assert_down_and_refusing(flight, within=2.5)
    assert "heading is wrong" in flight.pilot.cause


def carry(flight):
    """A second to and fro, and one left and right, with the motors off."""
    body, began = flight.firmware.drone.body, flight.firmware.drone.time

    def by_hand(command, push, dt):
        t = flight.firmware.drone.time - began
        at = [0.1 * math.sin(math.pi * s) ** 2 * (1 if s < 1 else 1j) for s in (t - dt, t, t + dt)]
        acceleration = (at[0] - 2 * at[1] + at[2]) / dt**2
        body.position = at[2].real, at[2].imag, 0.0
        body.acceleration = acceleration.real, acceleration.imag, 0.0

    body.step = by_hand
    run_for(flight, 2)
    del body.step


@pytest.mark.parametrize(("values", "cause"), MISTAKES)
def test_moving_it_by_hand_shows_the_mistake_before_the_motors_start(start, values, cause):
    flight = start(values | {"bridge.hand_check": True})
    run_for(flight, 3)
    assert "pick the drone up" in flight.pilot.cause
    carry(flight)
    run_for(flight, 7)
    assert cause in flight.pilot.cause
    assert flight.link.commands == []

    drone = flight.firmware.drone
    drone.heading_error, drone.mirrored_axis = 0.0, "none"
    carry(flight)
    assert flight.link.commands == []  # not while it is being held
    run_for(flight, 7)
    assert flight.pilot.phase == Phase.TAKEOFF


def test_a_single_marker_is_cleared_once_it_is_parked_the_right_way(start):
    def headless(flight, channel, message):
        seen = channel is Channel.POSE
        return [(0, message._replace(orientation=(math.nan,) * 4) if seen else message)]

    flight = start({"bridge.hand_check": True}, hooks=[headless])
    for yaw, cause in (math.pi / 2, "heading is wrong"), (0.0, "climbing"):
        flight.firmware.drone.body.yaw = yaw
        run_for(flight, 7)
        carry(flight)
        run_for(flight, 7)
        assert cause in flight.pilot.cause


def test_a_hand_check_needs_the_radio():
    with pytest.raises(ParameterError, match="accelerometer"):
        load_parameters(["crazyswarm2"], {"bridge.hand_check": True})


def test_a_parked_drone_is_told_which_way_it_is_taken_to_face(start):
    flight = start({"sim.heading_error": -math.pi / 2})
    flight.pilot.land(0.0)  # calls the automatic take-off off
    run_for(flight, 3)
    assert flight.pilot.cause == "ready to take off, if the drone faces 90° right of +x"


@pytest.mark.parametrize("controller", ["pid", "mellinger"])
def test_fast_flight_in_a_wind_is_not_taken_for_a_mistake(controller):
    values = {"limits.offset": [1.2] * 3, "bridge.controller": controller, "sim.wind": 1.0}
    firmware, check = Firmware(load_parameters([], values), hover=(0, 0, 20)), HeadingCheck()
    drone, chance, speeds = firmware.drone, random.Random(0), []
    offset = 0j
    for step in range(2000):
        seen = drone.capture().position
        drone.send_position(seen)
        check.see(Pose(drone.time, seen, 0.0))
        if step % 200 == 0:
            wish = cmath.rect(1.2, chance.uniform(0, math.tau))
        if step % 4 == 0:
            offset += 0.1 * (wish - offset)
            drone.send_setpoint((seen[0] + offset.real, seen[1] + offset.imag, 20))
        if step % 5 == 0:
            check.feel(drone.time, firmware.telemetry().acceleration)
            assert not check.mistake
        firmware.advance(0.01)
        speeds.append(math.hypot(*drone.velocity[:2]))
    assert max(speeds) > 2


@pytest.mark.parametrize("lag", [0.0, 0.12, 0.25])
@pytest.mark.parametrize("rate", [-5.0, -2.0, 2.0, 5.0])
def test_late_telemetry_on_a_fast_circle_is_not_taken_for_a_turn(lag, rate):
    check, radius = HeadingCheck(), 2 / abs(rate)
    for step in range(500):
        t = step / 100
        at = radius * cmath.exp(1j * rate * t)
        check.see(Pose(t, (at.real, at.imag, 1.0), 0.0))
        if step % 5 == 0:
            check.feel(t, -(rate**2) * at * cmath.exp(-1j * rate * lag))
            assert not check.mistake
    assert check.agrees


@pytest.mark.parametrize("outage", [0.2, 0.4, 0.6])
@pytest.mark.parametrize("turn", [0.0, math.pi / 2, math.pi])
def test_a_push_while_the_poses_are_out_can_only_speak_for_the_heading(outage, turn):
    check, push, agreed, mistaken = HeadingCheck(), 1 + 0.5j, False, False
    for step in range(round(100 * (2.2 + outage))):
        t = step / 100
        pushed = min(max(t - 2, 0), outage)
        at = push * pushed * (t - 2 - pushed / 2)
        if not 0 < pushed < outage:
            check.see(Pose(t, (at.real, at.imag, 1.0), 0.0))
        if step % 5 == 0:
            check.feel(t, push * cmath.rect(0 < pushed < outage, turn))
            agreed, mistaken = agreed or check.agrees, mistaken or bool(check.mistake)
    assert (agreed, mistaken) == (not turn, False)
