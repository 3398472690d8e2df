"""A camera's pose at given times, from a trajectory."""

from math import degrees, radians

import numpy as np

from ...core.filters.published.error_model import euler_from_misalignment
from ...core.inertial import earth
from ...core.maths.angles import wrapped
from ...core.maths.rotation import Rotation
from ...core.maths.vector import Array, Vector, skew
from ...core.records.samples import frd
from ..trajectory import COLUMNS, Trajectory

POSE_COLUMNS = (
    *("lat", "lon", "alt", "std_n", "std_e", "std_d"),
    *("roll", "pitch", "yaw", "std_roll", "std_pitch", "std_yaw", "aligned"),
)
"""As in trajectory.csv. At angles of 0 the camera looks down, with the top of the image to the north."""
_LONGEST_GAP = 0.6
"""Seconds between two states, beyond which no pose is interpolated."""


def camera_poses(trajectory: Trajectory, times: Array, lever_b: Vector, offsets_n: Array) -> Array:
    """A row of POSE_COLUMNS for each of the rising times; NaN where the trajectory does not cover it.

    The camera is at ``lever_b`` from the vehicle's origin, and at that time's offset north, east and down from there.
    """
    camera = trajectory.settings.camera
    mounting = Rotation.from_euler(*map(radians, frd(camera.mount_rpy)))
    poses = np.full((len(times), len(POSE_COLUMNS)), np.nan)
    carried = np.empty((0, len(COLUMNS)))
    for block in trajectory.table.blocks():
        rows, carried = np.vstack([carried, block]), block[-1:]
        start, end = rows[:-1, 0], rows[1:, 0]
        first, stop = np.searchsorted(times, start), np.searchsorted(times, end, "right")
        for row in np.flatnonzero((stop > first) & (end > start) & (end - start <= _LONGEST_GAP)):
            for index in range(first[row], stop[row]):
                share = float((times[index] - start[row]) / (end[row] - start[row]))
                state, attitude = _between(rows[row], rows[row + 1], share)
                arm_n = attitude.apply(lever_b)
                poses[index] = [
                    *_place(state, arm_n + Vector.of(offsets_n[index])),
                    *_place_sigmas(state, arm_n, camera.delay_std),
                    *_angles(state, attitude, mounting, camera.delay_std),
                    state["aligned"] == 1.0,
                ]
    return poses


def _between(before: Array, after: Array, share: float) -> tuple[dict[str, float], Rotation]:
    change, lon = after - before, COLUMNS.index("lon")
    change[lon] = degrees(wrapped(radians(change[lon])))
    angles = slice(COLUMNS.index("roll"), COLUMNS.index("yaw") + 1)
    start, end = (Rotation.from_euler(*np.radians(row[angles]).tolist()) for row in (before, after))
    return dict(zip(COLUMNS, (before + share * change).tolist())), start.toward(end, share)


def _place(state: dict[str, float], offset_n: Vector) -> tuple[float, float, float]:
    north, east = earth.metres_per_radian(radians(state["lat"]), state["alt"])
    lon = wrapped(radians(state["lon"]) + offset_n.y / east)
    return state["lat"] + degrees(offset_n.x / north), degrees(lon), state["alt"] - offset_n.z


def _place_sigmas(state: dict[str, float], arm_n: Vector, timing: float) -> Array:
    variances = np.square([state["std_n"], state["std_e"], state["std_d"]])
    variances += np.square(skew(arm_n).array()) @ _attitude_variances(state)
    variances += np.square([state["vn"], state["ve"], state["vd"]]) * timing**2
    return np.asarray(np.sqrt(variances))


def _angles(state: dict[str, float], attitude: Rotation, mounting: Rotation, timing: float) -> Array:
    """Roll, pitch and yaw, then their sigmas."""
    angles = (attitude * mounting).euler()
    rate_n = attitude.apply(Vector(state["rate_x"], state["rate_y"], state["rate_z"]) * radians(1.0))
    jacobian = euler_from_misalignment(angles.y, angles.z)
    variances = np.square(jacobian) @ _attitude_variances(state) + np.square(jacobian @ rate_n.parts()) * timing**2
    return np.asarray(np.degrees([*angles.parts(), *np.minimum(np.sqrt(variances), np.pi)]))


def _attitude_variances(state: dict[str, float]) -> Array:
    return np.asarray(np.radians([state["std_tilt_n"], state["std_tilt_e"], state["std_heading"]]) ** 2)
