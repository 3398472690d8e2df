"""Down velocity from the GPS."""

from math import isnan, nan
from typing import Final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, DEPTH, SINK
from ..maths.blocks import Block
from ..maths.estimator import Measurement
from ..maths.kalman import Trial
from ..maths.vector import X
from ..records.samples import Velocity
from . import gps
from .concord import Concord
from .gate import Vote
from .gps import LAG, RateAid
from .interface import Channel, Context, Moment, Reset
from .noise import AidNoise

WANDER: Final = Block("error of the climb rates, in its sigmas", 1, 1.0, memory=gps.CORRELATION_TIME)
_SOUND: Final = 0.1
"""Of a climb rate's sigma beyond this, half is taken to wander like the height's error."""


class ClimbAid(RateAid):
    def __init__(self, context: Context, concord: Concord) -> None:
        super().__init__(context, "climb", Channel.VERTICAL, [WANDER], concord)
        self.noise = AidNoise(smoothing=0.5, most=1.0)
        self._sink = nan

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Velocity) or isnan(sample.vd):
            return False
        self.held.t, self._sink, self.held.sigma = sample.t, sample.vd, max(sample.std_v, gps.VELOCITY_FLOOR)
        self.noise.take(self.held.t, self.held.sigma)
        self.concord.add_rate(self.held.t, X * self._sink)
        return True

    def measure(self, then: Moment) -> Measurement:
        wander = 0.5 * max(self.held.sigma - _SOUND, 0.0)
        residual = then.antenna().velocity_n.z + then[WANDER].x * wander - self._sink
        variance = self.noise.variance + (then.force_n().z + STANDARD_GRAVITY) ** 2 * then.horizontal.variance(LAG).x
        return Measurement.scalar(residual, {SINK: 1.0, WANDER: wander}, variance)

    def vote(self, trial: Trial) -> Vote:
        """Heights are too rough to bear it out in time, and following a false one costs the attitude nothing."""
        vote = super().vote(trial)
        ramp = self.gate.is_ramp(self.held.t) and self.concord.bears_out_ramp(self.held.t)
        return Vote.FOR_AID if self.gate.doubt > 1.0 and ramp else vote

    def opening(self, miss: float) -> dict[Block, float]:
        return {SINK: miss, DEPTH: self.concord.excess.norm(), ACCEL_BIAS: min(0.5 * miss, 1.0)}

    def reset(self, miss: float) -> Reset:
        return Reset({SINK: 10.0 * miss, ACCEL_BIAS: 0.2})
