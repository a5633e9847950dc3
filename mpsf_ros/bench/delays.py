"""The whole method on the simulated drone: identify it, then fly it hard, for each link delay."""

from typing import Any

import numpy as np

from mpsf_ros.bench.trials import fly, identified, total_outcomes
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters
from mpsf_ros.params.files import find_file, read_values

DELAYS = (0.0, 0.03, 0.06, 0.09, 0.12)  # s
CONTROLLERS = ("rammer", "random", "pid")


def fly_delay(parameters: Parameters, delay: float, flights: int) -> dict[str, Any]:
    """One row of the table. The flights differ in seed and controller."""
    parameters, identification = identified(parameters.updated({"sim.delay": delay}))
    loop, first = FilterLoop(parameters), parameters.sim.seed + 1 + round(1e6 * delay)
    trials = [
        fly(parameters, loop, CONTROLLERS[flight % len(CONTROLLERS)], first + flight)
        for flight in range(flights)
    ]
    one_step, multi_step = (_rate_norm_on_papers_task(parameters, steps) for steps in (1, 10))
    return {
        "delay": delay,
        "flights": flights,
        "identification_violated": identification.violated,
        "flights_with_violation": sum(trial.violated for trial in trials),
        "flights_that_left": sum(trial.clearance < 0 for trial in trials),
        "least_clearance": min(trial.clearance for trial in trials),
        "top_speed": max(trial.top_speed for trial in trials),
        "outcomes": total_outcomes(trials),
        "max_error_ratio": max(trial.error_ratio for trial in trials),
        "rate_norm_one_step": one_step,
        "rate_norm_multi_step": multi_step,
        "rate_norm_cut": 1 - multi_step / one_step,
    }


def _rate_norm_on_papers_task(parameters: Parameters, steps: int) -> float:
    task = read_values(find_file("config/controllers/paper.yaml"))
    parameters = parameters.updated({**task, "cost.steps": steps})
    loop = FilterLoop(parameters)
    return float(np.mean([fly(parameters, loop, "pid", seed).rate_norm for seed in range(1, 4)]))
