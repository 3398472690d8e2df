"""The Kalman steps (eq. 46 and 47) for a closed-loop filter, whose error estimate is zero between updates."""

from math import log, log1p
from typing import Final, final

import numpy as np

from .blocks import Scratch, read
from .vector import ZERO, Array, Matrix, Vector, Y, Z, diagonal

_FREEDOM: Final = 10.0  # of the Student's t in a likelihood, so that one odd sample cannot settle anything


class Innovation:
    """A measurement of one to three rows, set against a covariance. Each vector is zero beyond ``size``."""

    def __init__(self, residual: Vector, size: int, cross: Array, predicted: Matrix, noise: Vector) -> None:
        self.residual = residual  # z: predicted minus measured (eq. 43)
        self.size = size
        self.cross = cross  # H P
        self.predicted = predicted  # H P Hᵀ
        self.noise = noise  # the diagonal of R
        s = predicted + diagonal(noise)
        self.variances = s.diagonal()
        self.whitener = Matrix(s.x, s.y if size > 1 else Y, s.z if size > 2 else Z).whitener()  # L⁻¹, where L Lᵀ = S
        self.whitened = self.whitener.apply(residual)
        self.nis = self.whitened.dot(self.whitened)  # zᵀ S⁻¹ z, the normalised innovation squared

    def with_more_noise(self, variance: float) -> "Innovation":
        noise = self.noise + leading(Vector.all(variance), self.size)
        return Innovation(self.residual, self.size, self.cross, self.predicted, noise)

    def log_likelihood(self) -> float:
        """Up to a constant."""
        scales = self.whitener.diagonal()
        return log(scales.x * scales.y * scales.z) - 0.5 * (_FREEDOM + self.size) * log1p(self.nis / _FREEDOM)

    def inverse(self, scratch: Scratch) -> Array:
        """S⁻¹."""
        return scratch.matrix(self.whitener.transposed() @ self.whitener, self.size)

    def rows(self, scratch: Scratch) -> Array:
        """z."""
        return scratch.vector(self.residual, self.size)


@final
class WideInnovation(Innovation):
    """Of more than three rows. Its vectors describe the first three; the gate and the update take them all."""

    def __init__(self, residuals: Array, cross: Array, predicted: Array, noise: Array) -> None:
        super().__init__(Vector.of(residuals[:3]), 3, cross, to_matrix(predicted[:3, :3]), Vector.of(noise[:3]))
        self._residuals, self._predicted, self._noise = residuals, predicted, noise
        self._inverse: Array = np.asarray(np.linalg.inv(predicted + np.diag(noise)), dtype=float)
        # Each further row adds 1 on average. Taking that off lets one gate serve every size.
        self.nis = max(float(residuals @ self._inverse @ residuals) - (len(residuals) - 3.0), 0.0)

    def with_more_noise(self, variance: float) -> Innovation:
        """Rows may differ in their units, so each is raised in proportion."""
        shares = (self._predicted.diagonal() + self._noise) / min(self.variances.parts())
        return WideInnovation(self._residuals, self.cross, self._predicted, self._noise + variance * shares)

    def inverse(self, scratch: Scratch) -> Array:
        return self._inverse

    def rows(self, scratch: Scratch) -> Array:
        return self._residuals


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


def innovation(covariance: Array, residual: Vector, jacobian: Array, noise: Vector) -> Innovation:
    size, cross = len(jacobian), jacobian.dot(covariance)
    return Innovation(leading(residual, size), size, cross, to_matrix(cross.dot(jacobian.T)), leading(noise, size))


def update(
    covariance: Array, innovation: Innovation, scratch: Scratch, consider: Array | None = None
) -> tuple[list[float], Array]:
    """The estimated error K z and the new covariance P - K H P, with Kᵀ = S⁻¹ H P (eq. 47).

    ``consider`` projects onto the consider (Schmidt) states, which are neither corrected nor made more certain.
    Joseph's form gives them their part of K H P back. A diagonal projection may be given as its diagonal.
    """
    cross = innovation.cross
    gain_t = innovation.inverse(scratch).dot(cross)
    gained = cross.T.dot(gain_t)
    if consider is not None:
        withheld_t = _projected(gain_t, consider)
        gain_t -= withheld_t
        gained -= _projected(cross, consider).T.dot(withheld_t)
    return innovation.rows(scratch).dot(gain_t).tolist(), covariance - gained


def _projected(rows: Array, projection: Array) -> Array:
    result: Array = rows.dot(projection) if projection.ndim == 2 else rows * projection
    return result


def to_matrix(square: Array) -> Matrix:
    """From an array of up to 3 × 3, filled up with zeros."""
    rows: list[list[float]] = square.tolist()
    size = len(rows)
    x = read(rows[0], 0, size)
    return Matrix(x, read(rows[1], 0, size) if size > 1 else ZERO, read(rows[2], 0, size) if size > 2 else ZERO)
