"""The paper's Table I: its Crazyflie task on its model, with errors drawn from the error box."""

from typing import Any

import numpy as np

from mpsf_ros.bench.paper.episode import METHODS, METRIC_LABELS, Episode, run_episode
from mpsf_ros.controllers.rollout import Rollout
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.metrics import chatter_amplitude
from mpsf_ros.flight.design.assumptions import Assumptions
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import build_filter, design_flight
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import load_parameters

RUNS = 5
STEPS = 500


def crazyflie_limits() -> Limits:
    return Assumptions(load_parameters(["paper"]), [0]).limits()


def fly_crazyflie() -> dict[str, list[Episode]]:
    """For each method, runs that meet the same errors."""
    return {method: _fly(cost) for method, cost in METHODS.items()}


def table_one(flights: dict[str, list[Episode]]) -> dict[str, dict[str, Any]]:
    """For each method: means over the runs, and totals of violations and RECOVERY steps."""
    limits, table = crazyflie_limits(), {}
    for method, episodes in flights.items():
        runs = [episode.summary(PERIOD, limits) for episode in episodes]
        positions = [episode.states[:, 0] for episode in episodes]
        table[method] = {
            **{key: float(np.mean([run[key] for run in runs])) for key in METRIC_LABELS},
            "chatter_amplitude": float(np.mean(list(map(chatter_amplitude, positions)))),
            "largest_x": float(np.mean(np.max(positions, axis=1))),
            "violations": sum(run["violations"] for run in runs),
            "recoveries": sum(run["outcomes"]["RECOVERY"] for run in runs),
        }
    return table


def _fly(cost: Cost | None) -> list[Episode]:
    chosen = cost or Cost()
    overrides = {"cost.steps": chosen.steps, "cost.rate_steps": chosen.rate_steps}
    parameters = load_parameters(["paper"], overrides)
    model, box = DroneModel(parameters), np.array(parameters.margins.error_box)
    safety = build_filter(parameters, design_flight(parameters)) if cost else None

    def run(seed: int) -> Episode:
        rollout, random = Rollout(parameters, model), np.random.default_rng(seed)

        def plant(state: Array, input: Array) -> Array:
            return model.A @ state + model.B @ input + random.uniform(-box, box)

        return run_episode(
            np.zeros(2), STEPS, lambda k, x: rollout.step(k, x).offsets, plant, safety
        )

    return [run(seed) for seed in range(RUNS)]
