"""Vectors and matrices of three dimensions. They are never changed once made, so they can be shared freely."""

from collections.abc import Iterable
from math import sqrt
from typing import Final, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ...base.native import mypyc_attr
from . import checked

Array: TypeAlias = NDArray[np.float64]
Triple: TypeAlias = tuple[float, float, float]


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Vector:
    __slots__ = ("x", "y", "z")

    def __init__(self, x: float, y: float, z: float) -> None:
        self.x = x
        self.y = y
        self.z = z

    @staticmethod
    def of(components: Iterable[float]) -> "Vector":
        x, y, z = components
        return Vector(float(x), float(y), float(z))

    @staticmethod
    def all(value: float) -> "Vector":
        return Vector(value, value, value)

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)

    def __neg__(self) -> "Vector":
        return Vector(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> "Vector":
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    def __truediv__(self, divisor: float) -> "Vector":
        return Vector(self.x / divisor, self.y / divisor, self.z / divisor)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vector) and self.x == other.x and self.y == other.y and self.z == other.z

    def __hash__(self) -> int:
        return hash(self.parts())

    def __repr__(self) -> str:
        return f"Vector{self.parts()}"

    def __reduce__(self) -> tuple[type["Vector"], Triple]:
        return Vector, self.parts()

    def parts(self) -> Triple:
        return self.x, self.y, self.z

    def dot(self, other: "Vector") -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: "Vector") -> "Vector":
        return Vector(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )

    def times(self, other: "Vector") -> "Vector":
        """Component by component."""
        return Vector(self.x * other.x, self.y * other.y, self.z * other.z)

    def root(self) -> "Vector":
        """Component by component: from variances to sigmas."""
        return Vector(checked.sqrt(self.x), checked.sqrt(self.y), checked.sqrt(self.z))

    def least(self, other: "Vector") -> "Vector":
        """Component by component."""
        return Vector(min(self.x, other.x), min(self.y, other.y), min(self.z, other.z))

    def norm(self) -> float:
        return sqrt(self.x * self.x + self.y * self.y + self.z * self.z)

    def unit(self) -> "Vector":
        """The direction. That of a zero vector is zero."""
        return self / (self.norm() + 1e-30)

    def level(self) -> "Vector":
        """The first two components alone."""
        return Vector(self.x, self.y, 0.0)

    def sum(self) -> float:
        return self.x + self.y + self.z

    def largest(self) -> float:
        """The size of the largest component."""
        return max(max(abs(self.x), abs(self.y)), abs(self.z))


ZERO: Final = Vector(0.0, 0.0, 0.0)
X: Final = Vector(1.0, 0.0, 0.0)
Y: Final = Vector(0.0, 1.0, 0.0)
Z: Final = Vector(0.0, 0.0, 1.0)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Matrix:
    """3 × 3, held as its rows ``x``, ``y`` and ``z``."""

    __slots__ = ("x", "y", "z")

    def __init__(self, x: Vector, y: Vector, z: Vector) -> None:
        self.x = x
        self.y = y
        self.z = z

    def __reduce__(self) -> tuple[type["Matrix"], tuple[Vector, Vector, Vector]]:
        return Matrix, (self.x, self.y, self.z)

    @staticmethod
    def of(rows: Iterable[Iterable[float]]) -> "Matrix":
        x, y, z = rows
        return Matrix(Vector.of(x), Vector.of(y), Vector.of(z))

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.x + other.x, self.y + other.y, self.z + other.z)

    def __neg__(self) -> "Matrix":
        return Matrix(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> "Matrix":
        return Matrix(self.x * factor, self.y * factor, self.z * factor)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return Matrix(other.combine(self.x), other.combine(self.y), other.combine(self.z))

    def apply(self, v: Vector) -> Vector:
        """M v."""
        return Vector(self.x.dot(v), self.y.dot(v), self.z.dot(v))

    def combine(self, v: Vector) -> Vector:
        """vᵀ M."""
        x, y, z = self.x, self.y, self.z
        return Vector(
            v.x * x.x + v.y * y.x + v.z * z.x, v.x * x.y + v.y * y.y + v.z * z.y, v.x * x.z + v.y * y.z + v.z * z.z
        )

    def transposed(self) -> "Matrix":
        x, y, z = self.x, self.y, self.z
        return Matrix(Vector(x.x, y.x, z.x), Vector(x.y, y.y, z.y), Vector(x.z, y.z, z.z))

    def covariance(self, sigmas: Vector) -> "Matrix":
        """M diag(σ²) Mᵀ: the covariance that independent errors have once they are transformed."""
        scaled = Matrix(self.x.times(sigmas), self.y.times(sigmas), self.z.times(sigmas))
        return Matrix(scaled.apply(scaled.x), scaled.apply(scaled.y), scaled.apply(scaled.z))

    def diagonal(self) -> Vector:
        return Vector(self.x.x, self.y.y, self.z.z)

    def whitener(self) -> "Matrix":
        """Of a covariance S = L Lᵀ, the lower triangular L⁻¹. Raises ArithmeticError if S is not positive."""
        a = checked.sqrt(self.x.x)
        b, d = self.y.x / a, self.z.x / a
        c = checked.sqrt(self.y.y - b * b)
        e = (self.z.y - b * d) / c
        f = checked.sqrt(self.z.z - d * d - e * e)
        return Matrix(
            Vector(1.0 / a, 0.0, 0.0),
            Vector(-b / (a * c), 1.0 / c, 0.0),
            Vector((b * e - c * d) / (a * c * f), -e / (c * f), 1.0 / f),
        )

    def array(self) -> Array:
        return np.array((self.x.parts(), self.y.parts(), self.z.parts()))


def skew(v: Vector) -> Matrix:
    """[v×], for which [v×] u = v × u (eq. 11)."""
    return Matrix(Vector(0.0, -v.z, v.y), Vector(v.z, 0.0, -v.x), Vector(-v.y, v.x, 0.0))


def outer(a: Vector, b: Vector) -> Matrix:
    """a bᵀ."""
    return Matrix(b * a.x, b * a.y, b * a.z)


def diagonal(v: Vector) -> Matrix:
    return Matrix(Vector(v.x, 0.0, 0.0), Vector(0.0, v.y, 0.0), Vector(0.0, 0.0, v.z))
