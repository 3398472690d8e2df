"""A motion is smooth velocity and attitude on a fine time grid. These are the signals that one is made of."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.maths.vector import Array

REST = 30.0
"""Seconds on the ground before take-off."""
FIRST_TURN = 10.0
"""Seconds of straight flight at a start in the air."""


class Motion(NamedTuple):
    """Each array has one column a time."""

    velocity_n: Array
    attitude: Array
    wind_n: Array | None = None
    """The air's velocity. None is a calm."""


def ramp(t: Array, start: float, seconds: float) -> Array:
    """From 0 to 1, with no step in its first two derivatives."""
    x = np.clip((t - start) / seconds, 0.0, 1.0)
    return x**3 * (10.0 - 15.0 * x + 6.0 * x * x)


def integral(t: Array, rate: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(0.5 * (rate[1:] + rate[:-1]) * np.diff(t))])


def levels(
    t: Array,
    rng: np.random.Generator,
    start: float,
    hold: tuple[float, float],
    change: float,
    choose: Callable[[np.random.Generator, int], Any],
) -> Array:
    """Zero until ``start``, then one chosen level after another. A longer flight begins as a shorter one does."""
    own = np.random.default_rng(rng.integers(1 << 62))
    starts, levels = [start], [0.0, choose(own, 0)]
    while starts[-1] < t[-1]:
        starts.append(starts[-1] + own.uniform(*hold))
        levels.append(choose(own, len(starts) - 1))
    index = np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)
    values = np.array(levels)
    result: Array = values[index] + np.diff(values)[index] * ramp(t - np.array(starts)[index], 0.0, change)
    return result


def wobble(t: Array, rng: np.random.Generator, shortest: float, longest: float) -> Array:
    """A smooth, irregular signal of about unit size."""
    waves = zip(rng.uniform(shortest, longest, 3), rng.uniform(0.0, math.tau, 3))
    result: Array = 0.8 * np.sum([np.sin(math.tau * t / period + phase) for period, phase in waves], axis=0)
    return result


def lagged(t: Array, signal: Array, seconds: float) -> Array:
    """Each row after a first-order lag with that time constant, settled at the start."""
    if not seconds:
        return signal
    step = (t[-1] - t[0]) / (len(t) - 1)
    weights = np.exp(-np.arange(0.0, 20.0 * seconds, step) / seconds)
    weights[0] = 0.5  # the trapezoid rule
    size = 1 << (len(t) + len(weights)).bit_length()
    spectrum = np.fft.rfft(signal - signal[..., :1], size) * np.fft.rfft(weights / weights.sum(), size)
    return np.asarray(signal[..., :1] + np.fft.irfft(spectrum, size)[..., : len(t)])
