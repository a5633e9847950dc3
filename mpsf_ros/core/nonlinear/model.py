"""A nominal model given by CasADi expressions."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array, checked_array
from mpsf_ros.core.model import LinearModel
from mpsf_ros.core.nonlinear.evaluator import Evaluator
from mpsf_ros.errors import InputError

REST_TOLERANCE = 1e-6


class NonlinearModel:
    """x⁺ = f(x, u), with one state and input at which it rests.

    Args:
        dynamics: takes x and u as CasADi columns, and returns x⁺ as a column or a list.
        rest_state: (n,), well inside the limits.
        rest_input: (m,), which holds the system there, such as hover thrust.
        period: if given, `dynamics` returns dx/dt instead, and f is one RK4 step of this length.
    """

    def __init__(
        self,
        dynamics: Callable[[Any, Any], Any],
        rest_state: ArrayLike,
        rest_input: ArrayLike,
        *,
        period: float | None = None,
    ) -> None:
        self.rest_state = checked_array("rest_state", rest_state, (None,))
        self.rest_input = checked_array("rest_input", rest_input, (None,))
        self.states, self.inputs = len(self.rest_state), len(self.rest_input)
        if not (self.states and self.inputs):
            raise InputError("rest_state and rest_input need at least one entry each.")
        symbols = [casadi.SX.sym("x", self.states), casadi.SX.sym("u", self.inputs)]
        self.function = _traced(dynamics, symbols)
        if period is not None:
            self.function = _traced(_runge_kutta(self.function, period), symbols)
        jacobian = casadi.jacobian(self.function(*symbols), casadi.vertcat(*symbols))
        self._step = Evaluator(self.function)
        self._slopes = Evaluator(casadi.Function("slopes", symbols, [casadi.densify(jacobian)]))

        drift = self.step(self.rest_state, self.rest_input) - self.rest_state
        slopes = self.jacobian(self.rest_state, self.rest_input)
        if not np.isfinite([*drift, *slopes.flat]).all():
            raise InputError(
                "The dynamics or their derivatives are not finite at the rest point. "
                "Write them with CasADi's functions: math.sin turns a symbol into NaN."
            )
        if np.abs(drift).max(initial=0) > REST_TOLERANCE:
            raise InputError(
                f"The model does not rest at rest_state under rest_input: one step moves it by "
                f"{drift}. Correct them or, if the dynamics return dx/dt, give the period."
            )
        # In deviations from the rest point.
        self.linearised = LinearModel(*np.hsplit(slopes, [self.states]))
        self.equilibria = self.linearised.equilibria

    def step(self, state: Any, input: Any) -> Any:
        """The next state, for arrays and for CasADi symbols alike."""
        if isinstance(state, casadi.SX):
            return self.function(state, input)
        return self._step(state, input)

    def jacobian(self, state: Array, input: Array) -> Array:
        """(n, n + m): the derivatives of f by the state, then by the input."""
        return self._slopes(state, input).T

    def fingerprint(self) -> list[Any]:
        """All that defines the model, for the cache of designs."""
        return [self.function.serialize(), self.rest_state, self.rest_input]


def _traced(dynamics: Callable[[Any, Any], Any], symbols: list[casadi.SX]) -> casadi.Function:
    try:
        result = dynamics(*symbols)
        column = casadi.vertcat(*result) if isinstance(result, list | tuple) else casadi.SX(result)
        function = casadi.Function("step", symbols, [casadi.densify(column)], {"cse": True})
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"The dynamics cannot be evaluated on CasADi symbols: {error!r}. Use CasADi's "
            "functions, and casadi.if_else in place of `if`."
        ) from error
    if function.size_out(0) != symbols[0].shape:
        raise InputError(
            f"The dynamics return shape {function.size_out(0)}; "
            f"rest_state asks for {symbols[0].shape}."
        )
    return function


def _runge_kutta(rates: casadi.Function, period: float) -> Callable[[Any, Any], Any]:
    if not (isinstance(period, Real) and 0 < period < math.inf):
        raise InputError(f"The period is {period!r}; it must be a number of seconds above 0.")

    def step(state: Any, input: Any) -> Any:
        k1 = rates(state, input)
        k2 = rates(state + period / 2 * k1, input)
        k3 = rates(state + period / 2 * k2, input)
        k4 = rates(state + period * k3, input)
        return state + period / 6 * (k1 + 2 * k2 + 2 * k3 + k4)

    return step
