"""The bridge's own check of a certified setpoint. It trusts neither the filter nor the network."""

import math

from mpsf_ros.flight.records import Pose, Setpoint
from mpsf_ros.flight.room import Room
from mpsf_ros.params.filtering import LimitParameters

MAX_AGE = 0.1  # s
SLACK = 0.1  # m: the filter measures its offset from an estimate, and at another moment


class LastCheck:
    def __init__(self, limits: LimitParameters) -> None:
        self._limits = limits
        self._room = Room(limits)

    def refusal(self, now: float, setpoint: Setpoint, drone: Pose) -> str:
        """Why the setpoint must not be sent. Empty if it may."""
        if not all(map(math.isfinite, (*setpoint.position, setpoint.yaw))):
            return "it is not finite"
        if not now - setpoint.time <= MAX_AGE:
            return "it is stale"
        if not self._near(setpoint, drone, unseen=now - drone.time):
            return "it is far from the drone"
        if not self._in_or_toward_room(setpoint, drone):
            return "it leads away from the room"
        return ""

    def _near(self, setpoint: Setpoint, drone: Pose, unseen: float) -> bool:
        limits = self._limits
        axes = zip(setpoint.position, drone.position, limits.offset, limits.velocity, strict=True)
        return all(
            abs(wanted - actual) <= offset + SLACK + speed * unseen
            for wanted, actual, offset, speed in axes
        )

    def _in_or_toward_room(self, setpoint: Setpoint, drone: Pose) -> bool:
        # While the drone is inside, a setpoint beyond a wall is how the filter speeds it up, or
        # stops it moving away from that wall.
        beyond = self._room.beyond_walls
        walls = zip(beyond(setpoint.position), beyond(drone.position), strict=True)
        return all(actual <= 0 or wanted <= actual for wanted, actual in walls)
