"""The `mpsf` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import contextlib
import ctypes
import importlib
import json
import os
import signal
import sys
from collections.abc import Iterator, Sequence

from mpsf_ros.errors import BAD_INPUT, INTERRUPTED, MpsfError
from mpsf_ros.own_ros import prefer_own_ros
from mpsf_ros.version import installed_version

COMMANDS = {
    "sim": "fly the simulated drone through the real nodes",
    "console": "watch every drone, and take off, land or stop by one key",
    "replay": "run a bag or CSV log through the filter",
    "identify": "fit a model and its margins to flight logs",
    "check": "validate a set-up and say what it guarantees",
    "report": "write the report of a run, or compare several",
    "bench": "reproduce the documented figures",
}


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours
        prefer_own_ros()
    try:
        try:
            return _run(sys.argv[1:] if arguments is None else arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # as into `head`
        # Python flushes both streams once more as it exits.
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        return 128 + signal.SIGPIPE


def _run(arguments: Sequence[str]) -> int:
    # The matrices are small: BLAS threads only compete with the nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    options = _parser(arguments).parse_args(arguments)
    try:
        with _stdout_to_stderr():
            result = options.run(options)
    except (MpsfError, OSError) as error:
        print(f"mpsf {options.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    print(json.dumps(result.data, allow_nan=False) if options.json else result.text)
    return result.exit_code


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mpsf", description="A safety filter for the Crazyflie.")
    parser.add_argument("--version", action="version", version=installed_version())
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        # Importing only the chosen command keeps the others' libraries out of its start-up.
        if name in arguments[:1]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keeps standard output for the result, whatever C libraries and child processes print."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(original, 1)
        os.close(original)
