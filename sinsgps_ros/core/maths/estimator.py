"""A Kalman filter on named blocks. Errors are estimate minus truth."""

from collections.abc import Mapping
from math import exp, inf, nan
from typing import Final, final

import numpy as np

from ...base.native import mypyc_attr
from . import kalman
from .blocks import Block, BlockMatrix, Entry, Layout, read
from .data import Record
from .journal import Corrected, Note, Propagated
from .kalman import Innovation, WideInnovation, leading
from .transition import Transition
from .vector import Array, Matrix, Vector, X, diagonal

_SYMMETRISE_EVERY: Final = 16  # steps: rounding leaves a little asymmetry in each


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Measurement:
    """z = H δx + noise (eq. 41), in one to three rows. z is predicted minus measured, and H is given by its blocks."""

    def __init__(
        self,
        size: int,
        residual: Vector,
        jacobian: dict[Block, Entry],
        variance: Vector,
        more: "Measurement | None" = None,
    ) -> None:
        """``more`` holds any further rows, which are gated and fused together with these."""
        self.size = size
        self.residual = residual
        self.jacobian = jacobian
        self.variance = variance
        self.more = more

    @staticmethod
    def scalar(residual: float, jacobian: dict[Block, Entry], variance: float) -> "Measurement":
        return Measurement(1, X * residual, jacobian, X * variance)

    @staticmethod
    def pair(residual: Vector, jacobian: dict[Block, Entry], variance: float) -> "Measurement":
        """Of the first two components."""
        return Measurement(2, residual, jacobian, Vector.all(variance))


class Estimator(Record):
    """The estimates of the blocks, and the covariance of their errors."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.covariance: Array = np.diag([s * s for b in layout.blocks for s in b.sigma.parts()[: b.size]])
        """Replaced, and never changed in place."""
        self.journal: list[Note] | None = None
        """If it is a list, each step is noted in it. The filter hands the notes on before it returns."""
        self._values = [leading(Vector.all(block.start), block.size) for block in layout.blocks]
        self._random = [block for block in layout.blocks if block.walk or block.tau < inf]
        self._transition = Transition(layout, layout.dynamics.cleared().array, inf)
        self._noise: Array = np.zeros_like(self.covariance)  # Q of the latest step
        self._open_loop: Array | None = None  # the error that is estimated but not yet fed back
        self._variances: list[float] = []
        self._variances_of: object = None
        self._steps = 0

    def grow(self, layout: Layout) -> None:
        """Take on a layout that has further blocks after the present ones. Those start from their first estimates."""
        size, grown = self.layout.size, Estimator(layout)
        grown.covariance[:size, :size], grown._noise[:size, :size] = self.covariance, self._noise
        self._values = self._values + grown._values[len(self._values) :]
        self._random = self._random + [block for block in grown._random if not self.layout.has(block)]
        self.layout, self.covariance, self._noise = layout, grown.covariance, grown._noise
        self._transition = self._transition.grown(layout)

    def __getitem__(self, block: Block) -> Vector:
        return self._values[self.layout.number[block.id]]

    def __setitem__(self, block: Block, value: Vector) -> None:
        self._values[self.layout.number[block.id]] = leading(value, block.size)

    def variance(self, block: Block) -> Vector:
        if self._variances_of is not self.covariance:
            self._variances, self._variances_of = self.covariance.diagonal().tolist(), self.covariance
        return read(self._variances, self.layout.index[block.id], block.size)

    def between(self, a: Block, b: Block) -> Vector:
        """The covariance of the first two states of a block, each with its like in another."""
        row, column = self.layout.index[a.id], self.layout.index[b.id]
        second = self.covariance.item(row + 1, column + 1) if a.size > 1 else 0.0
        return Vector(self.covariance.item(row, column), second, 0.0)

    def covariance_of(self, size: int, blocks: dict[Block, Entry]) -> Matrix:
        """Of a linear function of the errors."""
        rows = self.jacobian(size, blocks)
        return kalman.to_matrix(rows.dot(self.covariance).dot(rows.T))

    def blank(self) -> BlockMatrix:
        """A square matrix of zeros, valid until the next call."""
        return self.layout.square.cleared()

    def jacobian(self, size: int, blocks: dict[Block, Entry]) -> Array:
        """Valid until the next call."""
        matrix = self.layout.jacobians[size - 1].cleared()
        for block, entry in blocks.items():
            matrix.put(0, size, block, entry)
        return matrix.array

    def propagate(self, start: float, end: float, dynamics: BlockMatrix, noise: BlockMatrix) -> None:
        """Eq. 46. The blocks' own walks and decays are added here."""
        dt = end - start
        self._transition = Transition(self.layout, dynamics.array, dt)
        transition = self._transition.over(dt)
        for block in self._random:
            if block.tau < inf:
                kept = exp(-dt / block.tau)
                self[block] = self[block] * kept
                transition[block, block] = kept
                noise.add(block, block.sigma.x * block.sigma.x * (1.0 - kept * kept))
            else:
                noise.add(block, block.walk * block.walk * dt)
        self._step(start, end, transition.array, noise.array)
        self._noise = noise.array.copy()
        for block in self._random:
            if block.tau < inf:
                transition[block, block] = 1.0  # a measurement's delay is too short for any decay

    def inflate(self, sigmas: Mapping[Block, Vector | float]) -> None:
        """Add independent uncertainty to some blocks."""
        noise = self.blank()
        for block, sigma in sigmas.items():
            noise[block, block] = diagonal(sigma.times(sigma)) if isinstance(sigma, Vector) else sigma * sigma
        self._step(nan, nan, self.layout.identity, noise.array)

    def transform(self, change: BlockMatrix) -> None:
        """Apply the reset Jacobian I + change to the errors."""
        before, matrix = self.covariance, change.array + self.layout.identity
        self.covariance = matrix.dot(before).dot(matrix.T)
        if self.journal is not None:
            self.journal.append(Propagated(nan, nan, before, matrix, self.covariance))

    def restart(self, block: Block, value: Vector, sigma: Vector) -> None:
        """Give a block a new estimate, whose error is independent of all others."""
        self[block] = value
        self.decorrelate(self.layout.span(block), np.diag(sigma.times(sigma).parts()[: block.size]))

    def decorrelate(self, states: slice, own: Array | float) -> None:
        """Make the errors of some states independent of all others, with a covariance of their own."""
        covariance = self.covariance.copy()
        covariance[states, :] = covariance[:, states] = 0.0
        covariance[states, states] = own
        self.covariance = covariance

    def forget(self, block: Block) -> None:
        self.restart(block, Vector.all(block.start), block.sigma)

    def fix(self, block: Block, value: float) -> None:
        """Treat a block as a known constant from here on."""
        self.restart(block, Vector.all(value), Vector.all(1e-12))
        self._random = [other for other in self._random if other != block]

    def replace(self, first: Array, errors: dict[Block, Vector]) -> None:
        """Take a new covariance for the first states, and remove some of their errors.

        The later states keep their distribution given those blocks, so they move with them.
        """
        size, old, given = len(first), self.covariance, self.layout.indices(list(errors))
        slope = np.eye(self.layout.size, size)
        slope[size:, given] = np.linalg.solve(old[np.ix_(given, given)], old[given, size:]).T
        covariance = slope.dot(first).dot(slope.T)
        covariance[size:, size:] += old[size:, size:] - slope[size:, given].dot(old[given, size:])
        self.covariance = covariance
        error = [part for block, vector in errors.items() for part in vector.parts()[: block.size]]
        self.correct(slope[:, given].dot(error).tolist())

    def innovation(self, measurement: Measurement, dt: float = 0.0, late: float = 0.0) -> Innovation:
        """The measurement is of the errors at ``dt`` from the present.

        It knows nothing of the process noise of the ``late`` seconds since it was due, so that counts as its own noise.
        """
        if measurement.more is None:
            residual, jacobian, variance = self._at_present(measurement, dt, late)
            return kalman.innovation(self.covariance, residual, jacobian, variance)
        rows: list[list[float]] = []
        part: Measurement | None = measurement
        while part is not None:
            residual, jacobian, variance = self._at_present(part, dt, late)
            rows += [[z, r, *h] for z, r, h in zip(residual.parts(), variance.parts(), jacobian.tolist())]
            part = part.more
        table = np.array(rows)
        cross = table[:, 2:].dot(self.covariance)
        return WideInnovation(table[:, 0], cross, cross.dot(table[:, 2:].T), table[:, 1])

    def update(self, innovation: Innovation, consider: Array | None = None) -> list[float]:
        """Returns the error that was removed."""
        error, self.covariance = kalman.update(self.covariance, innovation, self.layout.scratch, consider)
        if self.journal is not None:
            self.journal.append(Corrected(error, self.covariance))
        if self._open_loop is None:
            self.correct(error)
        else:
            self._open_loop += error
        return error

    def open_loop(self, other: "Estimator", blocks: list[Block]) -> None:
        """Linearise about another filter's estimate of some blocks, while the prior stays this one's own."""
        self._open_loop = np.zeros(self.layout.size)
        for block in blocks:
            self._open_loop[self.layout.span(block)] = (other[block] - self[block]).parts()[: block.size]
            self[block] = other[block]

    def feed_back(self, mask: Array | None = None) -> None:
        """Take the estimated error out of the states of a mask, or out of all, which closes the loop again."""
        assert self._open_loop is not None
        error = self._open_loop if mask is None else self._open_loop * mask
        self._open_loop = None if mask is None else self._open_loop - error
        self.correct(error.tolist())

    def correct(self, error: list[float]) -> None:
        first = 0
        for number, block in enumerate(self.layout.blocks):
            self._values[number] -= read(error, first, block.size)
            first += block.size
        for block in self.layout.bounded:
            v, low, high = self[block], block.low, block.high
            if not (low <= min(min(v.x, v.y), v.z) and max(max(v.x, v.y), v.z) <= high):
                self[block] = Vector(min(max(v.x, low), high), min(max(v.y, low), high), min(max(v.z, low), high))

    def part(self, error: list[float], block: Block) -> Vector:
        return read(error, self.layout.index[block.id], block.size)

    def _at_present(self, measurement: Measurement, dt: float, late: float) -> tuple[Vector, Array, Vector]:
        """z, H Φ and R."""
        residual, variance = measurement.residual, measurement.variance
        jacobian = self.jacobian(measurement.size, measurement.jacobian)
        if dt:
            jacobian = jacobian.dot(self._transition.over(dt).array)
        if self._open_loop is not None:
            residual -= read(jacobian.dot(self._open_loop).tolist(), 0, measurement.size)
        if late > 0.0:
            variance += kalman.to_matrix(jacobian.dot(self._noise).dot(jacobian.T)).diagonal() * (
                late / self._transition.dt
            )
        return residual, jacobian, variance

    def _step(self, start: float, end: float, transition: Array, noise: Array) -> None:
        before = self.covariance
        self.covariance = kalman.predict(before, transition, noise)
        if self._open_loop is not None:
            self._open_loop = transition.dot(self._open_loop)
        self._steps += 1
        if self._steps % _SYMMETRISE_EVERY == 1:
            self.covariance = kalman.symmetric(self.covariance)
        if self.journal is not None:
            self.journal.append(Propagated(start, end, before, transition.copy(), self.covariance))
