"""`mpsf bench delays`."""

import argparse
from functools import partial

from tqdm import tqdm

from mpsf_ros.bench.delays import DELAYS, fly_delay
from mpsf_ros.bench.workers import workers
from mpsf_ros.cli.options import (
    Result,
    add_json_option,
    add_setup_options,
    checked_flights,
    format_table,
    parameters_from,
)

FLIGHTS_PER_DELAY = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--flights",
        type=int,
        default=FLIGHTS_PER_DELAY,
        help="for each delay (default: %(default)d)",
    )
    parser.add_argument(
        "--delays", type=float, nargs="+", default=DELAYS, metavar="S", help="default: 0 to 0.12"
    )
    add_setup_options(parser)
    add_json_option(parser)


def run(options: argparse.Namespace) -> Result:
    """Exits with 1 if any flight broke a limit."""
    fly = partial(fly_delay, parameters_from(options), flights=checked_flights(options.flights))
    with workers() as pool:
        rows = list(
            tqdm(pool.map(fly, options.delays), "delays", len(options.delays), disable=None)
        )
    columns = {
        "link delay": lambda row: f"{1e3 * row['delay']:.0f} ms",
        "flights": lambda row: row["flights"],
        "with a violation": lambda row: row["flights_with_violation"],
        "  of a wall": lambda row: row["flights_that_left"],
        "in the identification flight": lambda row: int(row["identification_violated"]),
        "closest to a wall": lambda row: f"{row['least_clearance']:.3f} m",
        "top speed": lambda row: f"{row['top_speed']:.3f} m/s",
        "BACKUP ticks": lambda row: row["outcomes"]["BACKUP"],
        "RECOVERY ticks": lambda row: row["outcomes"]["RECOVERY"],
        "largest error ratio": lambda row: f"{row['max_error_ratio']:.2f}",
        "input-rate norm, M = 1": lambda row: f"{row['rate_norm_one_step']:.1f}",
        "input-rate norm, M = 10": lambda row: f"{row['rate_norm_multi_step']:.1f}",
        "cut": lambda row: f"{row['rate_norm_cut']:.0%}",
    }
    table = format_table([[title, *map(cell, rows)] for title, cell in columns.items()])
    violated = any(row["flights_with_violation"] or row["identification_violated"] for row in rows)
    return Result({"delays": rows}, table, int(violated))
