"""The whole tick, for scripts that have only positions and setpoints."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import InputError, ParameterError
from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import (
    PERIOD,
    Action,
    Phase,
    Pose,
    RawPose,
    Setpoint,
    Tick,
    TickInputs,
    Vector,
)
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters

_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_DRIFT = 0.05  # the share of a call's distance from its tick by which the ticks follow the calls
_ON_TIME = 1e-6  # s; a call this close to its tick differs by rounding alone
_FAR_OUTSIDE = 10.0  # m; a first position this far from the room is in another unit


class Answer(NamedTuple):
    setpoint: Array  # (3,), absolute: send it to the drone now
    outcome: Outcome
    land: bool  # a fail-safe has asked you to land; it stays set until reset()
    cause: str  # what is wrong, in words; empty when nothing is


class DroneFilter:
    """Call `step` every 40 ms while the drone is in the air, and send each setpoint it returns.

    Positions are like setpoints: in metres with z up, as the drone itself is sent them. The lab's
    pose.millimetres, pose.y_up and pose.frame describe a ROS topic, and do not apply.

    Attributes:
        speed_cap: m/s, the least that the PID's posCtlPid.xVelMax, yVelMax and zVelMax must be.
    """

    def __init__(self, parameters: Parameters) -> None:
        if parameters.filter.observe_only:
            raise ParameterError(
                "filter.observe_only is for the node: here, every answer is taken to be flown. "
                'Give overrides={"filter.observe_only": False}.'
            )
        self.speed_cap = parameters.limits.onboard_speed_cap()
        self._gate_settings = replace(parameters.pose, millimetres=False, y_up=False, frame="")
        self._room, self._loop = Room(parameters.limits), FilterLoop(parameters)
        self.reset()

    def reset(self) -> None:
        """Forgets the flight so far. Start the next one from a hover."""
        self._loop.reset()
        self._gate = PoseGate(self._gate_settings)
        self._pose: Pose | None = None
        self._tick: Tick | None = None
        self._called = -math.inf
        self._landing = ""  # why a fail-safe has asked for it

    def step(
        self,
        t: float,
        position: ArrayLike | None,
        setpoint: ArrayLike | None,
        bodies: Mapping[str, ArrayLike] | None = None,
    ) -> Answer:
        """One tick: pose gate, estimator, preview, filter and fail-safes.

        A second call within one tick gets that tick's setpoint again.

        Args:
            t: s, on any clock that never runs backwards.
            position: (3,), as measured at `t`. None or NaN if there is none.
            setpoint: (3,), absolute. Any values are allowed; None or NaN holds the drone.
            bodies: must be empty, since the filter keeps clear of nothing but the walls.

        Raises:
            InputError: a shape is wrong, `t` does not advance, the first position is unusable,
                or there are bodies.
        """
        if bodies:
            raise InputError(
                "The filter keeps clear of walls alone. Pass no bodies, and keep them outside."
            )
        measured, proposed = _point("position", position), _point("setpoint", setpoint)
        if not (isinstance(t, Real) and self._called < t < math.inf):
            raise InputError(
                f"t is {t!r}; it must be a number of seconds, later than in the call before. "
                "Call reset() before a new flight."
            )
        t = float(t)
        rejection = self._take(RawPose(t, 0.0, measured, _UPRIGHT, ""))
        self._called = t
        tick = self._tick = self._tick_at(t, proposed)
        self._gate.expect(tick.certified._replace(time=t))

        cause = tick.cause
        if rejection and tick.action != Action.FOLLOW:
            cause += f" ({rejection.value})"
        if tick.action == Action.LAND:
            self._landing = self._landing or cause
        sent = tick.certified.position
        outcome = tick.outcome if sent == proposed else max(tick.outcome, Outcome.CORRECTED)
        return Answer(np.array(sent), outcome, bool(self._landing), self._landing or cause)

    def _take(self, raw: RawPose) -> Rejection | None:
        pose = self._gate.check(raw)
        if isinstance(pose, Rejection):
            if self._pose:
                return pose
            problem = pose.value
        elif self._pose or self._room.excess(pose.position) < _FAR_OUTSIDE:
            self._pose = pose
            return None
        else:
            problem = "it is far outside the room. Give metres, with z up"
        self.reset()
        raise InputError(f"The first position, {raw.position}, is unusable: {problem}.")

    def _tick_at(self, t: float, proposed: Vector) -> Tick:
        """The model moves in whole ticks, and a script's calls come a little early or late."""
        tick_time = t
        if last := self._tick:
            due = last.t + PERIOD * round((t - last.t) / PERIOD)
            if due == last.t:
                return last
            if abs(t - due) > _ON_TIME:
                tick_time = due + _DRIFT * (t - due)
        # A script that flies on when asked to land is like a node without a bridge: once the fault
        # is over, it is followed again.
        phase = Phase.NO_BRIDGE if self._landing else Phase.FLYING
        setpoint = Setpoint(t, proposed, math.nan)
        tick = self._loop.step(TickInputs(tick_time, self._pose, setpoint, phase=phase))
        if tick is None:
            raise AssertionError("a tick with a pose always has a result")
        return tick


def _point(name: str, value: ArrayLike | None) -> Vector:
    try:
        x, y, z = (
            np.full(3, np.nan).tolist() if value is None else np.asarray(value, float).tolist()
        )
        return float(x), float(y), float(z)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {name} is {value!r}; it must be three numbers: x, y, z.") from error
