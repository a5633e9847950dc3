"""Turns "this range is too narrow" into new values for the lab's limits."""

import math
from collections.abc import Mapping

from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES
from mpsf_ros.params.parameters import DEFINITIONS

HEADROOM = 1.1  # a set that only just exists would leave no room to move


def relaxed(parameters: Parameters, widening: Mapping[str, float]) -> Parameters:
    """`widening` is by the names of Assumptions.limits, such as "velocity x" or "wall 1"."""
    limits = {name: list(value) for name, value in _limits(parameters).items()}

    def move(name: str, index: int, amount: float) -> None:
        low, high = DEFINITIONS[name].within or (-math.inf, math.inf)
        limits[name][index] = min(max(round(limits[name][index] + amount, 6), low), high)

    for name, lacking in widening.items():
        quantity, which = name.split()
        if quantity == "wall":
            start = 4 * (int(which) - 1)
            length = math.hypot(*limits["limits.walls"][start : start + 3])
            move("limits.walls", start + 3, _rounded_up(lacking * length))
        elif quantity == "position":
            move("limits.position_min", AXES.index(which), -_rounded_up(lacking / 2))
            move("limits.position_max", AXES.index(which), _rounded_up(lacking / 2))
        elif quantity == "acceleration":  # its row is in metres of offset
            kp = parameters.model.kp[AXES.index(which)]
            move("limits.acceleration", AXES.index(which), _rounded_up(kp * lacking / 2))
        elif quantity != "setpoint":  # which follows the walls
            move(f"limits.{quantity}", AXES.index(which), _rounded_up(lacking / 2))
    return parameters.updated(limits)


def describe_change(before: Parameters, after: Parameters, *, enough: bool) -> str:
    lines = [
        f"There is no safe set: with {before.margins.kind} margins, the model's errors can push "
        "the drone further than the limits allow.",
        "With these limits there is one:" if enough else "Not even these limits have one:",
    ]
    for (name, old), new in zip(_limits(before).items(), _limits(after).values(), strict=True):
        if old != new:
            most = max(abs(a - b) for a, b in zip(old, new, strict=True))
            amount = f"{most:.3g} {DEFINITIONS[name].unit}".strip()
            lines.append(f"  relax {name} by up to {amount}, from {list(old)} to {list(new)}")
    if before.model.source == "paper":
        lines.append("Or assume smaller errors: margins.error_box, with margins.error_radius 0.")
    elif before.margins.kind != "walls_first":
        lines.append("Or set margins.kind to walls_first, which promises less and needs less room.")
    else:
        lines.append("Or identify again from a calmer flight with cleaner poses.")
    return "\n".join(lines)


def _limits(parameters: Parameters) -> dict[str, tuple[float, ...]]:
    values = vars(parameters.limits)
    return {f"limits.{name}": value for name, value in values.items() if isinstance(value, tuple)}


def _rounded_up(amount: float) -> float:
    """To the next centimetre above, with headroom."""
    return math.floor(100 * HEADROOM * amount + 1) / 100
