"""The controller's side of the loop, for the controller node and lock-step simulation alike."""

import numpy as np

from mpsf_ros.controllers.rollout import Rollout
from mpsf_ros.errors import ParameterError
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Preview, Setpoint, Tick
from mpsf_ros.params import Parameters


class Proposer:
    """Answers each tick with the proposal for the next. Each flight gets a new controller."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._model = DroneModel(parameters)
        self._rollout = Rollout(parameters, self._model)
        self._start: float | None = None  # the time of the first engaged tick

    @property
    def preview_problem(self) -> str:
        return self._rollout.preview_problem

    def propose(self, tick: Tick) -> tuple[Setpoint, Preview | None]:
        """Both carry the tick's time. Raises ControllerError if the controller gives no offset."""
        if len(tick.next_state) != len(self._model.A):
            raise ParameterError(
                "The filter runs on another model than the controller. "
                "Start both with the same parameter files."
            )
        if self._start is not None and (not tick.engaged or tick.t < self._start):
            self._start = None
            self._rollout = Rollout(self._parameters, self._model)
        if not tick.engaged:
            return Setpoint(tick.t, tick.position, tick.certified_yaw), None
        if self._start is None:
            self._start = tick.t

        intent = self._rollout.step(round((tick.t - self._start) / PERIOD), tick.next_state)
        x, y, z = intent.setpoints[0].tolist()
        yaw = tick.certified_yaw if intent.yaw is None else intent.yaw
        ahead = intent.setpoints[1:]
        usable = len(ahead) and np.isfinite(ahead).all()
        return Setpoint(tick.t, (x, y, z), yaw), Preview(tick.t, ahead) if usable else None
