"""A path over time, from a table with the columns t, x, y and z."""

import math
from collections.abc import Iterator
from pathlib import Path

from mpsf_ros.errors import LogError
from mpsf_ros.tables.columns import Layout
from mpsf_ros.tables.rows import read_table

POINT_HEADINGS = {
    "t": ("t", "time", "timestamp"),
    **{axis: (axis, f"p{axis}", f"position_{axis}") for axis in "xyz"},
}
_LAYOUT = Layout(POINT_HEADINGS, list(POINT_HEADINGS), "Put the heading {} above its column.")


def read_points(path: Path) -> Iterator[tuple[float, tuple[float, float, float]]]:
    """Finite times and positions, in the order of the file."""
    try:
        for line, values in read_table(path, _LAYOUT).rows:
            position = values["x"], values["y"], values["z"]
            if None in position or not math.isfinite(sum(position)):
                raise LogError(f"Line {line} lacks a number for x, y or z. Fill it in.")
            yield values["t"], position
    except OSError as error:
        raise LogError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    except LogError as error:
        raise LogError(f"{path}: {error}") from error
