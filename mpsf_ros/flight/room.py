"""The room's geometry: half-spaces, in plain floats."""

from mpsf_ros.flight.records import Vector
from mpsf_ros.params.filtering import LimitParameters

_SWEEPS = 20  # over the walls; a corner of 45° needs about ten
_CLOSE_ENOUGH = 0.001  # m


class Room:
    """`walls` holds (a, b, c, d) for a·x + b·y + c·z ≤ d, with unit normals. The floor is last."""

    def __init__(self, limits: LimitParameters) -> None:
        self.floor = limits.position_min[2]
        self.walls = [(*normal, distance) for normal, distance in limits.half_spaces()]
        for axis in range(3):
            unit = [float(axis == other) for other in range(3)]
            self.walls.append((*unit, limits.position_max[axis]))
            self.walls.append((*(-part for part in unit), -limits.position_min[axis]))

    def beyond_walls(self, point: Vector) -> list[float]:
        """How far the point is beyond each wall; negative on the inside."""
        x, y, z = point
        return [a * x + b * y + c * z - distance for a, b, c, distance in self.walls]

    def excess(self, point: Vector) -> float:
        return max(self.beyond_walls(point))

    def footprint_excess(self, point: Vector) -> float:
        """Like `excess`, but the space between the ground and the room's floor is inside."""
        return max(self.beyond_walls((point[0], point[1], max(point[2], self.floor)))[:-1])

    def pulled_in(self, point: Vector, margin: float) -> Vector:
        """A point nearby that is `margin` from every wall, or less where the room is narrow."""
        x, y, z = point
        for _ in range(_SWEEPS):
            for a, b, c, distance in self.walls:
                over = max(a * x + b * y + c * z - distance + margin, 0.0)
                x, y, z = x - over * a, y - over * b, z - over * c
            if self.excess((x, y, z)) + margin <= _CLOSE_ENOUGH:
                return x, y, z
        return self.pulled_in(point, 0.8 * margin) if margin > _CLOSE_ENOUGH else (x, y, z)
