"""Process noise that follows the evidence."""

from math import exp, inf
from typing import Final, final

from ..maths.blocks import Block
from ..maths.copyable import Copyable
from ..maths.estimator import Estimator
from ..maths.vector import ZERO, Vector

_LARGEST_INNOVATION: Final = 4.0
_MOST_LEAN: Final = 12.0
_RARE: Final = (13.8, 17.0, 19.7)
"""The chi-squares of one to three components that chance exceeds once in 5000 times."""
_CALM_SHARE: Final = 0.07
"""Of the largest sigma."""
_SETTLING: Final = 10.0
"""Seconds after a sign of a step in which it may prove larger than it first seemed."""
_TO_FIND_STEP: Final = 40.0
"""Seconds."""


@final
class _Lean(Copyable):
    """A fading sum of whitened innovations."""

    def __init__(self) -> None:
        self._sum = ZERO
        self._weight = 0.0

    def add(self, whitened: Vector, kept: float) -> float:
        """Returns the sum's square, scaled to be a chi-square if they are white."""
        self._sum = self._sum * kept + whitened
        self._weight = self._weight * kept * kept + 1.0
        return self._sum.dot(self._sum) / self._weight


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
        self._lean, self._new_lean = _Lean(), _Lean()
        self._last = self._sign_at = -inf
        self._leans_far = False

    def take(self, t: float, whitened: Vector, size: int) -> None:
        """An innovation of so many components, in its sigmas."""
        elapsed = abs(t - self._last)
        kept, self._last = exp(-elapsed / self._memory), t
        bounded = whitened * min(_LARGEST_INNOVATION / (whitened.norm() + 1e-9), 1.0)
        self._leans_far = self._new_lean.add(bounded, kept) > _RARE[size - 1]
        push = min(self._lean.add(bounded, kept) / size, _MOST_LEAN) - self._calm
        self.scale(exp(self._pace * min(elapsed, 1.0) * (push if push > 0.0 else push * self._forgiveness)))

    def finds_step(self, outvoted: bool) -> bool:
        """Whether a state seems to have stepped, which no walk follows in time. It tells of each sign once.

        A sign is that the filter is outvoted, or that its innovations lean beyond chance. Where the walk is high
        already, both are common, as with clipping or a GPS that smooths. There it takes a second sign after a vote.
        """
        calm = self.variance < _CALM_SHARE**2 * self._most or self.since_sign() < _SETTLING
        if not (outvoted or (calm and self._leans_far)):
            return False
        self._sign_at, self._leans_far, self._new_lean = self._last, False, _Lean()
        return calm

    def discount(self) -> None:
        """The latest innovations came of a jump in the aid, and are no sign of a step."""
        self._leans_far, self._new_lean = False, _Lean()

    def since_sign(self) -> float:
        return self._last - self._sign_at if self._sign_at > -inf else inf

    def scale(self, factor: float) -> None:
        self.variance = min(max(self.variance * factor, self._least), self._most)


@final
class BiasWatch(Copyable):
    """Whether a bias has really moved while its walk was high, or after a sign of a step.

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

    def has_moved(self, states: Estimator, unrest: Unrest, rough: bool = False) -> bool:
        """A bias that was reopened, or that only a ``rough`` aid shows, may wander by its own sigma."""
        stepped, restless = unrest.since_sign() < _TO_FIND_STEP, unrest.variance > self._walk * self._walk
        if unrest.variance < 0.1 * self._walk * self._walk and not stepped:
            self.start_from(states)
        if not (restless or stepped):
            return False
        moved, doubt = states[self._block] - self._calm_value, self._calm_sigma * 2.0
        if stepped or rough:
            doubt += states.variance(self._block).root() * 2.0
        far = self._far * (0.5 if stepped else 1.0)  # a smaller move bears out a step
        return max(abs(moved.x) - doubt.x, abs(moved.y) - doubt.y, abs(moved.z) - doubt.z) > far
