"""How well margins cover errors that they were not calibrated on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsf_ros.core.margins import responses
from mpsf_ros.flight.design.assumptions import MIN_RECORDED_ERRORS, Assumptions
from mpsf_ros.flight.design.safe_sets import Group
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.flight.tick.error_monitor import WINDOW, ErrorMonitor
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES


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
    monitor = ErrorMonitor([_recalibrated(group, parameters.updated(fitted)) for group in groups])
    recorded = map(Assumptions(parameters, range(3)).recorded, range(3))
    errors = np.hstack([np.outer(series[split:], direction) for direction, series in recorded])
    ratios = np.array([monitor.add(error) for error in errors])
    return Coverage(len(ratios) * PERIOD, float(np.mean(ratios > 1)), float(ratios.max()))


def _recalibrated(group: Group, parameters: Parameters) -> Group:
    safe_set = group.safe_set
    response = responses(safe_set.model, safe_set.limits, safe_set.gain, 1e-3)[:WINDOW]
    reach = Assumptions(parameters, group.axes).errors().reach(response)
    return group._replace(safe_set=replace(safe_set, margins=np.pad(reach, ((1, 0), (0, 0)))))
