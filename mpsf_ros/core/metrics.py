"""The paper's measures of how much a filter intervened, and how smoothly."""

from dataclasses import dataclass

import numpy as np

from mpsf_ros.core.arrays import Array

CORRECTION_THRESHOLD = 0.1  # a correction counts from this fraction of the applied input
CHATTER_WINDOW = 20  # samples


@dataclass
class Metrics:
    """Running totals, so that a run of any length can be added piece by piece.

    Attributes:
        period: s between ticks.
        weight: R, (m, m); the identity if None.
        trim: the input that holds the system still, such as hover thrust.
    """

    period: float
    weight: Array | None = None
    trim: Array | float = 0.0
    ticks: int = 0
    corrections: int = 0
    violations: int = 0
    max_correction: float = 0.0
    _squared_rates: float = 0.0
    _squared_corrections: float = 0.0
    _last_applied: Array | None = None

    def add(self, proposed: Array, applied: Array, violations: int = 0) -> None:
        """Adds consecutive ticks: clipped proposals and applied inputs, (k, m) each."""
        if not len(applied):
            return
        before = applied[:1] if self._last_applied is None else self._last_applied
        rates = np.diff(applied, axis=0, prepend=before) / self.period
        corrections = self._norms(proposed - applied)
        threshold = CORRECTION_THRESHOLD * self._norms(applied - self.trim)

        self.ticks += len(applied)
        self.violations += violations
        self.corrections += int(np.sum((corrections >= threshold) & (corrections > 0)))
        self.max_correction = max(self.max_correction, float(corrections.max()))
        self._squared_rates = _added(self._squared_rates, self._norms(rates) ** 2)
        self._squared_corrections = _added(self._squared_corrections, corrections**2)
        self._last_applied = applied[-1:].copy()

    @property
    def input_rate_norm(self) -> float:
        """‖Δu/δt‖_F. It grows with the root of the run's length."""
        return self._squared_rates**0.5

    @property
    def correction_magnitude(self) -> float:
        """‖C‖_F, where row k of C is R^½ (proposed − applied)."""
        return self._squared_corrections**0.5

    def summary(self) -> dict[str, float]:
        return {
            "ticks": self.ticks,
            "input_rate_norm": self.input_rate_norm,
            "correction_magnitude": self.correction_magnitude,
            "max_correction": self.max_correction,
            "corrections": self.corrections,
            "violations": self.violations,
        }

    def _norms(self, rows: Array) -> Array:
        weighted = rows if self.weight is None else rows @ self.weight
        return np.sqrt(np.sum(weighted * rows, axis=1))


def _added(total: float, values: Array) -> float:
    """One by one, so that the sum's last bit does not depend on how a run is cut into pieces."""
    return float(np.cumsum(np.concatenate([[total], values]))[-1])


def chatter_amplitude(position: Array) -> float:
    """How far the position bounces back, within the window, from its most negative value."""
    if not len(position):
        return 0.0
    lowest = int(np.argmin(position))
    return float(np.ptp(position[lowest : lowest + CHATTER_WINDOW + 1]))
