"""`mpsf bench paper`: the paper's experiments, beside its published figures."""

import argparse
import json
from pathlib import Path
from typing import Any

from mpsf_ros.bench.paper import crazyflie, published
from mpsf_ros.bench.paper.cases import CONTROLLERS, select_cases
from mpsf_ros.bench.paper.episode import METHODS, METRIC_LABELS, ONE_STEP, UNFILTERED
from mpsf_ros.bench.paper.findings import FILTERS
from mpsf_ros.bench.paper.systems import SYSTEMS, TASKS
from mpsf_ros.cli.options import Result, add_json_option, format_table
from mpsf_ros.errors import InputError
from mpsf_ros.flight.records import PERIOD

FORMAT = 1
_WORDS = (*SYSTEMS, *TASKS, *CONTROLLERS)
_TABLE_ONE_LABELS = METRIC_LABELS | {
    "chatter_amplitude": "chatter amplitude (m)",
    "largest_x": "largest x (m)",
    "violations": "violations, all runs",
}
_SAFETY_COLUMNS = {
    "violations_unfiltered": "violations: unfiltered",
    "violations": "filtered",
    "violations_from_infeasible_starts": "from infeasible",
    "backups": "BACKUP",
    "recoveries": "RECOVERY",
    "error_ratio": "error / bound",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="also run the cartpole and the quadrotors, and write results and figures here",
    )
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="the authors' starts and policies; without it, LQR and PID run from sampled starts",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        default=[],
        choices=_WORDS,
        metavar="WORD",
        help=f"run only these systems, tasks and controllers: {', '.join(_WORDS)}",
    )
    add_json_option(parser)


def run(options: argparse.Namespace) -> Result:
    if not options.out and (options.data or options.only):
        raise InputError("--data and --only concern the simulated systems. Give --out DIR too.")
    simulations = _simulate(options) if options.out else {}
    flights = crazyflie.fly_crazyflie()
    table = crazyflie.table_one(flights)
    data = {"format": FORMAT, "table_1": table, **simulations}
    text = _describe_table_one(table)
    violations = sum(table[method]["violations"] for method in FILTERS)
    if options.out:
        violations += sum(case["violations"] for case in data["cases"])
        text = "\n\n".join([text, *_describe_simulations(data)])
        _save(options.out, data, text, flights)
        text += f"\n\nThe results and figures are in {options.out}"
    if violations:
        text += f"\n\nFAILED: {violations} violations in filtered runs from feasible starts."
    return Result(data, text, 1 if violations else 0)


def _simulate(options: argparse.Namespace) -> dict[str, Any]:
    from mpsf_ros.bench.paper.simulations import run_simulations  # Matplotlib is slow to import

    cases = select_cases(options.only, with_policies=bool(options.data))
    options.out.mkdir(parents=True, exist_ok=True)
    return run_simulations(cases, options.data, options.out)


def _save(out: Path, data: dict[str, Any], text: str, flights: dict[str, Any]) -> None:
    from mpsf_ros.bench.paper.figures import draw_positions

    (out / "results.json").write_text(json.dumps(data) + "\n")
    (out / "results.txt").write_text(text + "\n", encoding="utf-8")
    limits, first = crazyflie.crazyflie_limits(), {name: runs[0] for name, runs in flights.items()}
    draw_positions(first, PERIOD, [limits.lower[0], limits.upper[0]], out / "crazyflie.png")


def _describe_table_one(table: dict[str, dict[str, Any]]) -> str:
    rows = [["", *METHODS]]
    for key, label in _TABLE_ONE_LABELS.items():
        rows.append([label, *(_number(table[method][key]) for method in METHODS)])
        if theirs := published.TABLE_ONE.get(key):
            rows.append(["  published", *(str(theirs.get(method, "-")) for method in METHODS)])
    cut = 1 - table["M=10"]["input_rate_norm"] / table[ONE_STEP]["input_rate_norm"]
    return (
        f"Table I: the Crazyflie's model with errors uniform in its box, mean of {crazyflie.RUNS} "
        f"runs.\nThe published values come from real flights.\n{format_table(rows)}\n"
        f"M=10 cuts the input-rate norm of M=1 by {cut:.0%} "
        f"(published: {published.TABLE_ONE_RATE_CUT:.0%})."
    )


def _describe_simulations(data: dict[str, Any]) -> list[str]:
    cases = {f"{c['system']} {c['task']} {c['controller']}": c for c in data["cases"]}
    return [
        _describe_safety(cases),
        *(_describe_metric(cases, metric) for metric in METRIC_LABELS),
        _describe_times(data["step_times"]),
        _describe_high_frequency(data["high_frequency"]),
    ]


def _describe_safety(cases: dict[str, dict[str, Any]]) -> str:
    rows, notes = [["", "feasible starts", *_SAFETY_COLUMNS.values()]], []
    for name, case in cases.items():
        count, infeasible = len(case["starts"]), case["infeasible_starts"]
        feasible = f"{count - len(infeasible)} of {count}"
        rows.append([name, feasible, *(_number(case[key]) for key in _SAFETY_COLUMNS)])
        for index in infeasible:
            start = ", ".join(map(_number, case["starts"][index]))
            notes.append(f"{name}: start {index + 1} cannot be certified: {start}")
        if draws := case["uncertifiable_draws"]:
            notes.append(f"{name}: further draws that cannot be certified: {draws}")
    title = "Safety: steps of all runs. The filtered ones are from feasible starts, unless named."
    return "\n".join([title, format_table(rows), *notes])


def _describe_metric(cases: dict[str, dict[str, Any]], metric: str) -> str:
    methods = list(METHODS) if metric == "input_rate_norm" else FILTERS
    cut = published.CARTPOLE_CUTS.get(metric)
    rows = [["", *methods] + (["best cut"] if cut else [])]
    for name, case in cases.items():
        medians = [_number(case["medians"][metric][method]) for method in methods]
        rows.append([name, *medians] + ([f"{case['cuts'][metric]:.0%}"] if cut else []))
    note = f"\nPublished for cartpole track: a cut of up to {cut:.0%} against M=1." if cut else ""
    return f"Median {METRIC_LABELS[metric]} over the starts\n{format_table(rows)}{note}"


def _describe_times(times: dict[str, dict[str, float]]) -> str:
    rows = [["", *FILTERS]]
    for system, seconds in times.items():
        rows.append([f"{system} (ms)", *(f"{1e3 * seconds[method]:.2f}" for method in FILTERS)])
        ratios = (seconds[method] / (seconds[ONE_STEP] or 1) for method in FILTERS)
        rows.append(["  against M=1", *(f"{ratio:.2f}" for ratio in ratios)])
    rows.append(["published", *(f"{published.RELATIVE_STEP_TIME[m]:.2f}" for m in FILTERS)])
    return f"Mean time of a filter step, without the controller's\n{format_table(rows)}"


def _describe_high_frequency(runs: dict[str, dict[str, Any]]) -> str:
    filtered = {method: run for method, run in runs.items() if method != UNFILTERED}
    rows = [
        ["", *filtered],
        [
            "changed inputs",
            *(run["ticks"] - run["outcomes"]["PASSED"] for run in filtered.values()),
        ],
        ["corrections", *(run["corrections"] for run in filtered.values())],
    ]
    return (
        f"The safe high-frequency reference ({runs[UNFILTERED]['violations']} violations "
        f"unfiltered)\n{format_table(rows)}"
    )


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
