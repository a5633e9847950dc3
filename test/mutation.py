"""Shows that tests notice a flipped comparison in a module."""

import ast
import inspect
import sys
import types
from unittest import mock

import pytest

_OPPOSITES = [
    (ast.Lt, ast.GtE),
    (ast.LtE, ast.Gt),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
]
_FLIPPED = dict(_OPPOSITES) | {second: first for first, second in _OPPOSITES}


def _comparisons(tree):
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Compare))
    return [(node, index) for node in nodes for index in range(len(node.ops))]


def survivors(module, check):
    """The flipped comparisons that `check(mutated_module)` does not fail on.

    Each comparison in the module's source is negated in turn, in a copy of the module.
    """
    source = inspect.getsource(module)
    count = len(_comparisons(ast.parse(source)))
    assert count, f"{module.__name__} has no comparisons"
    check(module)
    found = []
    for number in range(count):
        tree = ast.parse(source)
        node, index = _comparisons(tree)[number]
        node.ops[index] = _FLIPPED[type(node.ops[index])]()
        mutant = types.ModuleType(f"{module.__name__}_mutant")
        with mock.patch.dict(sys.modules, {mutant.__name__: mutant}):  # dataclasses look it up
            exec(compile(tree, module.__file__, "exec"), vars(mutant))
        try:
            check(mutant)
        except (Exception, pytest.fail.Exception):  # noqa: BLE001 - any failure is a failed test
            continue
        found.append(f"line {node.lineno}: {ast.unparse(node)}")
    return found
