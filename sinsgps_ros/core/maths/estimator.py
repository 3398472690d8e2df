"""A Kalman filter on named blocks. Errors are estimate minus truth."""

from collections.abc import Mapping
from math import exp, inf
from typing import Final, Protocol, final

import numpy as np

from ...base.native import mypyc_attr
from . import kalman
from .blocks import Block, BlockMatrix, Entry, Layout, Scratch, read
from .copyable import Copyable
from .kalman import Trial, leading
from .series import Series
from .vector import Array, Matrix, Vector, X, diagonal

_SYMMETRISE_EVERY: Final = 16
"""Steps. Rounding leaves a little asymmetry in each, and in each update."""


@final
@mypyc_attr(acyclic=True, free_list_len=1)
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
    def correction(self, error: list[float], after: Array) -> None: ...
    def hide(self, states: list[int]) -> None:
        """From here on, what is later learned of these states must not reach back."""

    def retract(self) -> None:
        """The latest steps were made under a mistake, and must not reach back to those before."""


class Estimator(Copyable):
    """The estimates of the blocks, and the covariance of their errors."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.tape: Tape | None = None
        self.covariance: Array = np.diag([s * s for b in layout.blocks for s in b.sigma.parts()[: b.size]])
        """Replaced, and never changed in place."""
        self.dynamics = Series(layout)
        self._variances: list[float] = []
        self._variances_of: object = None
        self._scratch = Scratch()
        self._deferred: Array | None = None
        """While the filter runs in open loop: the error that it has estimated, but not yet taken out."""
        self._values = {block: leading(Vector.all(block.start), block.size) for block in layout.blocks}
        self._wandering = [block for block in layout.blocks if block.walk or block.memory < inf]
        self._bounded = [block for block in layout.blocks if block.low > -inf or block.high < inf]
        self._blank = self.square()
        self._jacobians = [BlockMatrix(layout, size) for size in range(1, 4)]
        self._steps = 0
        self._noise_rate: Array = self.square().array
        """The latest process noise per second."""

    def grow(self, layout: Layout) -> None:
        """Take on a layout that has further blocks after the present ones. Those start from their priors."""
        size, grown = self.layout.size, Estimator(layout)
        grown.covariance[:size, :size] = self.covariance
        grown._noise_rate[:size, :size] = self._noise_rate
        self._noise_rate = grown._noise_rate
        grown.dynamics.copy_from(self.dynamics)
        self._values = grown._values | self._values
        self._wandering = self._wandering + [block for block in grown._wandering if block not in self.layout.index]
        self.layout, self.covariance, self.dynamics = layout, grown.covariance, grown.dynamics
        self._bounded, self._blank, self._jacobians = grown._bounded, grown._blank, grown._jacobians

    def __getitem__(self, block: Block) -> Vector:
        return self._values[block]

    def __setitem__(self, block: Block, value: Vector) -> None:
        self._values[block] = leading(value, block.size)

    def variance(self, block: Block) -> Vector:
        if self._variances_of is not self.covariance:
            self._variances, self._variances_of = self.covariance.diagonal().tolist(), self.covariance
        return read(self._variances, self.layout.index[block], block.size)

    def between(self, a: Block, b: Block) -> Vector:
        """The covariance of each state of a block with its like in another."""
        row, column = self.layout.index[a], self.layout.index[b]
        return read([self.covariance.item(row + k, column + k) for k in range(a.size)], 0, a.size)

    def square(self) -> BlockMatrix:
        return BlockMatrix(self.layout, self.layout.size)

    def blank(self) -> BlockMatrix:
        """Like :meth:`square`, but valid only until the next call."""
        return self._blank.cleared()

    def propagate(self, start: float, end: float, noise: BlockMatrix) -> None:
        """Eq. 46, under the present ``dynamics``. The blocks' own walks and decays are added here."""
        dt = end - start
        transition = self.dynamics.transition(dt)
        for block in self._wandering:
            if block.memory < inf:
                kept = exp(-dt / block.memory)
                self[block] = self[block] * kept
                transition[block, block] = kept
                noise.add(block, block.sigma.x**2 * (1.0 - kept * kept))
            else:
                noise.add(block, block.walk**2 * dt)
        self._step(start, end, transition.array, noise.array)
        self._noise_rate = noise.array / dt
        for block in self._wandering:
            if block.memory < inf:
                transition[block, block] = 1.0  # a look back is too short for any decay

    def widen(self, t: float, sigmas: Mapping[Block, Vector | float]) -> None:
        """Add independent uncertainty to some blocks."""
        noise = self.square()
        for block, sigma in sigmas.items():
            noise[block, block] = diagonal(sigma.times(sigma)) if isinstance(sigma, Vector) else sigma * sigma
        self._step(t, t, kalman.identity(self.layout.size), noise.array)

    def transform(self, t: float, change: BlockMatrix) -> None:
        """Restate the errors as (I + change) δx."""
        before, matrix = self.covariance, change.array + kalman.identity(self.layout.size)
        self.covariance = matrix.dot(before).dot(matrix.T)
        if self.tape is not None:
            self.tape.transition(t, t, before, matrix, self.covariance)

    def restart(self, block: Block, value: Vector, sigma: Vector) -> None:
        """Give a block a new estimate, whose error is independent of all others."""
        self[block] = value
        self.detach(self.layout.span(block), np.diag(sigma.times(sigma).parts()[: block.size]))

    def detach(self, states: slice, own: Array | float) -> None:
        """Make the errors of some states independent of all others, with a covariance of their own."""
        covariance = self.covariance.copy()
        covariance[states, :] = covariance[:, states] = 0.0
        covariance[states, states] = own
        self.covariance = covariance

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

    def forget(self, block: Block) -> None:
        self.restart(block, Vector.all(block.start), block.sigma)

    def hold(self, block: Block, value: float) -> None:
        """Treat a block as a known constant from here on."""
        self.restart(block, Vector.all(value), Vector.all(1e-12))
        self._wandering = [other for other in self._wandering if other is not block]

    def only(self, blocks: list[Block]) -> Array:
        """1 for their states and 0 for the rest, for :meth:`fuse` to hold."""
        mask = np.zeros(self.layout.size)
        mask[self.layout.indices([block for block in blocks if block in self.layout.index])] = 1.0
        return mask

    def jacobian(self, size: int, blocks: dict[Block, Entry]) -> Array:
        """Valid until the next call."""
        matrix = self._jacobians[size - 1].cleared()
        for block, entry in blocks.items():
            matrix.put(0, size, block, entry)
        return matrix.array

    def spread(self, size: int, blocks: dict[Block, Entry]) -> Matrix:
        """The covariance of a linear function of the errors."""
        rows = self.jacobian(size, blocks)
        return kalman.to_matrix(rows.dot(self.covariance).dot(rows.T))

    def weigh(self, measurement: Measurement, dt: float = 0.0, late: float = 0.0) -> Trial:
        """The measurement is of the errors at ``dt`` from the present.

        It knows nothing of the process noise of the ``late`` seconds since it was due, so that counts as its own noise.
        """
        jacobian = self.jacobian(measurement.size, measurement.jacobian)
        if dt:
            jacobian = self.dynamics.carried(jacobian, dt)
        residual = measurement.residual
        if self._deferred is not None:
            residual -= read(jacobian.dot(self._deferred).tolist(), 0, measurement.size)
        variance = measurement.variance
        if late > 0.0:
            variance += kalman.to_matrix(jacobian.dot(self._noise_rate).dot(jacobian.T)).diagonal() * late
        return kalman.weigh(self.covariance, residual, jacobian, variance)

    def fuse(self, trial: Trial, held: Array | None = None) -> list[float]:
        """Returns the error that was removed."""
        error, self.covariance = kalman.update(self.covariance, trial, self._scratch, held)
        if self.tape is not None:
            self.tape.correction(error, self.covariance)
        if self._deferred is None:
            self.correct(error)
        else:
            self._deferred += error
        return error

    def open_loop(self, other: "Estimator", blocks: list[Block]) -> None:
        """Linearise about another filter's estimate of some blocks, while the prior stays this one's own."""
        self._deferred = np.zeros(self.layout.size)
        for block in blocks:
            self._deferred[self.layout.span(block)] = (other[block] - self[block]).parts()[: block.size]
            self[block] = other[block]

    def feed_back(self, mask: Array | None = None) -> None:
        """Take the estimated error out of the states of a mask, or out of all, which closes the loop again."""
        assert self._deferred is not None
        error = self._deferred if mask is None else self._deferred * mask
        self._deferred = None if mask is None else self._deferred - error
        self.correct(error.tolist())

    def correct(self, error: list[float]) -> None:
        first = 0
        for block in self.layout.blocks:
            self._values[block] -= read(error, first, block.size)
            first += block.size
        for block in self._bounded:
            v, low, high = self[block], block.low, block.high
            if not (low <= min(min(v.x, v.y), v.z) and max(max(v.x, v.y), v.z) <= high):
                self[block] = Vector(min(max(v.x, low), high), min(max(v.y, low), high), min(max(v.z, low), high))

    def part(self, error: list[float], block: Block) -> Vector:
        return read(error, self.layout.index[block], block.size)

    def copy_from(self, other: "Estimator") -> None:
        self.covariance, self._noise_rate = other.covariance, other._noise_rate
        self._values = other._values.copy()
        self.dynamics.copy_from(other.dynamics)
        self._wandering = other._wandering

    def _step(self, start: float, end: float, transition: Array, noise: Array) -> None:
        before = self.covariance
        self.covariance = kalman.predict(before, transition, noise)
        if self._deferred is not None:
            self._deferred = transition.dot(self._deferred)
        self._steps += 1
        if self._steps % _SYMMETRISE_EVERY == 1:
            self.covariance = kalman.symmetric(self.covariance)
        if self.tape is not None:
            self.tape.transition(start, end, before, transition, self.covariance)
