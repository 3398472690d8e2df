"""Down velocity from the GPS."""

from math import isnan, nan
from typing import Final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, SINK
from ..maths.blocks import Block
from ..maths.estimator import Estimator, Measurement
from ..records.samples import Velocity
from . import gps
from .gps import LAG, GpsAid
from .interface import Channel, Context, Moment, Reset
from .noise import AidNoise

WANDER: Final = Block("error of the climb rates, in its sigmas", 1, 1.0, memory=gps.CORRELATION_TIME)
_SOUND: Final = 0.1
"""Of a climb rate's sigma beyond this, half is taken to wander like the height's error."""


class ClimbAid(GpsAid):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "climb", Channel.VERTICAL, [WANDER], 5.0, AidNoise(0.5, 1.0))
        self._sink = nan

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Velocity) or isnan(sample.vd):
            return False
        self.t, self._sink, self.sigma = sample.t, sample.vd, max(sample.std_v, gps.VELOCITY_FLOOR)
        self.noise.take(self.t, self.sigma)
        return True

    def measure(self, then: Moment) -> Measurement:
        wander = 0.5 * max(self.sigma - _SOUND, 0.0)
        residual = then.antenna().velocity_n.z + then[WANDER].x * wander - self._sink
        variance = self.noise.variance + (then.force_n().z + STANDARD_GRAVITY) ** 2 * then.horizontal.variance(LAG).x
        return Measurement.scalar(residual, {SINK: 1.0, WANDER: wander}, variance)

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[LAG].x

    def disproved(self) -> bool:
        """Had the climb rate been right, height would have run away from the filter by now."""
        heights = self.witness
        return heights is not None and self.witnessed() and self.gate.excess.norm() > 2.0 * heights.sigma

    def reset(self, miss: float) -> Reset:
        return Reset({SINK: 10.0 * miss, ACCEL_BIAS: 0.2})
