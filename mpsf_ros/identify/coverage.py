"""How well margins cover errors that they were not calibrated on: measured, and as a bound."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.margins import responses
from mpsf_ros.flight.design.assumptions import MIN_RECORDED_ERRORS, Assumptions
from mpsf_ros.flight.design.safe_sets import Group
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.flight.tick.error_monitor import WINDOW, ErrorMonitor
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES

CONFIDENCE = 0.95
WINDOW_SECONDS = WINDOW * PERIOD
_GOALS = (0.05, 0.03, 0.01, 0.005, 0.001)


class Confidence(NamedTuple):
    """What the recorded flight says about later ones that are like it, at CONFIDENCE."""

    seconds: float  # recorded
    windows: int  # of WINDOW_SECONDS each, apart from each other
    exceeded: int  # windows in which the errors outgrew the margins
    chance: float  # at most, that they do so in a later window
    better_chance: float  # what this would become,
    seconds_needed: float  # with so much flight in all and no further such window

    def describe(self) -> str:
        return (
            f"Confidence: the errors outgrew those margins in {self.exceeded} of {self.windows} "
            f"recorded windows of {WINDOW_SECONDS:g} s. So in a flight like the recorded one, the "
            f"chance that they do in any one window is at most {self.chance:.1%}, at "
            f"{CONFIDENCE:.0%} confidence. Another {self.seconds_needed - self.seconds:.0f} s of "
            f"flight within the margins would make that {self.better_chance:.1%}."
        )


def confidence(parameters: Parameters, groups: Sequence[Group]) -> Confidence | None:
    """None if the margins do not come from recorded errors."""
    if parameters.model.source == "paper" or parameters.margins.kind == "worst_case":
        return None
    ratios = _ratios(parameters, groups, start=0)
    windows, exceeded = exceeded_windows(ratios)
    chance = chance_bound(windows, exceeded)
    goal = next((goal for goal in _GOALS if goal < chance / 2), chance / 2)
    needed = next(n for n in itertools.count(windows) if chance_bound(n, exceeded) <= goal)
    seconds = len(ratios) * PERIOD
    return Confidence(seconds, windows, exceeded, chance, goal, needed * WINDOW_SECONDS)


def exceeded_windows(ratios: Array) -> tuple[int, int]:
    """How many whole windows these error ratios fill, and how many of them hold one above 1."""
    windows = len(ratios) // WINDOW
    scores = np.reshape(ratios[: windows * WINDOW], (windows, WINDOW)).max(axis=1)
    return windows, int(np.sum(scores > 1))


def chance_bound(trials: int, failures: int) -> float:
    """Clopper and Pearson's upper bound. With no failure, it is 1 − (1 − CONFIDENCE)^(1/trials)."""
    if failures >= trials:
        return 1.0
    return float(betaincinv(failures + 1, trials - failures, CONFIDENCE))


class Coverage(NamedTuple):
    seconds: float  # of held-out flight
    exceeded_share: float  # of its ticks
    max_error_ratio: float

    def describe(self) -> str:
        return (
            f"Validation: {self.seconds:.0f} s of flight that the model was not fitted to exceeded "
            f"margins calibrated on the rest on {self.exceeded_share:.1%} of the ticks; the "
            f"largest error ratio was {self.max_error_ratio:.2f}. The margins in force are "
            "calibrated on both parts."
        )


def validation_coverage(parameters: Parameters, groups: Sequence[Group]) -> Coverage | None:
    """Runs the live monitor over the held-out errors. None if the model has none."""
    model = parameters.model
    split = model.fitted_ticks
    if model.source == "paper" or not MIN_RECORDED_ERRORS <= split < len(model.errors_x):
        return None
    fitted = {f"model.errors_{axis}": getattr(model, f"errors_{axis}")[:split] for axis in AXES}
    earlier = [_recalibrated(group, parameters.updated(fitted)) for group in groups]
    ratios = _ratios(parameters, earlier, start=split)
    return Coverage(len(ratios) * PERIOD, float(np.mean(ratios > 1)), float(ratios.max()))


def _ratios(parameters: Parameters, groups: Sequence[Group], start: int) -> Array:
    """What the live monitor would have shown on the recorded errors, from tick `start` on."""
    monitor = ErrorMonitor(groups)
    recorded = map(Assumptions(parameters, range(3)).recorded, range(3))
    errors = np.hstack([np.outer(series[start:], direction) for direction, series in recorded])
    return np.array([monitor.add(error) for error in errors])


def _recalibrated(group: Group, parameters: Parameters) -> Group:
    safe_set = group.safe_set
    response = responses(safe_set.model, safe_set.limits, safe_set.gain, 1e-3)[:WINDOW]
    reach = Assumptions(parameters, group.axes).errors(safe_set.limits).reach(response)
    return group._replace(safe_set=replace(safe_set, margins=np.pad(reach, ((1, 0), (0, 0)))))
