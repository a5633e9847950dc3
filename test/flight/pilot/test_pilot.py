"""The bridge's flight phases, in lock-step flights with the real filter."""

import math

import numpy as np
import pytest

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.design.scope import model_warnings
from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.pilot.manoeuvres import Descent
from mpsf_ros.flight.pilot.pilot import Pilot
from mpsf_ros.flight.records import Phase, Pose
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.supervisor import State, Supervisor
from mpsf_ros.sim.wires import Channel

HOVER = (0.0, 0.0, 1.0)
RADIO = (Channel.COMMAND, Channel.TELEMETRY)


@pytest.fixture(scope="module")
def lab():
    return load_parameters([], {})


@pytest.fixture(scope="module")
def start(lab):
    loop = FilterLoop(lab)

    def start(*hooks, seconds=2.0, hover=None, values=None):
        parameters = lab.updated(values or {})
        return LockstepFlight(parameters, seconds, hover=hover, loop=loop, hooks=hooks)

    return start


def change(channels, alter=None, during=(0, math.inf)):
    """A hook that alters messages, or drops them."""

    def hook(flight, channel, message):
        if channel not in channels or not during[0] <= flight.now < during[1]:
            return [(0, message)]
        return [(0, alter(message))] if alter else []

    return hook


def run_to(flight, time):
    while flight.now < time:
        flight.step()
    return flight.pilot


def phases(flight):
    names = [event.phase.name for event in flight.events]
    return [name for name, before in zip(names, [None, *names], strict=False) if name != before]


def landing(flight):
    return next(event for event in flight.events if event.phase == Phase.LANDING)


def assert_landed_softly(flight):
    drone = flight.firmware.drone
    assert drone.position[2] == 0
    assert not drone.motors_on
    assert drone.body.hardest_impact < 0.9
    assert flight.firmware.supervisor.state is not State.LOCKED


@pytest.mark.parametrize("controller", ["pid", "mellinger"])
def test_a_flight_from_the_ground_and_back(start, controller):
    flight = start(values={"bridge.controller": controller, "sim.start": (0.7, -0.1)})
    record = flight.run()
    assert phases(flight) == ["PREFLIGHT", "TAKEOFF", "FLYING", "LANDING", "PREFLIGHT"]
    flying = record.t[record.phases == Phase.FLYING]
    assert flying[-1] - flying[0] == pytest.approx(2.0, abs=0.03)
    assert_landed_softly(flight)
    times = [time for time, _ in flight.link.commands]
    assert np.diff(times).max() < 0.051
    first = next(tick for tick in record.ticks if tick.engaged)
    before = [position for time, position in flight.link.commands if time < first.t][-1]
    assert before == pytest.approx((0.45, -0.1, 1.0), abs=0.002)  # clear of the wall
    assert math.dist(record.ticks[first.sequence - 1].certified.position, before) < 1e-3
    assert first.outcome != Outcome.RECOVERY


def test_certified_setpoints_go_out_at_once_and_unchanged(start):
    flight = start(hover=HOVER)
    engaged = [tick for tick in flight.run(land=False).ticks if tick.engaged]
    assert len(engaged) == 50
    assert {(tick.t, tick.certified.position) for tick in engaged} <= set(flight.link.commands)


def test_nothing_takes_off_unasked(start, lab):
    flight = start()
    flight.pilot = Pilot(lab, flight.link)
    assert "PREFLIGHT" in flight.pilot.take_off(0.0)
    assert run_to(flight, 5).phase == Phase.GROUND
    assert flight.link.commands == []
    assert flight.pilot.land(flight.now) == "the phase is GROUND"
    assert flight.pilot.take_off(flight.now) == ""


@pytest.mark.parametrize("brushless", [False, True])
def test_a_second_flight(start, brushless):
    flight = start(seconds=0.5)
    flight.firmware.supervisor = Supervisor(brushless, flying=False)
    flight.run()
    assert run_to(flight, flight.now + 10).take_off(flight.now) == ""
    flight.run()
    assert phases(flight).count("FLYING") == flight.pilot.landings == 2
    assert_landed_softly(flight)


def posed(convert):
    return change([Channel.POSE], lambda raw: raw._replace(position=convert(*raw.position)))


def reporting(**fields):
    return change([Channel.TELEMETRY], lambda telemetry: telemetry._replace(**fields))


@pytest.mark.parametrize(
    ("hook", "cause"),
    [
        (posed(lambda x, y, z: (1000 * x, 1000 * y, 1000 * z + 30)), "like millimetres"),
        (posed(lambda x, y, z: (x, z + 0.03, -y - 0.5)), "like y up"),
        (posed(lambda x, y, z: (x, y + 0.5, z + 0.8)), "on the floor"),
        (posed(lambda x, y, z: (x + 0.8, y, z)), "under the room"),
        (posed(lambda x, y, z: (0.10234, 0.1, 0.03)), "repeats exactly"),
        (change([Channel.POSE]), "no fresh pose"),
        (change([Channel.TICK]), "waiting for the filter"),
        (change([Channel.TELEMETRY]), "waiting for the drone"),
        (reporting(battery=3.55), "battery"),
        (reporting(battery=math.nan), "battery"),
        (reporting(status=Status.LOCKED), "locked"),
        (reporting(status=Status.TUMBLED), "upright"),
        (reporting(position=(0.05, 0.0, 0.0)), "agree"),
        (reporting(position=(math.nan, 0.0, 0.0)), "agree"),
        (reporting(yaw=0.3), "agree"),
    ],
)
def test_preflight_names_what_keeps_it_on_the_ground(start, hook, cause):
    flight = start(hook)
    assert cause in run_to(flight, 3).cause
    assert phases(flight) == ["PREFLIGHT"]
    assert flight.link.commands == []


def test_metres_read_as_millimetres_are_named(start):
    flight = start(values={"pose.millimetres": True, "sim.start": (0.3, 0.2)})
    assert "like metres" in run_to(flight, 3).cause


def test_a_poisoned_estimator_is_reset_again(start):
    flight = start()
    run_to(flight, 0.5)
    flight.firmware.drone.send_position((math.nan,) * 3)
    assert run_to(flight, 4).phase == Phase.PREFLIGHT
    assert run_to(flight, 8).phase == Phase.TAKEOFF


def test_poses_reach_the_drone_at_a_capped_rate(start):
    flight, sent = start(), []
    flight.link.send_pose = sent.append
    for t in np.arange(1, 2, 1 / 360):
        flight.pilot.on_pose(flight.firmware.drone.capture()._replace(arrival=t, stamp=t))
    assert 100 <= len(sent) <= 125


def test_a_drone_that_does_not_arm_is_left_parked(start):
    flight = start(reporting(status=Status.CAN_ARM))
    flight.run()
    assert landing(flight).cause == "the drone did not arm"
    assert {position for _, position in flight.link.commands} == {None}


def test_a_take_off_that_does_not_climb_is_called_off(start):
    flight = start(posed(lambda x, y, z: (x, y, 0.001 * z)))
    drone, correct = flight.firmware.drone, flight.firmware.drone.send_position
    drone.send_position = lambda _: correct(drone.position)  # it flies, unlike its poses
    flight.run()
    assert "does not follow" in landing(flight).cause


def test_no_hand_over_to_an_uncertified_filter(start):
    recovering = change([Channel.DECISION], lambda tick: tick._replace(outcome=Outcome.RECOVERY))
    flight = start(recovering, hover=HOVER)
    flight.run()
    assert "FLYING" not in phases(flight)
    assert "cannot certify" in landing(flight).cause
    assert_landed_softly(flight)


def test_no_hand_over_with_a_jump(start):
    shifted = change([Channel.DECISION], lambda tick: tick._replace(certified_x=0.05))
    assert run_to(start(shifted, hover=HOVER), 4).phase == Phase.TAKEOFF


def test_a_filter_that_stalls_gets_the_drone_back(start):
    flight = start(change([Channel.TICK], during=(3, 3.5)), hover=HOVER)
    flight.run()
    assert phases(flight) == ["TAKEOFF", "FLYING", "HOLDING", "FLYING", "LANDING", "PREFLIGHT"]
    assert next(e.t for e in flight.events if e.phase == Phase.HOLDING) < 3.1


@pytest.mark.parametrize(
    ("channel", "alter", "cause", "within"),
    [
        (Channel.TICK, None, "the filter is silent", 4),
        (Channel.DECISION, lambda tick: tick._replace(certified_z=9.0), "far from the drone", 4),
        (Channel.PROPOSAL, None, "the filter asks to land", 5.1),
        (Channel.POSE, None, "motion capture is lost", 0.85),
        (Channel.TELEMETRY, lambda t: t._replace(battery=3.1), "the battery is low", 2.1),
        (Channel.TELEMETRY, None, "telemetry has stopped", 0.55),
    ],
)
def test_what_makes_it_land(start, channel, alter, cause, within):
    flight = start(change([channel], alter, (3, math.inf)), seconds=20, hover=HOVER)
    flight.run()
    assert cause in landing(flight).cause
    assert 0.7 * within < landing(flight).t - 3 < within
    assert_landed_softly(flight)
    assert max(position[2] for _, position in flight.link.commands if position) < 2


def test_a_short_sag_of_the_battery_does_not(start):
    sag = change([Channel.TELEMETRY], lambda t: t._replace(battery=3.0), (2.5, 4.0))
    flight = start(sag, seconds=4, hover=HOVER)
    flight.run(land=False)
    assert flight.pilot.cause == "the flight's time is up"


def test_a_link_that_returns_during_the_landing_does_not_drop_the_drone(start):
    flight = start(change(RADIO, during=(2.1, 4.0)), seconds=20, hover=HOVER)
    flight.run()
    assert_landed_softly(flight)


def test_a_drone_that_locked_itself_ends_the_flight(start):
    flight = start(change([Channel.COMMAND], during=(2.5, 9)), seconds=20, hover=HOVER)
    flight.run()
    assert flight.pilot.finished
    assert "locked" in flight.pilot.cause


@pytest.mark.parametrize("when", [0.5, 1.52, 1.7, 4.0, 7.0, 9.0])
def test_shutting_down_lands_first(start, when):
    flight = start()
    run_to(flight, when).shut_down(flight.now)
    flight.run()
    assert flight.pilot.finished
    assert flight.pilot.phase != Phase.STOPPED
    run_to(flight, flight.now + 3)
    assert_landed_softly(flight)
    assert "shutting down" in flight.pilot.take_off(flight.now)


def test_an_emergency_stop_survives_lost_packets(start):
    flight = start(change([Channel.COMMAND], during=(2.5, 2.9)), hover=HOVER)
    run_to(flight, 2.6).emergency_stop(flight.now)
    flight.run()
    assert flight.firmware.supervisor.state is State.LOCKED
    assert all(position is None for time, position in flight.link.commands if time > 2.6)


def test_a_drone_thrown_out_of_the_room_is_brought_back(start, lab):
    flight = start(seconds=8, hover=(0.4, 0.0, 1.0))
    run_to(flight, 2.1)
    flight.firmware.drone.gust = (12.0, 0.0, 0.0)
    run_to(flight, 3.5)
    flight.firmware.drone.gust = (0.0, 0.0, 0.0)
    record = flight.run(land=False)
    assert record.positions[:, 0].max() > 0.85
    assert any(tick.outcome == Outcome.RECOVERY for tick in record.ticks)
    assert record.ticks[-1].outcome != Outcome.RECOVERY
    assert Room(lab.limits).holds(record.positions[-1])


def test_a_landing_on_something_high_ends():
    descent, times = Descent(0.0, 1.0, ground=0.0), np.arange(0, 10, 0.04)
    for now in times:
        descent.advance(now, Pose(now, (0.0, 0.0, max(descent.height, 0.3)), 0.0))
        if descent.down:
            break
    assert now == pytest.approx(0.7 / 0.4 + 3, abs=0.1)


@pytest.mark.parametrize("bias", [0.0, 0.25, 0.45, 0.6])
def test_a_drone_that_hovers_high_is_not_taken_to_be_stuck(bias):
    descent, z, now = Descent(0.0, 1.5, ground=0.0), 1.5 + bias, 0.0
    while not descent.down:
        now += 0.04
        descent.advance(now, Pose(now, (0.0, 0.0, z), 0.0))
        z += 2 * (descent.height + bias - z) * 0.04
        assert now < 60
    assert z <= 0.02


@pytest.mark.parametrize("delay", [0.13, 0.3])
@pytest.mark.parametrize("channel", [Channel.POSE, Channel.DECISION])
def test_a_lasting_delay_ends_in_a_landing(lab, channel, delay):
    def late(flight, on, message):
        return [(delay if on is channel and flight.now > 4 else 0.0, message)]

    record = LockstepFlight(lab, 20, hover=(0, 0, 1), hooks=[late]).run()
    assert min(event.t for event in record.events if event.phase == Phase.LANDING) < 9
    assert all(map(Room(lab.limits).holds, record.positions[record.phases == Phase.FLYING]))
    assert record.positions[:, 2].max() < 1.75


def test_a_body_on_the_floor_mistaken_for_the_drone_does_not_stop_the_motors(lab):
    def swapped(flight, channel, message):
        if channel is Channel.POSE and flight.now > 5:
            message = message._replace(position=(0.2, 0.1, 0.01 + 1e-5 * flight.now))
        return [(0.0, message)]

    flight = LockstepFlight(lab, 20, hover=(0, 0, 1.4), hooks=[swapped])
    record = flight.run()
    first_stop = next(t for t, position in flight.link.commands if position is None)
    assert record.positions[round(100 * first_stop), 2] < 0.03


def test_a_real_drone_on_a_model_that_is_not_its_own_gets_a_warning(lab):
    radio = lab.updated({"bridge.uri": "radio://0/80/2M/E7E7E7E7E7"})
    assert "mpsf identify" in model_warnings(radio)[0]
    assert model_warnings(lab.updated({"bridge.link": "crazyswarm2"}))
    assert not model_warnings(radio.updated({"model.source": "flight"}))
    assert not model_warnings(lab)
