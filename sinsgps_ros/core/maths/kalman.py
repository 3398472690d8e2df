"""The Kalman steps (eq. 46 and 47) for a closed-loop filter, whose error estimate is zero between updates."""

from math import log, log1p
from typing import Final, final

import numpy as np

from ...base.native import mypyc_attr
from .blocks import Scratch, read
from .vector import ZERO, Array, Matrix, Vector, Y, Z, diagonal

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

    def inverse_spread(self) -> Matrix:
        """(H P Hᵀ + R)⁻¹."""
        return self.whitener.transposed() @ self.whitener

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


def update(covariance: Array, trial: Trial, scratch: Scratch, held: Array | None = None) -> tuple[list[float], Array]:
    """The estimated error K z and the new covariance P - K H P, with Kᵀ = (H P Hᵀ + R)⁻¹ H P (eq. 47).

    ``held`` projects onto directions that the measurement must neither correct nor make more certain. Joseph's form,
    for a gain without those, gives them their part of K H P back. A diagonal projection may be given as its diagonal.
    """
    gain_t = scratch.matrix(trial.inverse_spread(), trial.size).dot(trial.cross)
    gained = trial.cross.T.dot(gain_t)
    if held is not None:
        withheld_t = _projected(gain_t, held)
        gain_t -= withheld_t
        gained -= _projected(trial.cross, held).T.dot(withheld_t)
    return scratch.vector(trial.residual, trial.size).dot(gain_t).tolist(), covariance - gained


def _projected(rows: Array, projection: Array) -> Array:
    result: Array = rows.dot(projection) if projection.ndim == 2 else rows * projection
    return result


def to_matrix(square: Array) -> Matrix:
    """From an array of up to 3 × 3, filled up with zeros."""
    rows: list[list[float]] = square.tolist()
    size = len(rows)
    x = read(rows[0], 0, size)
    return Matrix(x, read(rows[1], 0, size) if size > 1 else ZERO, read(rows[2], 0, size) if size > 2 else ZERO)
