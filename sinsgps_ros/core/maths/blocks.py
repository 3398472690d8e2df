"""States as named blocks, and matrices that are written block by block."""

from math import inf
from typing import Any, TypeAlias, final

import numpy as np

from .data import Value
from .vector import Array, Matrix, Vector

Entry: TypeAlias = Matrix | Vector | float
"""What fills a block of a matrix. Components beyond the block's size are left out.

A vector is a row, or a column where the block has one column and several rows. A number stands on the diagonal.
"""


@final
class Block(Value):
    """One to three states that belong together."""

    def __init__(
        self,
        id: str,
        size: int,
        sigma: Vector | float,
        start: float = 0.0,
        walk: float = 0.0,
        tau: float = inf,
        low: float = -inf,
        high: float = inf,
        local: bool = False,
    ) -> None:
        """``id`` names it in a saved state, and so must never change. ``start`` and ``sigma`` are its first estimate.

        The truth moves as a random walk of ``walk`` per √s, or as a Gauss-Markov process with that sigma and a
        correlation time of ``tau`` seconds. The estimate is kept between ``low`` and ``high``.
        A ``local`` block belongs to one flight, and is of no use to the next.
        """
        self.id = id
        self.size = size
        self.sigma = sigma if isinstance(sigma, Vector) else Vector.all(sigma)
        self.start = start
        self.walk = walk
        self.tau = tau
        self.low = low
        self.high = high
        self.local = local

    def lasts(self) -> bool:
        """Whether it is part of the vehicle's calibration."""
        return self.tau == inf and not self.local

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Block) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return self.id


@final
class Layout:
    """The order of a filter's states, and scratch matrices of that width, which hold nothing between calls.

    The ``moving`` blocks come first: only they are driven by other states.
    """

    def __init__(self, moving: list[Block], others: list[Block]) -> None:
        self._arguments = moving, others
        self.blocks = list(dict.fromkeys(moving + others))
        self.number = {block.id: number for number, block in enumerate(self.blocks)}
        self.bounded = [block for block in self.blocks if block.low > -inf or block.high < inf]
        self.moving = sum(block.size for block in moving)
        self.size = 0
        self.index: dict[str, int] = {}
        for block in self.blocks:
            self.index[block.id] = self.size
            self.size += block.size
        self.scratch = Scratch()
        self.square, self.transition = BlockMatrix(self, self.size), BlockMatrix(self, self.size)
        self.identity: Array = np.eye(self.size)
        self.transition.array[:] = self.identity
        self.moving_rows: Array = self.transition.array[: self.moving].reshape(-1)
        self.dynamics = BlockMatrix(self, self.moving)
        self.powers: Array = np.zeros((4, self.moving, self.size))
        self.powers[0] = np.eye(self.moving, self.size)
        self.jacobians = [BlockMatrix(self, rows) for rows in range(1, 4)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Layout, self._arguments

    def has(self, block: Block) -> bool:
        return block.id in self.index

    def span(self, block: Block) -> slice:
        return slice(self.index[block.id], self.index[block.id] + block.size)

    def indices(self, blocks: list[Block]) -> list[int]:
        return [self.index[block.id] + k for block in blocks for k in range(block.size)]

    def mask(self, blocks: list[Block], inside: float = 1.0) -> Array:
        """1 for the states of these blocks and 0 for the rest, or the reverse."""
        cells = [1.0 - inside] * self.size
        for index in self.indices([block for block in blocks if self.has(block)]):
            cells[index] = inside
        return np.array(cells)


@final
class BlockMatrix:
    """A matrix with a column for each state, which starts from zero."""

    def __init__(self, layout: Layout, rows: int) -> None:
        self._index = layout.index
        self._width = layout.size
        flat = np.zeros(rows * layout.size)
        self._cells: Any = flat.data  # single cells cost a tenth as much through the buffer
        self.array: Array = flat.reshape(rows, layout.size)

    def cleared(self) -> "BlockMatrix":
        self.array.fill(0.0)
        return self

    def __setitem__(self, where: tuple[Block, Block], entry: Entry) -> None:
        self.put(self._index[where[0].id], where[0].size, where[1], entry)

    def add(self, block: Block, variance: float) -> None:
        """To the diagonal."""
        for k in range(block.size):
            self._cells[(self._index[block.id] + k) * (self._width + 1)] += variance

    def put(self, row: int, height: int, columns: Block, entry: Entry) -> None:
        """Into rows that are given by number."""
        cells, width, size = self._cells, self._width, columns.size
        corner = row * width + self._index[columns.id]
        if isinstance(entry, Matrix):
            _write_rows(cells, corner, width, height, size, entry)
        elif not isinstance(entry, Vector):
            for k in range(min(height, size)):
                cells[corner + k * (width + 1)] = entry
        elif size == 1:
            write(cells, corner, width, height, entry)
        else:
            write(cells, corner, 1, size, entry)


@final
class Scratch:
    """Turns vectors and matrices into arrays of their leading components. Each is valid until the next of its kind."""

    def __init__(self) -> None:
        flat = np.ones(16)
        self._cells: Any = flat.data
        self._vectors: list[Array] = [flat[:size] for size in range(4)]
        self._matrices: list[Array] = [flat[3 : 3 + size * size].reshape(size, size) for size in range(4)]
        self._series: Array = flat[12:]

    def series(self, factors: Vector) -> Array:
        """1, and then these."""
        write(self._cells, 13, 1, 3, factors)
        return self._series

    def vector(self, vector: Vector, size: int) -> Array:
        write(self._cells, 0, 1, size, vector)
        return self._vectors[size]

    def matrix(self, matrix: Matrix, size: int) -> Array:
        _write_rows(self._cells, 3, size, size, size, matrix)
        return self._matrices[size]


def _write_rows(cells: Any, corner: int, width: int, rows: int, columns: int, matrix: Matrix) -> None:
    write(cells, corner, 1, columns, matrix.x)
    if rows > 1:
        write(cells, corner + width, 1, columns, matrix.y)
    if rows > 2:
        write(cells, corner + 2 * width, 1, columns, matrix.z)


def write(cells: Any, first: int, stride: int, count: int, values: Vector) -> None:
    cells[first] = values.x
    if count > 1:
        cells[first + stride] = values.y
    if count > 2:
        cells[first + 2 * stride] = values.z


def read(cells: list[float], first: int, count: int) -> Vector:
    """Up to three numbers in a row, filled up with zeros."""
    return Vector(cells[first], cells[first + 1] if count > 1 else 0.0, cells[first + 2] if count > 2 else 0.0)
