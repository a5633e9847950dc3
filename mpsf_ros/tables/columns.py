"""Finds which column of a table holds what, and in which unit."""

import functools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from mpsf_ros.errors import LogError

_TIMES = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_UNIT = re.compile(
    rf"[\[(]\s*([^\[\]()]*?)\s*[\])]$|_({'|'.join([*_TIMES, *_LENGTHS, *_ANGLES])})$"
)
# The Crazyflie's own log variables, as `_split` spells them. They are in metres and degrees, with z
# up, but for those of the compressed groups, which are in millimetres.
_ON_BOARD = re.compile("ctrltarget|stateestimate|stabilizer|kalmanstate|locsrv|^extpos[xyz]$")
_COMPRESSED = re.compile("(ctrltarget|stateestimate)z[pva]?[xyz]$")


class MissingColumnError(LogError):
    pass


class Column(NamedTuple):
    position: int
    heading: str
    scale: float  # to seconds, metres or radians
    has_unit: bool  # it was given, or the variable's is known
    on_board: bool  # it is one of the Crazyflie's variables


class Layout(NamedTuple):
    """The fields to read: `t` is a time, `…yaw` an angle, and others are lengths unless `plain`."""

    headings: Mapping[str, Sequence[str]]  # for each field, in order of preference
    required: Sequence[str]
    cure: str  # for a missing column, with {} for its field
    plain: Collection[str] = ()

    def without(self, fields: Collection[str]) -> "Layout":
        return self._replace(
            headings={field: each for field, each in self.headings.items() if field not in fields},
            required=[field for field in self.required if field not in fields],
        )

    def count_known(self, cells: Sequence[str]) -> int:
        """How many of the required fields a row names: the header is the row that names most."""
        names = [_split(cell) for cell in cells]
        return sum(bool(self._matches(field, names)[0]) for field in self.required)

    def find_columns(self, header: Sequence[str]) -> dict[str, Column]:
        names = [_split(heading) for heading in header]
        columns = {}
        for field in self.headings:
            found, unit = self._matches(field, names)
            if len(found) > 1:
                numbers = " and ".join(str(position + 1) for position in found)
                raise LogError(f"Columns {numbers} both stand for {field}. Rename one of them.")
            if found:
                columns[field] = self._column(field, found[0], header[found[0]].strip(), unit)
        if missing := [field for field in self.required if field not in columns]:
            wanted = ", ".join(repr(self.headings[field][0]) for field in missing)
            shown = ", ".join(repr(heading[:40]) for heading in header[:60])
            cure = self.cure.format(missing[0])
            raise MissingColumnError(
                f"It has no column {wanted}. Its header seems to be {shown}. {cure}"
            )
        return columns

    def _matches(self, field: str, names: list[tuple[str, str]]) -> tuple[list[int], str]:
        """The positions, and the unit that was asked for: a heading has that one or none."""
        for name, unit in map(_split, self.headings[field]):
            named = [at for at, has in enumerate(names) if has[0] == name]
            exact = [at for at in named if unit in ("", names[at][1])]
            if found := exact or [at for at in named if not names[at][1]]:
                return found, unit
        return [], ""

    def _column(self, field: str, position: int, heading: str, unit: str) -> Column:
        name, own_unit = _split(heading)
        unit, on_board = own_unit or unit, bool(_ON_BOARD.search(name))
        compressed = _COMPRESSED.search(name)
        if field in self.plain:
            return Column(position, heading, 1e-3 if compressed else 1.0, True, on_board)
        units = _TIMES if field == "t" else _ANGLES if field.endswith("yaw") else _LENGTHS
        if on_board and not unit and units is not _TIMES:
            unit = "deg" if units is _ANGLES else "mm" if compressed else "m"
        if unit and unit not in units:
            raise LogError(f"The unit of column {heading!r} must be one of {', '.join(units)}.")
        return Column(position, heading, units.get(unit, 1.0), bool(unit), on_board)


def is_unit(cell: str) -> bool:
    return cell.strip(" []()").lower() in (*_TIMES, *_LENGTHS, *_ANGLES)


@functools.lru_cache(maxsize=1024)
def _split(heading: str) -> tuple[str, str]:
    """'Setpoint X [mm]' gives ('setpointx', 'mm')."""
    heading = heading.strip()[:200].lower()
    unit = _UNIT.search(heading)
    if unit and unit[1] and unit[1].isdigit():  # an index, as in pos[0]
        unit = None
    name = heading[: unit.start()] if unit else heading
    return re.sub(r"[\W_]", "", name), (unit[1] or unit[2] or "") if unit else ""
