"""Identification, on flights whose truth is known."""

import numpy as np
import pytest

from mpsf_ros.bench.trials import fly, identified, judged
from mpsf_ros.errors import LogError
from mpsf_ros.flight.design.envelope import flight_envelope
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.flight.records import PERIOD, Pose, Setpoint, TickInputs
from mpsf_ros.flight.tick.error_monitor import OTHER_DRONE_WARNING, WARNINGS
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.identify.axis_fit import Dynamics, Signals, fit_axis, prediction_errors
from mpsf_ros.identify.pipeline import identify
from mpsf_ros.params import load_parameters
from mpsf_ros.replay.closed_loop import closed_loop_ticks
from mpsf_ros.sim.lockstep import LockstepFlight

LAB = load_parameters()
TRUTH = {
    "model.kp": [6.0, 12.0, 9.0],
    "model.kd": [3.5, 5.0, 4.5],
    "model.lag": [0.12, 0.2, 0.1],
    "model.delay": [3, 3, 1],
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


def test_a_smooth_log_leaves_several_fits_and_none_has_a_shorter_delay_than_the_best():
    t = np.arange(1500) * PERIOD
    noise = np.random.default_rng(0).normal(0, 3e-4, len(t))
    log = Signals(0.5 * np.sin(0.5 * (t - 0.55)) + noise, 0.5 * np.sin(0.5 * t), t > 3)
    fits = fit_axis([log], Dynamics(7.5, 4.0, 0.15, 5.0, 1), dynamics=True)
    assert len(fits) > 1
    costs = [np.sum(prediction_errors(log, *fit)[log.used] ** 2) for fit in fits]
    assert costs[0] == min(costs) and max(costs) <= 1.02 * costs[0]
    assert min(dynamics.delay for dynamics, _ in fits) == fits[0][0].delay


@pytest.mark.parametrize("delay", [0.01, 0.1])
@pytest.mark.parametrize("controller", ["pid", "mellinger"])
def test_the_first_flight_checklist_takes_one_identification_flight(controller, delay):
    lab = LAB.updated({"bridge.controller": controller, "sim.delay": delay})
    mine, first = identified(lab)
    assert not first.violated and first.clearance > 0.2
    assert first.changed_share < 0.02

    envelope = flight_envelope(mine, design_flight(mine))
    assert max(envelope.clearances.values()) < 0.1
    rammed = fly(mine, FilterLoop(mine), "rammer", seed=1)
    assert not rammed.violated
    assert rammed.clearance < 0.1 and rammed.top_speed > 0.42
    assert rammed.outcomes["RECOVERY"] == 0 and rammed.error_ratio < 1


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({}, False),
        ({"sim.mass": 1.3 * LAB.sim.mass}, False),
        ({"sim.noise": 0.0015}, True),
        ({"bridge.controller": "mellinger"}, True),
    ],
    ids=["as identified", "30 % heavier", "noisier", "Mellinger"],
)
def test_another_drone_stays_within_the_margins_or_is_named_within_3_s(change, warns):
    rammer = LAB.updated({"sim.seed": 1, "controller.type": "rammer", **change})
    record = LockstepFlight(rammer, 3 if warns else 20, hover=(0, 0, 1)).run(land=False)
    assert any(tick.cause == OTHER_DRONE_WARNING for tick in record.ticks) == warns
    assert warns or not any(tick.cause in WARNINGS for tick in record.ticks)
    assert warns or not judged(rammer, record).violated
