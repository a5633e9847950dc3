"""What the filter decided."""

from enum import IntEnum
from typing import NamedTuple

from mpsf_ros.core.arrays import Array


class Outcome(IntEnum):
    """How an input came about, from the mildest to the most severe."""

    PASSED = 0  # the proposal is safe and goes out bit for bit
    CORRECTED = 1  # the solver's plan, accepted by the checker
    BACKUP = 2  # the last accepted plan, plus feedback on the error since
    RECOVERY = 3  # no plan to follow: steering back in, uncertified


class Decision(NamedTuple):
    input: Array  # (m,); for a drone, the setpoint's offset from its position
    outcome: Outcome
