"""Turns what ROS was given into checked parameters, and declares them read-only."""

import contextlib
import itertools
import sys
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from mpsf_ros.errors import ParameterError
from mpsf_ros.params import Parameters, load_parameters
from mpsf_ros.params.files import own_values, read_values
from mpsf_ros.params.parameters import DEFINITIONS


def declare_all(node: Node) -> Parameters:
    # The only way to see a misspelt name: declaring overrides automatically fails on an empty list.
    given = {name: found.value for name, found in node._parameter_overrides.items()}
    # ROS reads an empty list as no value.
    values = own_values((name, () if value is None else value) for name, value in given.items())
    parameters = load_parameters(overrides=_anchored(values))
    declarations = [_declaration(name, value) for name, value in parameters.values().items()]
    node.declare_parameters("", declarations, ignore_override=True)
    return parameters


def _declaration(name: str, value: Any) -> tuple[str, Any, ParameterDescriptor]:
    definition = DEFINITIONS[name]
    unit = f" [{definition.unit}]" if definition.unit else ""
    descriptor = ParameterDescriptor(description=definition.description + unit, read_only=True)
    return name, list(value) if definition.is_list else value, descriptor


def _anchored(values: dict[str, Any]) -> dict[str, Any]:
    """A path counts from its parameter file's folder, but ROS does not say which file that was."""
    paths = {n: Path(v) for n, v in values.items() if DEFINITIONS[n].unit == "path" and v}
    anchored = dict(values)
    for flag, file in itertools.pairwise(sys.argv if paths else ()):
        if flag != "--params-file":
            continue
        folder = Path(file).parent
        with contextlib.suppress(ParameterError):  # it may hold other packages' parameters
            written = read_values(Path(file))
            for name, path in paths.items():
                if written.get(name) == str((folder / path.expanduser()).absolute()):
                    anchored[name] = written[name]
    return anchored
