import platform
import runpy
import sys
from pathlib import Path

import pytest

problems = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "check_machine.py"))["problems"]


def test_this_machine_lacks_nothing():
    assert list(problems()) == []


@pytest.mark.parametrize(
    ("spoil", "cure"),
    [
        (lambda patch: patch.setenv("CXX", "no-such-compiler"), "build-essential"),
        (lambda patch: patch.setattr(platform, "machine", lambda: "aarch64"), "colcon"),
        (lambda patch: patch.setattr(sys, "version_info", (3, 9, 0)), "PYTHON=python3.12"),
    ],
)
def test_what_is_lacking_is_named_with_its_cure(monkeypatch, spoil, cure):
    with monkeypatch.context() as patch:
        spoil(patch)
        (problem,) = problems()
    assert cure in problem
