"""Products with a constant matrix. Where axes are planned together, most of it is zeros."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

from mpsf_ros.core.arrays import Array, Indices, shared
from mpsf_ros.core.builds import loaded

_FEWEST, _MOST_ROWS = 20_000, 50_000  # entries that outweigh a call into C; rows that fit its stack


def product_with(matrix: Array) -> Callable[[Array], Array]:
    """`matrix @ vector`."""
    if matrix.size > _FEWEST and len(matrix) < _MOST_ROWS:
        touches = matrix != 0
        parts, part_of = connected_components(touches.T @ touches)
        if parts > 1:
            last = matrix.shape[1] - touches[:, ::-1].argmax(axis=1)
            order = np.lexsort([touches.sum(axis=1), part_of[last - 1]])
            return _Stretches(matrix[order], order).multiply
    return shared(np.asfortranarray(matrix)).dot


class _Stretches(ctypes.Structure):
    """A matrix whose rows have been sorted by the part of the system that they belong to."""

    _fields_ = [(name, ctypes.c_int) for name in ("rows", "columns")] + [
        (name, ctypes.c_void_p) for name in ("starts", "ends", "order", "entries", "result")
    ]

    def __init__(self, matrix: Array, order: Indices) -> None:
        touches = matrix != 0
        starts = touches.argmax(axis=0)
        ends = (len(matrix) - touches[::-1].argmax(axis=0)) * touches.any(axis=0)
        stretches = zip(matrix.T, starts, ends, strict=True)
        entries = shared(np.concatenate([column[start:end] for column, start, end in stretches]))
        self._result = np.zeros(len(matrix))
        self._arrays = [*(each.astype(np.intc) for each in (starts, ends, order)), entries]
        super().__init__(*matrix.shape, *(a.ctypes.data for a in (*self._arrays, self._result)))
        self._address, self._bytes = ctypes.c_void_p(ctypes.addressof(self)), 8 * len(starts)

    def multiply(self, vector: Array) -> Array:
        if len(given := vector.tobytes()) != self._bytes:
            raise ValueError(
                f"A vector of shape {vector.shape} does not fit {self.columns} columns."
            )
        _library().multiply(self._address, given)
        return self._result.copy()


@cache
def _library() -> ctypes.CDLL:
    return loaded(Path(__file__).with_suffix(".c"))
