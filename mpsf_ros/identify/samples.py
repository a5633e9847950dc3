"""A log as arrays with a row for each tick, and which of those ticks identification may use."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from mpsf_ros.core.arrays import Array, Indices, Mask
from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import PERIOD, Pose, TickInputs
from mpsf_ros.flight.tick.failsafe import COAST_AGE, usable
from mpsf_ros.identify.free_flight import LOWEST_POSITION, Part, mark_parts

MAX_TICKS = round(3600 / PERIOD)
# Left out after a saturating offset, a gap in the poses, or a glitch.
AFTERMATH_TICKS = round(1.0 / PERIOD)
LEAST_MOTION = 0.001  # m; a flying drone never stands as still as this


@dataclass(frozen=True)
class Samples:
    t: Array  # (ticks,)
    poses: list[Pose]  # the newest at each tick
    position: Array  # (ticks, 3), interpolated to the ticks' times
    setpoint: Array  # (ticks, 3): what the drone was sent at the tick before
    parts: Indices  # of the flight: see Part
    used: Mask  # in free flight, within the linear range, and with unbroken poses


def sample(name: str, log: Iterable[TickInputs], linear_range: Array) -> Samples:
    """Raises LogError if the log holds no flight."""
    marked = list(itertools.islice(mark_parts(log), MAX_TICKS + 1))
    if len(marked) > MAX_TICKS:
        raise LogError(f"{name} is longer than an hour. Cut it to the flight that you want.")
    rows = [
        (inputs.t, inputs.pose, applied.position, part)
        for inputs, part in marked
        if inputs.pose and (applied := usable(inputs.applied))
    ]
    if not any(part == Part.FREE for *_, part in rows):
        top = max((pose.position[2] for _, pose, _, _ in rows), default=0.0)
        raise LogError(
            f"{name} holds no flight: in its {len(rows) * PERIOD:.1f} s the drone never flew above "
            f"{LOWEST_POSITION} m for 5 s (highest: {top:.2f} m). Give a log of a longer flight, "
            "in metres, with z up and the floor at 0."
        )
    times, poses, setpoints, marks = zip(*rows, strict=True)
    t, setpoint, parts = np.array(times), np.array(setpoints), np.array(marks)
    free = parts == Part.FREE
    pose_times = np.array([pose.time for pose in poses])
    measured = np.array([pose.position for pose in poses])
    if measured[free].std(axis=0).max() < LEAST_MOTION:
        raise LogError(f"{name} holds no flight: the drone never moves. Is it the right body?")

    knots, first = np.unique(pose_times, return_index=True)
    position = CubicSpline(knots - t[0], measured[first])(np.clip(t, knots[0], knots[-1]) - t[0])
    disturbed = (
        (np.abs(setpoint - position) > linear_range).any(axis=1)
        | (parts == Part.GLITCH)
        | (t - pose_times > COAST_AGE)
        | (np.diff(t, prepend=t[0]) > 1.5 * PERIOD)
    )
    # The interpolation also reaches a few ticks back from a gap, and from the end.
    disturbed[-1] = True
    shadow = np.convolve(disturbed, np.ones(3 + AFTERMATH_TICKS))[2 : 2 + len(t)] > 0
    return Samples(t, list(poses), position, setpoint, parts, free & ~shadow)
