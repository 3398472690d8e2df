"""Where the autopilot's sensors sit and how they are turned, as its parameters say."""

from collections.abc import Mapping, Sequence
from math import nan

import numpy as np

from ...core.inertial.earth import metres_per_radian
from ...core.maths.vector import Array, Triple
from ...core.records.samples import Geometry
from ...settings import Settings
from ..log import Log
from .choice import nearest
from .receiver import Receiver

_LARGEST_VEHICLE = 100.0
_ATTITUDE_AGE = 0.3


def place(parameters: Mapping[str, float], *prefixes: str) -> Triple:
    """From parameters whose names end in X, Y and Z. Each prefix is another version's name for the same."""
    x, y, z = (
        next(filter(None, (float(parameters.get(prefix + axis, 0.0)) for prefix in prefixes)), 0.0) for axis in "XYZ"
    )
    return x, y, z


def set_geometry(log: Log, imu: Triple, receivers: Sequence[Receiver], settings: Settings) -> None:
    """Unless the settings place a sensor.

    Each receiver gets the antenna that gave most of its fixes. Those of any other are moved there, by the on-board
    attitude.
    """
    places = [receiver.usual_antenna(_LARGEST_VEHICLE) for receiver in receivers]
    is_placed = any(settings.imu.position + settings.gps.antenna_position)
    if 0 < np.abs([imu, *places]).max() < _LARGEST_VEHICLE and not is_placed:
        log.geometry = Geometry(imu, *places[: 1 if any(settings.gps_2.antenna_position) else 2])
    for (fixes, _, has_fix, antennas, _), usual in zip(receivers, places):
        others = np.flatnonzero(
            has_fix & (np.abs(antennas) < _LARGEST_VEHICLE).all(axis=1) & (antennas != usual).any(axis=1)
        )
        if len(others):
            rotations = _matrices(onboard_attitude(log, fixes[others, 0]))
            shifts = np.nan_to_num(np.einsum("nij,nj->ni", rotations, usual - antennas[others]))
            north, east = metres_per_radian(float(np.radians(np.median(fixes[others, 1]))), 0.0)
            fixes[others, 1:4] += shifts * (np.degrees(1 / north), np.degrees(1 / east), -1.0)


def without_trim(attitude: Array, parameters: Mapping[str, float]) -> Array:
    """Rows of time and degrees. ArduPilot logs the attitude of the trimmed vehicle, and the IMU without that trim."""
    trim = place(parameters, "AHRS_TRIM_")
    if not 0 < np.abs(trim).max() < 1:
        return attitude
    m = _matrices(np.radians(attitude[:, 1:])) @ _matrices(np.array([trim]))
    angles = np.arctan2(m[:, 2, 1], m[:, 2, 2]), -np.arcsin(m[:, 2, 0].clip(-1, 1)), np.arctan2(m[:, 1, 0], m[:, 0, 0])
    return np.column_stack([attitude[:, 0], *np.degrees(angles)])


def nose_headings(log: Log, times: Array, level: Array, baseline: Array) -> Array:
    """From an antenna pair's heading less its angle on the vehicle, which is the nose's only in level flight."""
    tilt = np.nan_to_num(onboard_attitude(log, times)) * (1, 1, 0)
    along_b = np.column_stack([np.cos(baseline), np.sin(baseline), np.zeros(len(times))])
    north, east, _ = np.einsum("nij,nj->in", _matrices(tilt), along_b)
    return np.asarray(level + baseline - np.arctan2(east, north))


def onboard_attitude(log: Log, times: Array) -> Array:
    """Rows of roll, pitch and yaw in radians; NaN where the log has none."""
    if log.reference is None:
        return np.full((len(times), 3), nan)
    return np.radians(nearest(log.reference.select("t", "roll", "pitch", "yaw"), times, _ATTITUDE_AGE))


def _matrices(angles: Array) -> Array:
    """Body to north-east-down, for rows of roll, pitch and yaw."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles.T), np.cos(angles.T)
    rows = [
        [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
        [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
        [-sp, sr * cp, cr * cp],
    ]
    return np.moveaxis(np.array(rows), -1, 0)
