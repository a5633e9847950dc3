"""Identification, on flights whose truth is known."""

import numpy as np
import pytest
from released import lost_keys

from mpsf_ros.bench.delays import fly_delay, true_states
from mpsf_ros.errors import LogError
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Pose, Setpoint, TickInputs
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.loop import MODEL_ERROR_WARNING
from mpsf_ros.identify.axis_fit import Dynamics, Signals, prediction_errors
from mpsf_ros.identify.pipeline import identify
from mpsf_ros.params import load_parameters
from mpsf_ros.replay.closed_loop import closed_loop_ticks
from mpsf_ros.sim.lockstep import LockstepFlight

LAB = load_parameters()
TRUTH = {
    "model.kp": [6.0, 12.0, 9.0],
    "model.kd": [3.5, 5.0, 4.5],
    "model.lag": [0.12, 0.2, 0.1],
    "model.delay": [3, 0, 1],
}


def flight(seconds, parameters=LAB, moving=(1, 1, 1), height=1.0, noise=1e-4):
    """The log of a drone that is the model, under random steps."""
    model, random = DroneModel(parameters), np.random.default_rng(0)
    state, applied, log = model.hover_state((0, 0, height)), None, []
    for tick in range(round(seconds / PERIOD)):
        t = tick * PERIOD
        if tick % 15 == 0:
            setpoint = (0, 0, height) + random.uniform(-0.15, 0.15, 3) * moving
        position = state[model.positions] + random.normal(0, noise, 3)
        proposal = Setpoint(t, tuple(setpoint), 0.0)
        log.append(TickInputs(t, Pose(t, tuple(position), 0.0), proposal, applied=applied))
        state = model.A @ state + model.B @ (setpoint - state[model.positions])
        applied = proposal
    return log


@pytest.fixture(scope="module")
def found():
    return identify({"log": flight(40, LAB.updated(TRUTH), moving=(1, 1, 0))}, LAB)


def test_known_dynamics_and_delays_are_found(found):
    for name, truth in TRUTH.items():
        assert found.model_values()[name][:2] == pytest.approx(truth[:2], rel=0.03)


def test_an_axis_that_was_not_excited_keeps_the_defaults_and_is_still_calibrated(found):
    model = found.parameters.model
    assert (model.kp[2], model.kd[2], model.lag[2]) == (7.5, 4.0, 0.15)
    assert np.std(model.errors_z) == pytest.approx(100, rel=0.2)
    assert [note[:17] for note in found.notes] == ["z was not excited"]


def test_the_last_quarter_is_held_out(found):
    log = found.flights["log"]
    assert log.held_out.sum() / log.samples.used.sum() == pytest.approx(0.25, abs=0.01)
    assert np.flatnonzero(log.fitted).max() < np.flatnonzero(log.held_out).min()


def test_the_fits_shortcut_gives_the_errors_of_the_estimator_that_flies(found):
    log, model = found.flights["log"], found.parameters.model
    signals = Signals(log.samples.position[:, 0], log.samples.setpoint[:, 0], log.samples.used)
    dynamics = Dynamics(*(getattr(model, name)[0] for name in Dynamics._fields))
    gain = DroneModel(found.parameters).parts[0].gain[:4]
    errors = prediction_errors(signals, dynamics, gain)
    assert errors[500:] == pytest.approx(log.errors[500:, 0], abs=2e-6)


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (lambda: flight(12), "too short"),
        (lambda: flight(30, moving=0, height=0.03), "never flew"),
        (lambda: flight(30, moving=0), "never moves"),
        (lambda: [], "never flew"),
    ],
)
def test_a_log_that_cannot_support_a_model_is_refused(log, cause):
    with pytest.raises(LogError, match=cause):
        identify({"log": log()}, LAB)


def test_closing_the_loop_equals_flying_the_model_on_the_certified_setpoints():
    # The room is moved, so that the recorded flight crosses its wall.
    room = LAB.updated(
        {"limits.position_min": [-1.38, -0.75, 0.25], "limits.position_max": [0.12, 0.75, 1.75]}
    )
    log = flight(12, noise=0)
    ticks = list(closed_loop_ticks(log, room))
    model = DroneModel(LAB)
    state = model.hover_state((0, 0, 1))
    for tick, recorded in zip(ticks, log, strict=True):
        assert tick.position == pytest.approx(state[model.positions], abs=1e-6)
        sent = tick.certified if tick.engaged else recorded.setpoint
        state = model.A @ state + model.B @ (sent.position - state[model.positions])
    assert max(abs(t.x - r.pose.position[0]) for t, r in zip(ticks, log, strict=True)) > 0.03


def test_a_drone_with_a_long_delay_is_identified_and_flown_without_a_violation():
    row = fly_delay(LAB, 0.12, flights=3)
    assert lost_keys("bench delays", {"delays": [row]}) == []
    assert row["flights_with_violation"] == 0
    assert row["least_clearance"] < 0.1
    assert row["rate_norm_cut"] >= 0.75


@pytest.mark.parametrize(
    ("change", "warns"),
    [({}, False), ({"sim.mass": 1.3 * LAB.sim.mass}, False), ({"sim.noise": 0.001}, True)],
    ids=["as identified", "30 % heavier", "noisier"],
)
def test_another_drone_stays_within_the_margins_or_raises_the_warning(change, warns):
    record = LockstepFlight(LAB.updated({"sim.seed": 1, **change}), 20).run(land=False)
    assert any(tick.cause == MODEL_ERROR_WARNING for tick in record.ticks) == warns
    assert (max(tick.error_ratio for tick in record.ticks) > 1) == warns
    assert all(map(Room(LAB.limits).holds, true_states(record)[0]))
