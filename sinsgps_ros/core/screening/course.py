"""Finds a slow receiver that holds its last course. The noise of its speed, never negative, then looks like a drift."""

from math import hypot, isnan
from typing import Final, final

from ..maths.data import Record
from ..maths.vector import ZERO, Vector
from ..records.samples import Velocity

_HOLDING: Final = 1.0  # m/s: a faster receiver does not hold its course
_SAMPLES: Final = 20.0  # over which it is judged: a few may lie on one line by chance
_ACROSS: Final = 0.05  # of the noise along the course: so little change across it is only rounding
_NOISELESS: Final = 0.005  # m/s: less noise is a simulator's, whose course may truly be constant
_ONLY_NOISE: Final = 3.0  # on that noise: a greater speed is true
_DRIFT: Final = 6.0  # on the speed, as a sigma: the error of a held course does not average away


@final
class HeldCourse(Record):
    def __init__(self) -> None:
        self._velocity = self._change = ZERO
        self._along = 0.0  # m/s: the noise of the speed, from second differences, in which acceleration does not show
        self._across = 0.05  # m/s: the mean change across the course. It starts as a sound receiver's.

    def screen(self, sample: Velocity) -> Velocity:
        """With a wider sigma if its course is held, and as zero if its speed is no more than noise too."""
        if isnan(sample.vn):
            return sample
        velocity = Vector(sample.vn, sample.ve, 0.0)
        speed, course, change = velocity.norm(), (velocity + self._velocity).unit(), velocity - self._velocity
        self._along += (abs((change - self._change).dot(course)) / 3.0**0.5 - self._along) / _SAMPLES
        self._across += (change.cross(course).norm() - self._across) / _SAMPLES
        self._velocity, self._change = velocity, change
        if speed > _HOLDING or self._along < _NOISELESS or self._across > _ACROSS * self._along:
            return sample
        sample = sample._replace(std_h=hypot(sample.std_h, _DRIFT * speed))
        return sample._replace(vn=0.0, ve=0.0) if speed < _ONLY_NOISE * self._along else sample
