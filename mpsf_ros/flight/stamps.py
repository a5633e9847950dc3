"""Decides when a message was made, from a stamp that may be zero or from another clock."""

import math

_PROMPT = 0.05  # s: a stamp no older than this on arrival comes from our clock
_TRUST = 2.0  # s after a prompt stamp, in which older ones mean a delay and not another clock


class Stamps:
    def __init__(self) -> None:
        self._last_prompt = -math.inf

    def credible(self, stamp: float, arrival: float) -> bool:
        """If not, the arrival is the best guess."""
        age = arrival - stamp
        if stamp == 0 or not 0 <= age <= _TRUST:
            return False
        if age <= _PROMPT:
            self._last_prompt = arrival
        return arrival - self._last_prompt <= _TRUST
