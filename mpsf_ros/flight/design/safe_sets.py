"""From a lab's parameters to the filter of its drone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.design import design_gain, design_safe_set
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.margins import responses
from mpsf_ros.core.planner import Planner
from mpsf_ros.core.safe_set import SafeSet
from mpsf_ros.core.split import Part, SplitFilter
from mpsf_ros.errors import NoSafeSetError
from mpsf_ros.flight.design.assumptions import Assumptions, tied_axes
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.relaxation import describe_change, relaxed
from mpsf_ros.params import Parameters

MAX_RELAXATIONS = 8
RESERVE_STAGE = 10
# The gain trades a share of the room for smoothness. In a wider room than this, that share would
# keep the drone ever further from the walls.
GAIN_ROOM = 1.5  # m


class Group(NamedTuple):
    """Axes that walls tie together, and which are therefore planned together."""

    axes: list[int]
    states: list[int]  # where they are in the drone's state
    safe_set: SafeSet


def design_flight(parameters: Parameters) -> list[Group]:
    """The margins and terminal sets, which are cached on disk.

    Raises:
        NoSafeSetError: naming each limit to relax, and a value with which there is a safe set.
    """
    Assumptions(parameters, [0]).cost().check(parameters.filter.horizon)
    groups, widening = _try_design(parameters)
    if not widening:
        return groups

    # The gain, and with it the margins, follow the limits. So advice is tried before it is given.
    wider, lacking = parameters, widening
    for _ in range(MAX_RELAXATIONS):
        wider = relaxed(wider, lacking)
        lacking = _try_design(wider)[1]
        if not lacking:
            break
    raise NoSafeSetError(describe_change(parameters, wider, enough=not lacking), widening)


def build_filter(parameters: Parameters, groups: Sequence[Group]) -> SafetyFilter | SplitFilter:
    parts = [
        Part(SafetyFilter(Planner(safe_set, Assumptions(parameters, axes).cost())), states, axes)
        for axes, states, safe_set in groups
    ]
    return parts[0].filter if len(parts) == 1 else SplitFilter(parts)


def _try_design(parameters: Parameters) -> tuple[list[Group], dict[str, float]]:
    """The groups that have a safe set, and how much too narrow the limits of the others are."""
    model = DroneModel(parameters)
    groups = []
    widening: dict[str, float] = {}
    for axes in tied_axes(parameters):
        states = [index for axis in axes for index in range(len(model.A))[model.slices[axis]]]
        try:
            groups.append(Group(axes, states, _safe_set(parameters, axes)))
        except NoSafeSetError as error:
            if not error.widening:
                raise
            widening |= error.widening
    return groups, widening


def _safe_set(parameters: Parameters, axes: list[int]) -> SafeSet:
    gains, reserves = zip(*(_gain_and_reserve(parameters, axis) for axis in axes), strict=True)
    assumed = Assumptions(parameters, axes)
    limits, horizon = assumed.limits(np.array(reserves)), parameters.filter.horizon
    return design_safe_set(assumed.model, limits, assumed.errors(), horizon, block_diag(*gains))


def _gain_and_reserve(parameters: Parameters, axis: int) -> tuple[Array, float]:
    """One axis' K, and what its position margin lacks of margins.least_position."""
    low, high = np.array([parameters.limits.position_min, parameters.limits.position_max])
    narrowed = replace(parameters.limits, position_max=tuple(np.minimum(high, low + GAIN_ROOM)))
    assumed = Assumptions(replace(parameters, limits=narrowed), [axis])
    model, limits, errors = assumed.model, assumed.limits(walls=False), assumed.errors()
    gain = design_gain(model, limits, errors)
    margin = errors.reach(responses(model, limits, gain, 1e-2)[:RESERVE_STAGE])[-1, 0]
    return gain, max(0.0, parameters.margins.least_position - margin)
