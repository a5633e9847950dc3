"""The whole tick, for scripts that have only positions and setpoints."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import InputError
from mpsf_ros.flight.poses.gate import PoseGate
from mpsf_ros.flight.records import PERIOD, Action, Pose, RawPose, Setpoint, TickInputs, Vector
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters

_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_DRIFT = 0.05  # the share of a call's distance from its tick by which the ticks follow the calls


class Answer(NamedTuple):
    setpoint: Array  # (3,), absolute: send it to the drone now
    outcome: Outcome
    land: bool  # a fail-safe holds the drone, and asks you to land it
    cause: str  # what is wrong, in words; empty when nothing is


class DroneFilter:
    """Call `step` every 40 ms while the drone is in the air, and send each setpoint it returns."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._loop = parameters, FilterLoop(parameters)
        self.reset()

    def reset(self) -> None:
        """Forgets the flight so far. Start the next one from a hover."""
        self._loop.reset()
        self._gate = PoseGate(self._parameters.pose)
        self._pose: Pose | None = None
        self._called = self._tick_time = -math.inf

    def step(
        self,
        t: float,
        position: ArrayLike | None,
        setpoint: ArrayLike | None,
        bodies: Mapping[str, ArrayLike] | None = None,
    ) -> Answer:
        """One tick: pose gate, estimator, preview, filter and fail-safes.

        Args:
            t: s, on any clock that never runs backwards.
            position: (3,), as measured at `t`. None or NaN if there is none.
            setpoint: (3,), absolute. Any values are allowed; None or NaN holds the drone.
            bodies: where each tracked obstacle is, by name.

        Raises:
            InputError: a shape is wrong, `t` does not advance, or the first position is unusable.
        """
        measured, proposed = _point("position", position), _point("setpoint", setpoint)
        if not (isinstance(t, Real) and self._called < t < math.inf):
            raise InputError(
                f"t is {t!r}; it must be a number of seconds, later than in the call before. "
                "Call reset() before a new flight."
            )
        t = float(t)
        pose = self._gate.check(RawPose(t, 0.0, measured, _UPRIGHT, ""))
        if isinstance(pose, Pose):
            self._pose = pose
        elif self._pose is None:
            self._gate = PoseGate(self._parameters.pose)
            raise InputError(f"The first position, {measured}, is unusable: {pose.value}.")
        self._called, self._tick_time = t, self._tick_for(t)
        tick = self._loop.step(
            TickInputs(self._tick_time, self._pose, Setpoint(t, proposed, math.nan))
        )
        if tick is None:
            raise AssertionError("a tick with a pose always has a result")
        return Answer(
            np.array(tick.certified.position), tick.outcome, tick.action == Action.LAND, tick.cause
        )

    def _tick_for(self, t: float) -> float:
        """The model moves in whole ticks, and a script's calls come a little early or late."""
        if self._tick_time == -math.inf:
            return t
        due = self._tick_time + PERIOD * round((t - self._tick_time) / PERIOD)
        return due + _DRIFT * (t - due)


def _point(name: str, value: ArrayLike | None) -> Vector:
    try:
        x, y, z = (
            np.full(3, np.nan).tolist() if value is None else np.asarray(value, float).tolist()
        )
        return float(x), float(y), float(z)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} is {value!r}; it must be three numbers: x, y, z.") from error
