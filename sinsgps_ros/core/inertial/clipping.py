"""Motion that the IMU missed, in a gap, by clipping or in a shock."""

from math import radians, sqrt
from typing import Final, final

from ..maths.data import Record, Value
from ..maths.vector import Vector

_HIDDEN_SHARE: Final = 0.5  # of a clipped sample: the sigma of what lay beyond the range
_SHORTEST_FLAT: Final = 3  # repeats: a fast, steady turn with little noise makes shorter runs by chance
_FEWEST_PEAKS: Final = 5  # vibration clips in single samples; so many at the very same peak show the end of the range
_SHOCK_ANGLE: Final = radians(3.0)  # beyond these, innovations say nothing of biases or lags
_SHOCK_SPEED: Final = 1.5  # m/s


@final
class MissedMotion(Value):
    """The sigmas of the rotation and of the change of velocity that were missed."""

    def __init__(self, angle: float, speed: float, imu_changed: bool = False) -> None:
        self.angle = angle
        self.speed = speed
        self.imu_changed = imu_changed

    def __add__(self, other: "MissedMotion") -> "MissedMotion":
        angle, speed = sqrt(self.angle**2 + other.angle**2), sqrt(self.speed**2 + other.speed**2)
        return MissedMotion(angle, speed, self.imu_changed or other.imu_changed)

    def is_significant(self) -> bool:
        """Whether it is more than the usual errors of attitude and velocity."""
        return self.angle > _SHOCK_ANGLE / 3.0 or self.speed > _SHOCK_SPEED / 3.0

    def is_shock(self) -> bool:
        return self.angle > _SHOCK_ANGLE or self.speed > _SHOCK_SPEED


NOTHING_MISSED: Final = MissedMotion(0.0, 0.0)


@final
class ClippingDetector(Record):
    """For three gyros or three accelerometers."""

    def __init__(self, stated: float, lowest: float) -> None:
        """``stated`` is the range, or 0 if it is not known; then it is taken to be at least ``lowest``."""
        self._stated = stated > 0.0
        self._limit = 0.98 * stated if self._stated else lowest
        self._peak = 0.0
        self._run = self._peaks = 0
        self._hidden = 0.0

    def clips(self, last: Vector, sample: Vector, dt: float) -> bool:
        """A sample is clipped if it is at the stated range or, with none stated, at a peak that keeps recurring."""
        size = sample.largest()
        if size < self._limit:
            return False
        if size > 1.0001 * self._peak:
            self._peaks = 0
        self._peak = max(self._peak, size)
        at_peak = size > 0.9999 * self._peak
        self._peaks += 1 if at_peak and last.largest() < 0.95 * size else 0
        flat = size > 0.995 * self._peak and abs(size - last.largest()) < 1e-4 * self._peak
        self._run = self._run + 1 if flat else 0
        clipped = self._stated or self._run >= _SHORTEST_FLAT or (at_peak and self._peaks >= _FEWEST_PEAKS)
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
