"""`mpsf sim`: flies the simulated drone through the real nodes."""

import argparse
import contextlib
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from mpsf_ros.cli.options import Result, add_json_option, add_setup_options, parameters_from
from mpsf_ros.cli.report import describe_runs
from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.errors import BAD_INPUT, FAILED, INTERRUPTED, MpsfError
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.nodes.launching import node_set
from mpsf_ros.nodes.launching.claims import own_domain
from mpsf_ros.nodes.launching.network import node_environment
from mpsf_ros.nodes.launching.processes import STOP_SIGNALS, Process, start_node, stop_nodes
from mpsf_ros.report.page import write_report

_OVERHEAD = 90.0  # s, at most, for starting, taking off and landing
_SHORTFALL = 0.5  # s by which the filter's count of the flight may miss the bridge's
_POLL = 0.05  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=float,
        default=20.0,
        metavar="S",
        help="of filtered flight, between take-off and landing (default: %(default)g)",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the run folder: new or empty"
    )
    add_setup_options(parser)
    add_json_option(parser)


def run(options: argparse.Namespace) -> Result:
    folder: Path = options.out
    run_folder.require_unused(folder)
    parameters = parameters_from(options).updated({"logger.folder": str(folder.absolute())})
    nodes = node_set.simulation(parameters, options.seconds)
    # Refuses a set-up that cannot fly, and leaves the solver in the cache for the filter node.
    FilterLoop(nodes.parameters)
    if parameters.controller.type != "external":
        Proposer(parameters)

    with _noted_signals() as signals:
        problem = _fly(nodes, options.seconds + _OVERHEAD, signals)
    if signals and not run_folder.is_run(folder):
        raise KeyboardInterrupt
    if not run_folder.is_run(folder):
        raise MpsfError(f"Nothing was recorded: {problem}. The nodes' messages are above.")
    summary = run_folder.read_summary(folder)
    page = folder / run_folder.REPORT
    if not page.exists():
        write_report([folder])
    if not problem and summary["duration"] < options.seconds - _SHORTFALL:
        problem = "a fail-safe landed the drone"
    data = {**summary, "folder": str(folder), "report": str(page)}
    text = describe_runs([data], page)
    if problem:
        print(f"mpsf sim: the flight was cut short: {problem}.", file=sys.stderr)
    return Result(data, text, INTERRUPTED if signals else FAILED if problem else 0)


def _fly(nodes: node_set.NodeSet, time_limit: float, signals: list[int]) -> str:
    """Returns what went wrong; empty if nothing did. No process outlives it."""
    processes: dict[str, Process] = {}
    with own_domain() as domain, tempfile.TemporaryDirectory(prefix="mpsf_ros-") as scratch:
        print(f"To listen in, set ROS_DOMAIN_ID={domain}. Ctrl-C lands.", file=sys.stderr)
        environment = node_environment() | {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": scratch}
        environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{name}] {message}")
        file = nodes.write_parameters(Path(scratch))
        try:
            for node in nodes.nodes:
                arguments = nodes.arguments(node, file)
                processes[node.name] = start_node(node.name, arguments, environment)
            return _watch(processes, time.monotonic() + time_limit, signals)
        finally:
            stop_nodes(processes.values())


def _watch(processes: dict[str, Process], deadline: float, signals: list[int]) -> str:
    while time.monotonic() < deadline:
        if signals:
            return "it was interrupted"
        for name, process in processes.items():
            code = process.poll()
            if code == BAD_INPUT:
                raise MpsfError(f"The {name} node refuses the set-up. Its message is above.")
            if code is not None:
                return "" if (name, code) == ("bridge", 0) else f"the {name} node exited ({code})"
        time.sleep(_POLL)
    return "the drone did not take off and land in time"


@contextlib.contextmanager
def _noted_signals() -> Iterator[list[int]]:
    """A second Ctrl-C must not break off the wait for the landing."""
    signals: list[int] = []
    before = [signal.signal(each, lambda got, _: signals.append(got)) for each in STOP_SIGNALS]
    try:
        yield signals
    finally:
        for each, handler in zip(STOP_SIGNALS, before, strict=True):
            signal.signal(each, handler)
