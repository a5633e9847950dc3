"""The nearest planes between a tube and the solids round it, as rows for a solver."""

import ctypes
from typing import NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array, Indices
from mpsf_ros.core.avoid.clearance import REST_SPEED, Clearance, Contact
from mpsf_ros.core.avoid.solids import SAMPLE_STAGES, geometry, separating_planes, writable
from mpsf_ros.core.condensing import Rows

MOST_PLANES = 48
# What a plane's excess costs, in 1/m² and by kind, against about 20 for a correction.
PENALTIES = np.array([2e4, 1e4, 1e4, 1e4, 1e3])
# m that a plane may ask of the last plan. A dodge must not outpull the speed limit.
LARGEST_PUSHES = np.array([np.inf, np.inf, np.inf, 0.04, 0.08])
REST_PENALTY = 1e5  # s²/m²
ESCAPE_STAGE = 5  # to move the drone before this would take violent inputs
MOST_ROWS = MOST_PLANES + 3 * int(np.sum(SAMPLE_STAGES > ESCAPE_STAGE))  # with those of rest
_PRESSING = 1e-4  # m into the aim
_UNBOUNDED = np.full(MOST_PLANES, np.inf)


class Fence(NamedTuple):
    rows: Rows  # the planes come first, from the tightest on
    solids: Indices  # the index of each plane's
    normals: Array  # (planes, 3)
    cornered: bool = False  # a tracked body is too close to be dodged


class Fencer:
    def __init__(self, clearance: Clearance) -> None:
        self._clearance, sampled = clearance, clearance.course.sampled
        self._size = sampled.shape[-1]
        self._constants = (
            ESCAPE_STAGE,
            ctypes.c_void_p(sampled.ctypes.data),
            self._size,
            MOST_PLANES,
        )

    def beside(
        self, tube: Array, lead: Array, spare: float, tables: Array, push: float = 1.0
    ) -> Fence:
        """For a plan near `tube` that starts `lead` ahead of it, and has `spare` m to spare."""
        kinds, planes = self._clearance.kinds, separating_planes(tube, tables)
        aims, pushes = self._clearance.aims + spare, push * LARGEST_PUSHES[kinds]
        rows = np.empty((MOST_PLANES, 5 + self._size))  # each is a Row of fence.c
        given = aims.tobytes(), pushes.tobytes(), lead.tobytes(), *self._constants
        count = geometry().fence(
            tube.tobytes(), writable(planes), len(planes), *given, writable(rows)
        )
        rows = rows[:count]
        solids = rows[:, 1].astype(np.intp)
        penalties = PENALTIES[kinds[solids]]
        return Fence(
            Rows(rows[:, 5:], rows[:, 0], _UNBOUNDED[:count], penalties), solids, rows[:, 2:5]
        )

    def resting(self, fence: Fence, sample: int) -> Fence:
        """With rows that keep each axis at rest from that sample on."""
        stages = SAMPLE_STAGES[sample:]
        stages = stages[stages > ESCAPE_STAGE]
        on_plan = self._clearance.course.velocities[:, stages].reshape(3 * len(stages), -1)
        most = np.full(len(on_plan), REST_SPEED / 5)
        resting = Rows(on_plan, -most, most, np.full(len(most), REST_PENALTY))
        return fence._replace(
            rows=Rows(*map(np.concatenate, zip(fence.rows, resting, strict=True)))
        )

    def contact(self, fence: Fence, plan: Array) -> Contact | None:
        """What `plan` presses against hardest."""
        count = len(fence.solids)
        excess = fence.rows.lower[:count] - fence.rows.on_plan[:count].dot(plan)
        if not count or excess[hardest := excess.argmax()] < _PRESSING:
            return None
        return Contact(self._clearance.solids[fence.solids[hardest]], fence.normals[hardest])
