"""All parameters of a flight. Every node and command shares this one set."""

import dataclasses
from collections.abc import Mapping
from typing import Any, get_type_hints

from mpsf_ros.errors import ParameterError
from mpsf_ros.params import control, filtering, recording
from mpsf_ros.params.bridge import BridgeParameters
from mpsf_ros.params.pose import PoseParameters
from mpsf_ros.params.schema import definitions_of, nearest
from mpsf_ros.params.sim import SimParameters


@dataclasses.dataclass(frozen=True)
class Parameters:
    """The parameter `cost.steps` is the attribute `cost.steps`."""

    limits: filtering.LimitParameters
    cost: filtering.CostParameters
    filter: filtering.FilterParameters
    failsafe: filtering.FailsafeParameters
    margins: filtering.MarginParameters
    controller: control.ControllerParameters
    reference: control.ReferenceParameters
    preview: control.PreviewParameters
    pose: PoseParameters
    bridge: BridgeParameters
    sim: SimParameters
    logger: recording.LoggerParameters
    model: filtering.ModelParameters

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Parameters":
        """Checks values by their dotted names; the rest keep their defaults."""
        sections: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
        for name, value in checked(values).items():
            section, field = name.split(".")
            sections[section][field] = value
        return cls(**{name: _SECTIONS[name](**fields) for name, fields in sections.items()})

    def values(self) -> dict[str, Any]:
        return {
            f"{section}.{field}": value
            for section in _SECTIONS
            for field, value in vars(getattr(self, section)).items()
        }

    def updated(self, values: Mapping[str, Any]) -> "Parameters":
        return self.from_values({**self.values(), **checked(values)})


_SECTIONS: dict[str, type] = get_type_hints(Parameters)
DEFINITIONS = {
    name: definition
    for section_name, section in _SECTIONS.items()
    for name, definition in definitions_of(section_name, section).items()
}


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value in its declared type, under its name in lower case."""
    result = {}
    for given, value in values.items():
        name = str(given).strip().lower()
        if name not in DEFINITIONS:
            raise ParameterError(
                f"There is no parameter {given!r}. Did you mean {nearest(name, DEFINITIONS)}?"
            )
        result[name] = DEFINITIONS[name].check(value)
    return result
