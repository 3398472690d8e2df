"""Rotations along a whole flight at once. They share no code with the filter's, so the truth is independent of it.

Each array has one column a time. The rows of a quaternion are w, x, y and z.
"""

import numpy as np

from ..core.maths.angles import wrapped
from ..core.maths.vector import Array


def from_euler(roll: Array, pitch: Array, yaw: Array) -> Array:
    """From Z-Y-X Euler angles (eq. 4)."""
    cr, cp, cy = np.cos(roll / 2), np.cos(pitch / 2), np.cos(yaw / 2)
    sr, sp, sy = np.sin(roll / 2), np.sin(pitch / 2), np.sin(yaw / 2)
    return np.array(
        [
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        ]
    )


def to_euler(q: Array) -> Array:
    """Roll, pitch and yaw. Built from half-angle sums, so they describe the rotation even at ±90° pitch."""
    w, x, y, z = q
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    rise = np.arctan2(np.sqrt((w + y) ** 2 + (z - x) ** 2), np.sqrt((w - y) ** 2 + (z + x) ** 2))
    return np.array([wrapped(total - difference), 2.0 * rise - np.pi / 2, wrapped(total + difference)])


def multiply(p: Array, q: Array) -> Array:
    pw, px, py, pz = p
    qw, qx, qy, qz = q
    return np.array(
        [
            pw * qw - px * qx - py * qy - pz * qz,
            pw * qx + px * qw + py * qz - pz * qy,
            pw * qy - px * qz + py * qw + pz * qx,
            pw * qz + px * qy - py * qx + pz * qw,
        ]
    )


def conjugate(q: Array) -> Array:
    return np.array([q[0], -q[1], -q[2], -q[3]])


def rotate(q: Array, v: Array) -> Array:
    """``v`` may also be one vector for all times."""
    w, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return np.array([a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx])
