"""A jammer and a spoofer. The receiver notices neither, and goes on claiming its usual accuracy.

Each gives, for the receiver's times, four rows of errors: north and east in metres, then in m/s. NaN is no fix.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.maths.vector import Array

_WAVES = 4
_WAVE_PERIODS = (6.0, 30.0)


@dataclass(frozen=True)
class Spoofer:
    """It adds an offset in one direction, which the seed chooses. Its fixes and velocities agree."""

    start: float
    seconds: float
    pull: float = 1.0
    """The offset's acceleration."""
    jump: float = 0.0
    """The offset at the start."""

    def errors(self, t: Array, rng: np.random.Generator) -> Array:
        bearing, since = rng.uniform(0.0, math.tau), t - self.start
        along = np.array([self.jump + self.pull * since**2 / 2.0, self.pull * since])
        along[:, (since < 0.0) | (since >= self.seconds)] = 0.0
        return np.kron(along, [[math.cos(bearing)], [math.sin(bearing)]])


@dataclass(frozen=True)
class Jammer:
    """The error swells as the signals fade, and then there is no fix until the end."""

    start: float
    seconds: float
    onset: float = 15.0
    """The time for which fixes still come."""
    speed_error: float = 5.0
    """The sigma on each axis by then. The position's error is its integral."""

    def errors(self, t: Array, rng: np.random.Generator) -> Array:
        since = (t - self.start)[:, None, None]
        rate, phase = math.tau / rng.uniform(*_WAVE_PERIODS, (2, _WAVES)), rng.uniform(0.0, math.tau, (2, _WAVES))
        angle, growth = rate * since + phase, self.speed_error * math.sqrt(2.0 / _WAVES) / self.onset
        velocity = since * np.cos(angle)
        position = since * np.sin(angle) / rate + (np.cos(angle) - np.cos(phase)) / rate**2
        errors: Array = growth * np.hstack([position, velocity]).sum(axis=2).T
        errors[:, t >= self.start + self.onset] = math.nan
        errors[:, (t < self.start) | (t >= self.start + self.seconds)] = 0.0
        return errors
