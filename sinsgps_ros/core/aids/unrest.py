"""Process noise that follows the evidence."""

from math import exp, inf
from typing import Final, final

from ..maths.blocks import Block
from ..maths.copyable import Copyable
from ..maths.estimator import Estimator
from ..maths.vector import ZERO, Vector

_LARGEST_INNOVATION: Final = 4.0
_MOST_LEAN: Final = 12.0


@final
class Unrest(Copyable):
    """The variance of a process noise, found from how far successive innovations lean one way.

    They are white while the noise is right. If a state moves faster than the filter allows, they keep their sign.
    """

    def __init__(
        self, start: float, least: float, most: float, memory: float, calm: float, pace: float, forgiveness: float = 1.0
    ) -> None:
        """The first three are sigmas. Innovations are summed over ``memory`` seconds.

        The square of that sum averages 1 for white ones. The variance grows while it is above ``calm`` and shrinks
        while it is below, by ``pace`` times the difference each second. ``forgiveness`` slows the shrinking.
        """
        self.variance = start * start
        self._forgiveness = forgiveness
        self._least = least * least
        self._most = most * most
        self._memory = memory
        self._calm = calm
        self._pace = pace
        self._sum = ZERO
        self._weight = 0.0
        self._last = -inf

    def take(self, t: float, whitened: Vector, size: int) -> None:
        """An innovation of so many components, in its sigmas."""
        elapsed = abs(t - self._last)
        kept, self._last = exp(-elapsed / self._memory), t
        self._sum = self._sum * kept + whitened * min(_LARGEST_INNOVATION / (whitened.norm() + 1e-9), 1.0)
        self._weight = self._weight * kept * kept + 1.0
        lean = self._sum.dot(self._sum) / (self._weight * size)
        push = min(lean, _MOST_LEAN) - self._calm
        self.scale(exp(self._pace * min(elapsed, 1.0) * (push if push > 0.0 else push * self._forgiveness)))

    def scale(self, factor: float) -> None:
        self.variance = min(max(self.variance * factor, self._least), self._most)


@final
class BiasWatch(Copyable):
    """Whether a bias has really moved while its walk was high.

    Innovations also lean when a GPS smooths its velocities through hard manoeuvres, and that is no fault of the IMU.
    """

    def __init__(self, block: Block, walk: float, far: float) -> None:
        """``walk`` is the sigma of the unrest that counts as high, and ``far`` a move that is worth telling of."""
        self._block = block
        self._walk = walk
        self._far = far
        self._calm_value = ZERO
        self._calm_sigma = block.sigma

    def start_from(self, states: Estimator) -> None:
        self._calm_value, self._calm_sigma = states[self._block], states.variance(self._block).root()

    def has_moved(self, states: Estimator, unrest: Unrest) -> bool:
        if unrest.variance < 0.1 * self._walk * self._walk:
            self.start_from(states)
        if unrest.variance <= self._walk * self._walk:
            return False
        moved, doubt = states[self._block] - self._calm_value, self._calm_sigma * 2.0
        return max(abs(moved.x) - doubt.x, abs(moved.y) - doubt.y, abs(moved.z) - doubt.z) > self._far
