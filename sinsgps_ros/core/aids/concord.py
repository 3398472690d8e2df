"""Holds a GPS's places against the integral of its velocities. No filter has a part in it, so it settles a vote."""

from math import exp, inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.copyable import Copyable
from ..maths.vector import ZERO, Vector

_MEMORY: Final = 4.0
_NOISE_MEMORY: Final = 20.0
_LONGEST_PAUSE: Final = 2.5
"""Seconds. Velocities that lie further apart cannot be integrated through a manoeuvre."""
_LEAST_NOISE: Final = 0.15
_SETTLING: Final = 2.0
_GROWTH_MEMORY: Final = 2.5
_WORST_IMU: Final = 12.0
"""m/s². No fault of an IMU makes a residual grow faster."""


@final
class Concord(Copyable):
    def __init__(self) -> None:
        self.gap = ZERO
        """How much further the places have moved of late than the velocities say."""
        self.excess = ZERO
        """How much further the filter has, by the residuals of the velocities."""
        self._noise2 = 1.0
        self._age = 0.0
        self._growth = 0.0
        """1 while the gap is fed as fast as it is forgotten, and 0 after a single jump."""
        self._excess_then = 0.0
        """At the latest place, which is as far as the gap reaches."""
        self._leapt = False
        self._rate = self._way = self._residual = ZERO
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
            surplus = move - self._way - self._rate * ahead
            self.gap = self.gap * exp(-dt / _MEMORY) + surplus
            growth = surplus.dot(self.gap.unit()) * _MEMORY / (dt * self.gap.norm() + 1e-9)
            self._growth += (min(max(growth, -1.0), 2.0) - self._growth) * min(dt / _GROWTH_MEMORY, 1.0)
            self._age += dt
            if self._age < _SETTLING or not self._apart():
                square = min(self.gap.dot(self.gap), 4.0 * self._noise2)
                self._noise2 += (square - self._noise2) * dt / min(self._age + 1.0, _NOISE_MEMORY)
                self._noise2 = max(self._noise2, _LEAST_NOISE**2)
        self._excess_then = self.excess.norm()
        self._place_time, self._way = t, self._rate * -ahead if abs(ahead) < _LONGEST_PAUSE else ZERO

    def add_residual(self, t: float, residual: Vector, sigma: float) -> None:
        dt, self._residual_time = min(abs(t - self._residual_time), 1.0), t
        self.excess = self.excess * exp(-dt / _MEMORY) + (self._residual + residual) * (0.5 * dt)
        leap = (residual - self._residual).norm() > _WORST_IMU * dt + 2.0 * sigma
        self._leapt = (self._leapt or leap) and residual.norm() > 3.0 * sigma
        self._residual = residual

    def outvotes_imu(self, t: float) -> bool:
        """Whether the places bear the velocities out against the filter. Both leap together when a receiver slips."""
        clear = self._excess_then > 2.0 * sqrt(self._noise2) and self.gap.norm() < 0.4 * self._excess_then
        return clear and self._present(t) and not self._leapt

    def bears_out_ramp(self, t: float) -> bool:
        """Whether the residual has grown as an IMU's error would, and the places have nothing against it so far."""
        return self._present(t) and not self._leapt and not self._apart()

    def sliding(self, t: float) -> bool:
        """Whether the places are running away from the velocities, and have not merely jumped."""
        return self._present(t) and self._apart() and self._growth > 0.4

    def _apart(self) -> bool:
        return self.gap.norm() > 4.0 * sqrt(self._noise2)

    def _present(self, t: float) -> bool:
        return self._age > _SETTLING and t - self._place_time < _LONGEST_PAUSE
