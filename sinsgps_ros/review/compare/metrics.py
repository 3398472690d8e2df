"""A trajectory against a reference."""

import numpy as np

from ...core.inertial import earth
from ...core.maths.vector import Array
from ...offline.trajectory import Trajectory

NAMES = ("north", "east", "height", "vn", "ve", "vd", "roll", "pitch", "yaw")
_CIRCULAR = [1, 6, 8]
_LONGEST_BRIDGE = 1.0


def errors(trajectory: Trajectory, reference: Array) -> tuple[Array, Array, Array]:
    """Times, estimate minus reference, and reported sigmas, at the reference rows that the trajectory covers.

    ``reference`` has the columns of reference.csv. The results have those of NAMES, in m, m/s and degrees.
    """
    found = np.full((len(reference), 18), np.nan)
    times = reference[:, 0]
    last = np.empty((0, 19))
    for block in trajectory.table.blocks(1 << 13):
        rows = np.concatenate([last, block[:, :19]])
        last = rows[-1:]
        for run in np.split(rows, np.flatnonzero(np.abs(np.diff(rows[:, 0])) > _LONGEST_BRIDGE) + 1):
            inside = (times >= run[0, 0]) & (times <= run[-1, 0])
            values = run[:, 1:].copy()
            values[:, _CIRCULAR] = np.degrees(np.unwrap(np.radians(values[:, _CIRCULAR]), axis=0))
            found[inside] = np.column_stack([np.interp(times[inside], run[:, 0], column) for column in values.T])
    covered = np.isfinite(found[:, 0])
    found = found[covered]
    error = found[:, :9] - reference[covered, 1:10]
    error[:, _CIRCULAR] -= 360.0 * np.round(error[:, _CIRCULAR] / 360.0)
    scales = [earth.metres_per_radian(*place) for place in zip(np.radians(found[:, 0]).tolist(), found[:, 2].tolist())]
    error[:, :2] = np.radians(error[:, :2]) * np.reshape(scales, (-1, 2))
    return times[covered], error, found[:, 9:]


def rms(values: Array) -> Array:
    """Of each column."""
    result: Array = np.sqrt(np.mean(np.square(values), axis=0))
    return result
