"""Adaptive process noise. Innovations are white while the noise is right, and biased while a state outruns it."""

from math import exp, inf
from typing import Final, final

from ..maths.data import Record
from ..maths.vector import ZERO, Vector

_LARGEST_INNOVATION: Final = 4.0  # sigmas: one outlier must not pass for a bias
_LARGEST_CHI2: Final = 12.0  # per component: bounds how fast the noise can grow


@final
class InnovationBias(Record):
    """A fading sum of normalised innovations."""

    def __init__(self, time: float) -> None:
        self.t = -inf
        self.time = time
        self._sum = ZERO
        self._weight = 0.0

    def add(self, t: float, whitened: Vector) -> float:
        """Returns the square of the sum, scaled to be chi-square if the innovations are white."""
        kept, self.t = exp(-abs(t - self.t) / self.time), t
        self._sum = self._sum * kept + whitened * min(_LARGEST_INNOVATION / (whitened.norm() + 1e-9), 1.0)
        self._weight = self._weight * kept * kept + 1.0
        return self._sum.dot(self._sum) / self._weight

    def clear(self) -> None:
        self._sum, self._weight = ZERO, 0.0


@final
class AdaptiveNoise(Record):
    def __init__(
        self, start: float, least: float, most: float, time: float, target: float, gain: float, decay: float = 1.0
    ) -> None:
        """The first three are sigmas. Innovations are summed over ``time`` seconds.

        Their chi-square per component averages 1 if they are white. Each second, the log of the variance moves by
        ``gain`` times its difference from ``target``. Downward it moves only at ``decay`` times that rate.
        """
        self.variance = start * start
        self.most = most * most
        self._least = least * least
        self._target = target
        self._gain = gain
        self._decay = decay
        self.bias = InnovationBias(time)

    def take(self, t: float, whitened: Vector, size: int) -> None:
        dt = min(abs(t - self.bias.t), 1.0)
        excess = min(self.bias.add(t, whitened) / size, _LARGEST_CHI2) - self._target
        self.scale(exp(self._gain * dt * (excess if excess > 0.0 else excess * self._decay)))

    def recall(self, variance: float) -> None:
        """Zero leaves it as it is."""
        self.scale(variance / self.variance or 1.0)

    def scale(self, factor: float) -> None:
        self.variance = min(max(self.variance * factor, self._least), self.most)
