"""`mpsf bench`: the experiments behind the documented figures."""

import argparse

from mpsf_ros.cli import bench_delays, bench_faults, bench_paper, bench_speed
from mpsf_ros.cli.options import Result

_BENCHES = {
    "paper": (bench_paper, "the paper's experiments, beside its published figures"),
    "delays": (bench_delays, "identify and fly the simulated drone, for each link delay"),
    "speed": (bench_speed, "the time of a filter step, beside its solver and DAQP"),
    "faults": (bench_faults, "simulated flights under every fault, alone and in pairs"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    benches = parser.add_subparsers(dest="bench", required=True, metavar="BENCH")
    for name, (module, summary) in _BENCHES.items():
        module.add_arguments(benches.add_parser(name, help=summary, description=summary))


def run(options: argparse.Namespace) -> Result:
    return _BENCHES[options.bench][0].run(options)
