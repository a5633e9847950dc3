"""The arguments of the launch files, and the sets of nodes that they ask for."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from mpsf_ros.errors import ParameterError
from mpsf_ros.logs.options import LogOptions, flag_of
from mpsf_ros.logs.runs import folder as run_folder
from mpsf_ros.nodes.launching import node_set
from mpsf_ros.nodes.launching.claims import link_needs, require_vacant
from mpsf_ros.nodes.launching.network import DISCOVERIES
from mpsf_ros.nodes.launching.node_set import NodeSet
from mpsf_ros.params import Parameters, load_parameters
from mpsf_ros.params.files import FilePath, parse_assignments
from mpsf_ros.params.parameters import DEFINITIONS
from mpsf_ros.paths import share_folder

Options = Mapping[str, str]  # every argument is text, and empty unless given

_COMMON = {
    "config": "parameter files or shipped names, with commas between; layered over lab.yaml",
    "set": "single parameters, such as 'cost.steps=5; sim.wind=0.2'; they win over the files",
    "out": "the run folder, new or empty; by default one in runs/, named by the time",
    "discovery": f"whom DDS finds: {', '.join(DISCOVERIES)}; by default localhost",
}
_FLYING = {
    **_COMMON,
    "controller": "a name in config/controllers, or a parameter file",
    "seconds": "take off, fly filtered for this long, land and end; by default wait for `takeoff`",
    "drones": "a namespace for each drone, or a parameter file named after it, with commas between",
    "nodes": "start only these on this computer, with commas between, such as bridge,filter",
}
ARGUMENTS = {
    "flight": _FLYING,
    "sim": _FLYING,
    "replay": {
        "log": "the bag, CSV file or run folder",
        **_COMMON,
        **{name: f"as {flag_of(name)} of `mpsf replay`" for name in LogOptions._fields},
    },
}
_REPLAY_NAMESPACE = "replay"  # so that a live bridge never hears a replayed pose or setpoint


def node_sets(kind: str, options: Options) -> list[NodeSet]:
    """One for each drone. `kind` is a key of ARGUMENTS."""
    if (options["discovery"] or DISCOVERIES[0]) not in DISCOVERIES:
        raise ParameterError(f"discovery:= must be one of {', '.join(DISCOVERIES)}.")
    sets = [_replay(options)] if kind == "replay" else _drones(kind, options)
    out = Path(options["out"] or sets[0].parameters.logger.folder or run_folder.new_folder_name())
    placed = []
    for each in sets:
        for node in each.nodes:
            require_vacant(each.namespace, node.name)
        folder = (out / each.namespace if len(sets) > 1 else out).expanduser().absolute()
        if any(node.name == "metrics" for node in each.nodes):
            run_folder.require_unused(folder)
        parameters = each.parameters.updated({"logger.folder": str(folder)})
        placed.append(each._replace(parameters=parameters))
    return placed


def _replay(options: Options) -> NodeSet:
    if not options["log"]:
        raise ParameterError("Name what to replay, as in log:=runs/first.")
    log = Path(options["log"]).expanduser()
    own = run_folder.stored_parameters(log)
    parameters = _layered([*([own] if own else []), *_items(options["config"])], options)
    choices = LogOptions(*(options[name] for name in LogOptions._fields))
    return node_set.replay(parameters, log, choices)._replace(namespace=_REPLAY_NAMESPACE)


def _drones(kind: str, options: Options) -> list[NodeSet]:
    make = node_set.simulation if kind == "sim" else node_set.flight
    seconds = None
    if options["seconds"]:
        seconds = DEFINITIONS["bridge.flight_duration"].check(options["seconds"])
    shared = [*_items(options["config"]), *map(_controller_file, _items(options["controller"]))]
    sets = []
    for entry in _items(options["drones"]) or [""]:
        is_file = entry.lower().endswith((".yaml", ".yml"))
        name = Path(entry).stem if is_file else entry
        if entry and not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ParameterError(
                f"{name!r} cannot be a namespace. Name a drone with letters, digits and _, "
                "starting with a letter."
            )
        parameters = _layered([*shared, entry] if is_file else shared, options)
        parameters = parameters.updated({"pose.body": parameters.pose.body or name})
        sets.append(make(parameters, seconds)._replace(namespace=name))
    _check_apart(sets)
    return _only(sets, _items(options["nodes"]))


def _check_apart(sets: Sequence[NodeSet]) -> None:
    """Two bridges on one drone or radio would fight, and two drones on one pose would fly blind."""
    claims: list[str] = []
    for parameters, nodes, namespace in sets:
        pose = parameters.pose
        claims.append(f"the name {namespace}")
        if any(node.name == "bridge" for node in nodes):
            claims += link_needs(parameters)
        if pose.topic.startswith("/"):
            by_body = "{body}" in pose.topic or pose.type in ("named_pose_array", "rigid_bodies")
            claims.append(f"pose.topic {pose.topic}" + f" with pose.body {pose.body}" * by_body)
    claim, count = Counter(claims).most_common(1)[0]
    if count > 1:
        raise ParameterError(
            f"{count} drones have {claim}. Give each a file of its own, as in "
            "drones:=cf1.yaml,cf2.yaml."
        )


def _only(sets: list[NodeSet], names: Sequence[str]) -> list[NodeSet]:
    if not names:
        return sets
    known = {node.name for each in sets for node in each.nodes}
    if unknown := [name for name in names if name not in known]:
        raise ParameterError(
            f"nodes:= names {', '.join(unknown)}; this set-up has {', '.join(sorted(known))}."
        )
    return [each._replace(nodes=[n for n in each.nodes if n.name in names]) for each in sets]


def _layered(files: Sequence[FilePath], options: Options) -> Parameters:
    return load_parameters(files, parse_assignments(_items(options["set"], ";")))


def _controller_file(name: str) -> str:
    """A shipped controller comes first: `paper` is also the name of a whole set-up."""
    shipped = share_folder() / "config" / "controllers" / f"{name}.yaml"
    return str(shipped) if shipped.is_file() else name


def _items(text: str, separator: str = ",") -> list[str]:
    return [item.strip() for item in text.split(separator) if item.strip()]
