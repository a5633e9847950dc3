"""The state at each tick, from positions alone. Identification runs this same code."""

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.model import DroneModel, age_powers
from mpsf_ros.flight.records import PERIOD, Pose

# After so many ticks without a correction, the prediction is worth less than starting at rest.
RESTART_TICKS = 50


class Estimator:
    """x̂ ← A·x̂ + B·u + L·e, where e is the measured minus the predicted position.

    A pose is older than the tick, so e is taken at the pose's time, and the correction is carried
    forward from there. Otherwise 5 ms of jitter at 0.5 m/s would count as 2.5 mm of model error.

    Attributes:
        state: the estimate at the last tick.
        error: e of that tick, for each filtered axis; zero if it had no new pose.
        correction: the w = L·e of that tick, which the margins must cover.
    """

    state: Array
    error: Array
    correction: Array
    _pose_time: float

    def __init__(self, model: DroneModel, pose: Pose, t: float) -> None:
        self._model, self._t = model, t
        self._gain_terms = np.hstack([part.gain_terms() for part in model.parts])
        self._axis_of = np.concatenate([np.full(len(p.A), i) for i, p in enumerate(model.parts)])
        # 0 for position, 1 for velocity, 2 for the rest.
        self._order = np.concatenate([np.minimum(np.arange(len(p.A)), 2) for p in model.parts])
        self._restart(pose)

    def update(self, t: float, setpoint: Array, pose: Pose | None) -> None:
        """Advances to the tick at `t`. The drone was sent `setpoint` (axes,) at the tick before."""
        model = self._model
        for _ in range(min(round((t - self._t) / PERIOD), RESTART_TICKS)):
            offset = model.saturated(setpoint - self.state[model.positions])
            self.state = model.A.dot(self.state) + model.B.dot(offset)
        self._t = t
        if pose is None or pose.time <= self._pose_time:
            self._leave_uncorrected()
            return
        gap = round((pose.time - self._pose_time) / PERIOD)
        if gap >= RESTART_TICKS:
            self._restart(pose)
            return

        predicted = model.positions_before(self.state, t - pose.time)
        self.error = pose.position[: len(predicted)] - predicted
        gain = age_powers(t - pose.time).dot(self._gain_terms)
        if gap > 1:
            # The error built up over several ticks, so it says less about the rates of change.
            gain = np.where(self._order, gain / gap**self._order, 1.0)
        self.correction = gain * self.error[self._axis_of]
        self.state = self.state + self.correction
        self._pose_time = pose.time

    def _restart(self, pose: Pose) -> None:
        self.state = self._model.hover_state(pose.position)
        self._pose_time = pose.time
        self._leave_uncorrected()

    def _leave_uncorrected(self) -> None:
        self.error = np.zeros(len(self._model.axes))
        self.correction = np.zeros_like(self.state)
