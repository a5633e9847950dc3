"""From a lab's parameters to the filter of its drone."""

from collections.abc import Sequence
from typing import NamedTuple

from scipy.linalg import block_diag

from mpsf_ros.core.design import design_gain, design_safe_set
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.safe_set import SafeSet
from mpsf_ros.core.split import Part, SplitFilter
from mpsf_ros.errors import NoSafeSetError
from mpsf_ros.flight.assumptions import Assumptions, tied_axes
from mpsf_ros.flight.model import DroneModel
from mpsf_ros.flight.relaxation import describe_change, relaxed
from mpsf_ros.params import Parameters

__all__ = ["DroneModel", "Group", "build_filter", "design_flight"]

MAX_RELAXATIONS = 8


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
        Part(SafetyFilter(safe_set, Assumptions(parameters, axes).cost()), states, axes)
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
    alone = [Assumptions(parameters, [axis]) for axis in axes]
    gain = block_diag(*(design_gain(a.model, a.limits(walls=False), a.errors()) for a in alone))
    together = Assumptions(parameters, axes)
    horizon = parameters.filter.horizon
    return design_safe_set(together.model, together.limits(), together.errors(), horizon, gain)
