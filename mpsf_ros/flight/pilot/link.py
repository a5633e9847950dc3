"""What the pilot needs from whatever carries its commands to the drone."""

import math
from enum import IntFlag
from typing import NamedTuple, Protocol

from mpsf_ros.flight.records import Pose, Vector

GRAVITY = 9.81  # m/s²; the drone reports accelerations in g


class Status(IntFlag):
    """The low bits of the firmware's `supervisor.info`."""

    CAN_ARM = 1
    ARMED = 2
    AUTO_ARM = 4
    CAN_FLY = 8
    FLYING = 16  # until 2 s after the thrust ends
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128


class Telemetry(NamedTuple):
    status: int  # Status bits
    battery: float  # V
    position: Vector  # the on-board estimate
    yaw: float  # rad, likewise
    acceleration: complex = math.nan  # x + iy in m/s², as the drone feels it; NaN if unknown


class Commands(Protocol):
    """What keeps a drone in the air and brings it down. Any may be lost, so they are repeated."""

    def send_pose(self, pose: Pose) -> None: ...

    def send_setpoint(self, position: Vector, yaw: float) -> None:
        """`yaw` is in radians."""

    def send_level(self, position: Vector, yaw: float) -> None:
        """Its height alone, with no steering. A link that has no such command sends all of it."""

    def send_stop(self) -> None:
        """The stop setpoint: motors off, without locking the drone."""


class Link(Commands, Protocol):
    """No method may block or raise."""

    telemetry: Telemetry | None  # None until connected and set up; then a new object per report
    telemetry_timeout: float  # s without a report that mean the drone has gone silent
    failure: str  # why the link is gone for good; empty until then

    def reset_estimator(self, yaw: float) -> None:
        """Restarts the on-board estimator with this heading, in radians."""

    def arm(self, armed: bool) -> None: ...

    def emergency_stop(self) -> None: ...
