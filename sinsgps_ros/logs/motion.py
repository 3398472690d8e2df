"""How far a GPS's stamps are from another sensor's clock, from the motion that both saw."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.inertial.earth import STANDARD_GRAVITY, metres_per_radian
from ..core.maths.vector import Array
from .log import Log

_STEP = 0.1
"""Both sensors are brought onto grids of this many seconds."""
_MAX_SECONDS = 6 * 3600.0
_MIN_SECONDS = 15.0
_SEARCH_SECONDS = 20.0
"""Of motion, without which only shifts that are likely beforehand are compared."""
_EVIDENCE = 30.0
"""How much better the best shift must fit than any other: a log-likelihood, over samples a smoothing apart."""
_GOOD_SCORE = 0.7
_LONGEST_GAP = 3.0
"""Seconds. Across a longer one, a grid holds made-up values, which are left out of the comparison."""


class _Grid(NamedTuple):
    values: Array
    known: Array
    """1 for each row that lies among samples, and 0 in a gap."""


class Offset(NamedTuple):
    """GPS stamp minus the other sensor's time."""

    seconds: float
    spread: float


class Fit(NamedTuple):
    """How well the two sensors agree at each offset."""

    offsets: Array
    score: Array
    samples: float
    """How many independent ones the score rests on."""
    width: int

    def best(self) -> Offset | None:
        """None unless one clearly fits best. Laps of one circuit fit at several, and a vehicle at rest fits at none."""
        offsets, score, best = self.offsets, self.score, int(np.argmax(self.score))
        rival = float(score[np.abs(offsets - offsets[best]) > 3.0 + _STEP * self.width].max(initial=0.0))
        if score[best] < max(_GOOD_SCORE, 1.3 * rival, rival + _EVIDENCE / self.samples):
            return None
        if self.samples * self.width * _STEP < _SEARCH_SECONDS:
            return None
        peak = offsets[score > 0.9 * score[best]]
        return Offset(float(offsets[best]), max(float(np.abs(peak - offsets[best]).max()), 0.025 * self.width))

    def choose(self, windows: Sequence[tuple[float, float]]) -> int | None:
        """The one of a few spans of offsets that clearly fits best, unless a clearly better offset lies in none."""
        if (best := self.best()) is not None:
            inside = [low - best.spread <= best.seconds <= high + best.spread for low, high in windows]
            return inside.index(True) if any(inside) else None
        scores = self._within(windows)
        rival, top = sorted([0.0, 0.0, *scores])[-2:]
        needed = max(_GOOD_SCORE / 2, 0.8 * self.score.max(), 1.3 * rival, rival + _EVIDENCE / 3 / self.samples)
        return scores.index(top) if top > needed else None

    def rules_out(self, windows: Sequence[tuple[float, float]]) -> bool:
        """Whether the motion fits far better somewhere else than in any of them."""
        needed = max(_GOOD_SCORE, _EVIDENCE / self.samples) + 2 * max(self._within(windows), default=0.0)
        return bool(self.score.max() > needed)

    def _within(self, windows: Sequence[tuple[float, float]]) -> list[float]:
        inside = ((self.offsets >= low) & (self.offsets <= high) for low, high in windows)
        return [float(self.score[each].max(initial=0.0)) for each in inside]


def by_motion(log: Log, origin: float, fixes: Array, velocities: Array) -> Offset | None:
    """By how much GPS stamps trail the IMU's motion, lag included; None unless one offset clearly fits best."""
    fit = fit_to_imu(log, origin, fixes, velocities)
    return None if fit is None else fit.best()


def fit_to_imu(log: Log, origin: float, fixes: Array, velocities: Array) -> Fit | None:
    """None if there is too little to compare. ``fixes`` and ``velocities`` are timed from ``origin``.

    It correlates three signals that need no attitude: the load factor, the rate of turn about the specific force, and
    how fast that force changes in inertial space.
    """
    imu, gps = _imu_grid(log, origin), _gps_grid(fixes, velocities)
    if imu is None or gps is None:
        return None
    start, width, velocity_n = gps
    return _fit(zip(_felt(imu.values, width), _seen(velocity_n.values, width)), imu, velocity_n, start, width, 0.999)


def fit_to_gps(other: tuple[Array, Array], gps: tuple[Array, Array]) -> Fit | None:
    """Of one receiver's fixes and velocities to another's, by the acceleration along each axis."""
    if any(len(velocities) < len(fixes) / 2 for fixes, velocities in (other, gps)):  # the two may lag differently
        other, gps = (other[0], other[1][:0]), (gps[0], gps[1][:0])
    first, second = _gps_grid(*other), _gps_grid(*gps)
    if first is None or second is None:
        return None
    width = max(first[1], second[1])
    signals = (np.gradient(_smoothed(grid.values, width), _STEP, axis=0).T for _, _, grid in (first, second))
    return _fit(zip(*signals), first[2], second[2], second[0] - first[0], width, 0.99999)


def _fit(
    pairs: Iterable[Sequence[Array]], other: _Grid, gps: _Grid, start: float, width: int, closest: float
) -> Fit | None:
    """``closest`` caps each pair's correlation, so that no one of them outweighs the rest."""
    known = [(_smoothed(grid.known[:, None], width)[:, 0] > 0.999).astype(float) for grid in (other, gps)]
    samples = min(known[0].sum(), known[1].sum()) / width
    if samples * width * _STEP < _MIN_SECONDS / 2:
        return None
    correlations = [_correlation(felt, seen, *known) for felt, seen in pairs]
    score = -np.log1p(-(np.clip(correlations, 0.0, closest) ** 2)).sum(axis=0)
    return Fit(start + _STEP * (np.arange(len(score)) - (len(other.values) - 1)), score, float(samples), width)


def _imu_grid(log: Log, origin: float) -> _Grid | None:
    """Mean rate and force in cells centred on each step from the origin."""
    sums = np.zeros((int(_MAX_SECONDS / _STEP), 7))
    for block in log.imu.blocks(1 << 16):
        cells = np.round((block[:, 0] - origin) / _STEP)
        usable = (cells >= 0) & (cells < len(sums)) & (np.abs(block[:, 1:]) < 1e4).all(axis=1)
        block[:, 0] = 1.0
        np.add.at(sums, cells[usable].astype(int), block[usable])
    filled = np.flatnonzero(sums[:, 0])
    if len(filled) < 2 or filled[-1] * _STEP < _MIN_SECONDS:
        return None
    return _resampled(
        np.arange(filled[-1] + 1.0) * _STEP, filled.astype(float) * _STEP, sums[filled, 1:] / sums[filled, :1]
    )


def _gps_grid(fixes: Array, velocities: Array) -> tuple[float, int, _Grid] | None:
    """The grid's start, the smoothing that its noise calls for (an odd number of steps), and velocity on it."""
    from_fixes = len(velocities) < len(fixes) / 2
    rows = fixes if from_fixes else velocities
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if len(rows) < 10:
        return None
    rows = rows[np.abs(rows[:, 0] - np.median(rows[:, 0])) < _MAX_SECONDS]
    if len(rows) < 10 or np.ptp(rows[:, 0]) < _MIN_SECONDS:
        return None
    t, values = rows[:, 0], rows[:, 1:4]
    if from_fixes:
        north, east = metres_per_radian(float(values[0, 0]), 0.0)
        places = np.column_stack([north * values[:, 0], east * np.unwrap(values[:, 1]), -values[:, 2]])
        t, values = (t[1:] + t[:-1]) / 2, np.diff(places, axis=0) / np.diff(t)[:, None]
    return float(t[0]), 31 if from_fixes else 11, _resampled(np.arange(t[0], t[-1], _STEP), t, np.nan_to_num(values))


def _felt(imu: Array, width: int) -> list[Array]:
    rate, force = imu[:, :3] - np.median(imu[:, :3], axis=0), imu[:, 3:]
    change = _smoothed(np.gradient(force, _STEP, axis=0) + np.cross(rate, force), width)
    rate, force = _smoothed(rate, width), _smoothed(force, width)
    size = np.linalg.norm(force, axis=1)
    return [size, -(rate * force).sum(axis=1) / np.maximum(size, 1.0), np.linalg.norm(change, axis=1)]


def _seen(velocity_n: Array, width: int) -> list[Array]:
    velocity_n = _smoothed(velocity_n, width)
    acceleration = np.gradient(velocity_n, _STEP, axis=0)
    (vn, ve, _), (an, ae, _) = velocity_n.T, acceleration.T
    return [
        np.linalg.norm(acceleration - [0.0, 0.0, STANDARD_GRAVITY], axis=1),
        (vn * ae - ve * an) / (vn**2 + ve**2 + 4.0),  # a slow vehicle's course is noise
        np.linalg.norm(np.gradient(acceleration, _STEP, axis=0), axis=1),
    ]


def _correlation(felt: Array, seen: Array, one_a: Array, one_b: Array) -> Array:
    """Pearson's r at every shift of ``seen``; 0 where less than half of the shorter, or of its motion, overlaps.

    The last two are 1 where each signal is known, and else 0.
    """
    # A crash or a glitch must not outweigh the rest of the flight.
    a, b = (np.clip(x, *np.percentile(x[known > 0], [2, 98])) for x, known in ((felt, one_a), (seen, one_b)))
    a, b = (a - np.average(a, weights=one_a)) * one_a, (b - np.average(b, weights=one_b)) * one_b
    count = len(a) + len(b) - 1
    size = 1 << math.ceil(math.log2(count))

    def overlap(x: Array, y: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(x[::-1], size) * np.fft.rfft(y, size), size)[:count]

    n, sum_a, sum_b = np.maximum(overlap(one_a, one_b), 1.0), overlap(a, one_b), overlap(one_a, b)
    spread_a, spread_b = overlap(a * a, one_b) - sum_a**2 / n, overlap(one_a, b * b) - sum_b**2 / n
    r = (overlap(a, b) - sum_a * sum_b / n) / np.sqrt(np.maximum(spread_a * spread_b, 1e-12))
    shorter, spread = (a, spread_a) if one_a.sum() < one_b.sum() else (b, spread_b)
    return np.where(
        (n > min(one_a.sum(), one_b.sum()) / 2) & (spread > max(1e-6, float(shorter @ shorter) / 2)), r, 0.0
    )


def _resampled(grid: Array, t: Array, values: Array) -> _Grid:
    spans = np.diff(t)[np.clip(np.searchsorted(t, grid) - 1, 0, len(t) - 2)]
    return _Grid(
        np.column_stack([np.interp(grid, t, column) for column in values.T]), (spans <= _LONGEST_GAP).astype(float)
    )


def _smoothed(values: Array, width: int) -> Array:
    """A centred, triangular mean of each column, reaching ``width`` steps to each side."""
    kernel = np.bartlett(2 * width + 1) / width
    return np.column_stack([np.convolve(np.pad(c, width, mode="edge"), kernel, "valid") for c in values.T])
