"""The lab's parameters in the core's terms: a model, limits and errors for a set of axes."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import ErrorBall, ErrorBox, Errors, IndependentErrors, RecordedErrors
from mpsf_ros.core.model import LinearModel
from mpsf_ros.errors import NoSafeSetError, ParameterError
from mpsf_ros.flight.design.model import DroneModel, age_powers
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES

MICROMETRE = 1e-6
MIN_RECORDED_ERRORS = 200  # ticks


class Assumptions:
    """What the design of some axes rests on. Their states stand side by side, in this order."""

    def __init__(self, parameters: Parameters, axes: Sequence[int]) -> None:
        self._parameters, self.axes = parameters, list(axes)
        self._is_paper = parameters.model.source == "paper"
        parts = DroneModel(parameters).parts
        self._parts = [parts[axis] for axis in axes]
        self._starts = np.cumsum([0] + [len(part.A) for part in self._parts])
        self.model = LinearModel(
            block_diag(*(part.A for part in self._parts)),
            block_diag(*(part.B for part in self._parts)),
        )

    def cost(self) -> Cost:
        cost = self._parameters.cost
        return Cost(
            cost.steps, cost.rate_steps, cost.decay, np.diag(np.take(cost.weights, self.axes))
        )

    def limits(self, reserve: Array | float = 0.0, *, walls: bool = True) -> Limits:
        """The limits on the estimate: those on the drone, less the estimator's own error.

        The room shrinks further by `reserve`, in m for each of the axes.
        """
        given, model = self._parameters.limits, self._parameters.model
        factor = 0.0 if self._is_paper else self._parameters.margins.safety_factor
        velocity_error = factor * np.array(model.velocity_error)
        position_error = factor * np.array(model.position_error)
        position_error[self.axes] += reserve
        unit = np.eye(self.model.states)
        position = unit[self._starts[:-1]]

        limited: dict[str, tuple[Array, float, float]] = {}
        for axis, start in zip(self.axes, self._starts, strict=False):
            low, high, error = (
                given.position_min[axis],
                given.position_max[axis],
                position_error[axis],
            )
            limited[f"position {AXES[axis]}"] = unit[start], low + error, high - error
            speed = given.velocity[axis] - velocity_error[axis]
            limited[f"velocity {AXES[axis]}"] = unit[start + 1], -speed, speed
        for index, (normal, distance) in enumerate(given.half_spaces() if walls else []):
            row = np.take(normal, self.axes) @ position
            if row.any():
                limited[f"wall {index + 1}"] = (
                    row,
                    -np.inf,
                    distance - np.abs(normal) @ position_error,
                )

        lacking = {name: low - high for name, (_, low, high) in limited.items() if low >= high}
        if lacking:
            raise NoSafeSetError("These limits leave no room at all.", lacking)
        rows, lower, upper = zip(*limited.values(), strict=True)
        offset = np.take(given.offset, self.axes)
        names = [*limited, *(f"offset {AXES[axis]}" for axis in self.axes)]
        return Limits(lower, upper, -offset, offset, rows=rows, names=names)

    def errors(self) -> Errors:
        edges = zip(self._starts, self._starts[1:], strict=False)
        return IndependentErrors(
            [(slice(*edge), self._axis_errors(index)) for index, edge in enumerate(edges)]
        )

    def recorded(self, index: int) -> tuple[Array, Array]:
        """For the axis at `index`: the direction L of its w = L·e, and the recorded e in m."""
        model = self._parameters.model
        series = np.array(getattr(model, f"errors_{AXES[self.axes[index]]}")) * MICROMETRE
        if len(series) < MIN_RECORDED_ERRORS or not series.any():
            raise ParameterError(
                f"The margins need at least {MIN_RECORDED_ERRORS} recorded errors for each axis, "
                "not all zero. Write the model with `mpsf identify`."
            )
        return age_powers(model.pose_age) @ self._parts[index].gain_terms(), series

    def _axis_errors(self, index: int) -> Errors:
        margins = self._parameters.margins
        if self._is_paper:
            if margins.kind != "worst_case":
                raise ParameterError(
                    "The paper's model has no recorded errors. Set margins.kind to worst_case."
                )
            return (
                ErrorBall(margins.error_radius)
                if margins.error_radius
                else ErrorBox(margins.error_box)
            )
        direction, series = self.recorded(index)
        if margins.kind == "worst_case":
            return ErrorBox([margins.safety_factor * np.abs(series).max()], direction[:, None])
        return RecordedErrors(direction, series, margins.safety_factor)


def tied_axes(parameters: Parameters) -> list[list[int]]:
    """The filtered axes, in groups that no wall connects."""
    if parameters.model.source == "paper" and parameters.limits.walls:
        raise ParameterError("The paper's model filters x alone. Remove limits.walls.")
    groups = [{axis} for axis in DroneModel(parameters).axes]
    for normal, _ in parameters.limits.half_spaces():
        tied = {axis for axis, component in enumerate(normal) if component}
        merged = set().union(*(group for group in groups if group & tied))
        groups = [merged, *(group for group in groups if not group & tied)]
    return sorted(sorted(group) for group in groups)
