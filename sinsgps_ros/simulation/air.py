"""The air through which a vehicle moves."""

import math
from typing import NamedTuple

import numpy as np

from ..core.maths.vector import Array
from .motion import ramp, wobble

_SHIFT_SECONDS = 10.0
_GUST_PERIODS = (2.0, 60.0)
_GUST_WAVES = 16


class Air(NamedTuple):
    wind: float
    disturbance_n: Array | None = None
    """Gusts and a shift, on top of the wind."""
    aerodynamics: bool = False
    """Whether an aircraft meets it as in aerodynamics.py, or in the simplest way."""

    def steady_n(self, t: Array, rng: np.random.Generator, direction: float) -> Array:
        """The wind from that direction. Its speed wanders by 5%."""
        speed = self.wind * (1.0 + 0.05 * wobble(t, rng, 20.0, 90.0))
        return np.array([-speed * math.cos(direction), -speed * math.sin(direction), np.zeros(len(t))])

    def disturbed(self, steady_n: Array) -> Array:
        return steady_n if self.disturbance_n is None else steady_n + self.disturbance_n


def disturbance(t: Array, gusts: float, shift: tuple[float, float] | None, rng: np.random.Generator) -> Array | None:
    """``gusts`` is the sigma of north and east, and twice that of down. ``shift`` is a time and a size."""
    if not gusts and shift is None:
        return None
    start, size = shift or (0.0, 0.0)
    direction = rng.uniform(-math.pi, math.pi)
    shift_n = np.outer([math.cos(direction), math.sin(direction), 0.0], size * ramp(t, start, _SHIFT_SECONDS))
    return np.asarray(shift_n + [share * gusts * _turbulence(t, rng) for share in (1.0, 1.0, 0.5)])


def _turbulence(t: Array, rng: np.random.Generator) -> Array:
    """Of unit sigma. The sizes of its waves grow as the cube root of their period, as Kolmogorov's law has it."""
    periods = np.geomspace(*_GUST_PERIODS, _GUST_WAVES) * rng.uniform(0.9, 1.1, _GUST_WAVES)
    sizes = np.cbrt(periods)
    total = np.zeros(len(t))
    for size, period, phase in zip(sizes, periods, rng.uniform(0.0, math.tau, _GUST_WAVES)):
        total += size * np.sin(math.tau * t / period + phase)
    return total / math.sqrt(0.5 * float(sizes @ sizes))
