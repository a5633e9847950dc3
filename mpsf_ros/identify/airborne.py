"""Finds the part of a log that a linear model can describe: free flight, at moderate offsets."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.failsafe import usable
from mpsf_ros.flight.records import PERIOD, Phase, TickInputs
from mpsf_ros.params.filtering import LimitParameters

# The floor is z = 0. Near it, ground effect and touch-down are nothing that the model describes.
LOWEST_POSITION = 0.2  # m
LOWEST_SETPOINT = 0.1  # m; with the motors off, a Crazyflie logs a setpoint of zero
SETTLING_TICKS = round(1.0 / PERIOD)  # after take-off, for the drone and for the estimator
LANDING_TICKS = round(1.0 / PERIOD)
# The firmware's PID asks for 2 m/s per metre of offset, and for at most 1 m/s.
SATURATING_OFFSET = 0.5  # m


def linear_range(limits: LimitParameters) -> Array:
    """The offsets up to which the drone is taken to respond in proportion, for each axis."""
    return np.maximum(SATURATING_OFFSET, 1.25 * np.array(limits.offset))


def mark_airborne(log: Iterable[TickInputs]) -> Iterator[tuple[TickInputs, bool]]:
    """Each tick's inputs, and whether the drone was in free flight. It reads one second ahead."""
    ahead: deque[TickInputs] = deque()
    aloft_for = 0  # ticks, up to the newest in `ahead`
    for inputs in log:
        ahead.append(inputs)
        aloft_for = aloft_for + 1 if _is_aloft(inputs) else 0
        if len(ahead) > LANDING_TICKS:
            yield _marked(ahead, aloft_for)
    while ahead:
        yield _marked(ahead, aloft_for)


def _marked(ahead: deque[TickInputs], aloft_for: int) -> tuple[TickInputs, bool]:
    inputs = ahead.popleft()
    flying = inputs.phase in (Phase.FLYING, Phase.NO_BRIDGE)
    return inputs, flying and aloft_for > SETTLING_TICKS + len(ahead)


def _is_aloft(inputs: TickInputs) -> bool:
    applied = usable(inputs.applied)
    return (
        inputs.pose is not None
        and applied is not None
        and inputs.pose.position[2] > LOWEST_POSITION
        and applied.position[2] > LOWEST_SETPOINT
    )
