"""The drone as the filter sees it: for each axis, how position follows the setpoint."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, expm

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import ModelParameters

MAX_POSE_AGE = 0.2  # s; the expansions in the age hold no further
# The firmware's PID asks for 2 m/s per metre of offset, and for at most 1 m/s.
SATURATING_OFFSET = 0.5  # m


def age_powers(age: float) -> Array:
    age = max(-MAX_POSE_AGE, min(age, MAX_POSE_AGE))
    return np.array([1, age, age * age])


@dataclass(frozen=True)
class AxisModel:
    """The state starts with position and velocity. The input is the offset, setpoint − position."""

    A: Array
    B: Array
    drift: Array  # x' = drift·x, setpoint aside: carries a correction from a pose to the tick
    gain: Array  # L: the estimator adds L·(measured − predicted position)
    rest: Array  # the state when hovering at position 1

    def gain_terms(self) -> Array:
        """(3, n): for a pose that is `age` old, the gain is age_powers(age)·this."""
        return np.array(
            [self.gain, self.drift @ self.gain, self.drift @ self.drift @ self.gain / 2]
        )


# Pizarro Bejarano, Brunke and Schoellig's Crazyflie, in offset form. Their velocity estimate takes
# 0.3 of each finite difference.
PAPER_AXIS = AxisModel(
    A=np.array([[0.9987, 0.02872], [0.006117, 0.8535]]),
    B=np.array([[0.02309], [0.2854]]),
    drift=np.array([[0.0, 1.0], [0.0, 0.0]]),
    gain=np.array([1.0, 0.3 / PERIOD]),
    rest=np.array([1.0, 0.0]),
)


def continuous_dynamics(kp: float, kd: float, lag: float, bias_time: float) -> Array:
    """d/dt of (p, v, a, b, r), for a setpoint r that stays put."""
    return np.array(
        [
            [0, 1, 0, 0, 0],
            [0, 0, 1, 0, 0],
            np.array([-kp, -kd, -1, kp, kp]) / lag,
            [0, 0, 0, -1 / bias_time, 0],
            [0, 0, 0, 0, 0],
        ]
    )


def identified_axis(model: ModelParameters, axis: int) -> AxisModel:
    """The state is (p, v, a, b), then the absolute setpoints on their way, the oldest first."""
    delay = model.delay[axis]
    size = 4 + delay
    rates = continuous_dynamics(
        model.kp[axis], model.kd[axis], model.lag[axis], model.bias_time[axis]
    )
    # One tick, acting on (state, the setpoint sent now). Each setpoint moves up the queue.
    tick = np.eye(size, size + 1, 1)
    tick[:4] = 0
    tick[:4, :5] = expm(rates * PERIOD)[:4]
    A, B = tick[:, :size], tick[:, size:]
    A[:, :1] += B  # setpoint = position + offset
    gains = model.position_gain, model.velocity_gain, model.acceleration_gain, model.bias_gain
    return AxisModel(
        A,
        B,
        drift=np.pad(rates[:4, :4], (0, delay)),
        gain=np.pad([gain[axis] for gain in gains], (0, delay)),
        rest=np.array([1.0, 0, 0, 0] + [1.0] * delay),
    )


class DroneModel:
    """The filtered axes side by side: x⁺ = A·x + B·u, where u holds one offset for each."""

    def __init__(self, parameters: Parameters) -> None:
        if parameters.model.source == "paper":
            self.parts = [PAPER_AXIS]
        else:
            self.parts = [identified_axis(parameters.model, axis) for axis in range(3)]
        self.axes = tuple(range(len(self.parts)))
        self.A: Array = block_diag(*(part.A for part in self.parts))
        self.B: Array = block_diag(*(part.B for part in self.parts))
        edges = list(accumulate((len(part.A) for part in self.parts), initial=0))
        self.slices = [slice(edges[axis], edges[axis + 1]) for axis in self.axes]
        self.positions = np.array(edges[:-1])
        self.velocities = self.positions + 1
        self.offset_limit = np.array(parameters.limits.offset[: len(self.axes)])
        # The offsets up to which the drone is taken to respond in proportion.
        self.linear_range = np.maximum(SATURATING_OFFSET, 1.25 * self.offset_limit)
        drift = block_diag(*(part.drift for part in self.parts))
        position = np.eye(len(drift))[self.positions]
        self._past_terms = np.array([position, -position @ drift, position @ drift @ drift / 2])

    def saturated(self, offset: Array) -> Array:
        """What the drone responds to. Only setpoints that bypass the filter are ever cut."""
        return np.minimum(np.maximum(offset, -self.linear_range), self.linear_range)

    def positions_before(self, state: Array, age: float) -> Array:
        """Where the drone was `age` seconds before it had this state."""
        return age_powers(age).dot(self._past_terms.dot(state))

    def hover_state(self, position: ArrayLike) -> Array:
        """The state at rest at a position (x, y, z)."""
        coordinates = np.asarray(position, dtype=float)
        return np.concatenate([self.parts[axis].rest * coordinates[axis] for axis in self.axes])
