"""The transition matrix of linear error dynamics, for any length of time."""

from typing import Any, final

import numpy as np

from .blocks import BlockMatrix, Layout, write
from .vector import Array, Vector


@final
class Series:
    """Φ = I + A dt + (A dt)²/2 + (A dt)³/6 for δẋ = A δx. That is exact for three integrations in a row.

    Only the moving rows of A are not zero, so only those rows of its powers are kept.
    """

    def __init__(self, layout: Layout) -> None:
        moving, size = layout.moving, layout.size
        self._layout = layout
        self._matrix = BlockMatrix(layout, moving)
        self._powers: Array = np.zeros((4, moving * size))
        self._factors: Array = np.ones(4)
        self._factor_cells: Any = self._factors.data
        self._rows = list(self._powers.reshape(4, moving, size))
        self._rows[0][:] = np.eye(moving, size)
        self._transition = BlockMatrix(layout, size)
        self._transition.array[:] = np.eye(size)
        self._moving_cells = self._transition.array[:moving].reshape(-1)
        self._inner = self._rows[1][:, :moving]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._layout, self._powers)

    def empty(self) -> BlockMatrix:
        """An A to fill in and to give to :meth:`use`."""
        return self._matrix.cleared()

    def use(self, dynamics: BlockMatrix) -> None:
        rows = self._rows
        rows[1][:] = dynamics.array
        self._inner.dot(rows[1], rows[2])
        self._inner.dot(rows[2], rows[3])

    def transition(self, dt: float) -> BlockMatrix:
        """Valid until the next call."""
        write(self._factor_cells, 1, 1, 3, Vector(dt, dt * dt / 2.0, dt * dt * dt / 6.0))
        self._factors.dot(self._powers, self._moving_cells)
        return self._transition

    def carried(self, jacobian: Array, dt: float) -> Array:
        """H Φ: what a measurement of the errors at another time says of the present ones."""
        result: Array = jacobian.dot(self.transition(dt).array)
        return result

    def copy_from(self, other: "Series") -> None:
        """The other may have fewer states."""
        for rows, others in zip(self._rows, other._rows):
            rows[:, : others.shape[1]] = others


def _restored(layout: Layout, powers: Array) -> Series:
    series = Series(layout)
    series._powers[:] = powers
    return series
