"""Runs every method on the chosen cases, on all cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from mpsf_ros.bench.paper import authors
from mpsf_ros.bench.paper.cases import draw_starts, make_controller, safe_set_of, simulate
from mpsf_ros.bench.paper.controllers import Controller
from mpsf_ros.bench.paper.episode import METHODS, Episode
from mpsf_ros.bench.paper.systems import Case, System, load_system
from mpsf_ros.bench.workers import workers
from mpsf_ros.core.arrays import Array
from mpsf_ros.progress import progress


def run_cases(cases: Sequence[Case], data: Path | None) -> list[dict[str, Any]]:
    """For each case: its names, its starts, and in `runs` a summary by method and start."""
    # Before any work, so that a faulty folder is refused at once.
    controllers = [make_controller(case, data) for case in cases]
    given = [(authors.read_starts(data, case), 0) for case in cases] if data else None
    with workers() as pool:
        _each(pool, "Designing tubes", _design, [(name,) for name in {c.system for c in cases}])
        starts = given or _each(pool, "Drawing starts", draw_starts, [(case,) for case in cases])
        jobs = [
            (case, controller, start)
            for case, controller, (points, _) in zip(cases, controllers, starts, strict=True)
            for start in points
        ]
        finished = iter(_each(pool, "Running starts", _run_methods, jobs))

    results = []
    for case, (points, passed_over) in zip(cases, starts, strict=True):
        runs = [next(finished) for _ in points]
        results.append(
            {
                **case._asdict(),
                "starts": points.tolist(),
                "uncertifiable_draws": passed_over,
                "runs": {method: [run[method] for run in runs] for method in METHODS},
            }
        )
    return results


def _design(name: str) -> None:
    safe_set_of(name)  # fills the cache on disk, for all workers


def _run_methods(case: Case, controller: Controller, start: Array) -> dict[str, dict[str, Any]]:
    """All methods from one start, in turn, so that their times meet the same load."""
    system, summaries = load_system(case.system), {}
    for method, cost in METHODS.items():
        episode = simulate(system, controller, system.reference(case.task), start, cost)
        summaries[method] = episode.summary(system.period, system.limits, system.model.rest_input)
        summaries[method]["error_ratio"] = _error_ratio(system, episode) if cost else 0.0
    return summaries


def _error_ratio(system: System, episode: Episode) -> float:
    """The largest one-step error as a fraction of its bound. The tube assumes at most 1."""
    predicted = list(map(system.model.step, episode.states, episode.applied))
    return float((np.abs(episode.states[1:] - predicted) / system.error_bound).max())


def _each(
    pool: Executor, title: str, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]
) -> list[Any]:
    futures = [pool.submit(function, *job) for job in jobs]
    return [future.result() for future in progress(title, len(futures), "", futures)]
