"""Whether the model was identified under the conditions in which it is about to fly."""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.errors import ParameterError
from mpsf_ros.flight.design.quantities import demand_limit, offset_per_speed
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import AXES

_EXTRAPOLATION = 1.25  # how far beyond the offsets that it has seen a model is trusted
_CURE = "Fly the controller `identification`, and run `mpsf identify` on that run."


def require_same_controller(parameters: Parameters) -> None:
    """On the other one's model, the drone leaves the room. Identification keeps to its middle."""
    bridge, model = parameters.bridge, parameters.model
    known = model.source != "paper" and model.controller != "unknown"
    identifying = parameters.controller.type == "identification"
    if known and model.controller != bridge.controller and not identifying:
        raise ParameterError(
            f"bridge.controller is {bridge.controller}, and the model holds only for "
            f"{model.controller}. Set bridge.controller to that, or make a new model. {_CURE}"
        )


def model_warnings(parameters: Parameters) -> list[str]:
    bridge, model = parameters.bridge, parameters.model
    warnings = []
    simulated = bridge.link == "cflib" and bridge.uri.startswith("udp://")
    if model.source != "flight" and not simulated:
        warnings.append(
            f"The model does not come from a flight (model.source is {model.source}), so the "
            f"margins say nothing about this drone. Keep well clear of the walls. {_CURE}"
        )
    cap = parameters.limits.onboard_speed_cap()
    if bridge.link == "crazyswarm2" and bridge.controller == "pid" and max(cap) > 1:
        values = ", ".join(f"{axis}VelMax: {top:.2f}" for axis, top in zip(AXES, cap, strict=True))
        warnings.append(
            "The bridge cannot raise the PID's speed cap through Crazyswarm2. Put "
            f"posCtlPid: {{{values}}} among the server's firmware_params."
        )
    offsets = zip(AXES, model.largest_offset, _offsets_that_count(parameters), strict=True)
    beyond = [
        f"{seen:.2f} m along {axis}"
        for axis, seen, limit in offsets
        if 0 < _EXTRAPOLATION * seen < limit
    ]
    if beyond and model.source != "paper":
        warnings.append(
            f"limits.offset and limits.velocity allow more offset than the model has seen "
            f"({', '.join(beyond)}), so its errors "
            f"may exceed the margins. {_CURE}"
        )
    return warnings


def _offsets_that_count(parameters: Parameters) -> Array:
    """Where the acceleration is held to what the model has seen, only cruising goes beyond it."""
    limits = parameters.limits
    if np.isinf(demand_limit(parameters)).any():
        return np.array(limits.offset)
    return np.minimum(limits.offset, offset_per_speed(parameters) * limits.velocity)
