"""How far GPS stamps are from the IMU's clock, from the order of arrival or from the motion that both sensors saw."""

import math
from typing import NamedTuple

import numpy as np

from ...core.inertial.earth import STANDARD_GRAVITY, metres_per_radian
from ...core.maths.vector import Array
from ...core.records.samples import Fix
from ...logs.log import AID_TYPES, Log

LONGEST_LAG = 0.7
"""Seconds of GPS lag that the filter can estimate."""
_STEP = 0.1
"""Both sensors are brought onto grids of this many seconds."""
_MAX_SECONDS = 6 * 3600.0
_MIN_SECONDS = 40.0
_EVIDENCE = 30.0
"""How much better the best shift must fit than any other: a log-likelihood, over samples a smoothing apart."""


_LONGEST_GAP = 3.0
"""Seconds. Across a longer one, a grid holds made-up values, which are left out of the comparison."""


class _Grid(NamedTuple):
    values: Array
    known: Array
    """1 for each row that lies among samples, and 0 in a gap."""


class Offset(NamedTuple):
    """GPS stamp minus IMU time."""

    seconds: float
    spread: float


def by_arrival(log: Log, time_offset: float) -> Offset:
    """Each fix's stamp against that of the IMU sample before it. Only for a log that keeps the order of arrival."""
    after, kind, stamps = log.aids["after"], log.aids["kind"], log.aids["t"]
    fixes = kind == AID_TYPES.index(Fix)
    among = fixes & (after > 0) & (after < len(log.imu))
    chosen = among if among.any() else fixes
    offsets = stamps[chosen] + time_offset - log.imu["t"][np.maximum(after[chosen].astype(int) - 1, 0)]
    low, middle, high = np.nanpercentile(offsets, [10, 50, 90])
    return Offset(float(middle), float(high - low))


def by_motion(log: Log, origin: float, fixes: Array, velocities: Array) -> Offset | None:
    """By how much GPS stamps trail the IMU's motion, lag included; None unless one shift clearly fits best.

    It correlates three signals that need no attitude: the load factor, the rate of turn about the specific force, and
    how fast that force changes in inertial space. ``fixes`` and ``velocities`` are timed from ``origin``.
    """
    imu = _imu_grid(log, origin)
    gps = _gps_grid(fixes, velocities)
    if imu is None or gps is None:
        return None
    gps_start, width, velocity_n = gps
    known = [(_smoothed(grid.known[:, None], width)[:, 0] > 0.999).astype(float) for grid in (imu, velocity_n)]
    samples = min(known[0].sum(), known[1].sum()) / width
    if samples * width * _STEP < _MIN_SECONDS / 2:
        return None
    pairs = zip(_felt(imu.values, width), _seen(velocity_n.values, width))
    correlations = [_correlation(felt, seen, *known) for felt, seen in pairs]
    score = -np.log1p(-(np.clip(correlations, 0.0, 0.999) ** 2)).sum(axis=0)
    shifts = gps_start + _STEP * (np.arange(len(score)) - (len(imu.values) - 1))
    best = int(np.argmax(score))
    rivals = score[np.abs(shifts - shifts[best]) > 3.0 + _STEP * width]
    # Laps of one circuit fit at several shifts, and a vehicle at rest fits at none.
    rival = float(rivals.max(initial=0.0))
    if score[best] < max(0.7, 1.3 * rival, rival + _EVIDENCE / samples):
        return None
    peak = shifts[score > 0.9 * score[best]]
    return Offset(float(shifts[best]), max(float(np.abs(peak - shifts[best]).max()), 0.025 * width))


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
