"""The measurement noise of an aid."""

from math import inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.kalman import Innovation

_TIME: Final = 15.0  # s over which residuals are averaged
_USUAL_REPEATS: Final = 2.5  # the velocities of a 5 Hz receiver
_LARGEST_SQUARE: Final = 6.0  # variances: an outlier counts only as a large ordinary residual


@final
class MeasurementNoise(Record):
    """White noise: what the sensor reports, or what its residuals show if that is more."""

    def __init__(self, smoothing: float, most: float) -> None:
        """For ``smoothing`` seconds the samples repeat one error. Residuals may raise the sigma to ``most``."""
        self.reported = self.variance = 1.0  # of the latest sample: the sigma that it gave, and its white noise
        self._smoothing = smoothing
        self._most = most
        self._stamps: list[float] = []
        self._spacing = self._repeats = 1.0
        self._shown = self._age = 0.0

    def take(self, t: float, reported: float, white_share: float = 1.0) -> None:
        """Call once for each sample."""
        self.reported, sigma = reported, white_share * reported
        nearest = inf if self._stamps else 1.0
        for stamp in self._stamps:  # samples may come out of order
            nearest = min(nearest, abs(t - stamp))
        self._spacing = max(nearest, 1e-3)
        self._stamps.append(t)
        del self._stamps[:-8]
        self._repeats = max(self._smoothing / self._spacing, 1.0)
        self.variance = max(sigma * sigma, min(self._shown, self._most**2)) * self._repeats

    def start_from(self, other: "MeasurementNoise") -> None:
        """Take over what the residuals have shown to another instance."""
        self._shown, self._age = other._shown, other._age

    def sensitivity(self) -> float:
        """A fast receiver's noise is raised, so its innovations are small in sigmas. This makes a slow one's alike."""
        return sqrt(min(self._repeats / _USUAL_REPEATS, 1.0))

    def learn(self, innovation: Innovation) -> None:
        """R is estimated as the square of the residual after the update, plus the variance left in the estimate."""
        share = innovation.noise.sum() / innovation.variances.sum()
        single = innovation.noise.sum() / innovation.size / self._repeats
        square = share * share * innovation.residual.dot(innovation.residual) / innovation.size
        step = min(self._spacing, 1.0)
        self._age = min(self._age + step, _TIME)
        self._shown += (min(square, _LARGEST_SQUARE * single) + (1.0 - share) * single - self._shown) * step / self._age
