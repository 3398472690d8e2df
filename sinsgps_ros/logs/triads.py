"""One IMU from gyros and accelerometers that were logged at their own times."""

import numpy as np

from ..base.errors import InputError
from ..core.maths.vector import Array
from .log import Log
from .streams import count_dropped

_MOST_MISSED = 5
"""Periods of the slower sensor across which it is still interpolated."""


def in_order(rows: Array) -> Array:
    """Sorted by the time in the first column, and each time once."""
    return np.asarray(rows[np.unique(rows[:, 0], return_index=True)[1]])


def interpolated(rows: Array, times: Array) -> Array:
    """The values of rows that are in order, at other times. NaN in their gaps, and over a period beyond their ends."""
    steps = np.diff(rows[:, 0])
    period = float(np.percentile(steps, 75))
    values = np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T[1:]])
    following = np.searchsorted(rows[:, 0], times).clip(1, len(steps))
    nearest = np.minimum(np.abs(times - rows[following - 1, 0]), np.abs(times - rows[following, 0]))
    bridged = (steps[following - 1] <= _MOST_MISSED * period) & (times > rows[0, 0]) & (times < rows[-1, 0])
    values[~bridged & (nearest > period)] = np.nan
    return values


def join_triads(log: Log, gyro: Array, accel: Array, source: str) -> Array:
    """Rows of IMU samples, from two tables of time and three axes.

    They have the times of the faster sensor, as leaving out its samples would alias vibration.
    """
    gyro, accel = in_order(gyro), in_order(accel)
    if min(len(gyro), len(accel)) < 2:
        raise InputError(f"{source}: too few samples: {len(gyro)} of the gyros, {len(accel)} of the accelerometers")
    if np.median(np.diff(accel[:, 0])) < 0.9 * np.median(np.diff(gyro[:, 0])):
        rows = np.column_stack([accel[:, 0], interpolated(gyro, accel[:, 0]), accel[:, 1:]])
    else:
        rows = np.column_stack([gyro, interpolated(accel, gyro[:, 0])])
    both = np.isfinite(rows).all(axis=1)
    if not both.any():
        spans = (f"{each[0, 0]:.1f} to {each[-1, 0]:.1f} s" for each in (gyro, accel))
        overlap = "the gyros' times ({}) do not overlap the accelerometers' ({})".format(*spans)
        raise InputError(f"{source}: {overlap}; they must be on one clock")
    count_dropped(log, "IMU sample of only gyros or accelerometers", int((~both).sum()))
    return np.asarray(rows[both])
