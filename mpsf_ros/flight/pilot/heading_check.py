"""Whether the drone and motion capture agree on which way is which.

The drone steers along the axes that it believes in. If those are turned or mirrored against
motion capture's, each correction pushes it a wrong way, and it flies off. Its accelerometer
reports along the same axes, so the mistake shows as a turn or a mirroring between the acceleration
that it feels and the one that is seen. Both include the wind, and neither depends on the setpoints.

Horizontal vectors are complex numbers here, x + iy.
"""

import cmath
import math
from bisect import bisect_left
from collections import deque

from mpsf_ros.flight.records import Pose

_SPAN = 0.15  # s: an acceleration is the mean over this long before and after a moment
_LAGS = (0.0, 0.05, 0.1, 0.15, 0.2)  # s by which telemetry may be older than the poses
_USUAL_LAGS = 2  # only these first ones can confirm: on a circle, a lag looks like a turn
_LONGEST_GAP = 0.13  # s between two poses or two reports; no mistake is found across more
_LONGEST_OUTAGE = 0.8  # s without poses, across which a movement can still agree
_WINDOW = 2 * (_SPAN + _LONGEST_GAP) + _LAGS[-1]  # s of poses that an acceleration may need
_BIAS_MEMORY = 1.0  # s: what changes more slowly may be an error in the drone's idea of level
_MEMORY = 0.7  # s, of the comparison
_EVIDENCE = 0.012  # (m/s²)²·s that both must show: 0.25 m/s² for 0.2 s
_WRONG = 1 - math.cos(math.radians(30))  # the misfit of a heading that is off by this
_RIGHT = 1 - math.cos(math.radians(25))
_ROUGHLY = 1 - math.cos(math.radians(60))  # a faint movement fits no better, for the noise
_LEAST_NOISE = 0.005  # (m/s²)²·s in what the drone feels
_NOISE_SHARE = 0.1  # s: how much of the vibration's variance gets into a fading sum
_SIGNIFICANT = 0.7  # about the most that noise gives in hundreds of simulated take-offs
_CLEARLY = 0.35  # a right heading is confirmed if it leaves this share of a mirroring's misfit
_TELLING = 0.3  # between the misfits of a turn and a mirroring, to name only one of them
_CURE = "define the rigid body with the drone's front along +x, or park a single marker so"
_MIRRORED = "an axis of motion capture is mirrored: make its frame right-handed, with z up"
SUSPECTS = f"the heading is wrong: {_CURE}; or {_MIRRORED}"


class HeadingCheck:
    def __init__(self) -> None:
        self.mistake = ""  # what the latest movement shows to be wrong, with the cure
        self.suspect = False  # it points to a mistake, though noise could do that too
        self.agrees = False  # the latest movement is felt roughly as it is seen
        self.confirmed = False  # it is felt just as it is seen, and went along both axes
        self._times: deque[float] = deque()
        self._places: deque[complex] = deque()
        self._outages: deque[tuple[float, float]] = deque()  # from one pose to the next
        self._reports: deque[tuple[float, complex]] = deque()
        self._vibration = 0.0  # (m/s²)², from one report to the next
        self._fits, self._across_outages = [_Fit() for _ in _LAGS], _Fit()

    def see(self, pose: Pose) -> None:
        times, outages = self._times, self._outages
        if times and pose.time - times[-1] > _LONGEST_GAP:
            outages.append((times[-1], pose.time))
        times.append(pose.time)
        self._places.append(complex(*pose.position[:2]))
        while len(times) > 1 and pose.time - times[1] > _WINDOW:
            times.popleft()
            self._places.popleft()
        while outages and pose.time - outages[0][1] > _WINDOW:
            outages.popleft()

    def feel(self, now: float, acceleration: complex) -> None:
        """The drone's report, in m/s² along the axes that it believes in."""
        reports = self._reports
        self.mistake, self.suspect, self.agrees, self.confirmed = "", False, False, False
        if not cmath.isfinite(acceleration):
            return
        if reports and now - reports[-1][0] > _LONGEST_GAP:
            reports.clear()
        if reports:
            jitter = abs(acceleration - reports[-1][1]) ** 2 / 2
            self._vibration += (jitter - self._vibration) * (now - reports[-1][0]) / _MEMORY
        reports.append((now, acceleration))
        end = min(now, self._times[-1]) if self._times else -math.inf
        start = min([end - 2 * _SPAN, *(began for began, _ in self._outages)])
        if now - end > _LONGEST_GAP or reports[0][0] > start:
            return
        while reports[1][0] <= start:
            reports.popleft()
        middle = end - _SPAN
        felt = self._felt(middle)
        seen = [self._seen(middle - lag, _LONGEST_GAP) for lag in _LAGS]
        if all(map(cmath.isfinite, seen)):
            for fit, each in zip(self._fits, seen, strict=True):
                fit.add(now, felt, each)
            self._judge()
        # The first pose after an outage may be a stray one, so it can only speak for the heading.
        if cmath.isfinite(across := self._seen(middle, _LONGEST_OUTAGE)):
            fit = self._across_outages
            fit.add(now, felt, across)
            self.agrees |= fit.has_evidence and fit.misfit(fit.turn.real) < _ROUGHLY

    def _felt(self, middle: float) -> complex:
        """A second difference of positions is the acceleration's mean under a triangle.

        Across an outage the positions are joined by a straight line, and so is the triangle.
        """

        def triangle(time: float) -> float:
            return max(_SPAN - abs(time - middle), 0.0)

        def weight(time: float) -> float:
            for began, ended in self._outages:
                if 0 < (share := (time - began) / (ended - began)) < 1:
                    return (1 - share) * triangle(began) + share * triangle(ended)
            return triangle(time)

        whole = sum(triangle(time) for time, _ in self._reports)
        return sum(weight(time) * value for time, value in self._reports) / whole

    def _seen(self, time: float, longest_gap: float) -> complex:
        shifts = -_SPAN, 0.0, _SPAN - 1e-6
        before, at, after = (self._place(time + shift, longest_gap) for shift in shifts)
        return (before - 2 * at + after) / _SPAN**2

    def _place(self, time: float, longest_gap: float) -> complex:
        times, places, k = self._times, self._places, bisect_left(self._times, time)
        if not 0 < k < len(times) or times[k] - times[k - 1] > longest_gap:
            return math.nan
        share = (time - times[k - 1]) / (times[k] - times[k - 1])
        return places[k - 1] + share * (places[k] - places[k - 1])

    def _judge(self) -> None:
        """A mistake must show even at the lag that suits a right heading best."""
        if not self._fits[0].has_evidence:
            return
        right = min(fit.misfit(fit.turn.real) for fit in self._fits)
        mirrored = min(fit.misfit(abs(fit.mirror)) for fit in self._fits)
        best = max(self._fits, key=lambda fit: abs(fit.turn))
        turned = best.misfit(abs(best.turn))
        self.agrees = right < _ROUGHLY
        prompt = min(fit.misfit(fit.turn.real) for fit in self._fits[:_USUAL_LAGS])
        self.confirmed = prompt < min(_RIGHT, _CLEARLY * mirrored)
        # How much better a mistake explains it, against what even that leaves unexplained.
        wrong = min(turned, mirrored)
        noise = _LEAST_NOISE + _NOISE_SHARE * self._vibration
        unexplained = 1 - (1 - wrong) ** 2 + noise / best.felt
        significance = (right - wrong) / math.sqrt(unexplained) if right > _WRONG else 0.0
        self.suspect = significance > _SIGNIFICANT / 2
        # Chance fits come with the faintest movement, so that has twice as much to show.
        if significance > _SIGNIFICANT * (1 + _EVIDENCE / self._fits[0].seen):
            self.mistake = _explanation(turned, mirrored, -cmath.phase(best.turn))


class _Fit:
    """Fading sums, for the least-squares fit of seen = c·felt, or c·conj(felt), with |c| = 1."""

    def __init__(self) -> None:
        self.felt = self.seen = 0.0
        self.turn = self.mirror = 0j
        self._felt_bias = self._seen_bias = 0j
        self._time = -math.inf

    @property
    def has_evidence(self) -> bool:
        return min(self.felt, self.seen) >= _EVIDENCE

    def add(self, now: float, felt: complex, seen: complex) -> None:
        elapsed, self._time = now - self._time, now
        follow = 1 - math.exp(-elapsed / _BIAS_MEMORY)
        self._felt_bias += follow * (felt - self._felt_bias)
        self._seen_bias += follow * (seen - self._seen_bias)
        felt, seen = felt - self._felt_bias, seen - self._seen_bias
        keep, dt = math.exp(-elapsed / _MEMORY), min(elapsed, _LONGEST_GAP)
        self.felt = keep * self.felt + dt * abs(felt) ** 2
        self.seen = keep * self.seen + dt * abs(seen) ** 2
        self.turn = keep * self.turn + dt * seen * felt.conjugate()
        self.mirror = keep * self.mirror + dt * seen * felt

    def misfit(self, correlation: float) -> float:
        """0 for a perfect fit; 1 − cos of the angle that is left, if nothing else differs."""
        return 1 - correlation / math.sqrt(self.felt * self.seen or math.inf)


def _explanation(turned: float, mirrored: float, angle: float) -> str:
    """Movement along one line cannot tell a turn from a mirroring."""
    heading = f"the heading is wrong by about {5 * round(math.degrees(abs(angle)) / 5)}°: {_CURE}"
    if abs(turned - mirrored) < _TELLING:
        return f"either {heading}; or {_MIRRORED}"
    return heading if turned < mirrored else _MIRRORED
