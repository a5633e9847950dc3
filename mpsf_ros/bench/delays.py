"""The whole method on the simulated drone: identify it, then fly it hard, for each link delay.

Everything is measured on the drone's true state, which the filter never sees.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.records import Phase, TickInputs
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.flight.tick.metrics import RunMetrics
from mpsf_ros.identify.pipeline import identify
from mpsf_ros.params import Parameters
from mpsf_ros.params.files import find_file, read_values
from mpsf_ros.sim.lockstep import FlightRecord, LockstepFlight

DELAYS = (0.0, 0.03, 0.06, 0.09, 0.12)  # s
CONTROLLERS = ("pid", "rammer", "random")
IDENTIFICATION_TIME = 90.0  # s
FLIGHT_TIME = 20.0  # s, the length of the paper's task


def identified(parameters: Parameters) -> Parameters:
    """The set-up, with a model fitted to one flight of the identification pattern."""
    pattern = parameters.updated({"controller.type": "identification"})
    log: Iterator[TickInputs] = (
        tick.inputs for tick in LockstepFlight(pattern, IDENTIFICATION_TIME).run().ticks
    )
    found = identify({"the flight": log}, pattern, "simulation", pattern.bridge.controller)
    return parameters.updated(found.model_values())


def fly_delay(parameters: Parameters, delay: float, flights: int) -> dict[str, Any]:
    """One row of the table. Flights take off from the ground, and differ in seed and controller."""
    parameters = identified(parameters.updated({"sim.delay": delay}))
    loop, metrics = FilterLoop(parameters), RunMetrics(parameters)
    positions, velocities = [], []
    violating = 0
    for flight in range(flights):
        seed = 1 + flight + round(1e6 * delay)
        controller = CONTROLLERS[flight % len(CONTROLLERS)]
        setup = {"sim.seed": seed, "controller.seed": seed, "controller.type": controller}
        record = LockstepFlight(parameters.updated(setup), FLIGHT_TIME, loop=loop).run(land=False)
        position, velocity = true_states(record)
        violating += not all(
            map(Room(parameters.limits).holds, position.tolist(), velocity.tolist())
        )
        positions.append(position)
        velocities.append(velocity)
        for tick in record.ticks:
            metrics.add(tick)

    position, limits = np.vstack(positions), parameters.limits
    clearance = np.minimum(position - limits.position_min, limits.position_max - position)
    one_step, multi_step = (_rate_norm_on_papers_task(parameters, steps) for steps in (1, 10))
    return {
        "delay": delay,
        "flights": flights,
        "flights_with_violation": violating,
        "least_clearance": float(clearance.min()),
        "top_speed": float(np.abs(np.vstack(velocities)).max()),
        "outcomes": metrics.summary()["outcomes"],
        "max_error_ratio": metrics.summary()["max_error_ratio"],
        "rate_norm_one_step": one_step,
        "rate_norm_multi_step": multi_step,
        "rate_norm_cut": 1 - multi_step / one_step,
    }


def true_states(record: FlightRecord) -> tuple[Array, Array]:
    """Positions and velocities while the filter flew the drone."""
    flying = record.phases == Phase.FLYING
    return record.positions[flying], record.velocities[flying]


def _rate_norm_on_papers_task(parameters: Parameters, steps: int) -> float:
    task = read_values(find_file("config/controllers/paper.yaml"))
    parameters = parameters.updated({**task, "cost.steps": steps})
    loop, norms = FilterLoop(parameters), []
    for seed in range(1, 6):
        metrics, seeded = RunMetrics(parameters), parameters.updated({"sim.seed": seed})
        for tick in LockstepFlight(seeded, FLIGHT_TIME, loop=loop).run(land=False).ticks:
            metrics.add(tick)
        norms.append(metrics.summary()["input_rate_norm"])
    return float(np.mean(norms))
