"""The Kalman steps (eq. 46 and 47) for a closed-loop filter, whose error estimate is zero between updates."""

import math
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from .rotations import Array


class Measurement(NamedTuple):
    residual: tuple[float, ...]
    """Predicted minus measured (eq. 43)."""
    jacobian: Array
    variance: float
    """Of each component's noise."""


class Trial(NamedTuple):
    """A measurement weighed against a covariance."""

    measurement: Measurement
    cross: Array
    """P Hᵀ."""
    inverse: Array
    """(H P Hᵀ + R)⁻¹."""
    variances: tuple[float, ...]
    """The diagonal of H P Hᵀ + R."""
    distance2: float
    """The squared Mahalanobis distance of the residual."""
    determinant: float


class Tape(Protocol):
    """Receives what a smoother needs of a filter."""

    def transition(self, start: float, end: float, before: Array, transition: Array, after: Array) -> None: ...
    def correction(self, error: Array, after: Array) -> None: ...
    def retract(self) -> None:
        """The latest steps were made under a mistake, and must not reach back to those before."""


@cache
def identity(size: int) -> Array:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def predict(covariance: Array, transition: Array, noise: Array) -> Array:
    """Eq. 46."""
    result: Array = transition.dot(covariance).dot(transition.T)
    result += noise
    return result


def weigh(covariance: Array, measurement: Measurement) -> Trial:
    residual, jacobian, variance = measurement
    cross = covariance.dot(jacobian.T)
    spread = jacobian.dot(cross)
    if len(residual) == 1:
        total = spread.item() + variance
        return Trial(measurement, cross, np.array([[1.0 / total]]), (total,), residual[0] ** 2 / total, total)
    if len(residual) == 2:
        (a, b), (_, d) = spread.tolist()
        a, d, (x, y) = a + variance, d + variance, residual
        determinant = a * d - b * b
        inverse = np.array([[d / determinant, -b / determinant], [-b / determinant, a / determinant]])
        distance2 = (d * x * x - 2.0 * b * x * y + a * y * y) / determinant
        return Trial(measurement, cross, inverse, (a, d), distance2, determinant)
    spread += variance * identity(len(residual))
    inverse = np.linalg.inv(spread)
    distance2 = float(inverse.dot(residual).dot(residual))
    return Trial(measurement, cross, inverse, tuple(spread.diagonal()), distance2, float(np.linalg.det(spread)))


def update(covariance: Array, trial: Trial, held: Array | None = None) -> tuple[Array, Array]:
    """The estimated error and the new covariance: eq. 47 in Joseph's form, which is valid for any gain.

    The rows of ``held`` are orthonormal directions that the measurement must neither correct nor make more certain.
    """
    residual, jacobian, variance = trial.measurement
    gain = trial.cross.dot(trial.inverse)
    if held is not None:
        gain -= held.T.dot(held.dot(gain))
    kept = identity(len(covariance)) - gain.dot(jacobian)
    result = kept.dot(covariance).dot(kept.T)
    result += (variance * gain).dot(gain.T)
    return gain.dot(residual), (result + result.T) * 0.5


def log_likelihood(trial: Trial) -> float:
    """Up to a constant. Student's t rather than a Gaussian, so that one odd fix cannot settle anything."""
    freedom = 10.0
    tail = (freedom + len(trial.variances)) * math.log1p(trial.distance2 / freedom)
    return -0.5 * (math.log(trial.determinant) + tail)


class ErrorFilter:
    """A covariance and its three operations. A subclass feeds each estimated error back into its own estimate."""

    def __init__(self, covariance: Array) -> None:
        self.covariance = covariance
        self.tape: Tape | None = None

    def propagate(self, start: float, end: float, transition: Array, noise: Array) -> None:
        before = self.covariance
        self.covariance = predict(before, transition, noise)
        if self.tape:
            self.tape.transition(start, end, before, transition, self.covariance)

    def widen(self, t: float, *changes: tuple[slice | int, float]) -> None:
        """Add independent uncertainty, given as pairs of states and sigma."""
        sigmas = np.zeros(len(self.covariance))
        for states, sigma in changes:
            sigmas[states] = sigma
        self.propagate(t, t, identity(len(sigmas)), np.diag(sigmas**2))

    def weigh(self, measurement: Measurement) -> Trial:
        return weigh(self.covariance, measurement)

    def fuse(self, trial: Trial, held: Array | None = None) -> list[float]:
        """Returns the error that was removed."""
        error, self.covariance = update(self.covariance, trial, held)
        if self.tape:
            self.tape.correction(error, self.covariance)
        removed: list[float] = error.tolist()
        self.correct(removed)
        return removed

    def correct(self, error: list[float]) -> None:
        raise NotImplementedError
