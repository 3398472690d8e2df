"""One stream from several IMUs: each is kept until it dies, as every change costs the biases that were learned."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ..core.maths.vector import Array
from .spool import Spool

_DEAD_AFTER = 0.5
"""Seconds without a new value. The filter bridges less than that."""


def follow_living(imus: Sequence[Spool]) -> tuple[Spool, list[tuple[float, int]]]:
    """The samples, and the time and the index of each IMU that takes over. The first IMU is preferred."""
    if len(imus) < 2:
        return imus[0], []
    lives = [_lives(imu) for imu in imus]
    now = min((life[0, 0] for life in lives if len(life)), default=inf)
    changes, current = [(-inf, 0)], 0
    while now < inf:
        # Each IMU's next life that lasts. The one in use goes on, unless another is there clearly sooner.
        coming = [life[life[:, 1] > now + _DEAD_AFTER][:1].tolist() or [[inf, inf]] for life in lives]
        starts = [max(life[0][0], now) for life in coming]
        best = next(number for number, start in enumerate(starts) if start <= min(starts) + _DEAD_AFTER / 2)
        if starts[current] > starts[best] + _DEAD_AFTER:
            changes.append((now, best))
            current = best
        now = coming[current][0][1]
    if len(changes) == 1:
        return imus[0], []
    joined, taken = Spool(imus[0].columns), []
    for (after, number), (until, _) in zip(changes, [*changes[1:], (inf, 0)]):
        before = len(joined)
        for block in imus[number].blocks():
            joined.extend(block[(block[:, 0] > after) & (block[:, 0] <= until)])
        if after > -inf and len(joined) > before:
            taken.append((float(joined.rows(before, before + 1)[0, 0]), number))
    return joined, taken


def _lives(imu: Spool) -> Array:
    """Rows of the start and end of each stretch in which both gyros and accelerometers keep giving new values."""
    times, rows = [], np.empty((0, 7))
    for block in imu.blocks(1 << 16):
        rows = np.concatenate([rows[-1:], block])
        changes = np.diff(rows, axis=0) != 0
        times.append(rows[:-1][changes[:, 1:4].any(axis=1) & changes[:, 4:].any(axis=1), 0])
    t = np.sort(np.concatenate([*times, rows[-1:, 0]]))
    if len(t) < 2:
        return np.empty((0, 2))
    breaks = np.flatnonzero(np.diff(t) > _DEAD_AFTER)
    return np.column_stack([t[[0, *(breaks + 1)]], t[[*breaks, -1]]])
