"""Finds the part of a log that a linear model can describe: free flight."""

from collections import deque
from collections.abc import Iterable, Iterator

from mpsf_ros.flight.records import PERIOD, Phase, TickInputs
from mpsf_ros.flight.tick.failsafe import usable

# The floor is z = 0. Near it, ground effect and touch-down are nothing that the model describes.
LOWEST_POSITION = 0.2  # m
LOWEST_SETPOINT = 0.1  # m; with the motors off, a Crazyflie logs a setpoint of zero
SETTLING_TICKS = round(1.0 / PERIOD)  # after take-off, for the drone and for the estimator
LANDING_TICKS = round(1.0 / PERIOD)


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
