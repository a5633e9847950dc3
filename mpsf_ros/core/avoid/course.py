"""Where a plan takes the system, for ever: its path, and the tube that errors make of it."""

from typing import NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array, Indices, shared
from mpsf_ros.core.avoid.solids import BALL, BOX, LAST, LINE, SAMPLES, STAGES, sample_path
from mpsf_ros.core.margins import MAX_SETTLING_STEPS
from mpsf_ros.core.products import product_with
from mpsf_ros.core.safe_set import SafeSet

_SETTLED = 1e-6
_LINE_SHARES = np.linspace(1, 0, LINE, endpoint=False)  # of the first input


class Space(NamedTuple):
    """How a model lies in three dimensions. Its three inputs are offsets from its position."""

    positions: Indices  # (3,), in the state
    velocities: Indices
    margins: Array  # (stages, 3): how far errors push the position; the last row holds for ever
    reserve: float  # m to keep besides, in any direction


class Path(NamedTuple):
    """At each stage up to LAST. Beyond it, each stays within its `left` of its value at LAST."""

    positions: Array  # (3, LAST + 1)
    left: Array  # (3,)
    setpoint: Array  # (3,), of stage 0


class Course:
    """Simulates the model under a plan's inputs, and then under the terminal feedback.

    Attributes:
        sampled: (SAMPLES, 3, plan size): from a plan to the centres of its tube.
        velocities: (3, LAST + 1, plan size).
    """

    def __init__(self, safe_set: SafeSet, space: Space) -> None:
        model, plan = safe_set.model, np.eye(safe_set.plan_size)
        inputs = plan[safe_set.plan_inputs].reshape(safe_set.horizon, model.inputs, -1)
        hover, states = plan[safe_set.plan_hover], [plan[: model.states]]
        for stage in range(LAST):
            planned = stage < safe_set.horizon
            input = inputs[stage] if planned else safe_set.terminal_input(states[-1], hover)
            states.append(safe_set.step(states[-1], input))
        by_state = np.stack(states, axis=1)
        positions, self.velocities = by_state[space.positions], by_state[space.velocities]
        self._positions = product_with(positions.reshape(-1, len(plan)))
        self._first_input = safe_set.plan_first_input
        line = positions[:, :1] + _LINE_SHARES[:, None] * inputs[0][:, None]
        self.sampled = shared(
            np.concatenate([line, positions[:, STAGES]], axis=1).swapaxes(0, 1).copy()
        )

        self._unsettled = states[-1] - model.equilibria[: model.states] @ hover
        travel = _largest_travel(model.A + model.B @ safe_set.gain)
        self._travel, self._speeding = travel[space.positions], travel[space.velocities]
        self._space, self._staying = space, _staying(safe_set, space)
        # For each age of a path: its tube, but for where it runs.
        ends = STAGES[1:] + np.arange(LAST + 1)[:, None]
        final = len(space.margins) - 1
        margins = space.margins[np.where(ends >= LAST, final, np.minimum(ends, final))]
        blanks = np.zeros((LAST + 1, 10, SAMPLES))
        blanks[:, BOX, LINE:-1], blanks[:, BALL, LINE:] = margins.swapaxes(1, 2), space.reserve
        self._blanks = shared(blanks)

    def path(self, plan: Array) -> Path:
        positions = self._positions(plan).reshape(3, -1)
        left = self._travel.dot(np.abs(self._unsettled.dot(plan)))
        return Path(positions, left, positions[:, 0] + plan[self._first_input])

    def position(self, state: Array) -> Array:
        return state[self._space.positions]

    def standing(self, state: Array) -> Path:
        """As if the system stayed where it is."""
        here = self.position(state)
        return Path(np.tile(here[:, None], LAST + 1), np.zeros(3), here)

    def staying(self, state: Array) -> Array:
        """The plan of the terminal feedback alone, toward a hover where the system is."""
        return self._staying.dot(state)

    def speeds(self, plan: Array) -> Array:
        """(LAST + 1,). The last is a bound on all that follow."""
        velocities = np.abs(self.velocities.dot(plan))
        velocities[:, -1] += self._speeding.dot(np.abs(self._unsettled.dot(plan)))
        return np.sqrt(np.add.reduce(velocities * velocities))

    def tube(self, path: Path, age: int = 0) -> Array:
        """The table of a solid that holds the system from `age` stages into its path."""
        age = min(age, LAST)
        table = self._blanks[age].copy()
        sample_path(*path, age, table)
        return table


def _staying(safe_set: SafeSet, space: Space) -> Array:
    state = np.eye(safe_set.model.states)
    hover = np.linalg.pinv(safe_set.model.equilibria[space.positions]) @ state[space.positions]
    return np.vstack([state, *safe_set.settling_inputs(state, hover, safe_set.horizon), hover])


def _largest_travel(closed_loop: Array) -> Array:
    """(n, n): max_k |Φ^k − I|, which bounds how far the state still moves on its way to rest."""
    power = identity = np.eye(len(closed_loop))
    travel = identity.copy()
    for _ in range(MAX_SETTLING_STEPS):
        power = closed_loop @ power
        travel = np.maximum(travel, np.abs(power - identity))
        if np.abs(power).max() < _SETTLED:
            break
    return travel
