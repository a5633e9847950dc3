"""What passes between the parts of a flight. Metres, radians, seconds; world frame, z up.

All times that one process handles are on that process's clock, except `RawPose.stamp`.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome

PERIOD = 0.04  # s between ticks; identified models hold for this period only

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w
UPRIGHT = (0.0, 0.0, 0.0, 1.0)
NOWHERE = (math.nan, math.nan, math.nan)


class Phase(IntEnum):
    """What the bridge is doing."""

    NO_BRIDGE = 0  # none has been heard: the filter acts as if flying
    PREFLIGHT = 1  # connecting and checking
    GROUND = 2  # ready to take off
    TAKEOFF = 3
    FLYING = 4  # forwarding certified setpoints
    HOLDING = 5  # holding by itself: certified setpoints are missing or refused
    LANDING = 6
    STOPPED = 7  # for good: an emergency stop, or a lost link


class Action(IntEnum):
    """The filter's fail-safes, from the mildest to the most severe."""

    FOLLOW = 0  # certify the controller's proposals
    COAST = 1  # the same, on the model's prediction, while poses are missing
    HOLD = 2  # certify a fixed point in their place
    LAND = 3  # hold, and ask the bridge to land


class RawPose(NamedTuple):
    """A pose as motion capture sent it: unchecked, in its own units and axes."""

    arrival: float
    stamp: float  # the sender's clock; 0 if it gave none
    position: Vector
    orientation: Quaternion
    frame: str


class Pose(NamedTuple):
    """A pose that the gate accepted."""

    time: float  # when it was measured: its stamp if that is credible, else its arrival
    position: Vector
    yaw: float  # NaN without an orientation, as from a single marker


class Setpoint(NamedTuple):
    time: float  # when it arrived
    position: Vector
    yaw: float


class Preview(NamedTuple):
    time: float  # when it arrived
    positions: Array  # (k, 3), absolute: the proposals expected on the following ticks


class Command(NamedTuple):
    """A proposal of another kind than a position. controllers/commands.py converts it."""

    time: float  # when it arrived
    kind: str  # as command.kind
    values: tuple[float, ...]
    body: bool = False  # x is ahead of the drone and y to its left, both level
    path: Array | None = None  # (k, 11), of a trajectory: s after `time`, then a full state
    problem: str = ""  # what makes it unusable, besides its numbers


class Body(NamedTuple):
    """The newest sighting of a tracked obstacle's body."""

    name: str  # in motion capture
    time: float
    position: Vector


class TickInputs(NamedTuple):
    """The time and the newest inputs: all that a tick depends on, besides earlier ticks."""

    t: float  # on a grid of PERIOD
    pose: Pose | None
    setpoint: Setpoint | None  # the proposal; may hold anything, NaN included
    preview: Preview | None = None
    applied: Setpoint | None = None  # what the drone was really sent
    phase: Phase = Phase.NO_BRIDGE
    late: bool = False  # the deadline was missed, so there is no time to solve
    bodies: tuple[Body, ...] = ()  # those that have been seen
    command: Command | None = None  # a log's, from which `setpoint` is made; no tick reads it


class Tick(NamedTuple):
    """One tick's result. Its fields are those of FilterStatus.msg, which describes them."""

    t: float
    sequence: int
    engaged: bool
    x: float
    y: float
    z: float
    vx: float
    vy: float
    vz: float
    proposed_x: float
    proposed_y: float
    proposed_z: float
    proposed_yaw: float
    certified_x: float
    certified_y: float
    certified_z: float
    certified_yaw: float
    outcome: Outcome
    action: Action
    cause: str
    correction: float
    violation: bool
    error_ratio: float
    solve_time: float  # filled in by the caller, who has a clock
    next_state: Array
    inputs: TickInputs

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def proposed(self) -> Vector:
        return self.proposed_x, self.proposed_y, self.proposed_z

    @property
    def certified(self) -> Setpoint:
        position = self.certified_x, self.certified_y, self.certified_z
        return Setpoint(self.t, position, self.certified_yaw)
