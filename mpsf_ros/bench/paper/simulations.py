"""The paper's simulated experiments, with their figures."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mpsf_ros.bench.paper import figures
from mpsf_ros.bench.paper.campaign import run_cases
from mpsf_ros.bench.paper.examples import chatter_example, high_frequency_example
from mpsf_ros.bench.paper.findings import findings, step_times
from mpsf_ros.bench.paper.systems import Case, load_system


def run_simulations(cases: Sequence[Case], data: Path | None, out: Path) -> dict[str, Any]:
    results = run_cases(cases, data)
    for (system, task), group in itertools.groupby(results, lambda r: (r["system"], r["task"])):
        figures.draw_metrics(list(group), out / f"{system}_{task}.png")

    cartpole, quick = load_system("cartpole"), high_frequency_example()
    figures.draw_chatter(chatter_example(), cartpole.period, cartpole.limits, out / "chatter.png")
    figures.draw_positions(quick, cartpole.period, [], out / "high_frequency.png")
    return {
        "cases": [result | findings(result) for result in results],
        "step_times": step_times(results),
        "high_frequency": {
            method: episode.summary(cartpole.period, cartpole.limits)
            for method, episode in quick.items()
        },
    }
