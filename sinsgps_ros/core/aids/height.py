"""Height from the GPS."""

from math import isnan
from typing import Final

from ..inertial.states import ACCEL_BIAS, DEPTH, SINK
from ..maths.blocks import Block
from ..maths.estimator import Estimator, Measurement
from ..maths.vector import X
from ..records.samples import Fix
from . import gps, steps
from .concord import Concord
from .gps import PlaceAid
from .interface import Channel, Context, Moment, Reset
from .noise import AidNoise

WANDER: Final = Block("error of the heights, in their sigmas", 1, 1.0, memory=gps.CORRELATION_TIME)


class HeightAid(PlaceAid):
    def __init__(self, context: Context, concord: Concord) -> None:
        super().__init__(context, "height", Channel.VERTICAL, [WANDER], concord)
        self.noise = AidNoise(smoothing=1.0, most=3.0)
        self._alt = 0.0

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Fix) or isnan(sample.alt):
            return False
        self.concord.add_move(sample.t, X * (self._alt - sample.alt))
        self.held.t, self._alt, self.held.sigma = sample.t, sample.alt, max(sample.std_v, gps.HEIGHT_FLOOR)
        self.noise.take(self.held.t, gps.WHITE_SHARE * self.held.sigma)
        return True

    def measure(self, then: Moment) -> Measurement:
        residual = then.antenna().alt + then[WANDER].x * self.held.sigma - self._alt
        variance = self.noise.variance + then.solution.velocity_n.z**2 * gps.fix_lag_variance(then.horizontal)
        return Measurement.scalar(residual, {DEPTH: -1.0, WANDER: self.held.sigma}, variance)

    def lag(self, horizontal: Estimator) -> float:
        return gps.fix_lag(horizontal)

    def begin(self, then: Moment) -> None:
        then.states.widen(self.context.track.now.t, {DEPTH: abs(then.solution.alt - self._alt)})

    def opening_for_step(self, miss: float) -> dict[Block, float]:
        return steps.behind_height(miss)

    def reset(self, miss: float) -> Reset:
        """A jump in the heights is cured by one reset. If it takes a second, the fault lies deeper."""
        if self.gate.relapsed and not self.witnessed():
            return Reset({DEPTH: 10.0 * miss, SINK: max(miss, 1.0), ACCEL_BIAS: 0.5})
        return Reset({DEPTH: 10.0 * miss, SINK: 1.0})
