"""Controllers that ignore the reference and play seeded steps of the offset."""

from collections.abc import Callable

import numpy as np

from mpsf_ros.controllers.interface import Stateless, Target
from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters

_CYCLE = 15_000  # ticks, after which a pattern repeats

Levels = Callable[[np.random.Generator, int], Array]  # so many steps, in offset limits


class Steps(Stateless):
    """Each axis holds a level for a time drawn from its row of `holds`, (3, 2) in s."""

    def __init__(self, parameters: Parameters, levels: Levels, holds: Array) -> None:
        random = np.random.default_rng(parameters.controller.seed)
        columns = []
        for shortest, longest in np.clip(np.rint(holds / PERIOD), 1, _CYCLE).astype(int):
            count = _CYCLE // shortest + 1
            ticks = random.integers(shortest, longest, count, endpoint=True)
            columns.append(np.repeat(levels(random, count), ticks)[:_CYCLE])
        self._offsets = np.column_stack(columns) * parameters.limits.offset

    def __call__(self, t: float, position: Array, velocity: Array, reference: Target) -> Array:
        return self._offsets[round(t / PERIOD) % _CYCLE]


def rammer(parameters: Parameters) -> Steps:
    """Full offset at one wall, for long enough to cross the room, then at the opposite one."""
    limits = parameters.limits
    crossing = np.subtract(limits.position_max, limits.position_min) / limits.velocity
    return Steps(
        parameters,
        lambda random, count: random.choice([-1.0, 1.0]) * (-1.0) ** np.arange(count),
        np.outer(crossing, [1.0, 2.0]),
    )


def random_steps(parameters: Parameters) -> Steps:
    """Any offset up to twice the limit, for anything from a tick to two seconds."""
    return Steps(
        parameters,
        lambda random, count: random.uniform(-2, 2, count),
        np.tile([PERIOD, 2.0], (3, 1)),
    )
