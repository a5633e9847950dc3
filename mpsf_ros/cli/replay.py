"""`mpsf replay`: a recorded flight through the filter."""

import argparse
import gc
import itertools
from pathlib import Path

from mpsf_ros.cli.options import Result, add_json_option, add_setup_options, parameters_from
from mpsf_ros.cli.report import describe_runs
from mpsf_ros.logs.options import add_log_options, log_options_from
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.replay.closed_loop import closed_loop_ticks
from mpsf_ros.replay.open_loop import open_loop_ticks
from mpsf_ros.replay.recording import record, replayed
from mpsf_ros.report.page import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log", type=Path, metavar="LOG", help="a bag, CSV file, uSD log or run folder"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the run folder: new or empty"
    )
    parser.add_argument(
        "--closed-loop",
        action="store_true",
        help="fly the model on the certified setpoints and the log's own errors",
    )
    add_setup_options(parser)
    add_json_option(parser)
    add_log_options(parser)


def run(options: argparse.Namespace) -> Result:
    own = run_folder.stored_parameters(options.log)
    parameters = parameters_from(options, beneath=[own] if own else [])
    run_folder.require_unused(options.out)
    inputs = read_inputs(options.log, parameters, log_options_from(options))
    # A log that is of no use is refused before the solvers are built.
    inputs = itertools.chain(list(itertools.islice(inputs, 1)), inputs)
    decide, kind = (
        (closed_loop_ticks, run_folder.CLOSED_LOOP)
        if options.closed_loop
        else (open_loop_ticks, run_folder.OPEN_LOOP)
    )
    source = f"{kind} of {options.log.resolve().name}"
    gc.set_threshold(100_000)  # ticks make no cycles, and looking for some costs 6 % of the time
    summary = record(replayed(decide, inputs, parameters), options.out, parameters, source)
    page = write_report([options.out])
    data = {**summary, "folder": str(options.out), "report": str(page)}
    return Result(data, describe_runs([data], page))
