"""Tells a sensor that has hung, and sends its last value under new stamps, from one whose value is steady."""

from math import inf, log, nan
from typing import Final, final

from ..maths.data import Record
from ..maths.vector import ZERO, Vector

_MEMORY: Final = 100  # samples over which the sensor's habits are learned
_RAREST: Final = 0.01  # the least chance of a repeat that so few samples can show
_NOISY: Final = 0.25  # white noise reverses the second difference at seven samples in ten, smooth motion at hardly any
_COARSE: Final = (
    0.4  # of second differences lie within one count, if the noise is one count; with less a value can hold
)
_MISSED_COUNTS: Final = 3.0  # by which a coarse sensor must have failed to follow the motion
_ROUNDING: Final = 1e-3  # of a usual step: a smaller difference is only floating-point error


@final
class Repeats(Record):
    """A hung sensor has lost its noise. One that never had any, or too little for its resolution, is spared."""

    def __init__(self, odds: float, shortest: float) -> None:
        """A run of repeats must be less likely than one in ``odds``, and last ``shortest`` seconds."""
        self.hung = False
        self.run = 0
        self.since = nan  # the stamp of the value that is being repeated
        self._surprise = log(odds)
        self._shortest = shortest
        self._count = 0
        self._chance = 0.5  # of a repeat
        self._reversals = self._within_a_count = 0.0  # shares of the second differences
        self._resolution = inf
        self._value = ZERO
        self._t = self._step = self._usual_step = self._second = self._missed = 0.0

    def add(self, t: float, value: Vector, should_change: bool = True, rate: float = 0.0) -> bool:
        """Says whether it has hung. ``rate`` is how fast the value is known to change, if it is known."""
        dt, self._t = t - self._t, t
        if not (self._count and value.x == self._value.x and value == self._value):
            self._learn(t, value)
            return False
        self.run += 1
        self._missed += rate * dt
        noisy = self._reversals > _NOISY and self._count > 2.0 * self._surprise
        unlikely = -self.run * log(max(self._chance, _RAREST)) > self._surprise and t - self.since >= self._shortest
        may_hold = self._within_a_count > _COARSE and abs(self._missed) < _MISSED_COUNTS * self._resolution
        self.hung = self.hung or (should_change and noisy and unlikely and not may_hold)
        return self.hung

    def _learn(self, t: float, value: Vector) -> None:
        self._count = min(self._count + 1, _MEMORY)
        step = value.sum() - self._value.sum() if self._count > 1 else 0.0
        second, share = step - self._step, 1.0 / (self._count + 4)
        self._usual_step += (abs(step) - self._usual_step) * share
        if abs(second) > _ROUNDING * self._usual_step:
            self._resolution = min(self._resolution, abs(second))
        self._within_a_count += ((1.0 if abs(second) < 1.5 * self._resolution else 0.0) - self._within_a_count) * share
        self._reversals += ((1.0 if second * self._second < 0.0 else 0.0) - self._reversals) * share
        weight = min((self.run + 1.0) / (self._count + 1.0), 0.5)
        self._chance += (self.run / (self.run + 1.0) - self._chance) * weight
        self._value, self._step, self._second, self.since = value, step, second, t
        self.hung, self.run, self._missed = False, 0, 0.0
