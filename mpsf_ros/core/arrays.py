"""The array types of the package, and the check that user input is one."""

import hashlib
import weakref

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mpsf_ros.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


_SHARED = weakref.WeakValueDictionary[object, Array]()


def shared(constant: Array) -> Array:
    """One copy for all who ask with equal numbers, so that a fleet's fit the processor's cache."""
    key = constant.shape, constant.strides, hashlib.sha256(constant.tobytes()).digest()
    constant.setflags(write=False)
    return _SHARED.setdefault(key, constant)


def every(mask: Mask) -> bool:
    """`mask.all()`, at a tenth of the cost: a False is a byte of 0."""
    return 0 not in mask.tobytes()


def checked_array(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> Array:
    """A float copy of `value`, free of NaN. None in `shape` allows any length."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if array.ndim != len(shape) or any(
        wanted not in (None, actual) for wanted, actual in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "any")
        raise InputError(f"{name} has shape {array.shape}; it must have shape {expected}.")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN; every entry must be a number.")
    return array
