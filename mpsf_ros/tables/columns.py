"""Finds which column of a table holds what, and in which unit."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mpsf_ros.errors import LogError

_TIMES = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_UNIT = re.compile(
    rf"[\[(]\s*([^\[\]()]*?)\s*[\])]$|_({'|'.join([*_TIMES, *_LENGTHS, *_ANGLES])})$"
)


class Column(NamedTuple):
    position: int
    heading: str
    scale: float  # to seconds, metres or radians


class Layout(NamedTuple):
    """The fields to read: `t` is a time, `…yaw` an angle, `q…` a plain number, others lengths."""

    headings: Mapping[str, Sequence[str]]  # for each field, in order of preference
    required: Sequence[str]
    cure: str  # for a missing column, with {} for its field

    def count_known(self, cells: Sequence[str]) -> int:
        """How many of the required fields a row names: the header is the row that names most."""
        names = [_split(cell) for cell in cells]
        return sum(bool(self._matches(field, names)) for field in self.required)

    def find_columns(self, header: Sequence[str]) -> dict[str, Column]:
        names = [_split(heading) for heading in header]
        columns = {}
        for field in self.headings:
            found = self._matches(field, names)
            if len(found) > 1:
                numbers = " and ".join(str(position + 1) for position in found)
                raise LogError(f"Columns {numbers} both stand for {field}. Rename one of them.")
            if found:
                heading = header[found[0]].strip()
                columns[field] = Column(found[0], heading, _scale(field, heading))
        if missing := [field for field in self.required if field not in columns]:
            wanted = ", ".join(repr(self.headings[field][0]) for field in missing)
            shown = ", ".join(repr(heading[:40]) for heading in header[:60])
            cure = self.cure.format(missing[0])
            raise LogError(f"It has no column {wanted}. Its header seems to be {shown}. {cure}")
        return columns

    def _matches(self, field: str, names: list[tuple[str, str]]) -> list[int]:
        for name, unit in map(_split, self.headings[field]):
            found = [at for at, has in enumerate(names) if has[0] == name and unit in ("", has[1])]
            if found:
                return found
        return []


def is_unit(cell: str) -> bool:
    return cell.strip(" []()").lower() in (*_TIMES, *_LENGTHS, *_ANGLES)


def _split(heading: str) -> tuple[str, str]:
    """'Setpoint X [mm]' gives ('setpointx', 'mm')."""
    heading = heading.strip()[:200].lower()
    unit = _UNIT.search(heading)
    if unit and unit[1] and unit[1].isdigit():  # an index, as in pos[0]
        unit = None
    name = heading[: unit.start()] if unit else heading
    return re.sub(r"[\W_]", "", name), (unit[1] or unit[2] or "") if unit else ""


def _scale(field: str, heading: str) -> float:
    name, unit = _split(heading)
    if field.startswith("q"):
        return 1.0
    units = _TIMES if field == "t" else _ANGLES if field.endswith("yaw") else _LENGTHS
    if not unit:
        # The Crazyflie's own log variables hold yaw in degrees.
        on_board = units is _ANGLES and re.search("ctrltarget|stateestimate|stabilizer", name)
        return units["deg"] if on_board else 1.0
    if unit not in units:
        raise LogError(f"The unit of column {heading!r} must be one of {', '.join(units)}.")
    return units[unit]
