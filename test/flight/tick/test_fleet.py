"""Several drones under one tick, judged on their true states."""

import math

import numpy as np
import pytest
from halls import HALL, WALLS

from mpsf_ros import MpsfError, Outcome, load_fleet_filter
from mpsf_ros.bench import fleet as bench
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.sim.drone import SimulatedDrone
from mpsf_ros.sim.lockstep_fleet import LockstepFleet
from mpsf_ros.sim.wires import Channel


def pair(seconds, starts=((0, 0), (1, 0)), **options):
    drones = bench.seeded_fleet(HALL, 2, 0)
    for name, start in zip(drones, starts, strict=True):
        drones[name] = drones[name].updated({"sim.start": start})
    return LockstepFleet(drones, seconds, loop=bench.fleet_loop(HALL, 2), **options)


def separation(fleet):
    return bench.least_separation([flight.record() for flight in fleet.flights], HALL).min()


@pytest.mark.parametrize(("count", "task"), [(2, "circle"), (2, "vertical"), (4, "circle")])
def test_a_swap_resolves_itself(count, task):
    trial = bench.fly_task(HALL, count, task, 0)
    assert trial.separation > 1.1
    assert max(trial.arrivals) < 15
    assert trial.outcomes["RECOVERY"] == 0


def test_hunters_come_close_and_stay_apart(monkeypatch):
    monkeypatch.setattr(bench, "FLIGHT_TIME", 7.0)
    assert 1.1 < bench.fly_task(HALL, 2, "hunt", 0).separation < 2.2


def test_a_take_off_waits_for_its_column_and_a_landing_steps_aside():
    """The first drone insists on hovering above the second's place."""
    fleet = pair(7, steerings=[lambda _: (1, 0, 1), lambda _: (1, 0, 1.9)])
    first, second = fleet.flights
    second.pilot.land(0)  # no take-off until it is asked
    while first.now < 13:
        fleet.step()
    assert math.dist(first.firmware.drone.position, (1, 0, 1)) < 0.2
    assert not second.pilot.take_off(second.now)
    fleet.run()
    assert "waiting: cf1 is in the way of the take-off" in [event.cause for event in second.events]
    assert [flight.pilot.landings for flight in fleet.flights] == [1, 1]
    assert separation(fleet) > 1.1


def test_drones_that_land_at_once_do_not_land_on_each_other():
    spots = [(0, 0, 0.6), (0.01, 0, 1.6)]
    fleet = pair(0.5, hovers=spots, steerings=[lambda _, spot=spot: spot for spot in spots])
    records = fleet.run()
    assert all(record.positions[-1, 2] < 0.01 for record in records)
    assert separation(fleet) > 1.1


def test_drones_parked_too_close_are_named():
    fleet = pair(1, starts=[(0, 0), (0.35, 0)])
    while fleet.flights[0].now < 3:
        fleet.step()
    first = fleet.flights[0]
    assert "parked too close to cf2: leave 0.54 m" in {tick.cause for tick in first.ticks}
    assert not any(flight.firmware.drone.motors_on for flight in fleet.flights)


def test_a_drone_without_poses_is_given_ever_more_room():
    def blind(flight, channel, sent):
        return [] if channel is Channel.POSE and flight.now > 4 else [(0, sent)]

    spots = [(0, 0, 1), (0.6, 0, 1)]
    fleet = pair(8, hovers=spots, hooks=[blind], steerings=[lambda _: spots[0]] * 2)
    lost, hunter = fleet.run()
    assert np.hypot(*hunter.positions[390, :2]) < 0.6
    assert np.hypot(*hunter.positions[:, :2].T).max() > 1.0
    assert separation(fleet) > 1.1
    assert lost.positions[-1, 2] < 0.01


@pytest.fixture(scope="module")
def loaded():
    return load_fleet_filter(drones=2, overrides=WALLS)


def script(safety, starts, ticks, controller, sense=lambda t, positions: positions):
    safety.reset()
    drones, answers = [SimulatedDrone(HALL.sim, hover=start) for start in starts], []
    for t in np.arange(ticks) * PERIOD:
        seen = np.array([drone.capture().position for drone in drones])
        answers.append(safety.step(t, sense(t, seen), controller(t)))
        for drone, position, answer in zip(drones, seen.tolist(), answers[-1], strict=True):
            drone.send_position(position)
            drone.send_setpoint(tuple(answer.setpoint))
            drone.advance(PERIOD)
    return answers


def test_a_formation_passes_bit_for_bit(loaded):
    starts = np.array([(-1.0, 0, 1), (-0.3, 0, 1)])
    answers = script(
        loaded, starts.tolist(), 150, lambda t: starts + np.eye(3)[0] * t * t / (3 * t + 3)
    )
    assert {answer.outcome for both in answers for answer in both} == {Outcome.PASSED}


def test_bodies_that_swap_names_are_noticed_even_as_the_flight_begins(loaded):
    starts = [(0, 0, 1), (0.7, 0, 1)]
    answers = script(
        loaded, starts, 50, lambda _: starts, lambda t, seen: seen[:: -1 if t > 0.05 else 1]
    )
    assert all(answer.land for answer in answers[-1])
    assert "its pose is where cf2 is" in answers[-1][0].cause


@pytest.mark.parametrize("positions", [np.zeros((3, 3)), np.zeros(3), np.zeros((2, 2)), 1.0, "xy"])
def test_positions_of_a_wrong_shape_are_refused(loaded, positions):
    loaded.reset()
    with pytest.raises(MpsfError, match="x, y, z"):
        loaded.step(0, positions, np.ones((2, 3)))


def test_the_others_keep_clear_of_where_a_drone_was_when_another_body_took_its_name():
    def mistaken(flight, channel, sent):
        if channel is Channel.POSE and flight.now > 3:
            sent = sent._replace(position=tuple(np.add(sent.position, (-1.5, 0, 0)).tolist()))
        return [(0, sent)]

    spots = [(0, 0, 1.8), (0.8, 0, 1.8)]
    fleet = pair(9, hovers=spots, hooks=[mistaken], steerings=[lambda _: spots[0]] * 2)
    while fleet.flights[0].now < 7.5:
        fleet.step()
    assert min(tick.x for tick in fleet.flights[0].ticks) > -0.3
