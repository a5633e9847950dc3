"""The whole tick, for scripts that have only positions and setpoints."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsf_ros.controllers.commands import Converter, layout, numbers_of, sizes
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import InputError, ParameterError
from mpsf_ros.flight.poses.bodies import tracked_names
from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import (
    PERIOD,
    UPRIGHT,
    Action,
    Body,
    Command,
    Phase,
    Pose,
    RawPose,
    Setpoint,
    Tick,
    TickInputs,
    Vector,
)
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.fleet import FleetLoop, SwapWatch
from mpsf_ros.params import Parameters

Rows = Sequence[ArrayLike | None] | Array | None

_DRIFT = 0.05  # the share of a call's distance from its tick by which the ticks follow the calls
_ON_TIME = 1e-6  # s; a call this close to its tick differs by rounding alone
_FAR_OUTSIDE = 10.0  # m; a first position this far from the room is in another unit


class Answer(NamedTuple):
    setpoint: Array  # (3,), absolute: send it to the drone now
    outcome: Outcome
    land: bool  # a fail-safe has asked you to land; it stays set until reset()
    cause: str  # what is wrong, in words; empty when nothing is


class FleetFilter:
    """As DroneFilter, for several drones in one room. It also keeps them apart.

    Attributes:
        names: of the drones, in the order of the rows that `step` takes.
        speed_caps: for each, as DroneFilter's.
    """

    def __init__(self, drones: Mapping[str, Parameters]) -> None:
        if any(parameters.filter.observe_only for parameters in drones.values()):
            raise ParameterError(
                "filter.observe_only is for the node: here, every answer is taken to be flown. "
                'Give overrides={"filter.observe_only": False}.'
            )
        self.names, self._drones = list(drones), drones
        self.speed_caps = [parameters.limits.onboard_speed_cap() for parameters in drones.values()]
        self.takes_positions = all(each.command.kind == "position" for each in drones.values())
        self._tracked = {name for each in drones.values() for name in tracked_names(each)}
        self._loop = FleetLoop(drones)
        self.reset()

    def reset(self) -> None:
        """Forgets the flight so far. Start the next one from a hover."""
        self._loop.reset()
        self._callers = [_Caller(parameters) for parameters in self._drones.values()]
        for index, caller in enumerate(self._callers):
            caller.swaps.mistaken_for = partial(self._loop.mistaken_for, index)
        self._bodies: dict[str, Body] = {}
        self._ticks: list[Tick] = []
        self._called = -math.inf

    @property
    def yaws(self) -> list[float]:
        """For each drone, as DroneFilter's `yaw`."""
        return [tick.certified_yaw for tick in self._ticks] or [0.0] * len(self.names)

    def step(
        self,
        t: float,
        positions: Rows,
        setpoints: Rows,
        bodies: Mapping[str, ArrayLike | None] | None = None,
    ) -> list[Answer]:
        """As `DroneFilter.step`, with a row of `positions` and of `setpoints` for each drone."""
        count = len(self._callers)
        measured = [_point("position", row) for row in _rows("positions", positions, count)]
        rows = zip(self._callers, _rows("setpoints", setpoints, count), strict=True)
        proposed = [caller.numbers(row) for caller, row in rows]
        if not (isinstance(t, Real) and self._called < t < math.inf):
            raise InputError(
                f"t is {t!r}; it must be a number of seconds, later than in the call before. "
                "Call reset() before a new flight."
            )
        t = float(t)
        self._see(t, bodies)
        try:
            for caller, position, setpoint in zip(self._callers, measured, proposed, strict=True):
                caller.take(t, position, setpoint)
        except InputError:
            self.reset()
            raise
        self._called = t
        if (due := self._due(t)) is not None:
            seen = tuple(self._bodies.values())
            ticks = self._loop.step([caller.inputs(due, seen) for caller in self._callers])
            self._ticks = [tick for tick in ticks if tick]  # each has had a pose
            for caller, tick in zip(self._callers, self._ticks, strict=True):
                caller.follow(tick)
        return list(map(_Caller.answer, self._callers, self._ticks))

    def _see(self, t: float, bodies: Mapping[str, ArrayLike | None] | None) -> None:
        if bodies is None:
            return
        if not isinstance(bodies, Mapping):
            raise InputError(f"bodies is {bodies!r}; it must be a dict of positions, by name.")
        # Motion capture sees other bodies too. But these may be meant to be kept clear of.
        unknown = bodies.keys() - self._tracked
        if unknown and not self._ticks and not (self._tracked and self._tracked <= bodies.keys()):
            raise InputError(
                f"No obstacle has the body {min(unknown, key=str)!r}, so the drone would not keep "
                "clear of it. Name it in obstacles.NAME.body, or leave it out."
            )
        for name in sorted(self._tracked & bodies.keys()):
            if math.isfinite(sum(position := _point(f"position of {name}", bodies[name]))):
                self._bodies[name] = Body(name, t, position)

    def _due(self, t: float) -> float | None:
        """The time of this call's tick; None if that has been taken.

        The model moves in whole ticks, and a script's calls come a little early or late.
        """
        if not self._ticks:
            return t
        last = self._ticks[0].t
        due = last + PERIOD * round((t - last) / PERIOD)
        if due == last:
            return None
        return due + _DRIFT * (t - due) if abs(t - due) > _ON_TIME else t


class DroneFilter:
    """Call `step` every 40 ms while the drone is in the air, and send each setpoint it returns.

    Positions are like setpoints: in metres with z up, as the drone itself is sent them. The lab's
    pose.millimetres, pose.y_up and pose.frame describe a ROS topic, and do not apply.

    Attributes:
        speed_cap: m/s, the least that the PID's posCtlPid.xVelMax, yVelMax and zVelMax must be.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._fleet = FleetFilter({"drone": parameters})
        self.speed_cap = self._fleet.speed_caps[0]
        self.takes_positions = self._fleet.takes_positions

    def reset(self) -> None:
        """Forgets the flight so far. Start the next one from a hover."""
        self._fleet.reset()

    @property
    def yaw(self) -> float:
        """rad, to send with the last answer. It stays 0 unless a command turns the drone."""
        return self._fleet.yaws[0]

    def step(
        self,
        t: float,
        position: ArrayLike | None,
        setpoint: ArrayLike | None,
        bodies: Mapping[str, ArrayLike | None] | None = None,
    ) -> Answer:
        """One tick: pose gate, estimator, preview, filter and fail-safes.

        A second call within one tick gets that tick's setpoint again.

        Args:
            t: s, on any clock that never runs backwards.
            position: (3,), as measured at `t`. None or NaN if there is none.
            setpoint: (3,), absolute. Any values are allowed; None or NaN holds the drone.
                With another command.kind, that command: see docs/commands.md.
            bodies: the positions of the tracked obstacles' bodies at `t`, by name. One that is
                left out, None or NaN is out of view.

        Raises:
            InputError: a shape is wrong, `t` does not advance, or the first call has an unusable
                position or a body that no obstacle names.
        """
        return self._fleet.step(t, [position], [setpoint], bodies)[0]


class _Caller:
    """One drone's side of a script's calls: what it has given, and what it has been told."""

    def __init__(self, parameters: Parameters) -> None:
        self._gate = PoseGate(replace(parameters.pose, millimetres=False, y_up=False, frame=""))
        self._room, self.swaps = Room(parameters.limits), SwapWatch()
        self._pose: Pose | None = None
        self._rejection: Rejection | None = None
        self._landing = ""  # why a fail-safe has asked for it
        self._kind, self._body = parameters.command.kind, parameters.command.frame == "body"
        self._converter = None if self._kind == "position" else Converter(parameters)

    def numbers(self, given: ArrayLike | None) -> tuple[float, ...]:
        if self._converter is None:
            return _point("setpoint", given)
        if given is None:
            return (math.nan,) * sizes(self._kind)[0]
        if (values := numbers_of(self._kind, given)) is None:
            raise InputError(f"The command is {given!r}; it must be {layout(self._kind)}.")
        return tuple(values.tolist())

    def take(self, t: float, position: Vector, numbers: tuple[float, ...]) -> None:
        self._command = Command(t, self._kind, numbers, self._body)
        if self._converter is None:
            x, y, z = numbers
            self._setpoint = Setpoint(t, (x, y, z), math.nan)
        pose = self._gate.check(RawPose(t, 0.0, position, UPRIGHT, ""))
        if self.swaps.objects(position, self._pose):
            pose = Rejection.JUMP
        if isinstance(pose, Rejection):
            self._rejection, problem = pose, pose.value
        elif self._pose or self._room.excess(pose.position) < _FAR_OUTSIDE:
            self._pose, self._rejection = pose, None
        else:
            problem = "it is far outside the room. Give metres, with z up"
        if self._pose is None:
            raise InputError(f"The first position, {position}, is unusable: {problem}.")

    def inputs(self, t: float, bodies: tuple[Body, ...]) -> TickInputs:
        # A script that flies on when asked to land is like a node without a bridge: once the fault
        # is over, it is followed again.
        phase = Phase.NO_BRIDGE if self._landing else Phase.FLYING
        preview = None
        if (converter := self._converter) and self._pose:
            if not converter.started:
                converter.start(self._pose.position, 0.0)
            converter.catch_up(t)
            self._setpoint, preview = converter.proposal(t, self._command)
        return TickInputs(t, self._pose, self._setpoint, preview, phase=phase, bodies=bodies)

    def follow(self, tick: Tick) -> None:
        if self._converter:
            self._converter.follow(tick)

    def answer(self, tick: Tick) -> Answer:
        self._gate.expect(tick.certified._replace(time=self._command.time))
        cause = tick.cause
        if self._rejection and tick.action != Action.FOLLOW:
            cause += f" ({self.swaps.mistake or self._rejection.value})"
        elif self._converter and (problem := self._converter.problem(self._command)):
            cause += f" ({problem})"
        if tick.action == Action.LAND:
            self._landing = self._landing or cause
        sent = tick.certified.position
        unchanged = sent == self._setpoint.position
        outcome = tick.outcome if unchanged else max(tick.outcome, Outcome.CORRECTED)
        return Answer(np.array(sent), outcome, bool(self._landing), self._landing or cause)


def _rows(name: str, rows: Rows, count: int) -> Sequence[ArrayLike | None] | Array:
    if rows is None:
        return [None] * count
    if (
        not isinstance(rows, Sequence | np.ndarray)
        or getattr(rows, "ndim", 1) < 1
        or len(rows) != count
    ):
        raise InputError(f"{name} must have one row of x, y, z for each of the {count} drones.")
    return rows


def _point(name: str, value: ArrayLike | None) -> Vector:
    try:
        x, y, z = (
            np.full(3, np.nan).tolist() if value is None else np.asarray(value, float).tolist()
        )
        return float(x), float(y), float(z)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {name} is {value!r}; it must be three numbers: x, y, z.") from error
