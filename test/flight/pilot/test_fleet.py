"""What is done for all drones at once, in lock-step flights."""

import math

import numpy as np
import pytest

from mpsf_ros.flight.pilot.fleet import SERVICES, with_those_beneath
from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.records import Phase
from mpsf_ros.flight.tick.fleet import FleetLoop
from mpsf_ros.params.fleet import load_fleet
from mpsf_ros.sim.lockstep_fleet import LockstepFleet
from mpsf_ros.sim.wires import Channel


@pytest.fixture(scope="module")
def make_fleet():
    drones = load_fleet(["fleet"], 3)
    for x, name in enumerate(drones):
        drones[name] = drones[name].updated({"sim.start": [x - 1.0, 0], "sim.seed": x})
    loop = FleetLoop(drones)
    return lambda **options: LockstepFleet(drones, 60, loop=loop, **options)


def test_all_take_off_or_none_and_land_and_stop_together(make_fleet):
    fleet = make_fleet()
    pilots = {f"cf{number}": each.pilot for number, each in enumerate(fleet.flights, 1)}

    def call(service):
        return SERVICES[service](pilots, fleet.flights[0].now)

    def reach(*phases):
        while tuple(pilot.phase for pilot in pilots.values()) != phases:
            assert fleet.flights[0].now < 40
            fleet.step()

    assert "/cf3: the phase is PREFLIGHT" in call("land")  # which ends the automatic take-off
    pilots["cf2"].veto = "a bent propeller"
    reach(Phase.GROUND, Phase.PREFLIGHT, Phase.GROUND)
    assert call("takeoff") == "/cf2: the phase is PREFLIGHT: a bent propeller"
    assert pilots["cf1"].phase == Phase.GROUND

    pilots["cf2"].emergency_stop(fleet.flights[0].now)
    assert call("takeoff") == ""
    reach(Phase.FLYING, Phase.STOPPED, Phase.FLYING)
    assert call("land") == ""
    reach(Phase.LANDING, Phase.STOPPED, Phase.LANDING)
    assert call("emergency_stop") == ""
    for _ in range(30):
        fleet.step()
    assert all(each.firmware.supervisor.status & Status.LOCKED for each in fleet.flights[::2])


def test_the_guardian_lands_a_stack_of_drones_side_by_side(make_fleet):
    hovers = [(0.0, 0.0, 1.25), (0.02, 0.0, 2.0), (0.0, 0.03, 0.5)]
    fleet = make_fleet(hovers=hovers)
    for _ in range(50):
        fleet.step()
    for flight in fleet.flights:
        flight.lose_bridge(hung=False)
    drones, wills = zip(*((each.parameters, each.will) for each in fleet.flights), strict=True)
    for flight, parameters in zip(fleet.flights, with_those_beneath(drones, wills), strict=True):
        flight.parameters = parameters
    paths = np.array([record.positions for record in fleet.run()])
    assert not paths[:, -1, 2].any()
    assert np.linalg.norm(paths - np.roll(paths, 1, axis=0), axis=2).min() > 0.25


def test_the_bridge_passes_on_no_pose_of_the_neighbour_that_took_the_name(make_fleet):
    def swapped(flight, channel, raw):
        if channel is Channel.POSE and flight.now > 1:
            raw = raw._replace(position=fleet.flights[1].firmware.drone.capture().position)
        return [(0, raw)]

    fleet = make_fleet(hovers=[(0, 0, 1), (0.65, 0, 1), (-1.5, 0, 1)], hooks=[swapped])
    flight = fleet.flights[0]
    drone = flight.firmware.drone
    while flight.phase != Phase.LANDING:
        fleet.step()
        assert math.dist(drone.estimate, drone.position) < 0.1
    assert "the pose jumped" in flight.pilot.cause
