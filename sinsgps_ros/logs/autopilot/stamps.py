"""Stamps that damage to a log has made wild."""

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array
from ..log import Log
from ..spool import Spool
from ..streams import count_dropped

_JUMP = 5.0
_NEIGHBOURS = 4
_NEAR = 3600.0
"""Seconds before the IMU's first sample, or after its last, within which a stamp is believed."""


def without_wild_stamps(log: Log, imu: Spool) -> Spool:
    """Without the samples whose stamps lie far from those around them. A pause in the log is no such thing."""
    t = imu["t"]
    jumps = np.flatnonzero(~(np.abs(np.diff(t)) < _JUMP))
    if not len(jumps) or len(t) <= 2 * _NEIGHBOURS:
        return imu
    around = np.lib.stride_tricks.sliding_window_view(np.pad(t, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    suspects, wild = np.union1d(jumps, jumps + 1), np.zeros(len(t), bool)
    wild[suspects] = ~(np.abs(t[suspects] - np.sort(around[suspects])[:, _NEIGHBOURS]) < _JUMP)
    count_dropped(log, "IMU sample with a wild stamp", int(wild.sum()))
    kept, size = Spool(imu.columns), 1 << 16
    for number, block in enumerate(imu.blocks(size)):
        kept.extend(block[~wild[number * size : (number + 1) * size]])
    return kept


def is_near_imu(log: Log, times: Array) -> NDArray[np.bool_]:
    if not len(log.imu):
        return np.isfinite(times)
    ends = log.imu.rows(0, 1)[0, 0], log.imu.rows(-1)[0, 0]
    return np.asarray((times > min(ends) - _NEAR) & (times < max(ends) + _NEAR))


def is_believed(log: Log, times: Array) -> NDArray[np.bool_]:
    """For a sensor's stamps. If most are far from the IMU's, it has another clock, which ``sinsgps check`` finds."""
    near = is_near_imu(log, times)
    return near if 2 * near.sum() > len(near) else np.ones(len(near), bool)
