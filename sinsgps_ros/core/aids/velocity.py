"""North and east velocity from the GPS."""

from math import isnan, nan
from typing import Final

from ...settings import Settings
from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from ..maths.blocks import Block, Entry
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Trial
from ..maths.vector import ZERO, Vector, skew
from ..records.samples import Velocity
from . import gps, steps
from .concord import Concord
from .gate import Vote
from .gps import LAG, RateAid
from .interface import Channel, Context, Moment, Reset, Source, sigma_or
from .noise import AidNoise

_FASTEST: Final = 2000.0


def screen(sample: Velocity, settings: Settings) -> Velocity | str:
    level = abs(sample.vn) < _FASTEST and abs(sample.ve) < _FASTEST
    vertical = 0.0 < abs(sample.vd) < _FASTEST
    if not (level or vertical):
        return "not a number"
    vn, ve, vd = sample.vn if level else nan, sample.ve if level else nan, sample.vd if vertical else nan
    default = settings.gps.velocity_std
    std_v = sigma_or(sample.std_v, sigma_or(sample.std_h, 1.5 * default))
    return Velocity(sample.t + settings.gps.time_offset, vn, ve, vd, sigma_or(sample.std_h, default), std_v)


SOURCE: Final[Source] = Source(Velocity, "GPS", screen, sampled=False)


class VelocityAid(RateAid):
    def __init__(self, context: Context, concord: Concord) -> None:
        super().__init__(context, "velocity", Channel.HORIZONTAL, [LAG], concord)
        self.noise = AidNoise(smoothing=0.5, most=0.6)
        self._velocity_n = ZERO

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Velocity) or isnan(sample.vn):
            return False
        self.held.t, self._velocity_n = sample.t, Vector(sample.vn, sample.ve, 0.0)
        self.held.sigma = max(sample.std_h, gps.VELOCITY_FLOOR)
        self.noise.take(self.held.t, self.held.sigma)
        self.concord.add_rate(self.held.t, self._velocity_n)
        return True

    def measure(self, then: Moment) -> Measurement:
        quality, lever_b = self.context.quality, self.context.lever_b
        jacobian: dict[Block, Entry] = {VELOCITY: 1.0}
        variance = self.noise.variance + abs(then.passage.dt) * quality.accel.noise.largest() ** 2
        acceleration_n = then.force_n().level()
        if acceleration_n.norm() > then.threshold:
            jacobian[LAG] = -acceleration_n
        if self.context.has_lever:
            swing_n = then.solution.attitude.apply(then.rate_b().cross(lever_b))
            jacobian[ATTITUDE], jacobian[GYRO_BIAS] = -skew(swing_n), then.solution.attitude.matrix() @ skew(lever_b)
            variance += gps.swing_variance(swing_n, then) + (5.0 * quality.gyro.noise.largest() * lever_b.norm()) ** 2
        return Measurement.pair(then.antenna().velocity_n - self._velocity_n, jacobian, variance)

    def vote(self, trial: Trial) -> Vote:
        """An IMU that lies still is a witness too, whatever its biases."""
        vote = super().vote(trial)
        return Vote.FOR_AID if self.context.quality.still and self._velocity_n.norm() < 3.0 * self.held.sigma else vote

    def prepare(self, states: Estimator) -> None:
        if not self.context.settings.gps.estimate_lag:
            states.hold(LAG, self.context.settings.gps.lag)

    def opening(self, miss: float) -> dict[Block, float]:
        """As if the miss had built up within five seconds, from any of these."""
        tilt = min(0.2 * miss / STANDARD_GRAVITY, 0.5)
        way = self.concord.excess.norm()
        return {
            VELOCITY: miss,
            POSITION: way,
            ATTITUDE: tilt,
            GYRO_BIAS: min(0.05 * tilt, 0.01),
            ACCEL_BIAS: min(tilt, 0.1),
        }

    def opening_for_step(self, miss: float) -> dict[Block, float]:
        return self.opening(miss) | steps.behind_velocity(miss)

    def reset(self, miss: float) -> Reset:
        return Reset({VELOCITY: 10.0 * miss, POSITION: 5.0 * miss}, realign=True)

    def unbend(self, states: Estimator) -> None:
        if self.context.settings.gps.estimate_lag:
            states.widen(self.context.track.now.t, {LAG: 0.45 * LAG.sigma.x})
