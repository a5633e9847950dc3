"""Simulated tracked bodies. They pass through everything, as if carried in a hand."""

import math
import random

from mpsf_ros.flight.records import UPRIGHT, RawPose, Vector
from mpsf_ros.params import Parameters
from mpsf_ros.sim.drone import LEAST_NOISE

_PLACES_TRIED = 8  # each starts at the one furthest from the drone


class SimulatedBodies:
    """`positions` holds the true ones, by name."""

    def __init__(self, parameters: Parameters, drone: Vector) -> None:
        self._limits, self._settings = parameters.limits, parameters.sim
        self._random = random.Random(f"bodies {parameters.sim.seed}")
        self._speeds = {each.body: each.speed for each in parameters.obstacles if each.body}
        self.positions = {name: self._far_from(drone) for name in self._speeds}
        self._goals = dict(self.positions)

    def advance(self, dt: float, drone: Vector) -> None:
        """Call it only while the filter flies the drone: people stand back for the rest."""
        if self._settings.bodies == "stand":
            return
        for name, position in self.positions.items():
            step = self._speeds[name] * dt
            if math.dist(position, self._goals[name]) <= step:
                self._goals[name] = self._anywhere()
            goal = drone if self._settings.bodies == "chase" else self._goals[name]
            share = step / max(math.dist(position, goal), step, LEAST_NOISE)
            x, y, z = (at + share * (to - at) for at, to in zip(position, goal, strict=True))
            self.positions[name] = x, y, z

    def capture(self, now: float) -> dict[str, RawPose]:
        """What motion capture sees of each."""
        noise, seen = max(self._settings.noise, LEAST_NOISE), {}
        for name, position in self.positions.items():
            x, y, z = (self._random.gauss(at, noise) for at in position)
            seen[name] = RawPose(now, now, (x, y, z), UPRIGHT, "world")
        return seen

    def _anywhere(self) -> Vector:
        x, y, z = map(self._random.uniform, self._limits.position_min, self._limits.position_max)
        return x, y, z

    def _far_from(self, point: Vector) -> Vector:
        places = (self._anywhere() for _ in range(_PLACES_TRIED))
        return max(places, key=lambda place: math.dist(place[:2], point[:2]))
