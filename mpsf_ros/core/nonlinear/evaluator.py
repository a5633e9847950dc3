"""Calls a CasADi function on arrays, without CasADi's slow conversions."""

import threading

import casadi
import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.builds import compiled

# Compiled, a function is about five times quicker. A longer one than this would slow the first
# start, and belongs to a problem whose time goes to the solver anyway.
MAX_COMPILED_INSTRUCTIONS = 8000


class Evaluator:
    """The function must have one dense result. A matrix goes in and out as its transpose."""

    def __init__(self, function: casadi.Function) -> None:
        self._arguments = [_place(function.size_in(i)) for i in range(function.n_in())]
        self._result = _place(function.size_out(0))
        self._lock = threading.Lock()  # a controller's thread may share the filter's model
        self._buffer, self._evaluate = function.buffer()
        for index, argument in enumerate(self._arguments):
            self._buffer.set_arg(index, argument.ravel().data)
        self._buffer.set_res(0, self._result.ravel().data)

    def __call__(self, *arguments: ArrayLike) -> Array:
        with self._lock:
            for index, place in enumerate(self._arguments):
                place[...] = arguments[index]
            self._evaluate()
            return self._result.copy()


def evaluator(symbols: list[casadi.SX], *parts: casadi.SX) -> Evaluator:
    """For expressions of `symbols`, stacked, that a filter step evaluates."""
    function = casadi.Function("stack", symbols, [casadi.densify(casadi.vertcat(*parts))])
    short = function.n_instructions() <= MAX_COMPILED_INSTRUCTIONS
    return Evaluator(_compiled(function) if short else function)


def _compiled(function: casadi.Function) -> casadi.Function:
    generator = casadi.CodeGenerator("stack.c")
    generator.add(function)
    return casadi.external(function.name(), str(compiled(generator.dump())))


def _place(shape: tuple[int, int]) -> Array:
    rows, columns = shape
    return np.zeros(rows if columns == 1 else (columns, rows))
