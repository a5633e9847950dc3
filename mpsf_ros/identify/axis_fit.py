"""Fits one axis: the dynamics, delay and estimator gain that predict the next position best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_discrete_are
from scipy.optimize import least_squares
from scipy.signal import lfilter, ss2tf

from mpsf_ros.core.arrays import Array, Mask
from mpsf_ros.flight.design.model import continuous_dynamics
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params.filtering import MAX_DELAY

# The gain is searched as a Kalman gain, which keeps the estimator stable. Its unknowns are the
# process noises on v, a and b, as multiples of the measurement noise.
#                          kp,  kd,   lag, bias_time, noise on v, a, b
_LEAST = np.log(np.array([0.5, 0.5, 0.01, 0.5, 0.01, 0.1, 0.02]))
_MOST = np.log(np.array([200, 100, 2.0, 5.0, 300, 5000, 100]))
# The search has two valleys: either the acceleration takes up most errors, or the bias does.
_START_NOISES = ((2.0, 50.0, 1.0), (2.0, 20.0, 40.0))
# For all that a log can tell, squared errors within this factor of the least are as good.
_AS_GOOD = 1.02
# A smooth log leaves kp, kd and lag open. So one fit leans toward the usual ones: a factor of e
# from one of them costs this share of the squared errors.
_LEANING = 0.1


class Dynamics(NamedTuple):
    kp: float
    kd: float
    lag: float
    bias_time: float
    delay: int


class Signals(NamedTuple):
    """One axis of one log, with an entry for each tick."""

    position: Array
    setpoint: Array  # what the drone was sent at the tick before
    used: Mask  # whether this tick's error counts


Fit = tuple[Dynamics, Array]  # with the gain L on (p, v, a, b)


def fit_axis(
    logs: Sequence[Signals], start: Dynamics, *, dynamics: bool, least_delay: int = 0
) -> list[Fit]:
    """The fits that explain the logs about equally well, the best first.

    None has a shorter delay than the best: too short a one makes the filter oscillate.
    With `dynamics` false, only L is fitted.
    """
    guesses = np.log([[*start[:4], *noise] for noise in _START_NOISES])
    guess, *_ = guesses = guesses.clip(_LEAST + 1e-3, _MOST - 1e-3)
    free = slice(None) if dynamics else slice(4, None)

    def unpack(unknowns: Array, delay: int) -> Fit:
        values = np.exp(np.concatenate([guess[: len(guess) - len(unknowns)], unknowns]))
        fitted = Dynamics._make([*values[:4].tolist(), delay]) if dynamics else start
        return fitted, _kalman_gain(_one_tick(fitted)[:, :4], values[4:])

    def residuals(unknowns: Array, delay: int, leaning: float) -> Array:
        fitted, gain = unpack(unknowns, delay)
        in_mm = [1e3 * prediction_errors(log, fitted, gain)[log.used] for log in logs]
        return np.concatenate([*in_mm, leaning * (unknowns - guess[free])[:3]])

    def solve(unknowns: Array, delay: int, leaning: float = 0.0) -> tuple[float, int, Array]:
        bounds = _LEAST[free], _MOST[free]
        fit = least_squares(residuals, unknowns, bounds=bounds, args=(delay, leaning), ftol=1e-3)
        return float(np.sum(fit.fun[:-3] ** 2)), delay, fit.x

    first = least_delay if dynamics else start.delay
    fits = [min((solve(each[free], first) for each in guesses), key=lambda fit: fit[0])]
    if dynamics:
        # Once a delay fits clearly worse than a shorter one, so do all longer ones.
        while fits[-1][1] < MAX_DELAY and fits[-1][0] <= _AS_GOOD * min(fit[0] for fit in fits):
            fits.append(solve(fits[-1][2], fits[-1][1] + 1))
        cost, delay, unknowns = min(fits, key=lambda fit: fit[0])
        fits.append(solve(unknowns, delay, np.sqrt(_LEANING * cost)))
    fits.sort(key=lambda fit: fit[0])
    least_cost, least_delay, _ = fits[0]
    return [
        unpack(found, delay)
        for cost, delay, found in fits
        if cost <= _AS_GOOD * least_cost and delay >= least_delay
    ]


def prediction_errors(log: Signals, dynamics: Dynamics, gain: Array) -> Array:
    """The e of flight.estimator for poses of no age, as two linear filters: 100 times quicker."""
    tick = _one_tick(dynamics)
    A, B = tick[:, :4], tick[:, 4]
    measured = np.eye(1, 4)
    # prediction⁺ = A·(prediction + L·e) + B·r, with e = position − measured·prediction.
    system = A - np.outer(A @ gain, measured), np.column_stack([A @ gain, B]), -measured, [[1, 0]]
    position = log.position - log.position[0]
    acting = np.pad(log.setpoint[1:] - log.position[0], (dynamics.delay, 1))[: len(position)]
    errors = np.zeros_like(position)
    for index, signal in enumerate((position, acting)):
        numerator, denominator = ss2tf(*system, input=index)
        errors += lfilter(numerator[0], denominator, signal)
    return errors


def _one_tick(dynamics: Dynamics) -> Array:
    """(4, 5): the next (p, v, a, b), from those and the setpoint."""
    return expm(continuous_dynamics(*dynamics[:4]) * PERIOD)[:4]


def _kalman_gain(A: Array, noise: Array) -> Array:
    measured = np.eye(4, 1)
    covariance = solve_discrete_are(A.T, measured, np.diag([0, *noise**2]), np.eye(1))
    return covariance[:, 0] / (covariance[0, 0] + 1)
