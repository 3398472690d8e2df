"""Vectors and quaternions as plain tuples, which cost a fraction of a numpy call.

The functions made of arithmetic alone also accept tuples of equal-length arrays, and then work on many at once.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ZERO: Vector3 = (0.0, 0.0, 0.0)
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


def add(a: Vector3, b: Vector3, scale: float = 1.0) -> Vector3:
    """a + scale · b."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


def scaled(a: Vector3, scale: float) -> Vector3:
    return scale * a[0], scale * a[1], scale * a[2]


def dot(a: Vector3, b: Vector3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector3, b: Vector3) -> Vector3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def skew(a: Vector3) -> Array:
    """The matrix [a×] (eq. 11)."""
    return np.array([[0.0, -a[2], a[1]], [a[2], 0.0, -a[0]], [-a[1], a[0], 0.0]])


def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    pw, px, py, pz = p
    qw, qx, qy, qz = q
    return (
        pw * qw - px * qx - py * qy - pz * qz,
        pw * qx + px * qw + py * qz - pz * qy,
        pw * qy - px * qz + py * qw + pz * qx,
        pw * qz + px * qy - py * qx + pz * qw,
    )


def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def normalised(q: Quaternion) -> Quaternion:
    w, x, y, z = q
    scale = (w * w + x * x + y * y + z * z) ** -0.5
    return w * scale, x * scale, y * scale, z * scale


def rotate(q: Quaternion, v: Vector3) -> Vector3:
    w, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx


def matrix_elements(q: Quaternion) -> tuple[float, ...]:
    """The direction cosine matrix (eq. 4), row by row."""
    w, x, y, z = q
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x, y * y, z * z, x * y, x * z, y * z, w * x, w * y, w * z
    return (
        1.0 - 2.0 * (yy + zz), 2.0 * (xy - wz), 2.0 * (xz + wy),
        2.0 * (xy + wz), 1.0 - 2.0 * (xx + zz), 2.0 * (yz - wx),
        2.0 * (xz - wy), 2.0 * (yz + wx), 1.0 - 2.0 * (xx + yy),
    )  # fmt: skip


def to_matrix(q: Quaternion) -> Array:
    return np.array(matrix_elements(q)).reshape(3, 3)


def from_matrix(matrix: Array) -> Quaternion:
    """The rotation that takes the third axis to its place, after the one about that axis."""
    (a, _, c), (d, _, f), (g, _, i) = matrix.tolist()
    tilt = shortest_rotation((0.0, 0.0, 1.0), (c, f, i))
    x, y, _ = rotate(conjugate(tilt), (a, d, g))
    return multiply(tilt, from_rotation_vector((0.0, 0.0, math.atan2(y, x))))


def from_rotation_vector(v: Vector3) -> Quaternion:
    angle = math.hypot(*v)
    scale = math.sin(0.5 * angle) / angle if angle > 1e-12 else 0.5
    return math.cos(0.5 * angle), scale * v[0], scale * v[1], scale * v[2]


def small_rotation(v: Vector3) -> Quaternion:
    """A unit quaternion for a rotation vector by arithmetic alone; off by angle⁵ / 120."""
    x, y, z = v
    tangent = 0.5 + (x * x + y * y + z * z) / 24.0
    return normalised((1.0, tangent * x, tangent * y, tangent * z))


def to_rotation_vector(q: Quaternion) -> Vector3:
    w, x, y, z = q
    sine = math.hypot(x, y, z)
    scale = math.copysign(2.0 * math.atan2(sine, abs(w)) / sine if sine > 1e-12 else 2.0, w)
    return scale * x, scale * y, scale * z


def shortest_rotation(a: Vector3, b: Vector3) -> Quaternion:
    """The smallest rotation that turns the direction of a into that of b."""
    lengths = math.hypot(*a) * math.hypot(*b)
    if lengths < 1e-9:
        return IDENTITY
    w = lengths + dot(a, b)
    if w < 1e-9 * lengths:  # opposite: half a turn about any axis across them
        return normalised((0.0, *cross(a, (0.0, 1.0, 0.0) if abs(a[1]) <= abs(a[2]) else (0.0, 0.0, 1.0))))
    return normalised((w, *cross(a, b)))


def from_euler(roll: Any, pitch: Any, yaw: Any) -> Quaternion:
    """From Z-Y-X Euler angles (eq. 4), as floats or arrays."""
    trig: Any = np if isinstance(yaw, np.ndarray) else math
    cr, cp, cy = trig.cos(roll / 2), trig.cos(pitch / 2), trig.cos(yaw / 2)
    sr, sp, sy = trig.sin(roll / 2), trig.sin(pitch / 2), trig.sin(yaw / 2)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


def to_euler(q: Quaternion) -> Vector3:
    """Roll, pitch and yaw. Built from half-angle sums, so they describe the rotation even at ±90° pitch."""
    w, x, y, z = q
    atan2: Any = np.arctan2 if isinstance(w, np.ndarray) else math.atan2
    total, difference = atan2(z + x, w - y), atan2(z - x, w + y)
    rise = atan2(((w + y) ** 2 + (z - x) ** 2) ** 0.5, ((w - y) ** 2 + (z + x) ** 2) ** 0.5)
    return wrap(total - difference), 2.0 * rise - math.pi / 2, wrap(total + difference)


def wrap(angle: Any) -> Any:
    """Into [-π, π)."""
    return (angle + math.pi) % math.tau - math.pi
