"""How far GPS stamps are from the IMU's clock, from the order of arrival."""

import numpy as np

from ...core.records.samples import Fix
from ...logs.log import AID_TYPES, Log
from ...logs.motion import Offset

LONGEST_LAG = 0.7
"""Seconds of GPS lag that the filter can estimate."""


def by_arrival(log: Log, time_offset: float) -> Offset:
    """Each fix's stamp against that of the IMU sample before it. Only for a log that keeps the order of arrival."""
    after, kind, stamps = log.aids["after"], log.aids["kind"], log.aids["t"]
    fixes = kind == AID_TYPES.index(Fix)
    among = fixes & (after > 0) & (after < len(log.imu))
    chosen = among if among.any() else fixes
    offsets = stamps[chosen] + time_offset - log.imu["t"][np.maximum(after[chosen].astype(int) - 1, 0)]
    low, middle, high = np.nanpercentile(offsets, [10, 50, 90])
    return Offset(float(middle), float(high - low))
