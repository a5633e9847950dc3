"""YAML as parameter files need it: read strictly, and written so that ROS reads the same."""

import re
import unicodedata
from typing import Any

import yaml

from mpsf_ros.errors import ParameterError

MAX_DEPTH = 8

_SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_ODD_SPACE = re.compile(r"[^\S \t\r\n]|[\u200b-\u200d\u2060\ufeff]")
_UNSEEN = {  # what YAML's own message does not name
    "\t": "There is a tab on line {}. YAML takes only spaces: replace it.",
    "```": "There is a Markdown fence on line {}. Delete the lines with ```.",
}
_UNREADABLE_SPACE = re.compile("^ *\ufffd|(?<=:)\ufffd")
_QUOTED_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|(?:^|\s)#.*""")


def parse_yaml(text: str) -> Any:
    """Safe YAML, without what would hide a mistake: repeated keys, aliases, deep nesting."""
    _refuse_odd_spaces(text)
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
        mark = getattr(error, "problem_mark", None)
        line = "".join(text.split("\n")[mark.line : mark.line + 1]) if mark else ""
        for found, cause in _UNSEEN.items():
            if mark and found in line:
                raise ParameterError(cause.format(mark.line + 1)) from error
        problem = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise ParameterError(f"It is not valid YAML: {problem}") from error


def format_yaml(document: Any) -> str:
    return yaml.dump(document, Dumper=_RosDumper, sort_keys=False, width=100, allow_unicode=True)


def _refuse_odd_spaces(text: str) -> None:
    """YAML takes them for letters, so that a line which looks indented is not."""
    for number, line in enumerate([] if text.isascii() else text.split("\n"), 1):
        # In a legacy code page, an unreadable byte among the spaces is a no-break space.
        bare = _QUOTED_OR_COMMENT.sub("", _UNREADABLE_SPACE.sub("\xa0", line, count=1))
        if found := _ODD_SPACE.search(bare):
            name = unicodedata.name(found[0], "control character").lower()
            raise ParameterError(
                f"There is a {name} (U+{ord(found[0]):04X}) on line {number}, as in text copied "
                "from a web page. Type a plain space in its place."
            )


class _UniqueKeyLoader(_SafeLoader):  # type: ignore[valid-type, misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise ParameterError(f"{key.value} appears again on line {line}. Keep one.")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


# A folder named 2026-01-31 is text, as it is to ROS.
_UniqueKeyLoader.add_constructor("tag:yaml.org,2002:timestamp", _UniqueKeyLoader.construct_scalar)
# launch_ros writes lists with this tag, which ROS ignores.
_UniqueKeyLoader.add_constructor(
    "tag:yaml.org,2002:python/tuple", _UniqueKeyLoader.construct_sequence
)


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
