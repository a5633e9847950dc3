import math

import numpy as np
import pytest

from mpsf_ros.identify.axis_fit import Dynamics, Signals, fit_axis
from mpsf_ros.params.sim import SimParameters
from mpsf_ros.sim import airframe, onboard
from mpsf_ros.sim.drone import POSE_PERIOD, SimulatedDrone

CALM = {"delay": 0.0, "noise": 0.0, "wind": 0.0}
HOVER = (0.0, 0.0, 1.0)


def hovering(controller="pid", **settings):
    return SimulatedDrone(SimParameters(**{**CALM, **settings}), controller, HOVER)


def fly(drone, seconds, poses=True):
    """Rows of time, position and velocity."""
    rows = []
    for _ in range(round(seconds / POSE_PERIOD)):
        if poses:
            drone.send_position(drone.capture().position)
        drone.advance(POSE_PERIOD)
        rows.append((drone.time, *drone.position, *drone.velocity))
    return np.array(rows)


# The figures are those of the firmware's own C controllers on a 32 g rigid body, with an exact
# state and no drag. So ours flies that body here.
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    ("controller", "start", "rise", "overshoot", "speed"),
    [("pid", 0.26, 0.49, 0.112, 0.47), ("mellinger", 0.23, 0.47, 0.058, 0.50)],
)
def test_step_response_is_the_firmwares(
    monkeypatch, controller, start, rise, overshoot, speed, axis
):
    monkeypatch.setattr(airframe, "_DRAG", 0.0)
    monkeypatch.setattr(onboard, "_LATENCY", 0.0)
    monkeypatch.setattr(onboard, "_TILT_SEEN", 1.0)
    drone = hovering(controller)
    drone.send_setpoint((0.25, 0.0, 1.0) if axis == 0 else (0.0, 0.25, 1.0))
    rows = fly(drone, 6)
    share = rows[:, 1 + axis] / 0.25
    tenth, most = (rows[np.argmax(share >= level), 0] for level in (0.1, 0.9))
    assert tenth == pytest.approx(start, abs=0.025)
    assert most - tenth == pytest.approx(rise, abs=0.03)
    assert share.max() - 1 == pytest.approx(overshoot, abs=0.015)
    assert rows[:, 4 + axis].max() == pytest.approx(speed, abs=0.025)


@pytest.mark.parametrize(
    ("controller", "name", "distance"),
    [("mellinger", "whole_firmware_mellinger", 0.015), ("pid", "whole_firmware_pid_fast", 0.033)],
)
def test_it_flies_like_the_whole_firmware(data, controller, name, distance):
    log = np.loadtxt(data / "simulated" / f"{name}.csv", delimiter=",", skiprows=1)
    drone = SimulatedDrone(SimParameters(delay=0.01), controller, tuple(log[0, 1:4]), (3, 3, 3))
    ours = []
    for setpoint in log[:, 4:].tolist():
        ours.append(drone.capture().position)
        drone.send_setpoint(tuple(setpoint))
        fly(drone, 0.04)
    ours, theirs, used = np.array(ours), log[:, 1:4], log[:, 0] > 4
    assert np.sqrt(np.mean((ours - theirs)[used] ** 2, axis=0)).max() < distance

    for axis in (0, 2):
        sent = np.roll(log[:, 4 + axis], 1)
        fitted, wanted = (
            fit_axis(
                [Signals(path[:, axis], sent, used)], Dynamics(12, 6, 0.1, 5, 1), dynamics=True
            )[0][0]
            for path in (ours, theirs)
        )
        assert fitted[:2] == pytest.approx(wanted[:2], rel=0.07)


def test_the_pid_flies_no_faster_than_its_speed_cap():
    capped, raised = (SimulatedDrone(SimParameters(), "pid", HOVER, (c, 1, 1)) for c in (1, 2))
    for drone in (capped, raised):
        drone.send_setpoint((20.0, 0.0, 1.0))
    assert fly(capped, 4)[-1, 4] == pytest.approx(1.0, abs=0.1)
    assert fly(raised, 4)[-1, 4] == pytest.approx(2.0, abs=0.2)


@pytest.mark.parametrize("controller", ["pid", "mellinger"])
@pytest.mark.parametrize("mass", [0.028, 0.032, 0.042])
def test_a_hover_start_is_at_rest(controller, mass):
    assert np.abs(fly(hovering(controller, mass=mass), 3)[:, 4:]).max() < 0.002


def test_the_delay_shifts_the_response():
    prompt, late = hovering(), hovering(delay=0.12)
    for drone in (prompt, late):
        drone.send_setpoint((0.25, 0.0, 1.0))
    assert fly(late, 2)[12:, 1] == pytest.approx(fly(prompt, 2)[:-12, 1], abs=1e-4)


def test_the_seed_decides_the_flight():
    first, same, other = (fly(hovering(wind=0.3, noise=0.001, seed=s), 2) for s in (1, 1, 2))
    assert np.array_equal(first, same)
    assert np.abs(first - other).max() > 0.005


def test_it_drifts_without_poses_and_returns_with_them():
    drone = hovering()
    fly(drone, 4, poses=False)
    assert math.dist(drone.position, HOVER) > 0.1
    fly(drone, 6)
    assert math.dist(drone.position, HOVER) < 0.02


def test_one_nan_pose_brings_it_down():
    drone = hovering()
    drone.send_position((math.nan, 0.0, 1.0))
    fly(drone, 1)
    assert math.isnan(drone.estimator.position[0])
    assert drone.position[2] == 0
    assert drone.body.hardest_impact == pytest.approx(math.sqrt(2 * 9.81), rel=0.05)


def test_it_rests_on_the_floor_until_sent_a_setpoint():
    drone = SimulatedDrone(SimParameters(start=(0.2, -0.1), wind=1.0))
    fly(drone, 1)
    assert drone.position == (0.2, -0.1, 0.0)
    drone.send_setpoint((0.2, -0.1, 0.5), math.pi / 2)
    fly(drone, 10)
    assert math.dist(drone.position, (0.2, -0.1, 0.5)) < 0.15
    assert drone.body.yaw == pytest.approx(math.pi / 2)
