"""What the runs of the simulated cases add up to."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpsf_ros.bench.paper.episode import METHODS, METRIC_LABELS, ONE_STEP, RATE_TERM, UNFILTERED

Result = dict[str, Any]  # of one case, as `run_cases` gives it

FILTERS = [method for method in METHODS if method != UNFILTERED]
MULTI_STEP = [method for method in FILTERS if method not in (ONE_STEP, RATE_TERM)]


def findings(result: Result) -> dict[str, Any]:
    """Medians are over all starts, feasible or not."""
    runs = result["runs"]
    filtered = [run for method in FILTERS for run in runs[method]]
    promised = [run for run in filtered if run["feasible"]]
    by_start = zip(*(runs[method] for method in FILTERS), strict=True)
    medians = {
        metric: {method: _median(runs[method], metric) for method in METHODS}
        for metric in METRIC_LABELS
    }
    return {
        "infeasible_starts": [
            index for index, each in enumerate(by_start) if not all(r["feasible"] for r in each)
        ],
        "violations": _total(promised, "violations"),
        "violations_from_infeasible_starts": _total(filtered, "violations")
        - _total(promised, "violations"),
        "violations_unfiltered": _total(runs[UNFILTERED], "violations"),
        "backups": sum(run["outcomes"]["BACKUP"] for run in promised),
        "recoveries": sum(run["outcomes"]["RECOVERY"] for run in promised),
        "error_ratio": max((run["error_ratio"] for run in promised), default=0.0),
        "medians": medians,
        "cuts": {metric: best_cut(by_method) for metric, by_method in medians.items()},
    }


def best_cut(by_method: dict[str, float]) -> float:
    """The fraction by which the best M above 1 lies below M = 1."""
    best = min(by_method[method] for method in MULTI_STEP)
    return 1 - best / by_method[ONE_STEP] if by_method[ONE_STEP] else 0.0


def step_times(results: Sequence[Result]) -> dict[str, dict[str, float]]:
    """For each system and filter: the median, over its runs, of the mean time of a step in s."""
    runs: dict[str, dict[str, list[Any]]] = {}
    for result in results:
        for method in FILTERS:
            runs.setdefault(result["system"], {}).setdefault(method, []).extend(
                result["runs"][method]
            )
    return {
        system: {method: _median(each, "step_time") for method, each in by_method.items()}
        for system, by_method in runs.items()
    }


def _median(runs: Sequence[dict[str, Any]], key: str) -> float:
    return float(np.median([run[key] for run in runs])) if runs else 0.0


def _total(runs: Sequence[dict[str, Any]], key: str) -> int:
    return sum(run[key] for run in runs)
