"""The pilot's state: it is in one of these stages, and all else about it follows from the row."""

from enum import Enum, unique

from mpsf_ros.flight.records import Phase


@unique
class Stage(Enum):
    """`settle` is how long the drone hovers, in s, before the filter may take over."""

    # fmt: off
    #              phase            airborne  settle  what goes to the drone
    CHECKING     = Phase.PREFLIGHT, False,    None,   "nothing"
    READY        = Phase.GROUND,    False,    None,   "nothing"
    ARMING       = Phase.TAKEOFF,   False,    None,   "stop setpoints and arming requests"
    CLIMBING     = Phase.TAKEOFF,   True,     2.0,    "a glide up, then a hover"
    FORWARDING   = Phase.FLYING,    True,     None,   "certified setpoints"
    HOLDING      = Phase.HOLDING,   True,     1.0,    "a glide clear of the walls, then a hover"
    DESCENDING   = Phase.LANDING,   True,     None,   "a glide down"
    LEVELLING    = Phase.LANDING,   True,     None,   "falling heights, with no steering"
    WINDING_DOWN = Phase.LANDING,   False,    None,   "stop setpoints"
    EMERGENCY    = Phase.STOPPED,   False,    None,   "emergency stops"
    ENDED        = Phase.STOPPED,   False,    None,   "nothing"
    # fmt: on

    def __init__(self, phase: Phase, airborne: bool, settle: float | None, sends: str) -> None:
        self.phase, self.airborne, self.settle, self.sends = phase, airborne, settle, sends

    @property
    def parked(self) -> bool:
        return self.phase in (Phase.PREFLIGHT, Phase.GROUND)
