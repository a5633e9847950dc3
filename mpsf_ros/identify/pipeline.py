"""From flight logs to the `model.*` parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from mpsf_ros.core.arrays import Array, Mask
from mpsf_ros.errors import LogError
from mpsf_ros.flight.design.assumptions import MICROMETRE
from mpsf_ros.flight.design.model import MAX_POSE_AGE, DroneModel
from mpsf_ros.flight.design.quantities import offset_per_speed
from mpsf_ros.flight.design.safe_sets import room_taken_by_model
from mpsf_ros.flight.records import PERIOD, TickInputs
from mpsf_ros.flight.tick.estimator import Estimator
from mpsf_ros.identify.axis_fit import Dynamics, Fit, Signals, fit_axis, prediction_errors
from mpsf_ros.identify.free_flight import Part
from mpsf_ros.identify.samples import Samples, sample
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES, ModelParameters

MIN_FLIGHT = 15.0  # s
MAX_FLIGHT = 1200.0  # s; the parameter file keeps an error for each tick
HELD_OUT = 0.25  # the last quarter of each flight is not fitted to
# An axis is excited if its setpoint is this far from its running mean, for this share of the time.
EXCITATION = 0.02  # m
EXCITED_SHARE = 0.2
COVERED_SHARE = 0.995  # of the ticks: an acceleration that was demanded more rarely is not covered
RUNNING_MEAN_TICKS = round(4.0 / PERIOD)


class Flown(NamedTuple):
    """What the flying estimator makes of one log, with a row for each tick."""

    samples: Samples
    fitted: Mask
    errors: Array  # (ticks, 3): e
    states: Array  # (ticks, n)

    @property
    def held_out(self) -> Mask:
        return self.samples.used & ~self.fitted


@dataclass(frozen=True)
class Identification:
    parameters: Parameters  # the set-up, with the new model
    flights: dict[str, Flown]
    notes: list[str]  # what the logs could not show

    def model_values(self) -> dict[str, Any]:
        return {f"model.{name}": value for name, value in vars(self.parameters.model).items()}


def identify(
    logs: Mapping[str, Iterable[TickInputs]],
    parameters: Parameters,
    source: str = "flight",
    controller: str = "unknown",
) -> Identification:
    """Fits one model to all of `logs`, by name. `controller` is the on-board one that flew them.

    Raises:
        LogError: the logs cannot support a model.
    """
    parameters = parameters.updated({"model.source": source, "model.controller": controller})
    samples, notes = _usable_samples(logs, parameters)
    fitted = [_fitted_part(log.used) for log in samples.values()]
    excited = [_is_excited(list(samples.values()), axis) for axis in range(3)]
    notes += [
        f"{AXES[axis]} was not excited, so it keeps the default dynamics. Its margins are "
        "calibrated, but only near hover: fly config/controllers/identification.yaml to cover it."
        for axis in range(3)
        if not excited[axis]
    ]
    parameters = parameters.updated(_fit(list(samples.values()), fitted, excited, parameters))

    # The margins rest on the errors of the code that flies, not on those of the fit's shortcut.
    model = DroneModel(parameters)
    flights = {
        name: Flown(log, mask, *_estimate(model, log))
        for (name, log), mask in zip(samples.items(), fitted, strict=True)
    }
    recorded = _recorded_errors(parameters, list(flights.values()))
    return Identification(parameters.updated(recorded), flights, notes)


def _usable_samples(
    logs: Mapping[str, Iterable[TickInputs]], parameters: Parameters
) -> tuple[dict[str, Samples], list[str]]:
    largest = DroneModel(parameters).linear_range
    samples = {name: sample(name, log, largest) for name, log in logs.items()}
    used = PERIOD * sum(log.used.sum() for log in samples.values())
    dropped = PERIOD * sum(np.sum(log.parts == Part.FREE) for log in samples.values()) - used
    left_out = (
        f"{dropped:.0f} s of free flight were left out, after gaps in the poses, glitches or "
        f"offsets over {largest.min():g} m."
    )
    notes = [left_out] if dropped > 2 * len(samples) else []
    if used < MIN_FLIGHT:
        raise LogError(
            f"The flight is too short: {used:.1f} s are usable, and it takes {MIN_FLIGHT:g} s. "
            + " ".join([*notes, "Fly config/controllers/identification.yaml for a minute."])
        )
    if used > MAX_FLIGHT:
        raise LogError(f"There are {used:.0f} s of flight. Give at most {MAX_FLIGHT:g} s.")
    return samples, notes


def _fitted_part(used: Mask) -> Mask:
    return used & (np.cumsum(used) <= (1 - HELD_OUT) * used.sum())


def _is_excited(logs: Sequence[Samples], axis: int) -> bool:
    swings = []
    for log in logs:
        setpoint = log.setpoint[log.used, axis]
        swings.append(setpoint - uniform_filter1d(setpoint, RUNNING_MEAN_TICKS, mode="nearest"))
    return bool(np.mean(np.abs(np.concatenate(swings)) > EXCITATION) > EXCITED_SHARE)


def _fit(
    logs: Sequence[Samples], fitted: Sequence[Mask], excited: Sequence[bool], parameters: Parameters
) -> dict[str, Any]:
    """Of the fits that explain an axis equally well, it takes the one that leaves most room."""
    defaults = ModelParameters()
    start = Dynamics(*(getattr(defaults, name)[0] for name in Dynamics._fields))
    signals = [
        [
            Signals(log.position[:, axis], log.setpoint[:, axis], mask)
            for log, mask in zip(logs, fitted, strict=True)
        ]
        for axis in range(3)
    ]
    fits = {
        axis: fit_axis(signals[axis], start, dynamics=True) for axis in range(3) if excited[axis]
    }
    # x and y share the link and the attitude loop, and an axis that was not excited the link.
    delays = {axis: found[0][0].delay for axis, found in fits.items()}
    shared = max((delays[axis] for axis in delays if axis < 2), default=delays.get(2, start.delay))
    chosen = []
    for axis in range(3):
        if not excited[axis]:
            fits[axis] = fit_axis(signals[axis], start._replace(delay=shared), dynamics=False)
        elif axis < 2 and delays[axis] < shared:
            fits[axis] = fit_axis(signals[axis], start, dynamics=True, least_delay=shared)
        taken = partial(_room_taken, parameters, axis, signals[axis])
        chosen.append(min(fits[axis], key=taken) if len(fits[axis]) > 1 else fits[axis][0])
    return _fit_values(chosen)


def _fit_values(fits: Sequence[Fit]) -> dict[str, Any]:
    gains = ("position_gain", "velocity_gain", "acceleration_gain", "bias_gain")
    columns = zip(*([*dynamics, *gain] for dynamics, gain in fits), strict=True)
    names = (f"model.{name}" for name in (*Dynamics._fields, *gains))
    return {name: list(map(_rounded, column)) for name, column in zip(names, columns, strict=True)}


def _room_taken(parameters: Parameters, axis: int, logs: Sequence[Signals], fit: Fit) -> float:
    errors = np.concatenate([prediction_errors(log, *fit)[log.used] for log in logs])
    recorded = np.rint(errors / MICROMETRE).clip(-1e6, 1e6)
    trial = {
        **_fit_values([fit] * 3),
        **{f"model.errors_{name}": recorded for name in AXES},
        "model.largest_acceleration": parameters.limits.acceleration,
        "model.trim": (0, 0, 0),
        "margins.kind": "walls_first",
    }
    return room_taken_by_model(parameters.updated(trial), axis)


def _estimate(model: DroneModel, log: Samples) -> tuple[Array, Array]:
    estimator = Estimator(model, log.poses[0], log.t[0])
    errors, states = [], []
    for t, setpoint, pose in zip(log.t, log.setpoint, log.poses, strict=True):
        estimator.update(t, setpoint, pose)
        errors.append(estimator.error)
        states.append(estimator.state)
    return np.array(errors), np.array(states)


def _recorded_errors(parameters: Parameters, flights: Sequence[Flown]) -> dict[str, Any]:
    model = DroneModel(parameters)
    fitted = np.vstack([flight.errors[flight.fitted] for flight in flights])
    errors = np.vstack([fitted, *(flight.errors[flight.held_out] for flight in flights)])
    ages, velocity_errors, offsets, surpluses, demands = [], [], [], [], []
    for log, _, _, states in flights:
        ages.append((log.t - [pose.time for pose in log.poses])[log.used])
        offsets.append(np.abs(log.setpoint[1:] - log.position[:-1])[log.used[1:]])
        cruising = offset_per_speed(parameters) * states[:-1, model.velocities]
        surplus, bias = (
            log.setpoint[1:] - log.position[:-1] - cruising,
            states[:-1, model.positions + 3],
        )
        surpluses.append(surplus[log.used[1:]])
        demands.append((surplus + bias)[log.used[1:]])
        # With hindsight, a central difference is the best that positions say about the velocity.
        hindsight = np.gradient(log.position, PERIOD, axis=0)
        velocity_errors.append(np.abs(states[:, model.velocities] - hindsight)[log.used])
    trim = np.vstack(surpluses).mean(axis=0)
    demanded = np.quantile(np.abs(np.vstack(demands)), COVERED_SHARE, axis=0)
    return {
        "model.trim": trim.round(3) + 0.0,
        "model.largest_acceleration": np.maximum(demanded * parameters.model.kp, 0.01).round(2),
        "model.pose_age": round(float(np.clip(np.concatenate(ages).mean(), 0, MAX_POSE_AGE)), 4),
        "model.position_error": [_rounded(error) for error in np.abs(errors).max(axis=0)],
        "model.velocity_error": [
            _rounded(error) for error in np.vstack(velocity_errors).max(axis=0)
        ],
        "model.largest_offset": np.vstack(offsets).max(axis=0).round(3),
        "model.fitted_ticks": len(fitted),
        **{
            f"model.errors_{name}": np.rint(errors[:, i] / MICROMETRE)
            for i, name in enumerate(AXES)
        },
    }


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
