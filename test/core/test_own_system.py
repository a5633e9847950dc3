"""Runs the examples of docs/own-system.md."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "own-system.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("kind", ["load_filter(", "LinearModel(", "NonlinearModel("])
def test_the_example_prints_what_its_comment_says(kind, capsys):
    (example,) = [example for example in EXAMPLES if f"= {kind}" in example]
    exec(example, {})
    assert capsys.readouterr().out == re.findall(r"print\(.*# (.*\n)", example)[-1]
