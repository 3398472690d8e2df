"""The start of a second pass."""

from typing import final

from ...aids import gps
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS
from ...inertial.strapdown import DOWN
from ...inertial.track import Bias
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector, X
from .alignment import UNALIGNED
from .horizontal import HorizontalFilter


@final
class Hindsight:
    """What an earlier pass over the same log learned about its start."""

    def __init__(
        self,
        attitude: Rotation,
        heading_sigma: float,
        bias: Bias,
        gyro_bias_sigma: float,
        lags: tuple[float, float] | None,
    ) -> None:
        self.attitude = attitude
        self.heading_sigma = heading_sigma
        self.bias = bias
        self.gyro_bias_sigma = gyro_bias_sigma
        self.lags = lags
        """The estimates of LAG and FIX_DELAY."""

    def apply(self, first: HorizontalFilter) -> None:
        first.move_to(first.solution.with_attitude(self.attitude))
        first.restart(ATTITUDE, ZERO, ATTITUDE.sigma.level() + DOWN * UNALIGNED)
        first.restart(GYRO_BIAS, self.bias.gyro, Vector.all(self.gyro_bias_sigma))
        first[ACCEL_BIAS] = self.bias.accel
        if self.lags is not None:
            first[gps.LAG], first[gps.FIX_DELAY] = X * self.lags[0], X * self.lags[1]
