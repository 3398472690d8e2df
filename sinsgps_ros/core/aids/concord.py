"""Holds a GPS's places against the integral of its velocities. No filter has a part in it, so it settles a vote."""

from math import exp, inf, sqrt
from typing import Final, final

from ..maths.vector import ZERO, Vector

_MEMORY: Final = 4.0
_NOISE_MEMORY: Final = 20.0
_LONGEST_PAUSE: Final = 2.5
_LEAST_NOISE: Final = 0.15
_SETTLING: Final = 2.0


@final
class Concord:
    def __init__(self) -> None:
        self.gap = ZERO
        """How much further the places have moved of late than the velocities say."""
        self.excess = ZERO
        """How much further the filter has, by the residuals of the velocities."""
        self._noise2 = 1.0
        self._age = 0.0
        self._rate = self._way = ZERO
        self._rate_time = self._place_time = self._residual_time = -inf

    def add_rate(self, t: float, rate: Vector) -> None:
        if t > self._rate_time:
            if t - self._rate_time < _LONGEST_PAUSE:
                self._way += (self._rate + rate) * (0.5 * (t - self._rate_time))
            else:
                self._place_time = -inf
            self._rate, self._rate_time = rate, t

    def add_move(self, t: float, move: Vector) -> None:
        """``move`` leads from the place before."""
        dt, ahead = t - self._place_time, t - self._rate_time
        if not (0.0 < dt < _LONGEST_PAUSE and abs(ahead) < _LONGEST_PAUSE):
            self.gap = self.excess = ZERO
            self._age = 0.0
        else:
            self.gap = self.gap * exp(-dt / _MEMORY) + move - self._way - self._rate * ahead
            self._age += dt
            square = self.gap.dot(self.gap)
            square = self._noise2 if self.sliding(self._place_time) else min(square, 4.0 * self._noise2)
            self._noise2 += (square - self._noise2) * dt / min(self._age + 1.0, _NOISE_MEMORY)
            self._noise2 = max(self._noise2, _LEAST_NOISE**2)
        self._place_time, self._way = t, self._rate * -ahead if abs(ahead) < _LONGEST_PAUSE else ZERO

    def add_residual(self, t: float, residual: Vector) -> None:
        dt, self._residual_time = min(abs(t - self._residual_time), 1.0), t
        self.excess = self.excess * exp(-dt / _MEMORY) + residual * dt

    def outvotes_imu(self, t: float) -> bool:
        """Whether the places bear the velocities out against the filter."""
        excess = self.excess.norm()
        return self._present(t) and excess > 2.0 * sqrt(self._noise2) and self.gap.norm() < 0.4 * excess

    def sliding(self, t: float) -> bool:
        """Whether the places are running away from the velocities."""
        return self._present(t) and self.gap.norm() > 4.0 * sqrt(self._noise2)

    def _present(self, t: float) -> bool:
        return self._age > _SETTLING and t - self._place_time < _LONGEST_PAUSE
