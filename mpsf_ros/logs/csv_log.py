"""Reads a CSV file as a flight's poses and setpoints."""

import itertools
import math
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpsf_ros.errors import LogError
from mpsf_ros.flight.heading import quaternion_from
from mpsf_ros.flight.records import RawPose, Setpoint
from mpsf_ros.logs.samples import Role, Sample
from mpsf_ros.tables.columns import Layout
from mpsf_ros.tables.points import POINT_HEADINGS
from mpsf_ros.tables.rows import Values, read_rows

MAX_ROW_PERIOD = 0.5  # s; slower rows show that the times are in another unit
_PROBED_ROWS = 200  # these show the unit of time
_POSITION = ("x", "y", "z")
_ORIENTATION = ("qx", "qy", "qz", "qw")
_SETPOINT = ("setpoint_x", "setpoint_y", "setpoint_z")
_HEADINGS: dict[str, tuple[str, ...]] = {
    **POINT_HEADINGS,
    **{field: (field,) for field in (*_ORIENTATION, "yaw")},
    **{
        f"setpoint_{axis}": (f"setpoint_{axis}", f"sp_ctrltarget_{axis}", f"ctrltarget_{axis}")
        for axis in (*_POSITION, "yaw")
    },
}


def read_csv(path: Path, choices: str, frame: str) -> Iterator[Sample]:
    """A row holds the position at its time and the setpoint sent then. Either may be empty."""
    for time, values in _timed(read_rows(path, _layout(choices))):
        if position := _group(values, _POSITION):
            orientation = _group(values, _ORIENTATION) or quaternion_from(_yaw(values, "yaw"))
            yield Sample(time, Role.POSE, RawPose(time, time, position, orientation, frame))
        if position := _group(values, _SETPOINT):
            yaw = _yaw(values, "setpoint_yaw")
            yield Sample(time, Role.SETPOINT, Setpoint(time, position, yaw))


def _layout(choices: str) -> Layout:
    """`choices` is the text of --columns."""
    chosen = {}
    for pair in filter(str.strip, choices.split(",")):
        field, _, heading = (part.strip() for part in pair.partition("="))
        if field.lower() not in _HEADINGS or not heading:
            raise LogError(
                f"--columns has {pair!r}. Write FIELD=HEADING, such as x=px, where FIELD is one "
                f"of {', '.join(_HEADINGS)}."
            )
        chosen[field.lower()] = (heading,)
    required = list(dict.fromkeys(["t", *_POSITION, *_SETPOINT, *chosen]))
    return Layout(_HEADINGS | chosen, required, "Say which is which: --columns {}=HEADING,...")


def _group(values: Values, fields: tuple[str, ...]) -> Any:
    group = tuple(map(values.get, fields))
    return None if None in group else group


def _yaw(values: Values, field: str) -> float:
    yaw = values.get(field)
    return math.nan if yaw is None else yaw


def _timed(rows: Iterator[tuple[int, Values]]) -> Iterator[tuple[float, Values]]:
    probe = list(itertools.islice(rows, _PROBED_ROWS))
    if not probe:
        return
    scale, origin = _clock([values["t"] for _, values in probe])
    previous = -math.inf
    for line, values in itertools.chain(probe, rows):
        time = round(values["t"] * scale - origin, 6)
        if time < previous:
            raise LogError(
                f"Time runs backwards on line {line}, by {previous - time:g} s. "
                "Sort the rows by time, and keep one flight in a file."
            )
        previous = time
        yield time, values


def _clock(times: list[float]) -> tuple[float, float]:
    """The scale that gives seconds, and an origin that keeps them within a ROS stamp's range."""
    # A Unix time of this century shows its unit by its size.
    scale = next((scale for scale in (1e-3, 1e-6, 1e-9) if 1e9 < times[0] * scale < 4e9), 1.0)
    steps = [later - earlier for earlier, later in itertools.pairwise(times) if later > earlier]
    if steps and (step := statistics.median(steps) * scale) > MAX_ROW_PERIOD:
        raise LogError(
            f"Its times advance by {step:g} s at a time, which is too coarse for a flight. If they "
            "are not in seconds, put the unit in the heading, as in 't [ms]'. If a spreadsheet "
            "rounded them, save them with all their decimals."
        )
    start = times[0] * scale
    return scale, 0.0 if 0 <= start < 2.1e9 else start
