"""Latitude and longitude from the GPS."""

from math import isfinite, nan, pi, tau
from typing import Final, final

from ...settings import Settings
from ..inertial import earth
from ..inertial.states import ATTITUDE, POSITION, VELOCITY
from ..inertial.strapdown import Interval, offset_n
from ..maths.blocks import Block, BlockMatrix, Entry
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.rotation import wrap
from ..maths.vector import ZERO, Vector, skew
from ..records.samples import Fix
from . import gps, steps
from .context import Context, StateAt
from .gps import FixAid, Receiver
from .interface import Aids, Reset
from .noise import MeasurementNoise
from .policy import Role
from .stream import sigma_or

NO_FIX: Final = "at 0°, 0°"
OUT_OF_RANGE: Final = "out of range"
POLAR: Final = "beyond the latitude limit"
_LOWEST: Final = -2000.0  # m: heights beyond these are a driver's way to say that it has none
_HIGHEST: Final = 100_000.0
_MOSTLY_OWN: Final = 4.0
_ROAMING_SPEED: Final = 2.0  # m/s by which a GPS whose fixes were off may have misled the velocity too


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
    return type(fix)(fix.t + settings.gps.time_offset, fix.lat, fix.lon, alt, std_h, std_v)


@final
class PositionAid(FixAid):
    def __init__(self, receiver: Receiver, lever_b: Vector) -> None:
        blocks = [receiver.fix_delay, receiver.position_error]
        blocks += [receiver.lag, receiver.antenna, receiver.offset] if receiver.standby else []
        super().__init__(receiver, lever_b, "position", "velocity", Role.HORIZONTAL, blocks)
        self.noise = MeasurementNoise(smoothing=1.0, most=2.0)
        self._lat = self._lon = 0.0

    def take(self, context: Context, aids: Aids, sample: Fix) -> bool:
        north_scale, east_scale = earth.metres_per_radian(sample.lat, 0.0)
        moved_n = Vector((sample.lat - self._lat) * north_scale, wrap(sample.lon - self._lon) * east_scale, 0.0)
        self.check(aids).add_fix(sample.t, moved_n)
        self._lat, self._lon = sample.lat, sample.lon
        self.noise.take(sample.t, max(sample.std_h, gps.POSITION_FLOOR), gps.WHITE_SHARE)
        return True

    def measure(self, sample: Fix, at: StateAt) -> Measurement:
        own, sigma, arm_b = self.receiver, self.noise.reported, self.arm_b(at)
        antenna = at.antenna(arm_b)
        residual = offset_n(antenna, at.back.frame, sample.lat, sample.lon) + at[own.position_error] * sigma
        by_lag = -antenna.velocity_n
        jacobian: dict[Block, Entry] = {
            POSITION: 1.0,
            own.position_error: sigma,
            own.lag: by_lag,
            own.fix_delay: by_lag,
        }
        variance = self.variance(at) + at.states.variance(VELOCITY).x * own.fix_lag_variance(at.states)
        if own.standby:
            residual += at[own.offset]
            jacobian[own.offset], jacobian[own.antenna] = 1.0, antenna.attitude.matrix()
        if arm_b != ZERO:
            arm_n = antenna.attitude.apply(arm_b)
            jacobian[ATTITUDE] = -skew(arm_n)
            variance += gps.swing_variance(arm_n, at)
        return Measurement.pair(residual, jacobian, variance)

    def learn(self, context: Context, sample: Fix, innovation: Innovation) -> None:
        """Not while the allowance for an unknown lag outweighs the receiver's noise, or that would be learned too."""
        if innovation.noise.x < _MOSTLY_OWN * self.noise.variance:
            super().learn(context, sample, innovation)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        super().add_noise(context, noise, interval)
        if context.flight.misplaced and not self.receiver.standby:
            noise.add(POSITION, context.flight.misplaced**2)
            noise.add(VELOCITY, _ROAMING_SPEED**2)

    def prepare(self, context: Context, states: Estimator) -> None:
        if context.settings.gps.estimate_lag:  # either lag is as likely as the other to be the unusual one
            shared = states.blank()
            shared[self.receiver.lag, self.receiver.fix_delay] = -0.5
            states.transform(shared)
        else:
            states.fix(self.receiver.fix_delay, 0.0)

    def bias_step(self, context: Context, size: float) -> dict[Block, float]:
        return steps.behind_position(context, size)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        """A jump in the fixes is cured by one reset. If it takes a second, the attitude is wrong."""
        if aids[self.partner].gate.agrees(t):
            return Reset({POSITION: 10.0 * size})
        return Reset({POSITION: 10.0 * size, VELOCITY: min(size, 100.0)}, realign=self.gate.reset_again)
