"""Finds a GPS that roams while the vehicle stands, as one does indoors, where it tracks reflections."""

from math import exp, inf, isnan
from typing import Final, final

from ..aids.tilt_rate import SLOW
from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.vector import ZERO, Vector
from ..records.samples import Velocity

_FIT_TIME: Final = 15.0  # s of velocities to which a line is fitted
_SMOOTHING: Final = 1.0  # s over which their residuals are averaged, since white noise does no harm
_SCATTER_TIME: Final = 3.0  # s over which the size of those is averaged
_LEAST_SCATTER: Final = 0.2  # m/s: a change of velocity that a still IMU may have missed
_BEYOND_NOISE: Final = 2.2  # on the scatter that its white noise, reported or seen, would leave
_HOLD: Final = 30.0  # s for which the finding holds while the vehicle stands,
_LEAVING: Final = 8.0  # and once it moves
_LARGEST_ERROR: Final = 6.0  # on the scatter: a faster velocity is true motion
_WANDER: Final = 100.0  # s: times the scatter of the velocities, the error of the fixes, which is tens of metres


@final
class Roaming(Record):
    """While the IMU is still, the acceleration is constant. So the velocities' scatter about a line is their error."""

    def __init__(self) -> None:
        self._t = self._until = -inf
        self._error = 0.0  # m/s on each axis: the largest scatter since it began to roam
        self._misplaced = 0.0
        self._count = self._square = self._white = 0.0
        self._velocity = self._acceleration = self._residual = self._last = ZERO

    def roams(self, t: float) -> bool:
        return self._until - 2.0 * _HOLD < t < self._until  # a clock that jumps back ends it too

    def take_misplaced(self) -> float:
        """If it has been found roaming since the last call, the metres by which its fixes may have been off."""
        metres, self._misplaced = self._misplaced, 0.0
        return metres

    def screen(self, sample: Velocity, still: bool) -> Velocity:
        """While it roams, a velocity that may be all error gives way to the IMU's word that the vehicle stands."""
        velocity = Vector(sample.vn, sample.ve, 0.0)
        if not isnan(sample.vn) and sample.t != self._t:
            self._add(sample.t, velocity, sample.std_h, still)
        if not self.roams(sample.t):
            return sample
        sigma = 2.0 * self._error
        sample = sample._replace(std_h=max(sample.std_h, sigma), std_v=max(sample.std_v, sigma))
        stands = still and velocity.norm() < _LARGEST_ERROR * self._error
        return sample._replace(vn=0.0, ve=0.0, vd=0.0) if stands else sample

    def _add(self, t: float, velocity: Vector, sigma: float, still: bool) -> None:
        dt, self._t, step, self._last = abs(t - self._t), t, velocity - self._last, velocity
        if not (still and velocity.norm() < SLOW and dt < _SCATTER_TIME):
            self._count, self._square = 1.0, 0.0
            self._velocity, self._acceleration, self._residual = velocity, ZERO, ZERO
            self._until = min(self._until, t + _LEAVING)
            return
        share = 1.0 - exp(-dt / _SMOOTHING)
        self._residual += (self._off_line(dt, velocity) - self._residual) * share
        self._square += (0.5 * self._residual.dot(self._residual) - self._square) * dt / _SCATTER_TIME
        self._white += (0.25 * step.dot(step) - self._white) / max(self._count - 1.0, 1.0)
        scatter, sigma = sqrt(self._square), max(sigma, sqrt(self._white))
        if scatter > max(_BEYOND_NOISE * sigma * sqrt(share / (2.0 - share)), _LEAST_SCATTER):
            if not self.roams(t):
                self._error, self._misplaced = 0.0, _WANDER * scatter
            self._error, self._until = max(self._error, scatter), t + _HOLD

    def _off_line(self, dt: float, velocity: Vector) -> Vector:
        """The residual of recursive least squares, as an alpha-beta filter whose memory grows to a limit."""
        self._count = n = min(self._count + 1.0, _FIT_TIME / dt)
        predicted = self._velocity + self._acceleration * dt
        self._velocity = predicted + (velocity - predicted) * ((4.0 * n - 2.0) / (n * (n + 1.0)))
        self._acceleration += (velocity - predicted) * (6.0 / (n * (n + 1.0) * dt))
        return velocity - self._velocity
