"""Sets of the form lower ≤ rows·z ≤ upper."""

from typing import NamedTuple

from mpsf_ros.core.arrays import Array


class Polytope(NamedTuple):
    rows: Array
    lower: Array
    upper: Array

    def select(self, indices: list[int]) -> "Polytope":
        return Polytope(self.rows[indices], self.lower[indices], self.upper[indices])

    def shrunk(self, amount: Array | float) -> "Polytope":
        return Polytope(self.rows, self.lower + amount, self.upper - amount)
