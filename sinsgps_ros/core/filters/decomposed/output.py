"""The covariance of the output: the two channels side by side, and the leader's widened to that of the mixture."""

from typing import Final

import numpy as np

from ...maths.checked import sqrt
from ...maths.vector import Array
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

# State.covariance holds position, velocity and attitude, each north, east, down. Its states have these indices in
# the moving states of the horizontal filter (attitude, velocity, position) followed by those of the vertical one.
_SOURCES: Final = [6, 7, 8, 3, 4, 9, 0, 1, 2]
_BOTH: Final = 10
_HEADING: Final = 8
_CELLS: Final = np.add.outer(np.multiply(_SOURCES, _BOTH), _SOURCES)
_UPPER_CELLS: Final = np.minimum(_CELLS, _CELLS.T)  # one triangle serves for both, so the output is exactly symmetric


def output_covariance(bank: Hypotheses, vertical: VerticalFilter, heading_variance: float) -> Array:
    both, size = np.zeros((_BOTH, _BOTH)), bank.leader.layout.moving
    both[:size, :size], both[size:, size:] = bank.leader.covariance[:size, :size], vertical.covariance[:2, :2]
    covariance: Array = both.take(_UPPER_CELLS)
    own = bank.leader.heading_variance()
    if heading_variance < own:
        covariance[_HEADING, :] *= sqrt(heading_variance / own)
        covariance[:, _HEADING] *= sqrt(heading_variance / own)
    covariance[_HEADING, _HEADING] = heading_variance
    if len(bank.members) > 1:
        position, velocity, tilt = bank.scatter().parts()
        covariance += np.diag([position, position, 0.0, velocity, velocity, 0.0, tilt, tilt, 0.0])
    return covariance
