"""The Kalman steps (eq. 46 and 47) for a closed-loop filter, whose error estimate is zero between updates."""

from math import log, log1p
from typing import Final, final

import numpy as np

from ...base.native import mypyc_attr
from .blocks import read
from .vector import ZERO, Array, Matrix, Vector, Y, Z, diagonal, packed

_IDENTITIES: Final[dict[int, Array]] = {}


def identity(size: int) -> Array:
    """Shared, and so read-only."""
    if size not in _IDENTITIES:
        _IDENTITIES[size] = np.eye(size)
        _IDENTITIES[size].flags.writeable = False
    return _IDENTITIES[size]


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Trial:
    """A measurement of one to three components, weighed against a covariance."""

    def __init__(self, residual: Vector, size: int, cross: Array, predicted: Matrix, noise: Vector) -> None:
        self.residual = residual
        """Predicted minus measured (eq. 43). Like every vector here, it is zero beyond ``size``."""
        self.size = size
        self.cross = cross
        """H P."""
        self.predicted = predicted
        """H P Hᵀ."""
        self.noise = noise
        """The diagonal of R."""
        spread = predicted + diagonal(noise)
        self.variances = spread.diagonal()
        self.whitener = Matrix(spread.x, spread.y if size > 1 else Y, spread.z if size > 2 else Z).whitener()
        """L⁻¹, where L Lᵀ = H P Hᵀ + R."""
        self.whitened = self.whitener.apply(residual)
        self.distance2 = self.whitened.dot(self.whitened)
        """The squared Mahalanobis distance of the residual."""

    def with_more_noise(self, variance: float) -> "Trial":
        noise = self.noise + leading(Vector.all(variance), self.size)
        return Trial(self.residual, self.size, self.cross, self.predicted, noise)

    def log_likelihood(self) -> float:
        """Up to a constant. Student's t rather than a Gaussian, so that one odd sample cannot settle anything."""
        freedom, scales = 10.0, self.whitener.diagonal()
        return log(scales.x * scales.y * scales.z) - 0.5 * (freedom + self.size) * log1p(self.distance2 / freedom)


def leading(v: Vector, size: int) -> Vector:
    """The first components, and zeros for the rest."""
    return v if size > 2 else Vector(v.x, v.y if size > 1 else 0.0, 0.0)


def predict(covariance: Array, transition: Array, noise: Array) -> Array:
    """P⁻ = Φ P Φᵀ + Q (eq. 46)."""
    result: Array = transition.dot(covariance).dot(transition.T)
    result += noise
    return result


def symmetric(matrix: Array) -> Array:
    result: Array = (matrix + matrix.T) * 0.5
    return result


def weigh(covariance: Array, residual: Vector, jacobian: Array, noise: Vector) -> Trial:
    size, cross = len(jacobian), jacobian.dot(covariance)
    return Trial(leading(residual, size), size, cross, to_matrix(cross.dot(jacobian.T)), leading(noise, size))


def update(covariance: Array, trial: Trial, held: Array | None = None) -> tuple[list[float], Array]:
    """The estimated error K z and the new covariance P - K H P (eq. 47).

    With W = L⁻¹ H P, these are Wᵀ L⁻¹ z and P - Wᵀ W, which is symmetric by its form. ``held`` projects onto directions
    that the measurement must neither correct nor make more certain. Joseph's form, for a gain without those, gives
    them their part of Wᵀ W back. A diagonal projection may be given as its diagonal.
    """
    weights = to_array(trial.whitener, trial.size).dot(trial.cross)
    gained = _square(weights)
    if held is not None:
        withheld = weights.dot(held) if held.ndim == 2 else weights * held
        weights -= withheld
        gained -= _square(withheld)
    z = trial.whitened
    return packed([z.x, z.y, z.z][: trial.size]).dot(weights).tolist(), covariance - gained


def _square(rows: Array) -> Array:
    """Wᵀ W. Without the copy, numpy takes a routine that is slower for so few rows."""
    result: Array = rows.T.dot(rows.copy())
    return result


def to_matrix(square: Array) -> Matrix:
    """From an array of up to 3 × 3, filled up with zeros."""
    rows: list[list[float]] = square.tolist()
    size = len(rows)
    x = read(rows[0], 0, size)
    return Matrix(x, read(rows[1], 0, size) if size > 1 else ZERO, read(rows[2], 0, size) if size > 2 else ZERO)


def to_array(matrix: Matrix, size: int) -> Array:
    """The leading rows and columns."""
    x, y, z = matrix.x, matrix.y, matrix.z
    cells = [x.x] if size == 1 else [x.x, x.y, y.x, y.y] if size == 2 else [x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z]
    return packed(cells).reshape(size, size)
