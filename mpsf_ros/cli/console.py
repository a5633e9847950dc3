"""`mpsf console`: a terminal view of every drone, with keys for take-off, landing and stop."""

import argparse
import os

from mpsf_ros.cli.options import Result, format_table
from mpsf_ros.errors import InputError
from mpsf_ros.nodes.launching.network import DISCOVERIES, node_environment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--discovery",
        choices=DISCOVERIES,
        default=DISCOVERIES[0],
        help="whom DDS finds, as for the launch files (default: %(default)s)",
    )
    parser.set_defaults(json=False)


def run(options: argparse.Namespace) -> Result:
    from mpsf_ros.nodes.console.session import run_console  # `--help` needs no ROS

    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (domain.isdecimal() and int(domain) <= 232):
        raise InputError(f"ROS_DOMAIN_ID is {domain!r}; it must be a number from 0 to 232.")
    environment = node_environment(options.discovery)
    os.environ.clear()
    os.environ.update(environment)
    rows = [[drone.namespace, drone.phase.name] for drone in run_console()]
    if not rows:
        return Result({}, "No drone was heard.")
    return Result({}, f"Leaving the console lands nothing. Last heard:\n{format_table(rows)}")
