"""North and east velocity from the GPS."""

from math import isnan, nan
from typing import Final, final

from ...settings import Settings
from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from ..maths.blocks import Block, Entry
from ..maths.checked import sqrt
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.vector import ZERO, Vector, skew
from ..records.events import GATE, Fault
from ..records.samples import Velocity
from . import gps, steps
from .context import Context, StateAt
from .gate import Blame
from .gps import RateAid, Receiver
from .interface import Aids, Reset
from .noise import MeasurementNoise
from .policy import Role
from .stream import sigma_or

_FASTEST: Final = 2000.0  # m/s, beyond any civil receiver
_BEHIND: Final = 3.0  # m/s: less may be the IMU's error, after a hard turn
_FALLS_BEHIND: Final = Fault(
    "GPS", "GPS behind", "the GPS seems to fall behind in manoeuvres beyond 3 g; it was given little weight there"
)


def screen(sample: Velocity, settings: Settings) -> Velocity | str:
    level = abs(sample.vn) < _FASTEST and abs(sample.ve) < _FASTEST
    vertical = 0.0 < abs(sample.vd) < _FASTEST
    if not (level or vertical):
        return "not a number"
    vn, ve, vd = sample.vn if level else nan, sample.ve if level else nan, sample.vd if vertical else nan
    vd = -vd if settings.gps.climb_up else vd
    default = settings.gps.velocity_std
    std_v = sigma_or(sample.std_v, sigma_or(sample.std_h, 1.5 * default))
    return type(sample)(sample.t + settings.gps.time_offset, vn, ve, vd, sigma_or(sample.std_h, default), std_v)


@final
class VelocityAid(RateAid):
    def __init__(self, receiver: Receiver, lever_b: Vector) -> None:
        blocks = [receiver.lag, receiver.antenna] if receiver.standby else [receiver.lag]
        super().__init__(receiver, lever_b, "velocity", "position", Role.HORIZONTAL, blocks)
        self.noise = MeasurementNoise(smoothing=0.5, most=0.6)

    def take(self, context: Context, aids: Aids, sample: Velocity) -> bool:
        if isnan(sample.vn):
            return False
        self.noise.take(sample.t, max(sample.std_h, gps.VELOCITY_FLOOR))
        self.check.add_velocity(sample.t, Vector(sample.vn, sample.ve, 0.0))
        return True

    def measure(self, sample: Velocity, at: StateAt) -> Measurement:
        quality, lever_b = at.context.quality, self.arm_b(at)
        jacobian: dict[Block, Entry] = {VELOCITY: 1.0}
        variance = self.variance(at)
        acceleration_n = at.force_n().level()
        if acceleration_n.norm() > at.threshold:
            jacobian[self.receiver.lag] = -acceleration_n
        if self.receiver.standby:
            jacobian[self.receiver.antenna] = at.solution.attitude.matrix() @ skew(at.rate_b())
        if lever_b != ZERO:
            swing_n = at.solution.attitude.apply(at.rate_b().cross(lever_b))
            jacobian[ATTITUDE], jacobian[GYRO_BIAS] = -skew(swing_n), at.solution.attitude.matrix() @ skew(lever_b)
            variance += gps.swing_variance(swing_n, at) + (5.0 * quality.gyro.noise.largest() * lever_b.norm()) ** 2
        return Measurement.pair(at.antenna(lever_b).velocity_n - Vector(sample.vn, sample.ve, 0.0), jacobian, variance)

    def cross_check(self, context: Context, aids: Aids, sample: Velocity, innovation: Innovation) -> Blame:
        """An IMU that lies still confirms a velocity of zero, whatever its biases."""
        blame = super().cross_check(context, aids, sample, innovation)
        at_rest = context.quality.still and Vector(sample.vn, sample.ve, 0.0).norm() < 3.0 * self.noise.reported
        return Blame.IMU if at_rest else blame

    def learn(self, context: Context, sample: Velocity, innovation: Innovation) -> None:
        """The user is told if only the allowance for dynamic stress has let a velocity pass."""
        super().learn(context, sample, innovation)
        if not self.keeps_up():
            unstressed = max((innovation.variances - innovation.noise).largest(), 0.0) + self.noise.variance
            if innovation.residual.norm() > max(GATE * sqrt(unstressed), _BEHIND):
                context.events.report(sample.t, _FALLS_BEHIND)

    def prepare(self, context: Context, states: Estimator) -> None:
        if not context.settings.gps.estimate_lag:
            states.fix(self.receiver.lag, context.settings.gps.lag)

    def imu_fault(self, size: float) -> dict[Block, float]:
        """As if the residual had built up within five seconds, from any of these."""
        tilt = min(0.2 * size / STANDARD_GRAVITY, 0.5)
        sigmas = {VELOCITY: size, POSITION: self.check.ins_excess.norm(), ATTITUDE: tilt}
        return sigmas | {GYRO_BIAS: min(0.05 * tilt, 0.01), ACCEL_BIAS: min(tilt, 0.1)}

    def bias_step(self, context: Context, size: float) -> dict[Block, float]:
        return self.imu_fault(size) | steps.behind_velocity(context, size)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({VELOCITY: 10.0 * size, POSITION: 5.0 * size}, realign=True)
