"""`mpsf bench delays`."""

import argparse
from functools import partial

from tqdm import tqdm

from mpsf_ros.bench.delays import DELAYS, fly_delay
from mpsf_ros.bench.workers import workers
from mpsf_ros.cli.options import Result, add_json_option, format_table
from mpsf_ros.params import load_parameters

FLIGHTS_PER_DELAY = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


def run(options: argparse.Namespace) -> Result:
    """Exits with 1 if any flight broke a limit."""
    fly = partial(fly_delay, load_parameters(), flights=FLIGHTS_PER_DELAY)
    with workers() as pool:
        rows = list(tqdm(pool.map(fly, DELAYS), "delays", len(DELAYS), disable=None))
    columns = {
        "link delay": lambda row: f"{1e3 * row['delay']:.0f} ms",
        "flights": lambda row: row["flights"],
        "with a violation": lambda row: row["flights_with_violation"],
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
    return Result({"delays": rows}, table, int(any(row["flights_with_violation"] for row in rows)))
