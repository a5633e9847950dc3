"""Convex things over time, and the planes that prove a path clear of them.

Every solid is the Minkowski sum of a box, an ellipsoid and a ball, all along the axes. That covers
boxes, spheres and upright cylinders, and still does once margins have been added. Its extent
along a unit vector n is  h(n) = |n|·box + ‖n∘ellipsoid‖ + ball.
"""

import ctypes
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.builds import loaded

# The stages at which a plan is sampled. The last stands for all that follow.
STAGES = np.array([0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 33, 40, 50, 65, 85, 120])
LAST = int(STAGES[-1])
# Ahead of them come this many points of the line from the first setpoint to the first position.
LINE = 2
SAMPLES = LINE + len(STAGES)
SAMPLE_STAGES = np.pad(STAGES, (LINE, 0))

# The rows of a solid's table, which has a column for each sample. The centre moves in a straight
# line to that of the next column, and the sizes hold all the way there.
CENTRE, BOX, ELLIPSOID, BALL = slice(0, 3), slice(3, 6), slice(6, 9), 9


class Kind(IntEnum):
    """What a plan owes a solid."""

    FIXED = 0  # to stay clear, and to keep the line to its setpoint clear
    PEER = 1  # to stay clear. It is another's accepted plan, which owes the same in return
    LOOSE = 2  # to stay clear, though it promises nothing, and may move into an accepted plan
    TRACKED = 3  # to be at rest before any contact
    UNWELCOME = 4  # nothing, but the solver steers out of it


class Solid(NamedTuple):
    kind: Kind
    table: Array  # (10, SAMPLES)
    name: str


def standing(
    centre: ArrayLike, box: ArrayLike = 0.0, ellipsoid: ArrayLike = 0.0, ball: ArrayLike = 0.0
) -> Array:
    """The table of a solid that stays put. Sizes are half widths; `ball` may be (SAMPLES,)."""
    table = np.empty((10, SAMPLES))
    columns = table.T
    columns[:, CENTRE], columns[:, BOX], columns[:, ELLIPSOID] = centre, box, ellipsoid
    table[BALL] = ball
    return table


def separating_planes(tube: Array, solids: Array) -> Array:
    """Between a table, (10, SAMPLES), and the tables of some solids, (solids, 10, SAMPLES).

    There is one for each solid and each segment between two samples: (solids, 5, segments). It is
    a unit normal, away from the solid, and the m from the plane to the segment's start and end.
    """
    planes = np.empty((len(solids), 5, SAMPLES - 1))
    geometry().separate(tube.tobytes(), solids.tobytes(), len(solids), writable(planes))
    return planes


def gaps_between(tube: Array, solids: Array) -> Array:
    """(solids, segments), in m. One that is not negative proves its whole segment clear.

    That holds however the plane's normal was found.
    """
    planes = separating_planes(tube, solids)
    return np.minimum(planes[:, 3], planes[:, 4])


def sample_path(positions: Array, left: Array, setpoint: Array, age: int, tube: Array) -> None:
    """Lays `tube` along the fields of a `Path`, so that it holds that between its samples too."""
    path = positions.tobytes(), left.tobytes(), setpoint.tobytes()
    geometry().sample_path(*path, age, writable(tube))


def writable(array: Array) -> object:
    return ctypes.byref(ctypes.c_double.from_buffer(array.data)) if array.size else None


@cache
def geometry() -> ctypes.CDLL:
    stages = ", ".join(map(str, SAMPLE_STAGES))
    sizes = f"enum {{ SAMPLES = {SAMPLES}, LINE = {LINE}, LAST = {LAST} }};\n"
    sizes += f"static const int STAGES[] = {{{stages}}};\n"
    return loaded(*map(Path(__file__).with_name, ("geometry.c", "fence.c")), sizes=sizes)
