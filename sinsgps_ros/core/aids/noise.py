"""How far an aid's samples are trusted."""

from math import inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.copyable import Copyable
from ..maths.kalman import Trial

_MEMORY: Final = 15.0
_USUAL_REPEATS: Final = 2.5


@final
class AidNoise(Copyable):
    """The white noise of one aid: what it reports, or what its residuals show if that is more."""

    def __init__(self, smoothing: float, most: float) -> None:
        """``smoothing`` is the time over which samples repeat one error. Residuals may raise the sigma to ``most``."""
        self.variance = 1.0
        """Of the sample in hand."""
        self._smoothing = smoothing
        self._most = most
        self._stamps: list[float] = []
        self._spacing = 1.0
        self._repeats = 1.0
        self._shown = 0.0
        self._age = 0.0

    def take(self, t: float, sigma: float) -> None:
        """Call once for each sample."""
        nearest = inf if self._stamps else 1.0
        for stamp in self._stamps:
            nearest = min(nearest, abs(t - stamp))
        self._spacing = max(nearest, 1e-3)
        self._stamps.append(t)
        if len(self._stamps) > 8:
            del self._stamps[0]
        self._repeats = max(self._smoothing / self._spacing, 1.0)
        self.variance = max(sigma * sigma, min(self._shown, self._most**2)) * self._repeats

    def start_from(self, other: "AidNoise") -> None:
        """Take over what the residuals have shown to another instance."""
        self._shown, self._age = other._shown, other._age

    def sensitivity(self) -> float:
        """A fast receiver's noise is raised, so its innovations are small in sigmas. This makes a slow one's alike."""
        return sqrt(min(self._repeats / _USUAL_REPEATS, 1.0))

    def learn(self, trial: Trial) -> None:
        """Take in a measurement: its residual after the update, plus the variance left in the estimate.

        An outlier counts only as much as a large ordinary residual.
        """
        share = trial.noise.sum() / trial.variances.sum()
        single = trial.noise.sum() / trial.size / self._repeats
        left = min(share * share * trial.residual.dot(trial.residual) / trial.size, 6.0 * single)
        step = min(self._spacing, 1.0)
        self._age = min(self._age + step, _MEMORY)
        self._shown += (left + (1.0 - share) * single - self._shown) * step / self._age
