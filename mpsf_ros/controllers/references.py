"""The paths that a controller is asked to follow."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.errors import ParameterError
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters
from mpsf_ros.params.control import ReferenceParameters
from mpsf_ros.params.filtering import LimitParameters
from mpsf_ros.tables.points import read_points

Reference = Callable[[Array], Array]  # times (k,) to positions (k, 3)

MAX_CSV_ROWS = 200_000
# Along each axis, a curve is sin(harmonic · angle + phase).
_CURVES = {
    "sine": ((1, 1, 1), (0, 0, 0)),
    "circle": ((1, 1, 1), (np.pi / 2, 0, 0)),
    "figure_eight": ((1, 2, 1), (0, 0, np.pi / 2)),
}
_RAMP_STEEPNESS = 3.0  # the paper's 1 / (1 + exp(−0.03 (k − 100))) is a ramp of 100 ticks


def make_reference(parameters: Parameters) -> Reference:
    settings = parameters.reference
    if settings.type == "csv":
        return _through(*_read_csv(settings.path))
    if settings.type == "waypoints":
        return _round_trip(np.reshape(settings.waypoints, (-1, 3)), settings.period)
    return _curve(settings, np.array(settings.centre or room_centre(parameters.limits)))


def room_centre(limits: LimitParameters) -> Array:
    return (np.array(limits.position_min) + limits.position_max) / 2


def sample(reference: Reference, first_tick: int, count: int) -> tuple[Array, Array]:
    """Positions and, by central differences, velocities on consecutive ticks: (count, 3) each."""
    ticks = np.arange(first_tick - 1, first_tick + count + 1, dtype=np.float64)
    positions = reference(ticks * PERIOD)
    return positions[1:-1], (positions[2:] - positions[:-2]) / (2 * PERIOD)


def _curve(settings: ReferenceParameters, centre: Array) -> Reference:
    harmonics, phases = np.array(_CURVES[settings.type])
    rates = 2 * np.pi / settings.period * harmonics
    amplitude = np.array(settings.amplitude)

    def positions(times: Array) -> Array:
        t = times[:, None]
        swing = amplitude * np.sin(rates * t + phases)
        if settings.ramp >= PERIOD:
            swing /= 1 + np.exp(-_RAMP_STEEPNESS * (t / settings.ramp - 1))
        return centre + swing

    return positions


def _round_trip(points: Array, period: float) -> Reference:
    """Straight legs of equal duration, from the last point back to the first."""
    once = _through(np.linspace(0, period, len(points) + 1), np.vstack([points, points[:1]]))
    return lambda times: once(times % period)


def _through(knots: Array, points: Array) -> Reference:
    """Straight lines between timed points; it rests on the last."""
    axes = np.ascontiguousarray(points.T)
    return lambda times: np.column_stack([np.interp(times, knots, axis) for axis in axes])


def _read_csv(path: str) -> tuple[Array, Array]:
    """Times from the first row's, and positions."""
    if not path:
        raise ParameterError("reference.type is csv, so reference.path must name its file.")
    rows = [(t, *point) for t, point in islice(read_points(Path(path)), MAX_CSV_ROWS + 1)]
    if not 0 < len(rows) <= MAX_CSV_ROWS:
        raise ParameterError(f"The reference {path} must have from 1 to {MAX_CSV_ROWS} rows.")
    table = np.array(rows)
    times = table[:, 0]
    if (stalled := np.flatnonzero(np.diff(times) <= 0)).size:
        raise ParameterError(
            f"In the reference {path}, time does not advance after t = {times[stalled[0]]:g}. "
            "Sort the rows by time, and keep one for each."
        )
    return times - times[0], table[:, 1:]
