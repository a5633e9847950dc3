"""Decides when a message was made, from a stamp that may be zero or from another clock."""

import math

_PROMPT = 0.05  # s: a stamp no older than this on arrival comes from our clock
_OLDEST = 2.0  # s: an older one comes from another
_DOUBT = 2.0  # s after the last prompt stamp, at which a clock that stepped back is given up
_WINDOW = 1.0  # s; the least age within it is free of jitter
_FASTEST_DRIFT = 0.01  # s/s; an age that changes faster shows a delay
_JITTER = 0.005  # s by which the least age wanders without any drift


class Stamps:
    """After a prompt stamp, a sudden rise in age means a delay, however long it lasts.

    A sender's clock that was set back looks the same, except that its stamps once ran backwards.
    One that runs slow makes the age creep up, and is corrected.
    """

    def __init__(self) -> None:
        self._last_prompt = self._newest = -math.inf
        self._stepped_back = True
        self._drift = _Drift()

    def made(self, stamp: float, arrival: float) -> float | None:
        """On our clock. None if the stamp does not tell: the arrival is then the best guess."""
        if stamp == 0 or not 0 <= arrival - stamp <= _OLDEST + self._drift.lag:
            return None
        stamp += self._drift.update(arrival, arrival - stamp)
        if arrival - stamp <= _PROMPT:
            self._last_prompt, self._stepped_back = arrival, False
        elif stamp < self._newest - _PROMPT:
            self._stepped_back = True
        self._newest = max(self._newest, stamp)
        credible = not self._stepped_back or arrival - self._last_prompt <= _DOUBT
        return min(stamp, arrival) if credible else None


class _Drift:
    """Adds up the slow changes in the age of stamps, and leaves out the sudden ones."""

    def __init__(self) -> None:
        self.lag = 0.0  # s that the sender's clock has lost
        self._start = -math.inf  # of this window
        self._least = self._least_before = math.inf  # ages, in this window and the one before
        self._span_before = _WINDOW

    def update(self, now: float, age: float) -> float:
        """What to add to the stamp."""
        if (span := now - self._start) >= _WINDOW:
            change = self._least - self._least_before
            if abs(change) <= _FASTEST_DRIFT * self._span_before:
                self.lag = max(self.lag + change, 0.0)
            self._least_before, self._least = self._least, math.inf
            self._start, self._span_before = now, span
        self._least = min(self._least, age)
        self.lag = min(self.lag, age)
        return max(self.lag - _JITTER, 0.0)
