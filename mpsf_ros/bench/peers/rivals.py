"""The rivals. They get our estimator's state and our model, and take the place of SafetyFilter."""

from typing import NamedTuple

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Decision, Outcome
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.quantities import offset_per_speed
from mpsf_ros.params import Parameters

MARGIN = 0.1  # m that both keep from the walls


class Clipping:
    """Moves the setpoint into the room, and within the offset limit of the drone."""

    def __init__(self, parameters: Parameters) -> None:
        self._model = DroneModel(parameters)
        self._low = np.add(parameters.limits.position_min, MARGIN)
        self._high = np.subtract(parameters.limits.position_max, MARGIN)

    def reset(self) -> None:
        """It has no memory."""

    def certify(self, state: Array, proposals: Array, *, late: bool = False) -> Decision:
        model, proposal = self._model, proposals[0]
        offset = self._filtered(state[model.positions], state[model.velocities], proposal)
        offset = offset.clip(-model.offset_limit, model.offset_limit)
        return Decision(offset, Outcome.PASSED if (offset == proposal).all() else Outcome.CORRECTED)

    def _filtered(self, position: Array, velocity: Array, proposal: Array) -> Array:
        return proposal.clip(self._low - position, self._high - position)


class Gains(NamedTuple):
    approach: float  # 1/s: the speed toward a wall is at most this times the distance
    braking: float  # 1/s: how fast the drone may close in on that speed
    speeding: float  # 1/s: and on the top speed
    speed_share: float  # the top speed, as a share of the limit


class Barrier(Clipping):
    """A control barrier filter for p' = v, v' = kp·u − kd·v, of second order at the walls.

    With h the distance to a wall: h'' + (approach + braking)·h' + approach·braking·h ≥ 0. With h
    the speed that is left: h' + speeding·h ≥ 0. Each bounds one axis' acceleration, so the usual
    quadratic programme is a clip. Where they conflict, the walls win.
    """

    def __init__(self, parameters: Parameters, gains: Gains) -> None:
        super().__init__(parameters)
        self._gains = gains
        self._kp = np.array(parameters.model.kp)
        self._kd = self._kp * offset_per_speed(parameters)  # which allows for the delay
        self._top_speed = gains.speed_share * np.array(parameters.limits.velocity)

    def _filtered(self, position: Array, velocity: Array, proposal: Array) -> Array:
        approach, braking, speeding, _ = self._gains
        speeds = [speeding * (top - velocity) for top in (-self._top_speed, self._top_speed)]
        walls = [
            approach * braking * (wall - position) - (approach + braking) * velocity
            for wall in (self._low, self._high)
        ]
        for accelerations in (speeds, walls):
            proposal = proposal.clip(*((a + self._kd * velocity) / self._kp for a in accelerations))
        return proposal
