"""How close to each wall and how fast the filter lets the drone fly."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import Group, build_filter
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES

SETTLING_TICKS = round(5.0 / PERIOD)  # a ram is over once it has gained nothing for this long
PROGRESS = 1e-4  # m


class Envelope(NamedTuple):
    clearances: dict[str, float]  # m, by wall
    speeds: dict[str, float]  # m/s, by axis


def flight_envelope(parameters: Parameters, groups: Sequence[Group]) -> Envelope:
    """Rams each wall in turn, on the model without errors."""
    model, safety = DroneModel(parameters), build_filter(parameters, groups)
    limits = parameters.limits
    state = model.hover_state(np.add(limits.position_min, limits.position_max) / 2)
    clearances, speeds = {}, np.zeros(len(model.axes))
    for name, normal, distance in _walls(parameters, len(model.axes)):
        proposal = normal / np.abs(normal).max() * model.offset_limit
        closest, idle = np.inf, 0
        while idle < SETTLING_TICKS:
            offset, outcome = safety.certify(state, proposal)
            state = model.A @ state + model.B @ offset
            idle += 1
            if outcome != Outcome.RECOVERY:
                clearance = distance - normal @ state[model.positions]
                idle = 0 if clearance < closest - PROGRESS else idle
                closest = min(closest, clearance)
                speeds = np.maximum(speeds, np.abs(state[model.velocities]))
        if np.isfinite(closest):
            clearances[name] = float(closest)
    return Envelope(clearances, dict(zip(AXES, speeds.tolist(), strict=False)))


def _walls(parameters: Parameters, axes: int) -> Iterator[tuple[str, Array, float]]:
    limits = parameters.limits
    for axis, unit in enumerate(np.eye(axes)):
        low, high = limits.position_min[axis], limits.position_max[axis]
        yield f"{AXES[axis]}_min", -unit, -low
        yield f"{AXES[axis]}_max", unit, high
    for number, (normal, distance) in enumerate(limits.half_spaces(), start=1):
        yield f"wall_{number}", np.array(normal[:axes]), distance
