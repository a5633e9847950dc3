"""Finds the topics of one drone in a bag, by type and name."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping

from mpsf_ros.errors import LogError
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.storage import Topic
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.samples import Role

CERTIFIED = "certified_setpoint"
STATUS = "filter_status"
_SETPOINT_WORDS = re.compile("setpoint|cmd|command|target|goal|desired|reference")
_FILTER_OUTPUTS = (Role.APPLIED.value, CERTIFIED)
_MAX_LISTED = 40

Topics = Mapping[str, Topic]

_log = logging.getLogger(__name__)


def find_status(topics: Topics, options: LogOptions) -> str | None:
    """The topic of our filter's status, unless the user chose other inputs than it recorded."""
    found = _of_type(topics, [messages.FILTER_STATUS])
    if options.setpoint_topic:
        chosen = _absolute(options.setpoint_topic)
        found = [name for name in found if _absolute(_beside(name, Role.SETPOINT.value)) == chosen]
    return found[0] if len(found) == 1 and not options.pose_topic else None


def find_roles(topics: Topics, options: LogOptions, body: str) -> dict[str, Role]:
    """The role of each topic to read."""
    setpoints = commands = [
        name
        for name in _of_type(topics, messages.SETPOINT_TYPES)
        if _commands(topics[name]) and _leaf(name) not in _FILTER_OUTPUTS
    ]
    poses = [name for name in _of_type(topics, messages.POSE_TYPES) if not _commands(topics[name])]
    if options.pose_topic:
        poses = [_chosen(topics, options.pose_topic, messages.POSE_TYPES)]
    if options.setpoint_topic:
        setpoints = [_chosen(topics, options.setpoint_topic, messages.SETPOINT_TYPES)]
    if not poses or not setpoints:
        raise _missing(topics, [("pose", poses), ("setpoint", setpoints)])

    drone = {body} if body else _parts(options.pose_topic)
    setpoints = _preferring(setpoints, lambda name: bool(drone & _parts(name)))
    # Beside our `setpoint`, another command topic is the filter's output.
    setpoint = _only("setpoint", _preferring(setpoints, lambda name: _leaf(name) == "setpoint"))
    drone = {body} if body else _parts(setpoint)
    if not options.pose_topic:
        poses = _narrowed([name for name in poses if name != setpoint], topics, drone)
        others = {part for name in commands for part in _parts(name)} - drone - _parts(setpoint)
        poses = [name for name in poses if drone & _parts(name) or not others & _parts(name)]
    pose = _only("pose", poses)
    # The choice is a guess from names, so the user must be able to see it.
    _log.warning("Reading poses from %s and setpoints from %s.", pose, setpoint)
    return _companions(topics, setpoint) | {pose: Role.POSE, setpoint: Role.SETPOINT}


def _companions(topics: Topics, setpoint: str) -> dict[str, Role]:
    """Topics beside the setpoint's are of the same drone."""
    roles = {}
    for role, leaves, types in (
        (Role.APPLIED, [*_FILTER_OUTPUTS, "cmd_position"], messages.SETPOINT_TYPES),
        (Role.PREVIEW, [Role.PREVIEW.value], [messages.PREVIEW]),
        (Role.PHASE, [Role.PHASE.value], [messages.BRIDGE_STATUS]),
    ):
        beside = (_beside(setpoint, leaf) for leaf in leaves)
        if found := [name for name in beside if name in _of_type(topics, types)]:
            roles[found[0]] = role
    return roles


def _narrowed(poses: list[str], topics: Topics, drone: set[str]) -> list[str]:
    """Drops the topics of other drones. An array may hold any drone, so it stays."""
    named = [name for name in poses if drone & _parts(name)]
    arrays = [name for name in poses if topics[name].type in messages.BODY_ARRAY_TYPES]
    return [name for name in poses if name in named + arrays] if named else poses


def _preferring(names: list[str], test: Callable[[str], bool]) -> list[str]:
    return list(filter(test, names)) or names


def _only(role: str, names: list[str]) -> str:
    if not names:
        raise LogError(f"No topic seems to hold this drone's {role}. Name it with --{role}-topic.")
    if len(names) > 1:
        raise LogError(
            f"{len(names)} topics could hold the {role}: {', '.join(names[:_MAX_LISTED])}. "
            f"Choose one with --{role}-topic."
        )
    return names[0]


def _chosen(topics: Topics, given: str, types: Iterable[str]) -> str:
    for name in _of_type(topics, types):
        if _absolute(name) == _absolute(given):
            return name
    raise LogError(f"It has no messages on {given} of {_type_list(types)}. {_listing(topics)}")


def _missing(topics: Topics, found: list[tuple[str, list[str]]]) -> LogError:
    types = {"pose": messages.POSE_TYPES, "setpoint": messages.SETPOINT_TYPES}
    roles = [role for role, names in found if not names]
    lacks = " and ".join(f"no {role} topic ({_type_list(types[role])})" for role in roles)
    flags = " and ".join(f"--{role}-topic" for role in roles)
    return LogError(
        f"It has {lacks}. If it is only named otherwise, give {flags}. {_listing(topics)}"
    )


def _listing(topics: Topics) -> str:
    lines = [f"\n  {each.name}  {each.type}  {each.messages} messages" for each in topics.values()]
    more = f"\n  and {len(lines) - _MAX_LISTED} more" if len(lines) > _MAX_LISTED else ""
    return (
        f"It holds:{''.join(sorted(lines)[:_MAX_LISTED])}{more}" if lines else "It holds nothing."
    )


def _type_list(types: Iterable[str]) -> str:
    return "type " + ", ".join(map(_leaf, types))


def _of_type(topics: Topics, types: Iterable[str]) -> list[str]:
    return sorted(name for name, topic in topics.items() if topic.type in types and topic.messages)


def _commands(topic: Topic) -> bool:
    named_so = _SETPOINT_WORDS.search(topic.name.lower())
    return bool(named_so) or topic.type == messages.CRAZYSWARM_POSITION


def _absolute(name: str) -> str:
    return "/" + name.strip("/ ")


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _parts(name: str) -> set[str]:
    """The names of a topic's namespaces, among which is the drone's."""
    return set(name.split("/")[:-1]) - {""}


def _beside(name: str, leaf: str) -> str:
    return name.removesuffix(_leaf(name)) + leaf
