"""Finds the part of a log that a linear model can describe: free flight."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from mpsf_ros.flight.records import PERIOD, Phase, TickInputs
from mpsf_ros.flight.tick.failsafe import usable

# The floor is z = 0. Near it, ground effect and touch-down are nothing that the model describes.
LOWEST_POSITION = 0.2  # m
LOWEST_SETPOINT = 0.1  # m; with the motors off, a Crazyflie logs a setpoint of zero
TAKE_OFF_TICKS = round(3.0 / PERIOD)  # for the drone's integrators to settle
SETTLING_TICKS = round(1.0 / PERIOD)  # for the estimator, in a log that begins in the air
# A landing begins with a hand-over to another commander, shortly before the last descent.
HAND_OVER_TICKS = round(0.8 / PERIOD)
LONGEST_DESCENT = round(6.0 / PERIOD)
_DESCENT_PAUSE = round(0.5 / PERIOD)  # a descent loses _DESCENT_STEP within this many ticks
_DESCENT_STEP = 0.02  # m
# A glitch is a setpoint that leaps by _LEAP, and is back within _GLITCH_TICKS.
_LEAP = 0.1  # m
_GLITCH_TICKS = 2
_LOOK_AHEAD = LONGEST_DESCENT + HAND_OVER_TICKS + _GLITCH_TICKS


class Part(IntEnum):
    GROUND = 0
    TAKE_OFF = 1
    FREE = 2
    GLITCH = 3  # in free flight; the setpoint of the tick before stands in for the logged one
    LANDING = 4


@dataclass
class _Marked:
    inputs: TickInputs
    part: Part


def mark_parts(log: Iterable[TickInputs]) -> Iterator[tuple[TickInputs, Part]]:
    """Each tick's inputs, and the part of the flight that it belongs to. It reads 7 s ahead.

    Where our bridge flew, its phase decides. Otherwise the heights and setpoints do.
    """
    ahead: list[_Marked] = []
    settling = SETTLING_TICKS
    for inputs in log:
        if not _is_aloft(inputs):
            _mark_landing(ahead)
            parked = inputs.pose is not None and inputs.pose.position[2] <= LOWEST_POSITION
            settling = TAKE_OFF_TICKS if parked else max(settling, SETTLING_TICKS)
            part = Part.GROUND
        elif inputs.phase == Phase.NO_BRIDGE:
            part = Part.TAKE_OFF if settling > 0 else Part.FREE
        elif inputs.phase == Phase.FLYING:
            part = Part.FREE
        else:
            part = Part.TAKE_OFF if inputs.phase == Phase.TAKEOFF else Part.LANDING
        settling -= part != Part.GROUND
        ahead.append(_Marked(inputs, part))
        _mend_glitch(ahead)
        if len(ahead) > _LOOK_AHEAD:
            yield (oldest := ahead.pop(0)).inputs, oldest.part
    yield from ((each.inputs, each.part) for each in ahead)


def _is_aloft(inputs: TickInputs) -> bool:
    """A setpoint on the floor under a drone that is high up is a glitch, or a descent."""
    applied = usable(inputs.applied)
    if inputs.pose is None or applied is None:
        return False
    height = inputs.pose.position[2]
    return height > LOWEST_POSITION * (1 if applied.position[2] > LOWEST_SETPOINT else 2)


def _mark_landing(ahead: list[_Marked]) -> None:
    """The newest tick is the last of a flight: follows the setpoint back up its last descent."""
    flown = list(itertools.takewhile(lambda each: each.part != Part.GROUND, reversed(ahead)))
    top, began = -math.inf, 0
    for age, each in enumerate(flown[:LONGEST_DESCENT]):
        height = each.inputs.applied.position[2] if each.inputs.applied else top
        if height > top + _DESCENT_STEP:
            top, began = height, age
        elif age - began > _DESCENT_PAUSE:
            break
    # The descent's first centimetres take about as long as the pause.
    for each in flown[: began + _DESCENT_PAUSE + HAND_OVER_TICKS]:
        if each.inputs.phase == Phase.NO_BRIDGE:
            each.part = Part.LANDING


def _mend_glitch(ahead: list[_Marked]) -> None:
    """Looks for one that the newest tick has ended."""
    for length in range(1, _GLITCH_TICKS + 1):
        ticks = ahead[-length - 2 :]
        free = all((each.part, each.inputs.phase) == (Part.FREE, Phase.NO_BRIDGE) for each in ticks)
        sent = [each.inputs.applied for each in ticks if each.inputs.applied]
        if not free or len(sent) < length + 2:
            return
        before, *between, after = (setpoint.position for setpoint in sent)
        leap = min(math.dist(before, point) for point in between)
        if leap > max(_LEAP, 3 * math.dist(before, after)):
            for each, setpoint in zip(ticks[1:-1], sent[1:], strict=False):
                each.inputs = each.inputs._replace(applied=setpoint._replace(position=before))
                each.part = Part.GLITCH
            # What was applied on one tick was proposed on the tick before.
            for each in ticks[:-1]:
                if (proposal := each.inputs.setpoint) and proposal.position in between:
                    each.inputs = each.inputs._replace(setpoint=proposal._replace(position=before))
            return
