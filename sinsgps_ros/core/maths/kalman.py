"""The Kalman steps (eq. 46 and 47) for a closed-loop filter, whose error estimate is zero between updates."""

from math import log, log1p
from typing import Final, final

import numpy as np

from .blocks import read
from .vector import Array, Matrix, Vector, Y, Z, diagonal

_IDENTITIES: Final[dict[int, Array]] = {}


def identity(size: int) -> Array:
    """Shared, and so read-only."""
    if size not in _IDENTITIES:
        _IDENTITIES[size] = np.eye(size)
        _IDENTITIES[size].flags.writeable = False
    return _IDENTITIES[size]


@final
class Trial:
    """A measurement of one to three components, weighed against a covariance."""

    def __init__(self, residual: Vector, size: int, cross: Array, predicted: Matrix, noise: Vector) -> None:
        self.residual = residual
        """Predicted minus measured (eq. 43). Like every vector here, it is zero beyond ``size``."""
        self.size = size
        self.cross = cross
        """P Hᵀ."""
        self.predicted = predicted
        """H P Hᵀ."""
        self.noise = noise
        """The diagonal of R."""
        spread = predicted + diagonal(noise)
        self.variances = spread.diagonal()
        self.spread = Matrix(spread.x, spread.y if size > 1 else Y, spread.z if size > 2 else Z)
        """H P Hᵀ + R, filled up with the identity."""
        self.inverse = self.spread.inverse()
        self.distance2 = residual.dot(self.inverse.apply(residual))
        """The squared Mahalanobis distance of the residual."""

    def with_more_noise(self, variance: float) -> "Trial":
        noise = self.noise + leading(Vector.all(variance), self.size)
        return Trial(self.residual, self.size, self.cross, self.predicted, noise)

    def log_likelihood(self) -> float:
        """Up to a constant. Student's t rather than a Gaussian, so that one odd sample cannot settle anything."""
        freedom = 10.0
        return -0.5 * (log(self.spread.determinant()) + (freedom + self.size) * log1p(self.distance2 / freedom))


def leading(v: Vector, size: int) -> Vector:
    """The first components, and zeros for the rest."""
    return v if size > 2 else Vector(v.x, v.y if size > 1 else 0.0, 0.0)


def predict(covariance: Array, transition: Array, noise: Array) -> Array:
    """P⁻ = Φ P Φᵀ + Q (eq. 46)."""
    result: Array = transition.dot(covariance).dot(transition.T)
    result += noise
    return result


def weigh(covariance: Array, residual: Vector, jacobian: Array, noise: Vector) -> Trial:
    size = len(jacobian)
    cross = covariance.dot(jacobian.T)
    predicted = to_matrix(jacobian.dot(cross).ravel().tolist(), 0, size, size)
    return Trial(leading(residual, size), size, cross, predicted, leading(noise, size))


def update(covariance: Array, trial: Trial, restriction: Array | None = None) -> tuple[Array, Array]:
    """The estimated error and the new covariance (eq. 47).

    ``restriction`` projects the gain onto the directions that the measurement may correct. The covariance is in
    Joseph's form, which holds for any gain, multiplied out: P - K Cᵀ - C Kᵀ + K S Kᵀ, with C = P Hᵀ and S = H C + R.
    """
    size = trial.size
    cross = trial.cross
    gain = cross.dot(to_array(trial.inverse, size))
    if restriction is not None:
        gain = restriction.dot(gain)
    half = gain.dot((cross - gain.dot(to_array(trial.spread * 0.5, size))).T)
    return gain.dot(trial.residual.parts()[:size]), covariance - (half + half.T)


def to_matrix(cells: object, corner: int, width: int, size: int) -> Matrix:
    """A square part of a flattened array of that width, filled up with zeros."""
    empty = Vector(0.0, 0.0, 0.0)
    return Matrix(
        read(cells, corner, 1, size),
        read(cells, corner + width, 1, size) if size > 1 else empty,
        read(cells, corner + 2 * width, 1, size) if size > 2 else empty,
    )


def to_array(matrix: Matrix, size: int) -> Array:
    """The leading rows and columns."""
    if size == 1:
        return np.array(((matrix.x.x,),))
    return np.array(((matrix.x.x, matrix.x.y), (matrix.y.x, matrix.y.y))) if size == 2 else matrix.array()
