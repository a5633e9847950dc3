"""The releases' interface as one fact a line, and the same facts about today's.

Each release's interface.txt holds what it added. Never change one: programs are written against it.
"""

import argparse
import enum
import importlib
import inspect
from pathlib import Path
from unittest import mock

import mpsf_ros
from mpsf_ros import cli, msg
from mpsf_ros.controllers.interface import Controller, Target
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.split import SplitFilter
from mpsf_ros.flight.tick.drone_filter import Answer, DroneFilter, FleetFilter
from mpsf_ros.learning import SafetyFilterWrapper
from mpsf_ros.nodes.launching.options import ARGUMENTS
from mpsf_ros.params.parameters import DEFINITIONS
from mpsf_ros.paths import share_folder

RELEASES = Path(__file__).parent / "compatibility"
NODES = ("bridge", "controller", "filter", "metrics", "player", "sim")
# Members that the manual uses. The others are internal, like the submodules.
_METHODS = ("certify", "reset", "step", "contains")
_RETURNED = (SafetyFilter, SplitFilter, DroneFilter, FleetFilter)


def released(kind):
    files = RELEASES.glob("release_*/interface.txt")
    lines = [line for file in files for line in file.read_text().splitlines()]
    facts = {line for line in lines if line.startswith(f"{kind} ")}
    assert facts, kind
    return facts


def lost(kind, facts):
    """The releases' facts of one kind that no longer hold."""
    facts = set(facts)
    return sorted(old for old in released(kind) - facts if not any(_eases(old, f) for f in facts))


def lost_keys(command, result):
    return lost(f"json {command}:", json_facts(command, result))


def _eases(old, new):
    """A range may widen, and what was required may become optional."""
    (subject, _, before), (other, _, after) = old.partition(" = "), new.partition(" = ")
    if subject != other:
        return False
    if subject.endswith(" range"):
        (low, high), (lower, higher) = (map(float, each.split()) for each in (before, after))
        return lower <= low and high <= higher
    return subject.endswith(" requires") and set(after.split()) <= {*before.split(), "nothing"}


def _requires(subject, names):
    return f"{subject} requires = {' '.join(names) or 'nothing'}"


def python_facts():
    things = {name: getattr(mpsf_ros, name) for name in mpsf_ros.__all__}
    things |= {each.__name__: each for each in (*_RETURNED, Target, Answer, SafetyFilterWrapper)}
    for name, thing in things.items():
        yield f"python {name}"
        if isinstance(thing, enum.EnumMeta):
            yield from (f"python {name}.{member.name} = {member.value}" for member in thing)
        elif thing not in (mpsf_ros.MpsfError, *_RETURNED):  # users make none of these
            yield from _signature(f"python {name}", thing)
        for method in _METHODS:
            if inspect.isfunction(function := getattr(thing, method, None)):
                yield from _signature(f"python {name}.{method}", function)
    yield from _signature("python controller", Controller.__call__)


def _signature(subject, function):
    required = []
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind is argument.VAR_POSITIONAL:
            yield f"{subject} takes *{name} from place {place}"
            continue
        yield f"{subject} takes {name}"
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{subject} takes {name} in place {place}"
        if argument.default is argument.empty:
            required.append(name)
        else:
            yield f"{subject} takes {name} by default = {argument.default!r}"
    yield _requires(subject, required)


def command_facts():
    for name in cli.COMMANDS:
        commands = cli._parser([name])._subparsers._group_actions[0]
        yield from _flags(f"command {name}", commands.choices[name])


def node_facts():
    for name in NODES:
        assert (share_folder() / "scripts" / f"{name}_node").is_file()
        module = importlib.import_module(f"mpsf_ros.nodes.executables.{name}")
        with mock.patch.object(module, "run", lambda _, parser=None, **__: parser):
            yield from _flags(f"node {name}", module.main() or argparse.ArgumentParser())


def _flags(subject, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(f"{subject} {name}", inner)
            continue
        kind = type(action).__name__.strip("_").removesuffix("Action")
        for flag in action.option_strings or [action.dest]:
            yield f"{subject} {flag} = {kind} {action.nargs or ''}".rstrip()
            yield from (f"{subject} {flag} may be {choice}" for choice in action.choices or ())
    yield _requires(subject, [action.dest for action in parser._actions if action.required])


def launch_facts():
    for file in (share_folder() / "launch").glob("*.launch.py"):
        kind = file.name.partition(".")[0]
        yield from (f"launch {kind} {name}" for name in ARGUMENTS[kind])


def config_facts():
    folder = share_folder() / "config"
    return (f"config {file.relative_to(folder)}" for file in folder.rglob("*.yaml"))


def message_facts():
    """From the generated types. Stored bags hold the fields in this order."""
    for name, kind in inspect.getmembers(msg, inspect.isclass):
        for place, (field, holds) in enumerate(kind.get_fields_and_field_types().items()):
            yield f"message {name} field {place} = {holds} {field}"
        for constant in filter(str.isupper, vars(type(kind))):
            if isinstance(value := getattr(kind, constant), int):
                yield f"message {name}.{constant} = {value}"


def parameter_facts():
    for name, rules in DEFINITIONS.items():
        shape = f"[{rules.length or ''}]" * rules.is_list
        yield f"parameter {name} = {rules.kind.__name__}{shape} {rules.unit}".rstrip()
        yield from (f"parameter {name} may be {choice}" for choice in rules.choices)
        if rules.kind is str and not rules.choices:
            yield f"parameter {name} may be any text"
        if rules.kind in (int, float):
            yield "parameter {} range = {} {}".format(name, *rules.within or ("-inf", "inf"))


def graph_facts(node):
    """What a node sees of the others."""
    for name, (kind, *_) in node.get_topic_names_and_types():
        if node.count_publishers(name):
            yield f"graph topic {name} = {kind}"
    for name, (kind, *_) in node.get_service_names_and_types():
        yield f"graph service {name} = {kind}"


def json_facts(command, value, path=""):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"json {command}: {path}{key}"
        yield from json_facts(command, item, f"{path}{key}.")
    for item in value if isinstance(value, list) else ():
        yield from json_facts(command, item, path)
