"""The covariance of the output: the two channels side by side, and the leader's widened to that of the mixture."""

from typing import Final, final

import numpy as np
from numpy.typing import NDArray

from ...inertial.states import ATTITUDE, DEPTH, POSITION, SINK, VELOCITY
from ...maths.blocks import Layout
from ...maths.checked import sqrt
from ...maths.copyable import Copyable
from ...maths.vector import Array
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

# The order of State.covariance.
_NORTH: Final = 0
_EAST: Final = 1
_DOWN: Final = 2
_V_NORTH: Final = 3
_V_EAST: Final = 4
_V_DOWN: Final = 5
_TILT_NORTH: Final = 6
_TILT_EAST: Final = 7
_HEADING: Final = 8
_SIZE: Final = 9


def _cells(states: list[int], width: int) -> NDArray[np.intp]:
    """Where the covariance of some states lies in a flattened matrix."""
    cells: NDArray[np.intp] = np.add.outer(np.multiply(states, width), states)
    return cells


def _upper_cells(states: list[int], layout: Layout) -> NDArray[np.intp]:
    """One triangle serves for both, so that the output is exactly symmetric."""
    cells = _cells(states, layout.size)
    upper: NDArray[np.intp] = np.minimum(cells, cells.T)
    return upper


_LEVEL: Final = _cells([_NORTH, _EAST, _V_NORTH, _V_EAST, _TILT_NORTH, _TILT_EAST, _HEADING], _SIZE)
_VERTICAL: Final = _cells([_DOWN, _V_DOWN], _SIZE)


@final
class Output(Copyable):
    def __init__(self, layout: Layout, vertical: VerticalFilter) -> None:
        self.layout = layout
        self._vertical = vertical
        level = layout.indices([POSITION]) + layout.indices([VELOCITY])[:2] + layout.indices([ATTITUDE])
        self._level_cells = _upper_cells(level, layout)
        self._vertical_cells = _upper_cells(vertical.layout.indices([DEPTH, SINK]), vertical.layout)

    def covariance(self, bank: Hypotheses, heading_variance: float) -> Array:
        covariance = np.zeros((_SIZE, _SIZE))
        covariance.put(_LEVEL, bank.leader.covariance.take(self._level_cells))
        covariance.put(_VERTICAL, self._vertical.covariance.take(self._vertical_cells))
        own = bank.leader.heading_variance()
        if heading_variance < own:
            covariance[_HEADING, :] *= sqrt(heading_variance / own)
            covariance[:, _HEADING] *= sqrt(heading_variance / own)
        covariance[_HEADING, _HEADING] = heading_variance
        if len(bank.members) > 1:
            more = bank.disagreement()
            covariance += np.diag([more.place, more.place, 0.0, more.speed, more.speed, 0.0, more.tilt, more.tilt, 0.0])
        return covariance
