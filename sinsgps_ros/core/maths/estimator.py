"""A Kalman filter on named blocks. Errors are estimate minus truth."""

from math import exp, inf
from typing import Any, Protocol, final

import numpy as np

from . import kalman
from .blocks import Block, BlockMatrix, Entry, Layout, read
from .kalman import Trial
from .vector import Array, Matrix, Vector, X, diagonal


@final
class Measurement:
    """z = H δx + noise (eq. 41). The residual z is predicted minus measured, and H is given by its blocks."""

    def __init__(self, size: int, residual: Vector, jacobian: dict[Block, Entry], variance: Vector) -> None:
        self.size = size
        self.residual = residual
        self.jacobian = jacobian
        self.variance = variance

    @staticmethod
    def scalar(residual: float, jacobian: dict[Block, Entry], variance: float) -> "Measurement":
        return Measurement(1, X * residual, jacobian, X * variance)

    @staticmethod
    def pair(residual: Vector, jacobian: dict[Block, Entry], variance: float) -> "Measurement":
        """Of the first two components."""
        return Measurement(2, residual, jacobian, Vector.all(variance))


class Tape(Protocol):
    """Receives what a smoother needs of a filter."""

    def transition(self, start: float, end: float, before: Array, transition: Array, after: Array) -> None: ...
    def correction(self, error: Array, after: Array) -> None: ...
    def retract(self) -> None:
        """The latest steps were made under a mistake, and must not reach back to those before."""


class Estimator:
    """The estimates of the blocks, and the covariance of their errors."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.tape: Tape | None = None
        self.covariance: Array = np.diag([s * s for b in layout.blocks for s in b.sigma.parts()[: b.size]])
        self._values: Array = np.array([block.start for block in layout.blocks for _ in range(block.size)])
        self._cells: Any = self._values.data
        self._wandering = [block for block in layout.blocks if block.walk or block.memory < inf]
        self._bounded = [block for block in layout.blocks if block.low > -inf or block.high < inf]

    def __getitem__(self, block: Block) -> Vector:
        return read(self._cells, self.layout.index[block], 1, block.size)

    def __setitem__(self, block: Block, value: Vector) -> None:
        first = self.layout.index[block]
        self._cells[first] = value.x
        if block.size > 1:
            self._cells[first + 1] = value.y
        if block.size > 2:
            self._cells[first + 2] = value.z

    def variance(self, block: Block) -> Vector:
        first, item = self.layout.index[block], self.covariance.item
        x: float = item(first, first)
        y: float = item(first + 1, first + 1) if block.size > 1 else 0.0
        z: float = item(first + 2, first + 2) if block.size > 2 else 0.0
        return Vector(x, y, z)

    def dynamics(self) -> BlockMatrix:
        """An empty A of δẋ = A δx, with rows for the moving blocks."""
        return BlockMatrix(self.layout, self.layout.moving)

    def square(self) -> BlockMatrix:
        return BlockMatrix(self.layout, self.layout.size)

    def change(self, dynamics: BlockMatrix, dt: float) -> Array:
        """The moving rows of Φ - I = A dt + (A dt)²/2 + (A dt)³/6, which is exact for three integrations in a row."""
        first = dynamics.array * dt
        inner = first[:, : self.layout.moving]
        result: Array = first + inner.dot(first * 0.5 + inner.dot(first) * (1.0 / 6.0))
        return result

    def propagate(self, start: float, end: float, dynamics: BlockMatrix, noise: BlockMatrix) -> None:
        """Eq. 46. The blocks' own walks and decays are added here."""
        dt, transition = end - start, self.square()
        for block in self._wandering:
            if block.memory < inf:
                kept = exp(-dt / block.memory)
                self[block] = self[block] * kept
                transition[block, block] = kept - 1.0
                noise[block, block] = diagonal(block.sigma.times(block.sigma) * (1.0 - kept * kept))
            else:
                noise[block, block] = block.walk * block.walk * dt
        transition.array[: self.layout.moving] += self.change(dynamics, dt)
        self._step(start, end, transition.array + kalman.identity(self.layout.size), noise.array)

    def widen(self, t: float, sigmas: dict[Block, float]) -> None:
        """Add independent uncertainty to some blocks."""
        noise = self.square()
        for block, sigma in sigmas.items():
            noise[block, block] = sigma * sigma
        self._step(t, t, kalman.identity(self.layout.size), noise.array)

    def transform(self, change: BlockMatrix) -> None:
        """Restate the errors as (I + change) δx."""
        matrix = change.array + kalman.identity(self.layout.size)
        self.covariance = matrix.dot(self.covariance).dot(matrix.T)

    def restart(self, block: Block, value: Vector, sigma: Vector) -> None:
        """Give a block a new estimate, whose error is independent of all others."""
        span = self.layout.span(block)
        self[block] = value
        self.covariance = self.covariance.copy()
        self.covariance[span, :] = self.covariance[:, span] = 0.0
        self.covariance[span, span] = kalman.to_array(diagonal(sigma.times(sigma)), block.size)

    def forget(self, block: Block) -> None:
        self.restart(block, Vector.all(block.start), block.sigma)

    def hold(self, block: Block, value: float) -> None:
        """Treat a block as a known constant from here on."""
        self.restart(block, Vector.all(value), Vector.all(1e-5))
        self._wandering = [other for other in self._wandering if other is not block]

    def jacobian(self, size: int, blocks: dict[Block, Entry]) -> Array:
        matrix = BlockMatrix(self.layout, size)
        for block, entry in blocks.items():
            matrix.put(0, size, block, entry)
        return matrix.array

    def spread(self, size: int, blocks: dict[Block, Entry]) -> Matrix:
        """The covariance of a linear function of the errors."""
        rows = self.jacobian(size, blocks)
        return kalman.to_matrix(rows.dot(self.covariance).dot(rows.T).ravel().tolist(), 0, size, size)

    def weigh(self, measurement: Measurement, change: Array | None = None) -> Trial:
        """If the measurement holds at another time, ``change`` leads from the present errors to those of that time."""
        jacobian = self.jacobian(measurement.size, measurement.jacobian)
        if change is not None:
            jacobian += jacobian[:, : self.layout.moving].dot(change)
        return kalman.weigh(self.covariance, measurement.residual, jacobian, measurement.variance)

    def fuse(self, trial: Trial, restriction: Array | None = None) -> Array:
        """Returns the error that was removed."""
        error, self.covariance = kalman.update(self.covariance, trial, restriction)
        if self.tape is not None:
            self.tape.correction(error, self.covariance)
        self.correct(error)
        return error

    def correct(self, error: Array) -> None:
        self._values -= error
        for block in self._bounded:
            v, low, high = self[block], block.low, block.high
            if not (low <= min(min(v.x, v.y), v.z) and max(max(v.x, v.y), v.z) <= high):
                self[block] = Vector(min(max(v.x, low), high), min(max(v.y, low), high), min(max(v.z, low), high))

    def part(self, error: Array, block: Block) -> Vector:
        return read(error.data, self.layout.index[block], 1, block.size)

    def copy_from(self, other: "Estimator") -> None:
        self.covariance = other.covariance.copy()
        self._values[:] = other._values
        self._wandering = other._wandering

    def _step(self, start: float, end: float, transition: Array, noise: Array) -> None:
        before = self.covariance
        self.covariance = kalman.predict(before, transition, noise)
        if self.tape is not None:
            self.tape.transition(start, end, before, transition, self.covariance)
