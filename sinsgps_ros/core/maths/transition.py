"""The transition matrix of linear error dynamics, for any length of time."""

from typing import final

import numpy as np

from .blocks import BlockMatrix, Layout
from .data import Value
from .vector import Array, Vector


@final
class Transition(Value):
    """Φ = I + A dt + (A dt)²/2 + (A dt)³/6 for δẋ = A δx. That is exact for three integrations in a row."""

    def __init__(self, layout: Layout, dynamics: Array, dt: float) -> None:
        """``dynamics`` is the moving rows of A. All other rows are zero. They held over a step of ``dt``."""
        self.layout, self.dt = layout, dt
        powers = layout.powers.copy()
        powers[1] = dynamics
        inner, square = dynamics[:, : layout.moving], powers[2]
        inner.dot(dynamics, square)
        inner.dot(square, powers[3])
        self._powers: Array = powers.reshape(4, -1)

    def over(self, dt: float) -> BlockMatrix:
        """Valid until the next call."""
        self.layout.scratch.series(Vector(dt, dt * dt / 2.0, dt * dt * dt / 6.0)).dot(
            self._powers, self.layout.moving_rows
        )
        return self.layout.transition

    def grown(self, layout: Layout) -> "Transition":
        """For a layout with further states, which drive nothing yet."""
        dynamics = np.zeros((layout.moving, layout.size))
        dynamics[:, : self.layout.size] = self._powers[1].reshape(layout.moving, self.layout.size)
        return Transition(layout, dynamics, self.dt)
