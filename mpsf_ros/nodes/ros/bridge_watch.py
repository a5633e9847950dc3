"""What the other nodes know of the bridge."""

import math
import time

from mpsf_ros.flight.records import Phase
from mpsf_ros.logs.messages import Message

_SILENCE = 1.0  # s without a status, after which the bridge counts as gone
_GRACE = 0.3  # s, for the last messages to arrive
_GRACE_IN_THE_AIR = 2.0  # s, for a bridge that got the same signal to begin its landing
_IN_THE_AIR = (Phase.TAKEOFF, Phase.FLYING, Phase.HOLDING)


class BridgeWatch:
    def __init__(self, phase: Phase = Phase.NO_BRIDGE) -> None:
        """`phase` is assumed until the bridge is heard."""
        self._phase = phase
        self._heard = math.inf
        self._landing = -math.inf

    def hear(self, status: Message) -> None:
        # NO_BRIDGE would engage the filter, and no bridge sends it.
        if Phase.NO_BRIDGE < status.phase <= Phase.STOPPED:
            self._heard = time.monotonic()
            # The grace counts from the news that a landing is over, however late that is heard.
            if Phase.LANDING in (self._phase, status.phase):
                self._landing = self._heard
            self._phase = Phase(status.phase)

    @property
    def phase(self) -> Phase:
        gone = time.monotonic() - self._heard > _SILENCE
        return Phase.STOPPED if gone and self._phase > Phase.GROUND else self._phase

    def lets_go(self, stop_time: float) -> bool:
        """Whether a node that was told to stop then may now do so: it sees a landing through."""
        phase = self.phase
        grace = _GRACE_IN_THE_AIR if phase in _IN_THE_AIR else _GRACE
        return phase != Phase.LANDING and time.monotonic() - max(stop_time, self._landing) > grace
