"""Latitude and longitude from the GPS."""

from math import isfinite, nan, pi, tau
from typing import Final

from ...settings import Settings
from ..inertial import earth
from ..inertial.states import ATTITUDE, POSITION, VELOCITY
from ..inertial.strapdown import offset_n
from ..maths.blocks import Block, Entry
from ..maths.estimator import Estimator, Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector, skew
from ..records.samples import Fix
from . import gps, steps
from .concord import Concord
from .gps import FIX_DELAY, LAG, PlaceAid
from .interface import Channel, Context, Moment, Reset, Source, sigma_or
from .noise import AidNoise

WANDER: Final = Block("error of the fixes, in their sigmas", 2, 1.0, memory=gps.CORRELATION_TIME)

NO_FIX: Final = "at 0°, 0°"
OUT_OF_RANGE: Final = "out of range"
POLAR: Final = "beyond the latitude limit"
_LOWEST: Final = -2000.0
_HIGHEST: Final = 100_000.0


def screen(fix: Fix, settings: Settings) -> Fix | str:
    if not (isfinite(fix.lat) and isfinite(fix.lon)):
        return "not a number"
    if fix.lat == 0.0 and fix.lon == 0.0:
        return NO_FIX
    if abs(fix.lat) > pi / 2 or abs(fix.lon) > tau:
        return OUT_OF_RANGE
    if abs(fix.lat) > earth.LATITUDE_LIMIT:
        return POLAR
    alt = fix.alt if _LOWEST < fix.alt < _HIGHEST else nan
    std_h, std_v = sigma_or(fix.std_h, settings.gps.position_std), sigma_or(fix.std_v, settings.gps.height_std)
    return Fix(fix.t + settings.gps.time_offset, fix.lat, fix.lon, alt, std_h, std_v)


SOURCE: Final[Source] = Source(Fix, "GPS", screen, sampled=False)


class PositionAid(PlaceAid):
    def __init__(self, context: Context, concord: Concord) -> None:
        super().__init__(context, "position", Channel.HORIZONTAL, [FIX_DELAY, WANDER], concord)
        self.noise = AidNoise(smoothing=1.0, most=2.0)
        self._lat = self._lon = 0.0

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Fix):
            return False
        north_scale, east_scale = earth.metres_per_radian(sample.lat, 0.0)
        move_n = Vector((sample.lat - self._lat) * north_scale, wrap(sample.lon - self._lon) * east_scale, 0.0)
        self.concord.add_move(sample.t, move_n)
        self.held.t, self._lat, self._lon = sample.t, sample.lat, sample.lon
        self.held.sigma = max(sample.std_h, gps.POSITION_FLOOR)
        self.noise.take(self.held.t, gps.WHITE_SHARE * self.held.sigma)
        return True

    def measure(self, then: Moment) -> Measurement:
        antenna = then.antenna()
        residual = offset_n(antenna, then.passage.frame, self._lat, self._lon) + then[WANDER] * self.held.sigma
        earlier = -antenna.velocity_n
        jacobian: dict[Block, Entry] = {POSITION: 1.0, WANDER: self.held.sigma, LAG: earlier, FIX_DELAY: earlier}
        variance = self.noise.variance + then.states.variance(VELOCITY).x * gps.fix_lag_variance(then.states)
        if self.context.has_lever:
            arm_n = antenna.attitude.apply(self.context.lever_b)
            jacobian[ATTITUDE] = -skew(arm_n)
            variance += gps.swing_variance(arm_n, then)
        return Measurement.pair(residual, jacobian, variance)

    def lag(self, horizontal: Estimator) -> float:
        return gps.fix_lag(horizontal)

    def prepare(self, states: Estimator) -> None:
        if self.context.settings.gps.estimate_lag:  # either lag is as likely as the other to be the odd one
            shared = states.square()
            shared[LAG, FIX_DELAY] = -0.5
            states.transform(self.context.track.now.t, shared)
        else:
            states.hold(FIX_DELAY, 0.0)

    def opening_for_step(self, miss: float) -> dict[Block, float]:
        return steps.behind_position(miss)

    def reset(self, miss: float) -> Reset:
        """A jump in the fixes is cured by one reset. If it takes a second, the fault lies deeper."""
        if self.witnessed():
            return Reset({POSITION: 10.0 * miss})
        return Reset({POSITION: 10.0 * miss, VELOCITY: min(miss, 100.0)}, realign=self.gate.relapsed)
