"""Turns absolute setpoints into the offsets that the cost follows: now, then the preview."""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Preview
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.failsafe import FARTHEST
from mpsf_ros.flight.tick.preview import make_predictor
from mpsf_ros.params import Parameters

PREVIEW_LIFETIME = 2.5 * PERIOD


class Proposals:
    """Each result has at most M rows. Row 0 is exactly setpoint − position, if that is in the room.

    A setpoint beyond a wall is first moved onto it. It could be safe for one tick, but a drone that
    loses its link flies on to the last setpoint that it heard.
    """

    def __init__(self, parameters: Parameters, model: DroneModel) -> None:
        self._model, self._steps = model, parameters.cost.steps
        self._predictor = make_predictor(parameters, model)
        self._predicting = False
        limits, count = parameters.limits, len(model.axes)
        self._low, self._high = np.array([limits.position_min, limits.position_max])[:, :count]
        self._room = Room(limits) if limits.walls else None

        # Where the model goes under M absolute setpoints is linear in (state, setpoints).
        unit = np.eye(len(model.A) + self._steps * len(model.axes))
        state, positions = unit[: len(model.A)], []
        for setpoint in np.split(unit[len(model.A) :], self._steps):
            positions.append(state[model.positions])
            state = model.A @ state + model.B @ (setpoint - positions[-1])
        self._positions = np.vstack(positions)

    def following(self, t: float, state: Array, setpoint: Array, preview: Preview | None) -> Array:
        """With the controller's own preview if that is fresh and finite, else with a prediction."""
        if preview is not None and t - preview.time < PREVIEW_LIFETIME:
            later = preview.positions[: self._steps - 1, : len(setpoint)]
            if len(later) and np.abs(later).max() < FARTHEST:
                return self._along(state, setpoint, later)
        if not self._predicting:
            self._predictor.reset()
            self._predicting = True
        return self._predictor.predict(state, self._inside(setpoint) - state[self._model.positions])

    def holding(self, state: Array, setpoint: Array) -> Array:
        return self._along(state, setpoint, np.tile(setpoint, (self._steps - 1, 1)))

    def _along(self, state: Array, setpoint: Array, later: Array) -> Array:
        self._predicting = False
        setpoints = self._inside(np.concatenate([setpoint[None], later])).ravel()
        known = np.concatenate([state, setpoints])
        offsets = setpoints - self._positions[: len(setpoints), : len(known)].dot(known)
        return offsets.reshape(-1, len(setpoint))

    def _inside(self, points: Array) -> Array:
        points = np.minimum(np.maximum(points, self._low), self._high)
        if self._room is None:  # a plain box
            return points
        rows = points.reshape(-1, 3).tolist()
        return np.reshape([self._room.pulled_in((x, y, z), 0.0) for x, y, z in rows], points.shape)
