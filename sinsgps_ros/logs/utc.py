"""The time of day: what takes a log's own clock to Unix seconds."""

from calendar import timegm

import numpy as np

from ..core.maths.vector import Array
from .gnss.scales import GPS_EPOCH, WEEK, gps_to_utc

_EARLIEST, _LATEST = timegm((2001, 1, 1, 0, 0, 0)), timegm((2100, 1, 1, 0, 0, 0))
"""A computer whose clock was never set starts in 1970 or in 2000."""
_AGREEMENT = 1.0


def from_gps_time(weeks: Array, seconds: Array) -> Array:
    """Unix seconds, from the GPS week and the seconds within it."""
    return np.array([gps_to_utc(t) for t in (GPS_EPOCH + weeks * WEEK + seconds).tolist()])


def find_utc_offset(times: Array, unix: Array) -> float | None:
    """From times on a log's clock, and the Unix seconds of each. None unless most that are dates agree on one."""
    offsets = np.sort((unix - times)[(unix > _EARLIEST) & (unix < _LATEST) & np.isfinite(times)])
    if not len(offsets):
        return None
    middle = offsets[len(offsets) // 2]
    return float(middle) if 2 * (np.abs(offsets - middle) < _AGREEMENT).sum() > len(offsets) else None
