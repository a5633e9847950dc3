"""Reads, layers and writes ROS 2 parameter files."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from mpsf_ros.errors import ParameterError
from mpsf_ros.params.parameters import DEFINITIONS, Parameters, checked
from mpsf_ros.params.schema import nearest
from mpsf_ros.paths import share_folder
from mpsf_ros.text import open_text

FORMAT = 1
MAX_FILE_SIZE = 4_000_000  # bytes
MAX_DEPTH = 8
FilePath = str | os.PathLike[str]

_SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_BENEATH_ALL = ("models/simulated.yaml", "lab.yaml")
_ROS_KEY = "ros__parameters"
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def load_parameters(
    files: Iterable[FilePath] = (), overrides: Mapping[str, Any] | None = None
) -> Parameters:
    """The installed defaults, then `files` in order, then `overrides`. Later ones win."""
    values: dict[str, Any] = {}
    for file in (*(share_folder() / "config" / name for name in _BENEATH_ALL), *files):
        values |= read_values(find_file(file))
    return Parameters.from_values(values | _anchored(checked(overrides or {}), Path()))


def find_file(file: FilePath) -> Path:
    """The file itself or, failing that, the shipped one: `config/paper.yaml`, `paper`, `pid`."""
    path = Path(file).expanduser()
    if path.exists() and not path.is_dir():
        return path
    share = share_folder()
    # Top-level files first: the bare name `paper` is the whole set-up, not its controller.
    files = [*sorted(share.glob("config/*.yaml")), *sorted(share.glob("config/*/*.yaml"))]
    for found in files:
        if str(path) in (found.stem, str(found.relative_to(share))):
            return found
    shipped = dict.fromkeys(found.stem for found in files)
    raise ParameterError(
        f"There is no parameter file {path}. Give a path, or one of the shipped names: "
        f"{', '.join(shipped)} (nearest: {nearest(path.stem, shipped)})."
    )


def read_values(path: Path) -> dict[str, Any]:
    """One file's checked values, by dotted name."""
    try:
        if path.stat().st_size > MAX_FILE_SIZE:
            raise ParameterError(f"It is over {MAX_FILE_SIZE} bytes, so it is no parameter file.")
        with open_text(path) as file:
            document = parse_yaml(_without_title(file.read(MAX_FILE_SIZE)))
        if not isinstance(document, dict) or not document:
            raise ParameterError("It holds no parameters. See config/lab.yaml for the layout.")
        values = own_values(_flatten(document))
    except OSError as error:
        raise ParameterError(f"{path} cannot be read: {error.strerror}.") from error
    except ParameterError as error:
        raise ParameterError(f"{path}: {error}") from error
    return _anchored(values, path.parent)


def own_values(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Checks named values from a file or from ROS, without the format and ROS's own."""
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name == "format" and str(value) not in (str(FORMAT), str(float(FORMAT))):
            raise ParameterError(
                f"It has format {value!r}, and this version reads format {FORMAT}. "
                "Upgrade mpsf_ros."
            )
        if name == "format" or name.startswith(_ROS_OWN):
            continue
        if values.setdefault(name, value) != value:
            raise ParameterError(f"{name} has two different values. All nodes share one: keep one.")
    return checked(values)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Values from texts of the form name=value, where the value is YAML."""
    values = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ParameterError(f"{assignment!r} must be name=value, such as cost.steps=10.")
        values[name.removesuffix(":")] = parse_yaml(text) if text else ""
    return checked(values)


def format_values(values: Mapping[str, Any]) -> str:
    """A parameter file that both ROS and `read_values` accept."""
    sections: dict[str, Any] = {"format": FORMAT}
    for name, value in values.items():
        section, field = name.split(".")
        # ROS cannot tell the type of an empty list.
        if value != ():
            sections.setdefault(section, {})[field] = value
    document = {"/**": {_ROS_KEY: sections}}
    return yaml.dump(document, Dumper=_RosDumper, sort_keys=False, width=100, allow_unicode=True)


def parse_yaml(text: str) -> Any:
    """Safe YAML, without what would hide a mistake: repeated keys, aliases, deep nesting."""
    try:
        depth = 0
        for event in yaml.parse(text, _SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if isinstance(event, yaml.AliasEvent):
                raise ParameterError("ROS does not read YAML aliases. Write the values out.")
            if depth > MAX_DEPTH:
                raise ParameterError(f"It nests deeper than {MAX_DEPTH} levels.")
        return yaml.load(text, _UniqueKeyLoader)
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, ParameterError):
            raise
        problem = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise ParameterError(f"It is not valid YAML: {problem}") from error


class _UniqueKeyLoader(_SafeLoader):  # type: ignore[valid-type, misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise ParameterError(f"{key.value} appears again on line {line}. Keep one.")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


class _RosDumper(yaml.SafeDumper):
    """Lists on one line; text in quotes where ROS would take it for another type."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_tuple(self, items: tuple[Any, ...]) -> yaml.Node:
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=True)

    def represent_mapping(self, tag: str, mapping: Any, flow_style: Any = None) -> yaml.MappingNode:
        node = super().represent_mapping(tag, mapping, flow_style=False)
        for _, value in node.value:
            for item in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if item.tag == "tag:yaml.org,2002:str":
                    item.style = '"'
        return node


_RosDumper.add_representer(tuple, _RosDumper.represent_tuple)


def _without_title(text: str) -> str:
    """Blanks a first line that is prose, keeping the line numbers."""
    first, newline, rest = text.lstrip("\r\n").partition("\n")
    is_title = ":" not in first and "=" not in first and not first.startswith(("#", "-", "%", "{"))
    return text.replace(first, "", 1) if is_title and newline and rest.strip() else text


def _flatten(mapping: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted names. Whatever stands above `ros__parameters` names nodes, and is dropped."""
    for key, value in mapping.items():
        name = str(key).strip().lower()
        if isinstance(value, dict):
            yield from _flatten(value, "" if name == _ROS_KEY else f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With every path absolute, so that it means the same in another file or process."""
    return values | {
        name: str((folder / Path(value).expanduser()).absolute())
        for name, value in values.items()
        if DEFINITIONS[name].unit == "path" and value
    }
