"""Motion that the IMU did not see."""

from math import radians, sqrt
from typing import Final, final

from ..maths.copyable import Copyable
from ..maths.vector import Vector

_HIDDEN_SHARE: Final = 0.5
"""Sigma of what a clipped sample hides, as a share of its size."""
_SHORTEST_FLAT: Final = 3
"""Repeats. A fast, steady turn with little noise makes shorter runs by chance."""
_FEWEST_LEAPS: Final = 5
"""Vibration reaches the end of the range in single samples. So many leaps to the very same peak show where that is."""
_BLOW_ANGLE: Final = radians(3.0)
_BLOW_SPEED: Final = 1.5


@final
class Unseen(Copyable):
    """Sigmas of the rotation and the velocity change that a gap, clipping or a shock hid."""

    def __init__(self, angle: float, speed: float, changed: bool = False) -> None:
        self.angle = angle
        self.speed = speed
        self.changed = changed
        """Whether another IMU has taken over."""

    def __add__(self, other: "Unseen") -> "Unseen":
        angle, speed = sqrt(self.angle**2 + other.angle**2), sqrt(self.speed**2 + other.speed**2)
        return Unseen(angle, speed, self.changed or other.changed)

    def is_felt(self) -> bool:
        """Whether it is more than the usual errors of attitude and velocity."""
        return self.angle > _BLOW_ANGLE / 3.0 or self.speed > _BLOW_SPEED / 3.0

    def is_blow(self) -> bool:
        """Whether it is so much that what follows says nothing of biases or lags."""
        return self.angle > _BLOW_ANGLE or self.speed > _BLOW_SPEED


ALL_SEEN: Final = Unseen(0.0, 0.0)


@final
class Range(Copyable):
    """Watches three gyros or three accelerometers for clipping."""

    def __init__(self, stated: float, lowest: float) -> None:
        """``stated`` is 0 if the range is not known; then it is taken to be at least ``lowest``."""
        self._stated = stated > 0.0
        self._limit = 0.98 * stated if self._stated else lowest
        self._peak = 0.0
        self._run = self._leaps = 0
        self._hidden = 0.0

    def clips(self, last: Vector, sample: Vector, dt: float) -> bool:
        """A sample is clipped if it is at the stated range or, with none stated, at a peak that keeps recurring."""
        size = sample.largest()
        if size < self._limit:
            return False
        if size > 1.0001 * self._peak:
            self._leaps = 0
        self._peak = max(self._peak, size)
        at_peak = size > 0.9999 * self._peak
        self._leaps += 1 if at_peak and last.largest() < 0.95 * size else 0
        flat = size > 0.995 * self._peak and abs(size - last.largest()) < 1e-4 * self._peak
        self._run = self._run + 1 if flat else 0
        clipped = self._stated or self._run >= _SHORTEST_FLAT or (at_peak and self._leaps >= _FEWEST_LEAPS)
        if clipped:
            self._hidden += _HIDDEN_SHARE * size * dt * (_SHORTEST_FLAT if self._run == _SHORTEST_FLAT else 1)
        return clipped

    def flag(self, sample: Vector, dt: float) -> None:
        """The log says that a sample clipped."""
        self._hidden += _HIDDEN_SHARE * max(sample.largest(), self._limit) * dt

    def take_hidden(self) -> float:
        """The sigma of the integral that clipping has hidden since the last call."""
        hidden, self._hidden = self._hidden, 0.0
        return hidden
