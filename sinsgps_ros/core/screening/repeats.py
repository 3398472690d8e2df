"""Tells a sensor that has hung, and sends its last value under new stamps, from one whose value is steady."""

from math import log, nan
from typing import Final, final

from ..maths.copyable import Copyable

_MEMORY: Final = 100
"""Samples."""
_RAREST: Final = 0.01
_NOISY: Final = 0.25
"""White noise reverses the bend of a signal at seven samples in ten, and smooth motion at hardly any."""


@final
class Repeats(Copyable):
    """A noiseless simulator has no noise to lose, and a coarse sensor has repeated itself before. Both are spared."""

    def __init__(self, odds: float, shortest: float) -> None:
        """A run must be less likely than one in ``odds``, and last ``shortest`` seconds."""
        self.run = 0
        self.since = nan
        """The stamp of the value that is being repeated."""
        self._surprise = log(odds)
        self._shortest = shortest
        self._count = 0
        self._chance = 0.5
        self._reversals = 0.0
        self._value = self._step = self._bend = 0.0

    def unlikely(self, t: float, value: float) -> bool:
        """Take a number that changes whenever the sample does. Says whether it repeats beyond all chance."""
        if value == self._value and self._count:
            self.run += 1
            surprise = -self.run * log(max(self._chance, _RAREST))
            noisy = self._reversals > _NOISY and self._count > 2.0 * self._surprise
            return noisy and surprise > self._surprise and t - self.since >= self._shortest
        self._count = min(self._count + 1, _MEMORY)
        step = value - self._value
        bend = step - self._step
        self._reversals += ((1.0 if bend * self._bend < 0.0 else 0.0) - self._reversals) / (self._count + 4)
        weight = min((self.run + 1.0) / (self._count + 1.0), 0.5)
        self._chance += (self.run / (self.run + 1.0) - self._chance) * weight
        self._value, self._step, self._bend, self.run, self.since = value, step, bend, 0, t
        return False
