"""What must hold at every step."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, Mask, checked_array
from mpsf_ros.errors import InputError


class Limits:
    """state_min ≤ rows·x ≤ state_max and input_min ≤ u ≤ input_max.

    `rows` is the identity unless given. A state limit may be infinite on one side, which makes
    it a half-space, or on both, which leaves that state free. With `input_rows`, the state limits
    are on rows·x + input_rows·u.

    The limited quantities, state rows first and then inputs, are called outputs. `lower`, `upper`,
    `scale` and `names` have one entry for each.
    """

    def __init__(
        self,
        state_min: ArrayLike,
        state_max: ArrayLike,
        input_min: ArrayLike,
        input_max: ArrayLike,
        *,
        rows: ArrayLike | None = None,
        input_rows: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        low = checked_array("state_min", state_min, (None,))
        high = checked_array("state_max", state_max, low.shape)
        self.input_min = checked_array("input_min", input_min, (None,))
        self.input_max = checked_array("input_max", input_max, self.input_min.shape)
        count, inputs = len(low), len(self.input_min)
        all_rows = np.eye(count) if rows is None else checked_array("rows", rows, (count, None))
        mixed = np.zeros((count, inputs)) if input_rows is None else input_rows
        mixed = checked_array("input_rows", mixed, (count, inputs))
        if names is None:
            names = [f"state {i}" for i in range(count)] + [f"input {i}" for i in range(inputs)]
        if len(names) != count + inputs:
            raise InputError(f"names needs {count + inputs} entries: state rows, then inputs.")
        if not np.isfinite([self.input_min, self.input_max]).all():
            raise InputError("input_min and input_max must be finite.")

        lower = np.concatenate([low, self.input_min])
        upper = np.concatenate([high, self.input_max])
        for name, least, most in zip(names, lower, upper, strict=True):
            if least >= most:
                raise InputError(f"The minimum of {name}, {least:g}, must be below its maximum.")
        limited = np.isfinite(lower) | np.isfinite(upper)
        self.rows: Array = all_rows[limited[:count]]
        self.input_rows: Array = mixed[limited[:count]]
        self.lower: Array = lower[limited]
        self.upper: Array = upper[limited]
        self.names = [name for name, kept in zip(names, limited, strict=True) if kept]
        width = self.upper - self.lower
        self.scale: Array = np.where(np.isfinite(width), width / 2, 1.0)
        # Outputs that the state alone decides, so that no input can change them at stage 0.
        self.given: Mask = np.pad(~self.input_rows.any(axis=1), (0, inputs))
        # A row that holds one input to a narrower range than its own limits gives it its scale.
        for row, scale in zip(np.abs(self.input_rows), self.scale, strict=False):
            if np.count_nonzero(row) == 1:
                at = len(self.rows) + row.argmax()
                self.scale[at] = min(self.scale[at], scale / row.max())

    def outputs(self, state: Array, input: Array) -> Array:
        """For one state and input, or for a column of each per case."""
        return np.concatenate([self.rows @ state + self.input_rows @ input, input])

    def clip(self, input: Array) -> Array:
        return np.minimum(np.maximum(input, self.input_min), self.input_max)

    def contains(self, state: Array) -> bool:
        return not self.broken_by(state).any()

    def broken_by(self, state: Array) -> Mask:
        """The outputs that are beyond their limits in this state, whatever the input."""
        values = self.outputs(state, np.zeros_like(self.input_min))
        return self.given & ~((self.lower <= values) & (values <= self.upper))
