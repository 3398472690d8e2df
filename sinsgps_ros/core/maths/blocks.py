"""States as named blocks, and matrices that are written block by block."""

from collections.abc import Iterable
from math import inf
from typing import Any, TypeAlias, final

import numpy as np

from .copyable import Copyable
from .vector import Array, Matrix, Vector

Entry: TypeAlias = Matrix | Vector | float
"""What fills a block of a matrix. Components beyond the block's size are left out.

A vector is a row, or a column where the block has one column and several rows. A number stands on the diagonal.
"""


@final
class Block:
    """One to three states that belong together."""

    def __init__(
        self,
        name: str,
        size: int,
        sigma: Vector | float,
        start: float = 0.0,
        walk: float = 0.0,
        memory: float = inf,
        low: float = -inf,
        high: float = inf,
    ) -> None:
        """``start`` and ``sigma`` are the prior. The estimate is kept between ``low`` and ``high``.

        The truth moves as a random walk of ``walk`` per √s or, given a ``memory`` in seconds, as a Gauss-Markov process
        that keeps the prior's sigma.
        """
        self.name = name
        self.size = size
        self.sigma = sigma if isinstance(sigma, Vector) else Vector.all(sigma)
        self.start = start
        self.walk = walk
        self.memory = memory
        self.low = low
        self.high = high

    def __repr__(self) -> str:
        return self.name


@final
class Layout(Copyable):
    """The order of a filter's states. The ``moving`` blocks come first: only they are driven by other states."""

    def __init__(self, moving: Iterable[Block], others: Iterable[Block]) -> None:
        first = list(moving)
        self.blocks = list(dict.fromkeys([*first, *others]))
        self.moving = sum(block.size for block in first)
        self.size = 0
        self.index: dict[Block, int] = {}
        for block in self.blocks:
            self.index[block] = self.size
            self.size += block.size

    def span(self, block: Block) -> slice:
        return slice(self.index[block], self.index[block] + block.size)

    def indices(self, blocks: Iterable[Block]) -> list[int]:
        return [self.index[block] + k for block in blocks for k in range(block.size)]


@final
class BlockMatrix:
    """A matrix with a column for each state, which starts from zero."""

    def __init__(self, layout: Layout, rows: int) -> None:
        self._layout = layout
        self._index = layout.index
        self._width = layout.size
        flat = np.zeros(rows * layout.size)
        self._cells: Any = flat.data  # single cells cost a tenth as much through the buffer
        self.array: Array = flat.reshape(rows, layout.size)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its cells are scratch, and a copy must have views of its own."""
        return BlockMatrix, (self._layout, len(self.array))

    def cleared(self) -> "BlockMatrix":
        self.array.fill(0.0)
        return self

    def __setitem__(self, where: tuple[Block, Block], entry: Entry) -> None:
        self.put(self._index[where[0]], where[0].size, where[1], entry)

    def add(self, block: Block, variance: float) -> None:
        """To the diagonal."""
        for k in range(block.size):
            self._cells[(self._index[block] + k) * (self._width + 1)] += variance

    def put(self, row: int, height: int, columns: Block, entry: Entry) -> None:
        """Into rows that are given by number."""
        cells, width, size = self._cells, self._width, columns.size
        corner = row * width + self._index[columns]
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
        flat = np.zeros(12)
        self._cells: Any = flat.data
        self._vectors: list[Array] = [flat[:size] for size in range(4)]
        self._matrices: list[Array] = [flat[3 : 3 + size * size].reshape(size, size) for size in range(4)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, ()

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
