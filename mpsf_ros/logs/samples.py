"""What every format of log is read into."""

from enum import Enum
from typing import Any, NamedTuple


class Role(Enum):
    """What a sample is. The value is the name of our own topic for it."""

    POSE = "pose"  # a RawPose
    SETPOINT = "setpoint"  # a Setpoint
    APPLIED = "applied_setpoint"  # a Setpoint
    PREVIEW = "setpoint_preview"  # a Preview
    PHASE = "bridge_status"  # a Phase


class Sample(NamedTuple):
    time: float  # s, when it was logged
    role: Role
    value: Any
