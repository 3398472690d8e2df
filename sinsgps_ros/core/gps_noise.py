"""How far GPS measurements are trusted."""

import math
from collections import deque

from .kalman import Trial

CORRELATION_TIME = 120.0
CORRELATED_SHARE, WHITE_SHARE = 1.0, 0.45
"""A fix's sigma is split into a part that wanders over CORRELATION_TIME, which the filters carry as a state, and white
noise. Treating it all as white would let a filter average away an error that does not average away."""
POSITION_FLOOR, HEIGHT_FLOOR, VELOCITY_FLOOR = 0.05, 0.1, 0.05
_MEMORY = 15.0


class AidNoise:
    """The white noise of one aid: what it reports, or what its residuals show if that is more."""

    def __init__(self, smoothing: float, most: float) -> None:
        """``smoothing`` is the time over which samples repeat one error. Residuals may raise the sigma to ``most``."""
        self._smoothing, self._most = smoothing, most
        self._stamps: deque[float] = deque(maxlen=8)
        self._spacing = 1.0
        self._repeats = 1.0
        self._shown = 0.0
        self._age = 0.0

    def variance(self, t: float, sigma: float) -> float:
        """For the measurement at a time. Call once for each."""
        self._spacing = max(min((abs(t - stamp) for stamp in self._stamps), default=1.0), 1e-3)
        self._stamps.append(t)
        self._repeats = max(self._smoothing / self._spacing, 1.0)
        return max(sigma * sigma, min(self._shown, self._most**2)) * self._repeats

    def learn(self, trial: Trial) -> None:
        """Take in a measurement: its residual after the update, plus the variance left in the estimate.

        An outlier counts only as much as a large ordinary residual.
        """
        residual, _, variance = trial.measurement
        share = variance * len(residual) / sum(trial.variances)
        left = min(share * share * math.hypot(*residual) ** 2 / len(residual), 6.0 * variance / self._repeats)
        shown = left + (1.0 - share) * variance / self._repeats
        step = min(self._spacing, 1.0)
        self._age = min(self._age + step, _MEMORY)
        self._shown += (shown - self._shown) * step / self._age
