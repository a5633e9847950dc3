"""Controllers that ignore the reference and play seeded steps of the offset."""

from collections.abc import Callable

import numpy as np

from mpsf_ros.controllers.interface import Stateless, Target
from mpsf_ros.controllers.references import room_centre
from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters

_CYCLE = 15_000  # ticks, after which a pattern repeats
_CLEARANCE = 0.2  # the part of the room's width that identification leaves free at each wall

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


class Identification(Steps):
    """Steps on every axis, with the setpoint kept in the middle of the room.

    About a quarter of them are at the offset limit: margins calibrated on this flight must cover
    the hardest braking that the filter will command.
    """

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(
            parameters,
            lambda random, count: random.uniform(-1.3, 1.3, count).clip(-1, 1),
            np.tile([0.3, 1.0], (3, 1)),
        )
        limits = parameters.limits
        width = np.subtract(limits.position_max, limits.position_min)
        self._limit = np.array(limits.offset)
        self._low = room_centre(limits) - (0.5 - _CLEARANCE) * width
        self._high = room_centre(limits) + (0.5 - _CLEARANCE) * width
        self._walls = [
            (np.array(normal), distance - _CLEARANCE * np.linalg.norm(width * normal))
            for normal, distance in limits.half_spaces()
        ]

    def __call__(self, t: float, position: Array, velocity: Array, reference: Target) -> Array:
        step = super().__call__(t, position, velocity, reference)
        setpoint = (position + step).clip(self._low, self._high)
        for normal, distance in self._walls:
            setpoint -= max(normal @ setpoint - distance, 0.0) * normal
        return (setpoint - position).clip(-self._limit, self._limit)
