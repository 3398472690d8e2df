"""Rotations, as unit quaternions."""

from collections.abc import Iterable
from math import atan2, copysign, cos, pi, sin, sqrt, tau
from typing import Final, final

from ...base.native import mypyc_attr
from . import angles
from .vector import Matrix, Vector, Y, Z

_SMALL2: Final = 5e-5  # up to this square of a half angle, three terms of the series of its sine and cosine are exact


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Rotation:
    """``a * b`` is b followed by a, as with matrices. Never changed once made."""

    __slots__ = ("w", "x", "y", "z")

    def __init__(self, w: float, x: float, y: float, z: float) -> None:
        self.w = w
        self.x = x
        self.y = y
        self.z = z

    @staticmethod
    def of(components: Iterable[float]) -> "Rotation":
        w, x, y, z = components
        return Rotation(float(w), float(x), float(y), float(z))

    @staticmethod
    def about(v: Vector) -> "Rotation":
        """By the length of a rotation vector, about its direction."""
        half2 = 0.25 * v.dot(v)
        if half2 < _SMALL2:
            w, scale = 1.0 - half2 / 2.0 * (1.0 - half2 / 12.0), 0.5 - half2 / 12.0 * (1.0 - half2 / 20.0)
        else:
            half = sqrt(half2)
            w, scale = cos(half), 0.5 * sin(half) / half
        return Rotation(w, scale * v.x, scale * v.y, scale * v.z)

    @staticmethod
    def between(a: Vector, b: Vector) -> "Rotation":
        """The smallest rotation that turns the direction of a into that of b."""
        lengths = a.norm() * b.norm()
        if lengths < 1e-9:
            return Rotation(1.0, 0.0, 0.0, 0.0)
        w, axis = lengths + a.dot(b), a.cross(b)
        if w < 1e-9 * lengths:  # opposite: half a turn about any axis across them
            w, axis = 0.0, a.cross(Y if abs(a.y) <= abs(a.z) else Z)
        return Rotation(w, axis.x, axis.y, axis.z).normalised()

    @staticmethod
    def from_euler(roll: float, pitch: float, yaw: float) -> "Rotation":
        """From Z-Y-X Euler angles (eq. 4)."""
        about_z = Rotation(cos(0.5 * yaw), 0.0, 0.0, sin(0.5 * yaw))
        about_y = Rotation(cos(0.5 * pitch), 0.0, sin(0.5 * pitch), 0.0)
        about_x = Rotation(cos(0.5 * roll), sin(0.5 * roll), 0.0, 0.0)
        return about_z * about_y * about_x

    @staticmethod
    def from_matrix(matrix: Matrix) -> "Rotation":
        """The rotation that takes the third axis to its place, after the one about that axis."""
        axes = matrix.transposed()
        tilt = Rotation.between(Z, axes.z)
        first = tilt.inverse().apply(axes.x)
        return tilt * Rotation.about(Z * atan2(first.y, first.x))

    def __mul__(self, other: "Rotation") -> "Rotation":
        return Rotation(
            self.w * other.w - self.x * other.x - self.y * other.y - self.z * other.z,
            self.w * other.x + self.x * other.w + self.y * other.z - self.z * other.y,
            self.w * other.y - self.x * other.z + self.y * other.w + self.z * other.x,
            self.w * other.z + self.x * other.y - self.y * other.x + self.z * other.w,
        )

    def __repr__(self) -> str:
        return f"Rotation{self.parts()}"

    def __reduce__(self) -> tuple[type["Rotation"], tuple[float, float, float, float]]:
        return Rotation, self.parts()

    def parts(self) -> tuple[float, float, float, float]:
        return self.w, self.x, self.y, self.z

    def inverse(self) -> "Rotation":
        return Rotation(self.w, -self.x, -self.y, -self.z)

    def normalised(self) -> "Rotation":
        length = sqrt(self.w * self.w + self.x * self.x + self.y * self.y + self.z * self.z)
        return Rotation(self.w / length, self.x / length, self.y / length, self.z / length)

    def apply(self, v: Vector) -> Vector:
        """v + w t + q × t, where t = 2 q × v and q is the vector part."""
        w, x, y, z = self.w, self.x, self.y, self.z
        tx, ty, tz = 2.0 * (y * v.z - z * v.y), 2.0 * (z * v.x - x * v.z), 2.0 * (x * v.y - y * v.x)
        return Vector(v.x + w * tx + y * tz - z * ty, v.y + w * ty + z * tx - x * tz, v.z + w * tz + x * ty - y * tx)

    def toward(self, other: "Rotation", share: float) -> "Rotation":
        """That share of the way to another rotation."""
        return self * Rotation.about((self.inverse() * other).vector() * share)

    def matrix(self) -> Matrix:
        """The direction cosine matrix (eq. 4)."""
        w, x, y, z = self.w, self.x, self.y, self.z
        return Matrix(
            Vector(1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
            Vector(2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
            Vector(2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
        )

    def vector(self) -> Vector:
        """The rotation vector, of at most half a turn."""
        axis = Vector(self.x, self.y, self.z)
        sine = axis.norm()
        return axis * copysign(2.0 * atan2(sine, abs(self.w)) / sine if sine > 1e-12 else 2.0, self.w)

    def euler(self) -> Vector:
        """Roll, pitch and yaw."""
        return Vector.of(angles.euler(self.w, self.x, self.y, self.z))


IDENTITY: Final = Rotation(1.0, 0.0, 0.0, 0.0)


def wrap(angle: float) -> float:
    """Into [-π, π)."""
    return angle if -pi <= angle < pi else (angle + pi) % tau - pi
