"""How much the IMU shakes, in time and by frequency."""

import numpy as np

from ..core.maths.vector import Array
from ..logs.log import Log

HEAVY = 3.0
"""m/s² RMS on one axis. With gravity on top, its peaks pass 2 g, the range of many cheap accelerometers."""
CURE = "Damp the IMU's mount, or balance any propellers."
_WINDOW, _SEGMENT = 64, 256
"""Samples for one level, and for one periodogram."""


def levels(log: Log) -> Array:
    """Rows of time and the RMS on each of the IMU's six axes.

    Second differences take out the vehicle's motion and leave √6 times the noise.
    """
    found = [np.empty((0, 7))]
    for block in log.imu.blocks(_WINDOW << 8):
        windows = _windows(block, _WINDOW)
        squares = np.square(np.diff(windows[:, :, 1:], 2, axis=1)).mean(axis=1)
        found.append(np.column_stack([windows[:, _WINDOW // 2, 0], np.sqrt(squares / 6)]))
    return np.concatenate(found)


def spectrum(log: Log) -> tuple[Array, Array]:
    """Frequencies, and each axis's amplitude spectral density by Welch's method. Empty without an unbroken stretch."""
    taper, sums, count, seconds = np.hanning(_SEGMENT)[:, None], np.zeros((_SEGMENT // 2 + 1, 6)), 0, 0.0
    for block in log.imu.blocks(_SEGMENT << 6):
        windows = _windows(block, _SEGMENT)
        if len(windows):
            lengths = windows[:, -1, 0] - windows[:, 0, 0]
            unbroken = np.abs(lengths - np.median(lengths)) < 0.1 * np.median(lengths)
            values = windows[unbroken, :, 1:] - windows[unbroken, :, 1:].mean(axis=1, keepdims=True)
            sums += np.square(np.abs(np.fft.rfft(values * taper, axis=1))).sum(axis=0)
            count, seconds = count + len(values), seconds + float(lengths[unbroken].sum())
    if not count:
        return np.empty(0), np.empty((0, 6))
    period = seconds / count / (_SEGMENT - 1)
    density = np.sqrt(2 * period * sums[1:] / count / np.square(taper).sum())
    return np.asarray(np.fft.rfftfreq(_SEGMENT, period)[1:], float), density


def _windows(block: Array, size: int) -> Array:
    usable = np.abs(block) < [1e11, *[1e4] * 6]
    rows = block if usable.all() else block[usable.all(axis=1)]
    return rows[: len(rows) // size * size].reshape(-1, size, 7)
