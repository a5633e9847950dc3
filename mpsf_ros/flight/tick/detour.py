"""Turns the wish of a drone that is blocked, so that it goes round. That is in the cost alone."""

import math

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.avoid.clearance import Contact
from mpsf_ros.core.avoid.solids import LINE, Kind, gaps_between, standing
from mpsf_ros.flight.records import PERIOD, Vector

_LARGEST = math.radians(90)
_TURNING = 1.5 * PERIOD  # rad a tick
_FULL_WISH = 0.5  # m of offset; a smaller wish is turned less, so a drone near its goal rests
_OPPOSED = 0.6  # the cosine between the wish and a plane's inside, from which it cannot slide
_HEAD_ON = 0.05  # the sine below which no side of an obstacle is the nearer


class Detour:
    """Drones all turn right, which makes a roundabout. An obstacle is passed on its nearer side."""

    def __init__(self) -> None:
        self._angle = 0.0  # rad
        self._side = -1.0  # to the right

    def turned(self, offsets: Array) -> Array:
        """`offsets` is (k, 3). A wish to climb leans toward x, and one to sink away from it."""
        if not self._angle:
            return offsets
        cos, sin = math.cos(self._angle), self._side * math.sin(self._angle)
        x, y, z = offsets[0].tolist()
        lean = abs(sin) * z * z / max(x * x + y * y + z * z, 1e-12)
        return offsets.dot([[cos, sin, 0], [-sin, cos, 0], [lean, 0, 1]])

    def note(self, contact: Contact | None, wish: Array | None, setpoint: Vector) -> None:
        """Takes what held the last plan back, and the offset and setpoint that were proposed."""
        goal = 0.0
        if contact and wish is not None and wish.any() and contact.solid.kind != Kind.TRACKED:
            length = math.hypot(*wish.tolist())
            opposed = -contact.normal.dot(wish) / length
            if opposed > _OPPOSED and not _aims_at(contact, setpoint):
                share = (opposed - _OPPOSED) / (1 - _OPPOSED)
                goal = _LARGEST * share * min(length / _FULL_WISH, 1.0)
                if not self._angle:
                    self._side = _nearer_side(contact, wish / length)
        self._angle = min(max(goal, self._angle - _TURNING), self._angle + _TURNING)


def _aims_at(contact: Contact, setpoint: Vector) -> bool:
    """A drone that is sent into a fixed obstacle has nowhere to go round to."""
    if contact.solid.kind != Kind.FIXED:
        return False
    return bool(gaps_between(standing(setpoint), contact.solid.table[None])[0, LINE] < 0)


def _nearer_side(contact: Contact, direction: Array) -> float:
    leftward = np.cross(direction, contact.normal)[2]
    return 1.0 if contact.solid.kind == Kind.FIXED and leftward > _HEAD_ON else -1.0
