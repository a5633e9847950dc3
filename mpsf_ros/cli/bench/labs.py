"""`mpsf bench labs`: exits with 1 if a lab is refused, or a flight leaves the room."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mpsf_ros.bench.labs import draw_labs, summarise, try_lab
from mpsf_ros.bench.workers import workers
from mpsf_ros.cli.options import (
    Result,
    add_json_option,
    add_setup_options,
    format_table,
    parameters_from,
)

_ROWS = {
    "labs": ("labs", "d"),
    "flying": ("that pass `check`", "d"),
    "checked_clearance": ("from a wall, by `check` (m; median lab)", ".3f"),
    "checked_speed_share": ("of the speed limit, by `check` (median lab)", ".0%"),
    "clearance": ("from a wall, rammed (m; median lab)", ".3f"),
    "clearance_nine_in_ten": ("  nine labs in ten", ".3f"),
    "largest_clearance": ("  the median lab's worst wall", ".3f"),
    "speed_share": ("of the speed limit, rammed (median lab)", ".0%"),
    "runs": ("runs, as logged and rammed", "d"),
    "runs_that_left": ("that left the room", "d"),
    "too_fast": ("ticks over the speed limit", ".3%"),
    "uncertified": ("ticks of RECOVERY", ".3%"),
    "warned": ("ticks with a model-error warning", ".2%"),
    "stated_chance": ("stated chance for 3 s (median lab)", ".0%"),
    "confidence_held": ("labs in which it held", "d"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        metavar="DIR",
        help="a subfolder of at least 7 logs for each kind of drone",
    )
    parser.add_argument("--seed", type=int, default=0, help="draws the labs (default: 0)")
    add_setup_options(parser)
    add_json_option(parser)


def run(options: argparse.Namespace) -> Result:
    parameters, labs = parameters_from(options), list(draw_labs(options.data, options.seed))
    with workers() as pool:
        tried = pool.map(partial(try_lab, parameters), labs)
        rows = list(tqdm(tried, total=len(labs), unit="lab", disable=None))
    names = dict.fromkeys(lab.group for lab in labs)
    groups = {name: summarise([row for row in rows if row["group"] == name]) for name in names}
    whole = summarise(rows)
    table = [["", *groups, "all"]] + [
        [title, *(_cell(summary, key, form) for summary in (*groups.values(), whole))]
        for key, (title, form) in _ROWS.items()
    ]
    refusals = [
        f"{row['group']}, from {', '.join(row['fitted'])}: {row['refusal'].splitlines()[0]}"
        for row in rows
        if row["refusal"]
    ]
    data = {"labs": rows, "groups": groups, "all": whole}
    failed = refusals or whole["runs_that_left"]
    return Result(data, "\n\n".join([format_table(table), *refusals]), 1 if failed else 0)


def _cell(summary: dict[str, Any], key: str, form: str) -> str:
    return format(summary[key], form) if key in summary else "-"
