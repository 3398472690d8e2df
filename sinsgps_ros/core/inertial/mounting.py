"""From an IMU's own units and axes to the vehicle's."""

import math
from collections.abc import Sequence

import numpy as np

from ...settings import Settings
from ..maths.rotation import Rotation
from ..maths.vector import Array
from .earth import STANDARD_GRAVITY

FLIP = np.diag([1.0, -1.0, -1.0])  # forward-left-up to forward-right-down, and back


def rotation_from_rpy(degrees: Sequence[float]) -> Array:
    """The matrix of fixed-axis roll, pitch and yaw, as in a URDF."""
    if not any(degrees):
        return np.eye(3)
    try:
        from tf_transformations import euler_matrix
    except ImportError:
        from transforms3d.euler import euler2mat as euler_matrix
    return np.array(euler_matrix(*map(math.radians, degrees), "sxyz"))[:3, :3]


def rotation_from_quaternion(q: Rotation) -> Array:
    w, x, y, z = q.parts()
    if not (x or y or z):
        return np.eye(3)
    try:
        from tf_transformations import quaternion_matrix
    except ImportError:
        from transforms3d.quaternions import quat2mat

        return np.array(quat2mat((w, x, y, z)))
    return np.array(quaternion_matrix((x, y, z, w)))[:3, :3]


def imu_matrices(settings: Settings, default_axes: str, mounting: Array | None = None) -> tuple[Array, Array]:
    """The matrices that take raw gyro and accelerometer numbers to SI, in the vehicle's forward-right-down axes.

    ``default_axes``, flu or frd, stands in for ``imu.axes: auto``. ``mounting`` is the rotation from the IMU to
    base_link where TF gives it, and replaces ``imu.mount_rpy``.
    """
    imu = settings.imu
    rotation = FLIP @ (rotation_from_rpy(imu.mount_rpy) if mounting is None else mounting)
    if (default_axes if imu.axes == "auto" else imu.axes) == "frd":
        rotation = rotation @ FLIP
    gyro_scale = math.radians(1.0) if imu.gyro_unit == "deg/s" else 1.0
    accel_scale = STANDARD_GRAVITY if imu.accel_unit == "g" else 1.0
    return gyro_scale * rotation, accel_scale * rotation
