"""Decides when a message was made, from a stamp that may be zero or from another clock."""

import math

_PROMPT = 0.05  # s: a stamp no older than this on arrival comes from our clock
_OLDEST = 2.0  # s: an older one comes from another
_DOUBT = 2.0  # s after the last prompt stamp, at which a clock that stepped back is given up


class Stamps:
    """After a prompt stamp, older ones mean a delay, however long it lasts.

    A sender's clock that was set back looks the same, except that its stamps once ran backwards.
    """

    def __init__(self) -> None:
        self._last_prompt = self._newest = -math.inf
        self._stepped_back = True

    def credible(self, stamp: float, arrival: float) -> bool:
        """If not, the arrival is the best guess."""
        age = arrival - stamp
        if stamp == 0 or not 0 <= age <= _OLDEST:
            return False
        if age <= _PROMPT:
            self._last_prompt, self._stepped_back = arrival, False
        elif stamp < self._newest - _PROMPT:
            self._stepped_back = True
        self._newest = max(self._newest, stamp)
        return not self._stepped_back or arrival - self._last_prompt <= _DOUBT
