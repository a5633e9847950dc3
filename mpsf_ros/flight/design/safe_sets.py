"""From a lab's parameters to the filter of its drone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.design import design_gain, design_safe_set
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.gain import room_taken
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.margins import Errors, responses
from mpsf_ros.core.model import LinearModel
from mpsf_ros.core.planner import Planner
from mpsf_ros.core.safe_set import SafeSet
from mpsf_ros.core.split import Part, SplitFilter
from mpsf_ros.errors import NoSafeSetError
from mpsf_ros.flight.design.assumptions import Assumptions, tied_axes
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.relaxation import describe_change, relaxed
from mpsf_ros.flight.design.walls_first import walls_first_set
from mpsf_ros.params import Parameters

MAX_RELAXATIONS = 8
RESERVE_STAGE = 10
# The gain trades a share of the room for smoothness. In a wider room than this, that share would
# keep the drone ever further from the walls. The narrower it is, the more the walls count.
GAIN_ROOM = {"walls_first": 0.4, "calibrated": 1.5, "worst_case": 1.5}  # m
# The least weight on position. The gain also does the last of each stop, so it must not be slack.
FIRMNESS = {"walls_first": 0.3}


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
    gain, horizon = block_diag(*gains), parameters.filter.horizon
    if parameters.margins.kind == "walls_first":
        return walls_first_set(parameters, assumed, gain, np.array(reserves))
    limits = assumed.limits(np.array(reserves))
    return design_safe_set(assumed.model, limits, assumed.errors(limits), horizon, gain)


def _gain_and_reserve(parameters: Parameters, axis: int) -> tuple[Array, float]:
    """One axis' K, and what its position margin lacks of margins.least_position."""
    model, limits, errors, gain = _axis_design(parameters, axis)
    margin = errors.reach(responses(model, limits, gain, 1e-2)[:RESERVE_STAGE])[-1, 0]
    return gain, max(0.0, parameters.margins.least_position - margin)


def room_taken_by_model(parameters: Parameters, axis: int) -> float:
    """What one axis' margins cost under its best gain. Only differences mean something."""
    try:
        return room_taken(*_axis_design(parameters, axis))
    except NoSafeSetError:
        return math.inf


def _axis_design(parameters: Parameters, axis: int) -> tuple[LinearModel, Limits, Errors, Array]:
    kind, given = parameters.margins.kind, parameters.limits
    high = np.minimum(given.position_max, np.add(given.position_min, GAIN_ROOM[kind]))
    narrowed = replace(parameters, limits=replace(given, position_max=tuple(high)))
    assumed = Assumptions(narrowed, [axis])
    model, limits = assumed.model, assumed.limits(walls=False)
    errors = assumed.errors(limits)
    return model, limits, errors, design_gain(model, limits, errors, FIRMNESS.get(kind, 0.0))
