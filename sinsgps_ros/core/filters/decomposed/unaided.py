"""How far the aids have moved the velocity away from that of the IMU alone, over several spans.

These are sums of the filter's corrections, carried on by the error dynamics. They cost next to nothing, so they always
run, and tell when a real test of the GPS is worth its price.
"""

from math import inf
from typing import Final, final

from ...inertial.states import ACCEL_BIAS, GYRO_BIAS
from ...inertial.strapdown import Interval
from ...maths.data import Record
from ...maths.vector import ZERO, Vector
from .horizontal import HorizontalFilter

_EVERY: Final = 4.0  # s between the starts of two spans
_SPANS: Final = 8
_SPEED: Final = 1.0  # m/s and
_ACCELERATION: Final = 0.1  # m/s²: the least separation that is notable is the first, plus the second over the span
_UNUSUAL: Final = 2.2  # times this flight's usual separation
_USUAL_TIME: Final = 60.0  # s over which that is averaged


@final
class Unaided(Record):
    """The estimate less that of a strapdown that has had no correction since ``start``."""

    def __init__(self, start: float) -> None:
        self.start = start
        self.velocity_n = self._turn_n = self._gyro_bias = self._accel_bias = ZERO

    def propagate(self, interval: Interval) -> None:
        mat_nb, dt = interval.mat_nb, interval.dt
        self.velocity_n += (self._turn_n.cross(interval.force_n) - mat_nb.apply(self._accel_bias)) * dt  # eq. 14
        self._turn_n -= mat_nb.apply(self._gyro_bias) * dt  # eq. 22

    def correct(self, velocity_n: Vector, turn_n: Vector, gyro_bias: Vector, accel_bias: Vector) -> None:
        self.velocity_n += velocity_n
        self._turn_n += turn_n
        self._gyro_bias += gyro_bias
        self._accel_bias += accel_bias


@final
class UnaidedSpans(Record):
    def __init__(self, now: float, leader: HorizontalFilter) -> None:
        self.onset = inf  # the start of the span with the most unusual separation, if any is unusual
        self.marked = Unaided(now)  # a span that lasts until the next mark
        self._spans = [Unaided(now)]
        self._usual = self._learned = 0.0
        self._solution, self._gyro_bias, self._accel_bias = leader.solution, ZERO, ZERO
        self._dt = 0.0

    def mark(self, now: float) -> None:
        """Forget the spans so far."""
        self.onset, self.marked, self._spans = inf, Unaided(now), [Unaided(now)]

    def propagate(self, leader: HorizontalFilter, interval: Interval) -> None:
        """Call between the filter's propagation and its updates."""
        self._solution, self._gyro_bias, self._accel_bias = leader.solution, leader[GYRO_BIAS], leader[ACCEL_BIAS]
        self._dt = interval.dt
        self.marked.propagate(interval)
        for span in self._spans:
            span.propagate(interval)

    def conclude(self, now: float, leader: HorizontalFilter) -> None:
        """Call after the updates."""
        velocity_n = leader.solution.velocity_n - self._solution.velocity_n
        turn_n = (leader.solution.attitude * self._solution.attitude.inverse()).vector()
        gyro_bias, accel_bias = leader[GYRO_BIAS] - self._gyro_bias, leader[ACCEL_BIAS] - self._accel_bias
        self.marked.correct(velocity_n, turn_n, gyro_bias, accel_bias)
        largest, start = 0.0, inf
        for span in self._spans:
            span.correct(velocity_n, turn_n, gyro_bias, accel_bias)
            size = span.velocity_n.level().norm() / (_SPEED + _ACCELERATION * (now - span.start))
            if size > largest:
                largest, start = size, span.start
        limit = max(1.0, _UNUSUAL * self._usual)
        self.onset = start if largest > limit else inf
        self._usual += (min(largest, limit) - self._usual) * min(self._dt / _USUAL_TIME, 1.0)
        if now - self._spans[-1].start >= _EVERY:
            self._spans = [*self._spans[1 - _SPANS :], Unaided(now)]
