"""Parameters of motion capture, the bridge and the simulated drone."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PoseParameters:
    pass


@dataclass(frozen=True)
class BridgeParameters:
    pass


@dataclass(frozen=True)
class SimParameters:
    pass
