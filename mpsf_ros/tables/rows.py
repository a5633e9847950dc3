"""Splits a table into its header and rows, and turns their cells into numbers."""

import csv
import itertools
import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mpsf_ros.errors import LogError
from mpsf_ros.progress import progress
from mpsf_ros.tables.binary import require_text
from mpsf_ros.tables.columns import Column, Layout, is_unit
from mpsf_ros.text import open_text

MAX_LINE_LENGTH = 100_000  # characters
MAX_TITLE_LINES = 100
_PROBED_ROWS = 200  # these decide the decimal mark
_SEPARATORS = ",;\t| "
_RULE = " \t\xa0-="
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0#]+[!?]?")
_NO_VALUE = ("", "-", "na", "n/a", "#n/a", "null", "none")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "'": "", "’": ""})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,\s]\d{3})+\.\d*"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.\s]\d{3})+,\d*"),
}

Row = tuple[int, list[str]]  # a line's number and its cells
Values = dict[str, Any]  # by field, in SI units; None for an empty cell

_log = logging.getLogger(__name__)


class Table(NamedTuple):
    columns: dict[str, Column]
    rows: Iterator[tuple[int, Values]]  # each with its line's number


def read_table(path: Path, layout: Layout) -> Table:
    """Errors do not name the file."""
    require_text(path)
    headings, rows = _table(_lines(path), layout)
    probe = list(itertools.islice(rows, _PROBED_ROWS))
    columns = layout.find_columns(headings)
    if probe and any(map(is_unit, _used(probe[0][1], columns))):
        columns = layout.find_columns(_with_units(headings, probe.pop(0)[1]))
    if not probe:
        raise LogError("It has a header but no rows. Export it again.")
    mark = _decimal_mark(cell for _, cells in probe for cell in _used(cells, columns))
    rows = _complete(itertools.chain(probe, rows), headings, path)
    return Table(columns, _values(rows, columns, mark))


def _values(
    rows: Iterator[Row], columns: dict[str, Column], mark: str
) -> Iterator[tuple[int, Values]]:
    for line, cells in rows:
        values = {
            field: _number(cells[column.position], mark, line, column)
            for field, column in columns.items()
        }
        if values["t"] is None or not math.isfinite(values["t"]):
            raise LogError(f"Line {line} has no time in {columns['t'].heading!r}. Remove the line.")
        yield line, values


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    """Joins a row of units to the headings above it."""
    return [
        f"{heading} [{unit.strip(' []()')}]" if is_unit(unit) else heading
        for heading, unit in itertools.zip_longest(headings, units, fillvalue="")
    ]


def _used(cells: list[str], columns: dict[str, Column]) -> list[str]:
    return [cells[column.position] for column in columns.values() if column.position < len(cells)]


def _lines(path: Path) -> Iterator[str]:
    with open_text(path) as file, progress(path.name, path.stat().st_size, "B") as bar:
        while line := file.readline(MAX_LINE_LENGTH):
            if len(line) == MAX_LINE_LENGTH:
                raise LogError(
                    f"It has a line of over {MAX_LINE_LENGTH} characters, so it is no CSV file."
                )
            bar.update(len(line))
            yield line.replace("\0", "")  # a power cut can leave zeros at the end


def _table(lines: Iterator[str], layout: Layout) -> tuple[list[str], Iterator[Row]]:
    """The header and the rows beneath it. The line and separator that name most fields win."""
    top = list(itertools.islice(lines, MAX_TITLE_LINES + 1))
    best: tuple[tuple[int, int], int, str, list[str]] | None = None
    for at, separator in itertools.product(range(len(top)), _SEPARATORS):
        for _, cells in _rows([top[at].lstrip("#")], separator, 0):
            known = layout.count_known(cells)
            score = known, len(cells) if separator != " " or known else 0
            if best is None or score > best[0]:
                best = score, at, separator, cells
        if best and best[0][0] == len(layout.required):
            break
    if best is None:
        raise LogError("It is empty. Export it again.")
    _, at, separator, headings = best
    while not headings[-1].strip():
        headings.pop()
    return headings, _rows(itertools.chain(top[at + 1 :], lines), separator, at + 1)


def _rows(lines: Iterable[str], separator: str, lines_before: int) -> Iterator[Row]:
    """Without blank rows, ruled lines and comments."""
    if separator == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip(_RULE) and not _is_comment(cells):
                yield lines_before + reader.line_num, cells
    except csv.Error as error:
        line = lines_before + reader.line_num
        raise LogError(f"A quote is still open on line {line} ({error}). Close it.") from error


def _is_comment(cells: list[str]) -> bool:
    lost_value = len(cells) > 1 and _SPREADSHEET_ERROR.fullmatch(cells[0])
    return cells[0].startswith("#") and not lost_value


def _complete(rows: Iterator[Row], headings: list[str], path: Path) -> Iterator[Row]:
    """Rows as wide as the header, without repeats of it. Only the last row may be cut off."""
    width = len(headings)
    for line, cells in rows:
        if len(cells) < width and next(rows, None) is None:
            _log.warning("%s: line %d, the last, is cut off and left out.", path, line)
        elif len(cells) < width or "".join(cells[width:]).strip():
            raise LogError(
                f"Line {line} has {len(cells)} values under {width} headings. Repair the line; "
                "if the numbers have decimal commas, separate them with semicolons."
            )
        elif cells[:width] != headings:
            yield line, cells


def _decimal_mark(cells: Iterable[str]) -> str:
    marks = [max(".,", key=cell.rfind) for cell in cells if "." in cell or "," in cell]
    return max(".,", key=marks.count)


def _number(cell: str, mark: str, line: int, column: Column) -> float | None:
    if mark == "." or "." not in cell:
        try:
            return float(cell if mark == "." else cell.replace(",", ".")) * column.scale
        except ValueError:
            pass
    text = cell.strip().translate(_TYPOGRAPHY)
    if text.lower() in _NO_VALUE:
        return None
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-\d{mark}]", "", text)
    if text != cell:
        return _number(text, mark, line, column)
    raise LogError(
        f"Line {line} has {cell[:40]!r} in column {column.heading!r}. It must be a plain number "
        f"with {mark!r} for decimals, as in the rest of the file."
    )
