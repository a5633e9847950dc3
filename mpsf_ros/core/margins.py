"""How far model errors can push the limited outputs away from a plan.

With x⁺ = Ax + Bu + w and the feedback u = planned u + K·(x − planned x), an error that entered
j steps ago has become (A + BK)^j·w. The margin of stage i is the most that i such errors add up to.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.model import LinearModel
from mpsf_ros.errors import InputError

MAX_SETTLING_STEPS = 20_000


class Errors(Protocol):
    """What is assumed about w."""

    @property
    def worst_case(self) -> bool:
        """Whether errors may come in any order, so that margins add up step by step."""

    def reach(self, responses: Array) -> Array:
        """(T, outputs, n) -> (T, outputs): row i bounds |Σ_{j≤i} responses[j]·w_j|."""


class ErrorBox:
    """|w| ≤ half_widths for each state or, with `directions` (n, g), along each of its columns."""

    worst_case = True

    def __init__(self, half_widths: ArrayLike, directions: ArrayLike | None = None) -> None:
        widths = checked_array("half_widths", half_widths, (None,))
        if not (np.isfinite(widths) & (widths >= 0)).all():
            raise InputError("An error bound must be finite and not negative.")
        basis = np.eye(len(widths)) if directions is None else directions
        self.generators = checked_array("directions", basis, (None, len(widths))) * widths

    def reach(self, responses: Array) -> Array:
        if len(self.generators) != responses.shape[2]:
            raise InputError(f"The error box needs {responses.shape[2]} entries, one per state.")
        return np.abs(responses @ self.generators).sum(axis=2).cumsum(axis=0)


@dataclass(frozen=True)
class ErrorBall:
    """‖w‖₂ ≤ radius."""

    radius: float
    worst_case = True

    def reach(self, responses: Array) -> Array:
        return self.radius * np.linalg.norm(responses, axis=2).cumsum(axis=0)


@dataclass(frozen=True)
class RecordedErrors:
    """w = direction·e, where no run of e pushes further than `factor` times a run in `series`."""

    direction: Array
    series: Array
    factor: float
    worst_case = False

    def reach(self, responses: Array) -> Array:
        impulse = responses @ self.direction
        count = len(self.series)
        # pushed[:, t] is the effect at time t of the errors from t − i to t.
        pushed = np.zeros((impulse.shape[1], count))
        peaks = np.zeros_like(impulse)
        for i, response in enumerate(impulse[:count]):
            pushed[:, i:] += np.outer(response, self.series[: count - i])
            peaks[i] = np.abs(pushed).max(axis=1)
        return self.factor * np.maximum.accumulate(peaks)


class Cover(NamedTuple):
    """A margin: `factor` times what `share` of the recorded runs stayed within."""

    share: float
    factor: float = 1.0
    longest_run: int = MAX_SETTLING_STEPS  # after so many steps, it stops growing


@dataclass(frozen=True)
class TypicalErrors:
    """w = direction·e, where the runs of e are like those in `series`. No one run decides."""

    direction: Array
    series: Array
    covers: Sequence[Cover | None]  # for each output; None for no margin
    worst_case = False

    def reach(self, responses: Array) -> Array:
        count, margins = len(self.series), np.zeros(responses.shape[:2])
        for output, cover in enumerate(self.covers):
            impulse, pushed = responses[:count, output] @ self.direction, np.zeros(count)
            if cover is None or not impulse.any():
                continue
            rank = math.ceil(cover.share * (count - 1))
            # Late stages differ little. Each block of them takes the quantile of its last.
            edges = _block_edges(min(len(impulse), cover.longest_run))
            for start, end in itertools.pairwise(edges):
                pushed[start:] += np.convolve(self.series, impulse[start:end])[: count - start]
                margins[start, output] = cover.factor * np.partition(np.abs(pushed), rank)[rank]
        return np.maximum.accumulate(margins)


def _block_edges(stages: int) -> list[int]:
    """0, 1, 2, … at first, and then a quarter further each time."""
    edges = [0]
    while edges[-1] < stages:
        edges.append(min(edges[-1] + (1 if edges[-1] < 12 else edges[-1] // 4), stages))
    return edges


@dataclass(frozen=True)
class IndependentErrors:
    """Each slice of the state has errors of its own, and their worst may coincide."""

    parts: Sequence[tuple[slice, Errors]]

    @property
    def worst_case(self) -> bool:
        return all(errors.worst_case for _, errors in self.parts)

    def reach(self, responses: Array) -> Array:
        return np.sum([errors.reach(responses[:, :, at]) for at, errors in self.parts], axis=0)


def responses(model: LinearModel, limits: Limits, gain: Array, tolerance: float) -> Array:
    """(T, outputs, n): the outputs j steps after a unit error, until it is below `tolerance`."""
    powers = np.eye(model.states)[None]
    step = model.A + model.B @ gain
    while np.abs(powers[-1]).max() > tolerance:
        if len(powers) > MAX_SETTLING_STEPS or np.abs(step).max() > 1e9:
            raise InputError("The feedback gain does not stabilise the model. Give another.")
        powers = np.concatenate([powers, powers @ step])
        step = step @ step
    settled = np.flatnonzero(np.abs(powers).max(axis=(1, 2)) > tolerance)[-1] + 2
    return limits.outputs(np.eye(model.states), gain) @ powers[:settled]
