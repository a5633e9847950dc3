"""The last word on whether a plan keeps clear. Like the checker, it takes nothing from a solver."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array, Indices, every
from mpsf_ros.core.avoid.course import Course, Path
from mpsf_ros.core.avoid.solids import (
    BALL,
    LINE,
    SAMPLE_STAGES,
    SAMPLES,
    Kind,
    Solid,
    gaps_between,
)

REST_SPEED = 0.05  # m/s in a plan; the rest of a true 0.1 m/s is left to errors
# The solver aims this far from a solid, by kind. A peer's tube moves by that peer's errors too.
AIMS = np.array([0.015, 0.025, 0.025, 0.025, 0.0])  # m
_NOWHERE = -1e3  # m; the ball of a solid that does not count


class Contact(NamedTuple):
    solid: Solid
    normal: Array  # (3,), away from it


class Clearance:
    """Holds the solids of this tick, and the path that the system is following.

    Attributes:
        tables: (solids, 10, SAMPLES).
        kinds, aims: (solids,).
        certified: that path was clear when it was accepted.
        idle: nobody applies the inputs, so a recovery is not worth planning.
        contact: what held this tick's solution back most, if anything did.
    """

    def __init__(self, course: Course) -> None:
        self.course, self.idle = course, False
        self._last_traced: tuple[Array, Path, Array] | None = None
        self.see([])
        self.reset()

    def reset(self) -> None:
        self._path: Path | None = None
        self._tubes: dict[int, Array] = {}  # of that path, by its age
        self._age, self.certified = 0, False
        self.contact: Contact | None = None

    def advance(self) -> None:
        """A tick begins."""
        self._tubes.pop(self._age, None)
        self._age, self.contact = self._age + 1, None

    def see(self, solids: Sequence[Solid]) -> None:
        self.solids = solids
        self.kinds, self.aims, self.tracked, self._moving, self._least = _by_kind(
            *(solid.kind for solid in solids)
        )
        self.tables = np.array([solid.table for solid in solids]).reshape(-1, 10, SAMPLES)
        self.tables[self._moving, BALL, :LINE] = _NOWHERE

    def follow(self, plan: Array, certified: bool = True) -> None:
        self._path, tube = self._traced(plan)
        self._age, self._tubes, self.certified = 0, {0: tube}, certified

    def tube(self, ahead: int = 0) -> Array | None:
        """Of the path that is being followed, from this tick on, or from one so many `ahead`."""
        age = self._age + ahead
        if self._path and age not in self._tubes:
            self._tubes[age] = self.course.tube(self._path, age)
        return self._tubes.get(age)

    def allows(self, plan: Array) -> bool:
        """Whether the plan's tube is clear at every stage, and between stages."""
        return self._keeps(plan, self._least)

    def welcomes(self, plan: Array) -> bool:
        """Whether it keeps as clear as the solver aims to."""
        return self._keeps(plan, self.aims)

    def undisturbed(self) -> bool:
        """Whether nothing has moved into the path that is being followed."""
        tube, loose = self.tube(), self.kinds == int(Kind.LOOSE)
        if tube is None or not loose.any():
            return True
        return bool(gaps_between(tube, self.tables[loose]).min() >= 0)

    def _traced(self, plan: Array) -> tuple[Path, Array]:
        """A plan that has just been checked is usually the one to follow."""
        if self._last_traced is None or self._last_traced[0] is not plan:
            path = self.course.path(plan)
            self._last_traced = plan, path, self.course.tube(path)
        return self._last_traced[1:]

    def _keeps(self, plan: Array, least: Array) -> bool:
        """False for NaN too."""
        if not self.solids:
            return True
        gaps = gaps_between(self._traced(plan)[1], self.tables)
        clear = gaps >= least[:, None]
        if len(self.tracked):
            moving = np.flatnonzero(~(self.course.speeds(plan) <= REST_SPEED))
            clear[self.tracked] |= SAMPLE_STAGES[:-1] > (moving[-1] if len(moving) else -1)
        return every(clear)


@lru_cache(maxsize=256)
def _by_kind(*kinds: Kind) -> tuple[Indices, Array, Indices, Indices, Array]:
    """The kinds, their aims, the tracked solids, those that move, and the gaps to be kept."""
    numbers = np.array(kinds, dtype=np.intp)
    tracked, moving = np.flatnonzero(numbers == Kind.TRACKED), np.flatnonzero(numbers != Kind.FIXED)
    least = np.where(numbers == Kind.UNWELCOME, -np.inf, 0.0)
    return numbers, AIMS[numbers], tracked, moving, least
