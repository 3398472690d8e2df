"""What an autopilot says of its IMU, as rows of ImuFlags on the samples that it concerns."""

import numpy as np

from ...core.maths.vector import Array
from ...core.records.samples import ImuFlags
from ..log import Log


def imu_flags(log: Log, gyro_clipped: Array, accel_clipped: Array, changed: Array, taken: Array) -> Array:
    """From the stamps of the clipped samples, and the times at which the autopilot changed to another IMU.

    ``taken`` has the times at which the reader did so. From the first on, the autopilot's word is about another IMU.
    """
    until = taken.min(initial=np.inf)
    gyro_clipped, accel_clipped, changed = (times[times < until] for times in (gyro_clipped, accel_clipped, changed))
    changed = np.concatenate([changed, taken])
    if len(changed):
        stamps = np.sort(log.imu["t"])
        following = np.searchsorted(stamps, changed)
        changed = stamps[following[(following > 0) & (following < len(stamps))]]
    kinds = (gyro_clipped, accel_clipped, changed)
    times = np.unique(np.concatenate(kinds))
    return np.column_stack([times, *(np.isin(times, kind) for kind in kinds)]).reshape(-1, len(ImuFlags._fields))


def clipped_by_count(log: Log, counts: Array) -> Array:
    """The stamps of clipped samples, from rows of time and a running count of the accelerometer's raw samples.

    The count does not say which they were, so as many as it rose by are taken, the strongest first.
    """
    rises = np.flatnonzero(np.diff(counts[:, 1]) > 0)
    if not len(rises):
        return np.empty(0)
    samples = np.concatenate([np.column_stack([b[:, 0], np.abs(b[:, 4:]).max(axis=1)]) for b in log.imu.blocks()])
    samples = samples[np.argsort(samples[:, 0], kind="stable")]
    edges = np.searchsorted(np.ascontiguousarray(samples[:, 0]), counts[:, 0], "right")
    stamps = []
    for rise in rises:
        among = samples[edges[rise] : max(edges[rise + 1], edges[rise] + 1)]
        stamps.append(among[np.argsort(-among[:, 1], kind="stable")[: int(counts[rise + 1, 1] - counts[rise, 1])], 0])
    return np.concatenate(stamps)
