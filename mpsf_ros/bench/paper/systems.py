"""The paper's three simulated systems: model, plant, limits and tasks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from mpsf_ros.bench.paper import plants
from mpsf_ros.bench.paper.plants import GRAVITY, INERTIA, QUADROTOR_MASS
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.nonlinear.model import NonlinearModel

HORIZON = 20
TASKS = ("stab", "track")
MODEL_LEVER = 0.0397 / math.sqrt(2)  # m; the paper's model has it 0.3 % longer than its plant


class Case(NamedTuple):
    system: str
    task: str
    controller: str

    @property
    def authors_system(self) -> str:
        """The system's name in the authors' files."""
        return self.system.removesuffix("_fixed")


@dataclass(frozen=True)
class System:
    name: str
    model: NonlinearModel
    rates: Callable[[Any, Any], list[Any]]  # dx/dt, of which the model is one RK4 step
    plant: Callable[[Array, Array], Array]
    period: float  # s
    steps: int  # of an episode
    limits: Limits
    # For each state, 1.1 times the most by which plant and model differ in a step that the model
    # starts and ends within the limits, rounded up. A test searches for that step again.
    error_bound: list[float]
    goal: Array  # of stabilisation
    curve: Callable[[Array], Array]  # of tracking: from times (k,) to states (k, n)
    lqr_weights: list[float]  # of the controller, on the states
    start_box: tuple[Array, Array]  # where the authors draw their starts
    # Plans must end toward the rest point, as the paper's do, rather than toward any hover point.
    fixed_rest: bool = False

    @property
    def times(self) -> Array:
        return np.linspace(0, self.steps * self.period, self.steps + 1)

    def reference(self, task: str) -> Array:
        """(steps + 1, n)."""
        return (
            self.curve(self.times) if task == "track" else np.tile(self.goal, (self.steps + 1, 1))
        )


def sine(times: Array, amplitude: float = 1.0, period: float = 5.0) -> Array:
    """A reference of the cartpole."""
    rate, still = 2 * math.pi / period, np.zeros_like(times)
    return amplitude * np.c_[np.sin(rate * times), rate * np.cos(rate * times), still, still]


def _figure_of_eight(times: Array) -> Array:
    rate, still = 2 * math.pi / 6, np.zeros_like(times)
    phase = rate * times
    x, vx = np.sin(phase), rate * np.cos(phase)
    return np.c_[x, vx, 1 + np.sin(2 * phase) / 2, rate * np.cos(2 * phase), still, still]


def _tilted_figure_of_eight(times: Array) -> Array:
    """Projected on the plane y + z = 0.5.

    The authors project the velocity as if it were a point, which adds 0.25 m/s to y and z. Their
    policies were trained with that, so it stays.
    """
    x, vx, z, vz, _, _ = _figure_of_eight(times).T
    y_and_z = 0.25 + np.c_[-z, -vz, z, vz] / 2
    return np.c_[x, vx, y_and_z, np.zeros((len(times), 6))]


def _cartpole_rates(state: Any, input: Any) -> list[Any]:
    _, speed, angle, rate = casadi.vertsplit(state)
    sin, cos = casadi.sin(angle), casadi.cos(angle)
    pole, length = plants.POLE_MASS, plants.POLE_HALF_LENGTH
    mass = plants.CART_MASS + pole
    push = (input[0] + pole * length * rate**2 * sin) / mass
    spin = (GRAVITY * sin - cos * push) / (length * (4 / 3 - pole * cos**2 / mass))
    return [speed, push - pole * length * spin * cos / mass, rate, spin]


def _planar_quadrotor_rates(state: Any, input: Any) -> list[Any]:
    _, vx, _, vz, pitch, rate = casadi.vertsplit(state)
    lift = (input[0] + input[1]) / QUADROTOR_MASS
    spin = MODEL_LEVER * (input[1] - input[0]) / INERTIA[1]
    return [vx, lift * casadi.sin(pitch), vz, lift * casadi.cos(pitch) - GRAVITY, rate, spin]


def _quadrotor_rates(state: Any, input: Any) -> list[Any]:
    _, vx, _, vy, _, vz, roll, pitch, yaw, p, q, r = casadi.vertsplit(state)
    f1, f2, f3, f4 = casadi.vertsplit(input)
    sin, cos = casadi.sin, casadi.cos
    lift = (f1 + f2 + f3 + f4) / QUADROTOR_MASS
    ahead, left = lift * cos(roll) * sin(pitch), -lift * sin(roll)
    turn = q * sin(roll) + r * cos(roll)
    ix, iy, iz = INERTIA
    return [
        *(vx, ahead * cos(yaw) - left * sin(yaw)),
        *(vy, ahead * sin(yaw) + left * cos(yaw)),
        *(vz, lift * cos(roll) * cos(pitch) - GRAVITY),
        *(p + turn * sin(pitch) / cos(pitch), q * cos(roll) - r * sin(roll), turn / cos(pitch)),
        (MODEL_LEVER * (f1 + f2 - f3 - f4) + (iy - iz) * q * r) / ix,
        (MODEL_LEVER * (f2 + f3 - f1 - f4) + (iz - ix) * r * p) / iy,
        (plants.TORQUE_PER_THRUST * (f2 + f4 - f1 - f3) + (ix - iy) * p * q) / iz,
    ]


def _cartpole() -> System:
    most, period = np.array([2, 2, 0.16, 1]), plants.CARTPOLE_PERIOD
    names = ["x", "x_dot", "theta", "theta_dot", "force"]
    return System(
        name="cartpole",
        model=NonlinearModel(_cartpole_rates, np.zeros(4), [0], period=period),
        rates=_cartpole_rates,
        plant=plants.step_cartpole,
        period=period,
        steps=150,
        limits=Limits(-most, most, [-10], [10], names=names),
        error_bound=[4.9e-4, 3.9e-5, 8.1e-4, 7.9e-4],
        goal=np.array([0.7, 0, 0, 0]),
        curve=sine,
        lqr_weights=[1, 1, 1, 1],
        start_box=(-most, most),
    )


def _planar_quadrotor() -> System:
    hover, reach = np.eye(6)[2], np.array([2, 1, 1, 1, 0.2, 1.5])
    thrust, period = [QUADROTOR_MASS * GRAVITY / 2] * 2, plants.QUADROTOR_PERIOD
    names = ["x", "x_dot", "z", "z_dot", "theta", "theta_dot", "front thrust", "rear thrust"]
    return System(
        name="quadrotor_2D",
        model=NonlinearModel(_planar_quadrotor_rates, hover, thrust, period=period),
        rates=_planar_quadrotor_rates,
        plant=plants.step_planar_quadrotor,
        period=period,
        steps=300,
        limits=Limits(hover - reach, hover + reach, [0.06] * 2, [0.29] * 2, names=names),
        error_bound=[5.4e-5, 1.1e-3, 1.3e-4, 1.9e-4, 1.6e-3, 8.5e-3],
        goal=hover,
        curve=_figure_of_eight,
        lqr_weights=[5, 0.1, 5, 0.1, 0.1, 0.1],
        start_box=(2 * hover - reach, hover + reach),
    )


def _quadrotor() -> System:
    hover, reach = np.eye(12)[4], np.array([2, 1, 2, 1, 1, 1, 0.2, 0.2, 0.2, 1, 1, 1])
    thrust, period = [QUADROTOR_MASS * GRAVITY / 4] * 4, plants.QUADROTOR_PERIOD
    names = ["x", "x_dot", "y", "y_dot", "z", "z_dot", "phi", "theta", "psi", "p", "q", "r"]
    names += [f"thrust {rotor}" for rotor in range(1, 5)]
    share = np.repeat([0.5, 0.1], 6)
    return System(
        name="quadrotor_3D",
        model=NonlinearModel(_quadrotor_rates, hover, thrust, period=period),
        rates=_quadrotor_rates,
        plant=plants.step_quadrotor,
        period=period,
        steps=300,
        limits=Limits(hover - reach, hover + reach, [0.029] * 4, [0.148] * 4, names=names),
        error_bound=[6.2e-5, 8.4e-4] * 2 + [1.4e-4, 2.7e-4] + [1.4e-3] * 3 + [6.3e-3, 6.3e-3, 1e-9],
        goal=hover,
        curve=_tilted_figure_of_eight,
        lqr_weights=[5, 0.1] * 3 + [0.1] * 6,
        start_box=(share * (2 * hover - reach), share * (hover + reach)),
    )


_BUILDERS = {
    "cartpole": _cartpole,
    "cartpole_fixed": lambda: replace(_cartpole(), name="cartpole_fixed", fixed_rest=True),
    "quadrotor_2D": _planar_quadrotor,
    "quadrotor_3D": _quadrotor,
}
SYSTEMS = tuple(_BUILDERS)


@cache
def load_system(name: str) -> System:
    return _BUILDERS[name]()
