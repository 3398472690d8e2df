"""What a filter has learned of its sensors, for another to start from."""

from math import radians
from typing import Final, final

from ...aids.gps import FIX_DELAY, LAG
from ...inertial.states import ACCEL_BIAS, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS
from ...maths.copyable import Copyable
from ...maths.estimator import Estimator
from ...maths.vector import Vector

_AFTER_A_PAUSE: Final = {
    GYRO_BIAS: radians(0.1),
    ACCEL_BIAS: 0.05,
    GAIN_X: 0.0,
    GAIN_Y: 0.0,
    GAIN_Z: 0.0,
    LAG: 0.0,
    FIX_DELAY: 0.0,
}
"""The blocks that are kept, and how far each may have moved meanwhile."""


@final
class Memory(Copyable):
    def __init__(self, states: Estimator) -> None:
        self._values = {block: states[block] for block in _AFTER_A_PAUSE}
        self._variances = {block: states.variance(block) for block in _AFTER_A_PAUSE}

    def gyro_bias(self) -> Vector:
        return self._values[GYRO_BIAS]

    def restore(self, states: Estimator, doubt: float) -> None:
        """Its sigmas are multiplied by ``doubt``, but never beyond what the filter has now."""
        for block, moved in _AFTER_A_PAUSE.items():
            sigma = (self._variances[block] * doubt**2 + Vector.all(moved * moved)).root()
            states.restart(block, self._values[block], sigma.least(block.sigma))
