"""Fleets of simulated drones, judged on their true states."""

import functools
import gc
import itertools
import math
import random
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpsf_ros.bench.trials import FLIGHT_TIME, judged
from mpsf_ros.controllers.references import room_centre
from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.records import PERIOD, Phase, Tick, Vector
from mpsf_ros.flight.tick.fleet import FleetLoop
from mpsf_ros.params import Parameters
from mpsf_ros.sim.lockstep import FlightRecord, Steering
from mpsf_ros.sim.lockstep_fleet import LockstepFleet

SIZES = (2, 4, 8, 16)
TASKS = ("circle", "vertical", "random", "hunt")
SWAPS = TASKS[:2]
SWAP_TIME = 30.0  # s
NEAR = 1.5  # m between two drones that count as a near pair
_ARRIVED = 0.1  # m
_RING = 0.4  # of the room's width: the radius of the circle
_JITTER = 0.02  # m on each start
_GOAL_TIME = 4.0  # s


class FleetTrial(NamedTuple):
    drones: int
    task: str
    seed: int
    separation: float  # the least, in ellipsoids: below 1 is a violation
    clearance: float  # m from the nearest wall
    too_fast: bool
    arrivals: list[float]  # s, for each drone of a swap; infinite if it never did
    outcomes: dict[str, int]
    tick_times: list[float]  # s of processor time
    near_pairs: float  # on average


def least_separation(records: Sequence[FlightRecord], parameters: Parameters) -> Array:
    """(drones, drones): the closest that each pair came, in ellipsoids."""
    scaled = np.array([record.positions for record in records]) / parameters.fleet.separation
    least = np.full((len(records),) * 2, np.inf)
    for one, other in itertools.combinations(range(len(records)), 2):
        apart = np.linalg.norm(scaled[one] - scaled[other], axis=1).min()
        least[one, other] = least[other, one] = apart
    return least


def seeded_fleet(parameters: Parameters, count: int, seed: int) -> dict[str, Parameters]:
    seeds = {f"cf{number + 1}": 16 * seed + number for number in range(count)}
    return {
        name: parameters.updated({"sim.seed": each, "controller.seed": each})
        for name, each in seeds.items()
    }


@functools.lru_cache(maxsize=len(SIZES))
def fleet_loop(parameters: Parameters, count: int) -> FleetLoop:
    loop = FleetLoop(seeded_fleet(parameters, count, 0))
    gc.collect()
    gc.freeze()  # as the node does: or a tick would now and then walk through every module
    return loop


def fly_task(parameters: Parameters, count: int, task: str, seed: int) -> FleetTrial:
    chance = random.Random(f"{task} {count} {seed}")
    starts, goals = _swap(parameters, count, chance, vertical=task == "vertical")
    steerings: list[Steering] = [functools.partial(_fixed, goal) for goal in goals]
    if task == "random":
        steerings = [random_goals(parameters, chance) for _ in starts]
    elif task == "hunt":
        preys = [(index + chance.randrange(1, count)) % count for index in range(count)]
        steerings = [functools.partial(lambda prey, _: where(prey), prey) for prey in preys]

    def where(index: int) -> Vector:
        return fleet.flights[index].firmware.drone.position

    loop, times = fleet_loop(parameters, count), list[float]()
    seconds = SWAP_TIME if task in SWAPS else FLIGHT_TIME
    drones = seeded_fleet(parameters, count, seed)
    fleet = LockstepFleet(drones, seconds, hovers=starts, loop=loop, steerings=steerings)
    fleet.decide = _timed(loop.step, times)
    arrivals, flown = [math.inf] * count * (task in SWAPS), 0.0
    while not any(flight.over(land=False) for flight in fleet.flights):
        fleet.step()
        now = fleet.flights[0].now
        if fleet.flights[0].phase == Phase.TAKEOFF:
            flown = now
        for index, arrival in enumerate(arrivals):
            if math.dist(where(index), goals[index]) < _ARRIVED:
                arrivals[index] = min(arrival, now - flown)
        if arrivals and max(arrivals) < math.inf:
            break

    records = [flight.record() for flight in fleet.flights]
    trials = [judged(parameters, record) for record in records]
    return FleetTrial(
        count,
        task,
        seed,
        float(least_separation(records, parameters).min()),
        min(trial.clearance for trial in trials),
        any(trial.too_fast for trial in trials),
        arrivals,
        {name: sum(trial.outcomes[name] for trial in trials) for name in trials[0].outcomes},
        times[round(flown / PERIOD) :],
        _near_pairs(records),
    )


def _swap(
    parameters: Parameters, count: int, chance: random.Random, vertical: bool
) -> tuple[list[Vector], list[Vector]]:
    """Starts on a circle, and goals opposite; or in pairs, one above the other."""
    limits, (x, y, z) = parameters.limits, room_centre(parameters.limits).tolist()
    width, depth, height = np.subtract(limits.position_max, limits.position_min).tolist()
    radius, turn = _RING * min(width, depth), chance.uniform(0, math.tau)
    places = count // 2 if vertical else count
    starts = [
        (
            x + radius * math.cos(angle) + chance.uniform(-_JITTER, _JITTER),
            y + radius * math.sin(angle) + chance.uniform(-_JITTER, _JITTER),
            z + level * height,
        )
        for level in ((-0.35, 0.35) if vertical else (0.0,))
        for angle in (turn + math.tau * place / places for place in range(places))
    ]
    return starts, starts[count // 2 :] + starts[: count // 2]


def _fixed(goal: Vector, _tick: Tick) -> Vector:
    return goal


def random_goals(parameters: Parameters, chance: random.Random) -> Steering:
    low, high = parameters.limits.position_min, parameters.limits.position_max
    goals: list[Any] = [tuple(map(chance.uniform, low, high)) for _ in range(10)]
    phase = chance.random()
    return lambda tick: goals[int(tick.t / _GOAL_TIME + phase) % len(goals)]


def _timed(step: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        start = time.thread_time()
        ticks = step(*arguments)
        times.append(time.thread_time() - start)
        return ticks

    return timed


def _near_pairs(records: Sequence[FlightRecord]) -> float:
    flying = records[0].phases == Phase.FLYING
    pairs = itertools.combinations((record.positions[flying] for record in records), 2)
    return float(sum(np.mean(np.linalg.norm(a - b, axis=1) < NEAR) for a, b in pairs))
