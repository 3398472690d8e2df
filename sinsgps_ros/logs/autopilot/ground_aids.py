"""What the autopilots' logs of odometry and wheels share."""

from math import nan

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array

_LONGEST_STEP = 1.0


def odometer_poses(rows: Array, resets: Array, lost: NDArray[np.bool_]) -> Array:
    """From rows in the fields of OdometerPose. A rise in the count of resets is told as a moment without tracking."""
    unknown = lost | ~np.isfinite(rows).all(axis=1) | ~(np.abs(np.linalg.norm(rows[:, 4:], axis=1) - 1.0) < 0.1)
    if unknown.all():
        return rows[:0]
    rows[unknown | (np.diff(np.nan_to_num(resets), prepend=np.nan_to_num(resets[0])) != 0), 1:] = nan
    return rows


def wheel_speeds(t: Array, distances: Array, working: NDArray[np.bool_]) -> Array:
    """The mean speed of the wheels between each two rows. A wheel that never works is not fitted."""
    fitted = working.any(axis=0)
    if not fitted.any():
        return np.empty((0, 2))
    steps, good = np.diff(t), np.asarray(working[:, fitted].all(axis=1))
    rows = np.column_stack([t[:-1] + steps / 2, np.diff(distances[:, fitted].mean(axis=1)) / steps])
    return np.asarray(rows[good[1:] & good[:-1] & (steps > 0) & (steps < _LONGEST_STEP)])
