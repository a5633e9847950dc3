"""Turns a velocity, an acceleration, an attitude or a full state into a position setpoint.

On each axis the identified model is lag·a' = demand − a, with demand = kp·(r − p) − kd·v. So the
setpoint r = p + (kd·v + demand) / kp asks for any acceleration. The filter certifies it like any
other, so nothing here bears on safety.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from mpsf_ros.core.arrays import Array
from mpsf_ros.errors import ParameterError
from mpsf_ros.flight.design.model import continuous_dynamics
from mpsf_ros.flight.design.quantities import demand_limit, offset_per_speed
from mpsf_ros.flight.heading import rotated
from mpsf_ros.flight.records import NOWHERE, PERIOD, Command, Preview, Setpoint, Tick, Vector
from mpsf_ros.params import Parameters

# A further number is the yaw of a position or a full state, and the yaw rate of the others.
FIELDS = {
    "position": ("x", "y", "z"),
    "velocity": ("vx", "vy", "vz"),
    "acceleration": ("ax", "ay", "az"),
    "attitude": ("roll", "pitch", "thrust"),
    "full_state": ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"),
}
GRAVITY = 9.81  # m/s²
LARGEST = 100.0  # in SI units, or times the hover thrust; more is a fault, or another unit
_RESPONSE_TIME = 0.2  # s, in which the velocity closes in on the commanded one
_EASE = 0.6  # the share of the filter's limit on the acceleration that a change of velocity takes
_REACH = (-0.1, 1.0)  # s around its own time, for which a full state moves at its rates
_JERK_TIME = 0.12  # s over which the change of an acceleration is taken
_LONGEST_GAP = 50  # ticks, after which the model has come to rest


def sizes(kind: str) -> tuple[int, int]:
    return len(FIELDS[kind]), len(FIELDS[kind]) + 1


def numbers_of(kind: str, given: object) -> Array | None:
    """None unless they are as many as a command of that kind has."""
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
    return numbers if numbers.ndim == 1 and len(numbers) in sizes(kind) else None


def layout(kind: str) -> str:
    """For errors."""
    last = "yaw" if kind in ("position", "full_state") else "yaw rate"
    least, most = sizes(kind)
    what = "the offset" if kind == "position" else ", ".join(FIELDS[kind])
    return f"{least} numbers for {what}, or {most} with a {last}"


class Converter:
    """One flight's commands. Tell it each tick with `follow`, and then ask for the next proposal.

    Its p, v and a are those of the model under the certified setpoints, without the estimator's
    corrections. The drone's own position loop keeps it near that model. So wind, a wrong mass and
    errors of the estimate do not add up: a zero velocity is a fixed setpoint. And since the model
    gets what was certified, nothing winds up at a wall.
    """

    def __init__(self, parameters: Parameters) -> None:
        model = self._model = parameters.model
        if model.source == "paper":
            raise ParameterError(
                "The paper's model of x alone takes only positions. Set command.kind to position, "
                "or use a model from `mpsf identify`."
            )
        self._steps, self._hover_thrust = parameters.cost.steps, parameters.command.hover_thrust
        # For each axis, (p − r, v, a) one tick later. Without the link's delay, the state is that
        # which the drone will have when the next setpoint reaches it.
        self._transitions = [
            expm(continuous_dynamics(*axis) * PERIOD)[:3, :3].tolist()
            for axis in zip(model.kp, model.kd, model.lag, model.bias_time, strict=True)
        ]
        allowed = np.minimum(demand_limit(parameters) * model.kp, parameters.limits.acceleration)
        self._easy = (_EASE * allowed).tolist()
        # A moving reference is met when the setpoint acts, which is `late` after its tick.
        late = np.add(model.delay, 0.5) * PERIOD
        self._per_speed = offset_per_speed(parameters)
        self._per_acceleration = np.divide(1, model.kp) + late * (self._per_speed - late / 2)
        self._per_jerk = (late + model.lag + late**2 / 2 * model.kd) / model.kp
        self._states: list[Vector] = []
        self.yaw = 0.0
        self._last: Setpoint | None = None  # certified

    @property
    def started(self) -> bool:
        return bool(self._states)

    def start(
        self, position: Sequence[float], yaw: float, velocity: Sequence[float] = (0, 0, 0)
    ) -> None:
        """From a drone that has this state on the next tick."""
        axes = zip(position, velocity, self._model.trim, self._model.delay, strict=True)
        self._states = [(p + trim + v * delay * PERIOD, v, 0.0) for p, v, trim, delay in axes]
        self.yaw = yaw

    def follow(self, tick: Tick) -> None:
        if self.started:
            self.catch_up(tick.t)
            self.advance(tick.certified)
        else:
            self.start(tick.position, tick.certified_yaw)
        self._last = tick.certified

    def catch_up(self, t: float) -> None:
        """Over ticks that were missed before the one at `t`, the last setpoint has stood."""
        if last := self._last:
            for _ in range(min(round((t - last.time) / PERIOD) - 1, _LONGEST_GAP)):
                self.advance(last)
            self._last = last._replace(time=t - PERIOD)

    def advance(self, sent: Setpoint) -> None:
        """One tick. It replaces the state, so a `copy.copy` can run ahead by itself."""
        states = []
        for (p, v, a), r, rows in zip(self._states, sent.position, self._transitions, strict=True):
            miss, v, a = [on_p * (p - r) + on_v * v + on_a * a for on_p, on_v, on_a in rows]
            states.append((r + miss, v, a))
        self._states = states
        self.turn_to(sent.yaw)

    def turn_to(self, yaw: float) -> None:
        """The heading of the body's frame, and from which a yaw rate turns. NaN keeps it."""
        if math.isfinite(yaw):
            self.yaw = yaw

    def proposal(self, t: float, command: Command) -> tuple[Setpoint, Preview | None]:
        """For the tick at `t`, and for those that follow if the command stands."""
        setpoints = [self.setpoint(t, command)]
        if self._steps == 1 or math.isnan(setpoints[0].position[0]):
            return setpoints[0], None
        if command.kind == "full_state" and command.path is None:
            # Kept up for the whole preview, a harmless acceleration would pass the speed limit.
            position, velocity, _, yaw = _full_state_at(t - command.time, command)
            command = Command(t, command.kind, (*position, *velocity, 0.0, 0.0, 0.0, yaw))
        twin = copy.copy(self)
        for ahead in range(1, self._steps):
            twin.advance(setpoints[-1])
            setpoints.append(twin._converted(t + ahead * PERIOD, command))
        return setpoints[0], Preview(t, np.array([each.position for each in setpoints[1:]]))

    def setpoint(self, t: float, command: Command) -> Setpoint:
        """For the tick at `t`. It is NaN for an unusable command, so the filter holds."""
        if self.problem(command):
            return Setpoint(t, NOWHERE, math.nan)
        return self._converted(t, command)

    def problem(self, command: Command) -> str:
        """Why a command is unusable; empty if it is usable."""
        if command.problem:
            return command.problem
        numbers = list(command.values[:9])  # a full state's yaw may be NaN: it keeps the heading
        if command.path is not None:
            numbers.append(np.abs(command.path[:, 1:10]).max())
        if command.kind == "attitude":
            numbers[2] /= self._hover_thrust
            if max(abs(numbers[0]), abs(numbers[1])) > math.pi / 2:
                return "its roll or pitch is beyond a right angle. Give radians"
        if not all(abs(number) <= LARGEST for number in numbers):
            unit = "command.hover_thrust" if command.kind == "attitude" else "its units"
            return f"it holds NaN, or a number beyond {LARGEST:g}. Check {unit}"
        return ""

    def _converted(self, t: float, command: Command) -> Setpoint:
        if command.kind == "full_state":
            position, velocity, acceleration, yaw = _full_state_at(t - command.time, command)
            ahead = self._per_speed * velocity + self._per_acceleration * acceleration
            if command.path is not None:  # it also tells how the acceleration will change
                _, _, later, _ = _full_state_at(t + _JERK_TIME - command.time, command)
                ahead += self._per_jerk * (later - acceleration) / _JERK_TIME
            x, y, z = (position + ahead + self._model.trim).tolist()
            return Setpoint(t, (x, y, z), yaw)
        x, y, z, rate, *_ = *command.values, 0.0
        vector = _thrust(x, y, z / self._hover_thrust) if command.kind == "attitude" else (x, y, z)
        if command.body or command.kind == "attitude":
            vector = rotated(vector, self.yaw)
        demand = self._toward(vector) if command.kind == "velocity" else vector
        # The setpoint stays for a tick, so p and v are taken half-way through it.
        axes = zip(self._states, demand, self._model.kp, self._model.kd, strict=True)
        x, y, z = [
            p + v * PERIOD / 2 + (kd * (v + a * PERIOD / 2) + wanted) / kp
            for (p, v, a), wanted, kp, kd in axes
        ]
        # A turn of more than π in one tick would be taken the other way round.
        return Setpoint(t, (x, y, z), self.yaw + _within(rate * PERIOD, 1.0))

    def _toward(self, velocity: Vector) -> Vector:
        """The demand. v + lag·a is where the velocity would settle, so it does not overshoot."""
        axes = zip(velocity, self._states, self._model.lag, strict=True)
        x, y, z = [(goal - v - lag * a) / _RESPONSE_TIME for goal, (_, v, a), lag in axes]
        x, y, z = map(_within, (x, y, z), self._easy)
        return x, y, z


def _within(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


def _thrust(roll: float, pitch: float, weights: float) -> Vector:
    """The acceleration forward, to the left and up, of a thrust of so many times the weight."""
    push = GRAVITY * max(weights, 0.0)
    level = push * math.cos(roll)
    return level * math.sin(pitch), -push * math.sin(roll), level * math.cos(pitch) - GRAVITY


def _full_state_at(age: float, command: Command) -> tuple[Array, Array, Array, float]:
    """Position, velocity, acceleration and yaw, `age` seconds after the command came."""
    state, beyond = np.array([*command.values, math.nan][:10]), age
    if (path := command.path) is not None:
        after = min(max(int(np.searchsorted(path[:, 0], age)), 1), len(path) - 1)
        first, second = path[after - 1], path[after]
        change = second - first
        change[10] = (change[10] + math.pi) % math.tau - math.pi
        share = min(max((age - first[0]) / change[0], 0.0), 1.0) if change[0] else 0.0
        row = first + share * change
        state, beyond = row[1:], age - row[0]
    position, velocity, acceleration = state[:3], state[3:6], state[6:9]
    if not _REACH[0] <= beyond <= _REACH[1]:
        return position, np.zeros(3), np.zeros(3), float(state[9])
    then = velocity + acceleration * beyond
    return position + (velocity + then) / 2 * beyond, then, acceleration, float(state[9])
