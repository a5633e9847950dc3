"""Writes docs/reference.md from the parameters' definitions. A test holds the two together."""

import itertools
from pathlib import Path

from mpsf_ros.cli import COMMANDS
from mpsf_ros.params import load_parameters
from mpsf_ros.params.parameters import DEFINITIONS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
INTRODUCTION = """<!-- Written by tools/write_reference.py: edit that, or mpsf_ros/params/. -->
# Commands and parameters

[Topics and services](topics.md) have their own page.

## Commands

{commands}

`mpsf COMMAND --help` lists the flags. With `--json`, standard output holds the result as one JSON
object and nothing else. Bad input exits with 2 and a message on standard error, and has no result.
Exit code 1 means a flight that was cut short, or a benchmark that broke a rule.

## Parameter files

All nodes and commands share one set of parameters.

```yaml
/**:
  ros__parameters:
    format: 1
    limits:
      position_max: [2.0, 1.5, 2.0]
```

- The installed `lab.yaml` comes first, then each `--config` in turn, then each `--set name=value`.
  A shipped file can go by its name: `paper`, `rammer`, `vrpn`.
- An unknown name, a wrong type or a value out of range stops the start. Nothing changes afterwards.
- `format` is the file's version; a file without one has format 1. The limit is 4 MB.
- Any Unicode encoding, line end or letter case is read, and so is a title line. Repeated keys, YAML
  aliases, decimal commas, and tabs or no-break spaces in place of spaces are refused.
- A relative path counts from the file that holds it or, in `--set`, from the working directory.

The defaults below are those in force with `lab.yaml`. `mpsf identify` writes the `model` section,
whose equations are in [the guarantee](method.md#the-model).
"""


def row(definition, value):
    if isinstance(value, tuple):
        shown = "recorded" if len(value) > 12 else f"`{list(value)}`"
    else:
        shown = (
            f"`{str(value).lower() if isinstance(value, bool) else value}`" if value != "" else ""
        )
    allowed = ", ".join(f"`{choice}`" for choice in definition.choices)
    if definition.within:
        allowed = "{:g} to {:g}".format(*definition.within)
    cells = f"`{definition.name}`", shown, definition.unit, allowed, definition.description
    return f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |"


def page():
    commands = "\n".join(f"- `mpsf {name}`: {summary}." for name, summary in COMMANDS.items())
    values, lines = load_parameters().values(), [INTRODUCTION.format(commands=commands)]
    for section, names in itertools.groupby(DEFINITIONS, lambda name: name.split(".")[0]):
        lines += [
            f"### {section}\n",
            "| Name | Default | Unit | Allowed | Meaning |",
            "|---" * 5 + "|",
        ]
        lines += [*(row(DEFINITIONS[name], values.get(name, "")) for name in names), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
