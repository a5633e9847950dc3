"""Says when a filter is safe but too tight to be of use, and what would loosen it."""

import math

import numpy as np

from mpsf_ros.flight.design.envelope import Envelope
from mpsf_ros.flight.design.quantities import demand_limit, offset_per_speed, useful_offset
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES

SLOW = 0.8  # of the speed limit
FAR = 0.08  # m from a wall, beyond margins.least_position
_OFFSET_HEADROOM = 1.25  # on the offset of cruising, where the acceleration is not limited
_IDENTIFY = "identify again with the controller `identification` under these limits"


def tightness_warnings(parameters: Parameters, envelope: Envelope) -> list[str]:
    if parameters.model.source == "paper":
        return []
    return [*_slow(parameters, envelope), *_far(parameters, envelope)]


def _slow(parameters: Parameters, envelope: Envelope) -> list[str]:
    limits, speeds = parameters.limits, np.array(list(envelope.speeds.values()))
    slow = speeds < SLOW * np.array(limits.velocity)
    per_speed, trim = offset_per_speed(parameters), np.abs(parameters.model.trim)
    capped = slow & ((limits.offset - trim) / per_speed < limits.velocity)
    acceleration = demand_limit(parameters) * parameters.model.kp
    # Half the room to speed up in, and half to stop in.
    width = np.subtract(limits.position_max, limits.position_min)
    short = slow & ~capped & (np.sqrt(acceleration * width / 2) < limits.velocity)

    needed = useful_offset(parameters)
    needed = np.where(np.isfinite(needed), needed, _OFFSET_HEADROOM * per_speed * limits.velocity)
    advised = [max(math.ceil(20 * n) / 20, u) for n, u in zip(needed, limits.offset, strict=True)]
    cures = (
        (capped, f"limits.offset caps it: set that to {advised}, and then {_IDENTIFY}"),
        (short, "The room is too short to reach the limit and stop again at this acceleration"),
        (slow & ~capped & ~short, f"The margins take the rest: {_cure(parameters)}"),
    )
    return [
        "The drone reaches only "
        + ", ".join(f"{speeds[axis]:.2f} m/s along {AXES[axis]}" for axis in np.flatnonzero(axes))
        + f". {cure}."
        for axes, cure in cures
        if axes.any()
    ]


def _far(parameters: Parameters, envelope: Envelope) -> list[str]:
    wall, distance = max(envelope.clearances.items(), key=lambda item: item[1], default=("", 0))
    if distance <= parameters.margins.least_position + FAR:
        return []
    return [f"The margins keep the drone {distance:.2f} m from {wall}: {_cure(parameters)}."]


def _cure(parameters: Parameters) -> str:
    if parameters.margins.kind != "walls_first":
        return "set margins.kind to walls_first"
    return f"look at the moments that the fit's plot marks, mend their cause, and {_IDENTIFY}"
