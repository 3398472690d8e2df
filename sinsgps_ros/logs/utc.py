"""The time of day: GPS time, its leap seconds, and what takes a log's own clock to Unix seconds."""

from calendar import timegm

import numpy as np

from ..core.maths.vector import Array

GPS_EPOCH = timegm((1980, 1, 6, 0, 0, 0))
WEEK = 604_800.0
_LEAP_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7)),
    *((1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1)),
)
"""Each began after a leap second."""
_LEAPS = [timegm((*month, 1, 0, 0, 0)) + count for count, month in enumerate(_LEAP_MONTHS, 1)]
_EARLIEST, _LATEST = timegm((2001, 1, 1, 0, 0, 0)), timegm((2100, 1, 1, 0, 0, 0))
"""A computer whose clock was never set starts in 1970 or in 2000."""
_AGREEMENT = 1.0


def from_gps_time(weeks: Array, seconds: Array) -> Array:
    """Unix seconds, from the GPS week and the seconds within it."""
    on_gps_scale = GPS_EPOCH + weeks * WEEK + seconds
    return np.asarray(on_gps_scale - np.searchsorted(_LEAPS, on_gps_scale, "right"))


def find_utc_offset(times: Array, unix: Array) -> float | None:
    """From times on a log's clock, and the Unix seconds of each. None unless most that are dates agree on one."""
    offsets = np.sort((unix - times)[(unix > _EARLIEST) & (unix < _LATEST) & np.isfinite(times)])
    if not len(offsets):
        return None
    middle = offsets[len(offsets) // 2]
    return float(middle) if 2 * (np.abs(offsets - middle) < _AGREEMENT).sum() > len(offsets) else None
