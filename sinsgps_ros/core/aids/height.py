"""Height and climb rate from the GPS."""

from math import isnan
from typing import Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, DOWN_POSITION, DOWN_VELOCITY
from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix, Entry
from ..maths.estimator import Measurement
from ..maths.vector import Vector, X
from ..records.events import Fault
from ..records.samples import Fix, Velocity
from . import gps, steps
from .climb_check import ClimbCheck
from .context import Context, StateAt
from .gps import FixAid, RateAid, Receiver
from .interface import Aids, Reset
from .noise import MeasurementNoise
from .policy import Role

_KNOWN_HEIGHT: Final = 30.0  # m, as a sigma
_WHITE_CLIMB: Final = 0.1  # m/s: of a climb rate's sigma beyond this, half is a slow error like the height's
_FALSE_CLIMB: Final = Fault(
    "GPS", "climb false", "the GPS's climb disagreed with its heights and with the IMU; its climb rate was left out"
)


@final
class HeightAid(FixAid):
    def __init__(self, receiver: Receiver, lever_b: Vector) -> None:
        blocks = [receiver.height_error, receiver.height_offset] if receiver.standby else [receiver.height_error]
        super().__init__(receiver, lever_b, "height", "climb", Role.VERTICAL, blocks)
        self.noise = MeasurementNoise(smoothing=1.0, most=3.0)
        self._alt = 0.0

    def take(self, context: Context, aids: Aids, sample: Fix) -> bool:
        if isnan(sample.alt):
            return False
        self.check(aids).add_fix(sample.t, X * (self._alt - sample.alt))
        self._alt = sample.alt
        self.noise.take(sample.t, max(sample.std_v, gps.HEIGHT_FLOOR), gps.WHITE_SHARE)
        return True

    def measure(self, sample: Fix, at: StateAt) -> Measurement:
        error, sigma = self.receiver.height_error, self.noise.reported
        residual = at.antenna(self.lever_b).alt + at[error].x * sigma - sample.alt
        variance = self.variance(at) + at.solution.velocity_n.z**2 * self.receiver.fix_lag_variance(at.horizontal)
        jacobian: dict[Block, Entry] = {DOWN_POSITION: -1.0, error: sigma}
        if self.receiver.standby:
            residual += at[self.receiver.height_offset].x
            jacobian[self.receiver.height_offset] = 1.0
        return Measurement.scalar(residual, jacobian, variance)

    def begin(self, sample: Fix, at: StateAt) -> None:
        """A second receiver's heights may be on another datum."""
        second = self.receiver.standby and at.states.variance(DOWN_POSITION).x < _KNOWN_HEIGHT**2
        at.states.inflate({self.receiver.height_offset if second else DOWN_POSITION: abs(at.solution.alt - sample.alt)})

    def bias_step(self, context: Context, size: float) -> dict[Block, float]:
        return steps.behind_height(size)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({DOWN_POSITION: 10.0 * size, DOWN_VELOCITY: 1.0})


@final
class ClimbAid(RateAid):
    def __init__(self, receiver: Receiver, lever_b: Vector) -> None:
        super().__init__(receiver, lever_b, "climb", "height", Role.VERTICAL, [receiver.climb_error])
        self.noise = MeasurementNoise(smoothing=0.5, most=1.0)
        self._vote = ClimbCheck()
        self._misled_by = 0.0

    def take(self, context: Context, aids: Aids, sample: Velocity) -> bool:
        if isnan(sample.vd):
            return False
        self.noise.take(sample.t, max(sample.std_v, gps.VELOCITY_FLOOR))
        self.check.add_velocity(sample.t, X * sample.vd)
        was_false = self._vote.is_false
        self._vote.add(sample.t, sample.vd, self.noise.reported + self.stress_sigma(0.0), self.check)
        if self._vote.is_false:
            context.events.report(sample.t, _FALSE_CLIMB)
            kept_out = self.gate.failing and aids[self.partner].gate.agrees(sample.t)
            if not (was_false or kept_out):
                self._misled_by = self.check.fix_excess.norm()
        return not self._vote.is_false

    def take_misled(self) -> float:
        """If it has been found false since the last call, the metres by which it may have misled the filter."""
        metres, self._misled_by = self._misled_by, 0.0
        return metres

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        super().add_noise(context, noise, interval)
        self._vote.accelerate((interval.force_n.z + interval.frame.accel_n.z) * interval.dt)

    def measure(self, sample: Velocity, at: StateAt) -> Measurement:
        error, sigma = self.receiver.climb_error, 0.5 * max(self.noise.reported - _WHITE_CLIMB, 0.0)
        residual = at.antenna(self.lever_b).velocity_n.z + at[error].x * sigma - sample.vd
        of_lag = (at.force_n().z + STANDARD_GRAVITY) ** 2 * at.horizontal.variance(self.receiver.lag).x
        return Measurement.scalar(residual, {DOWN_VELOCITY: 1.0, error: sigma}, self.variance(at) + of_lag)

    def imu_fault(self, size: float) -> dict[Block, float]:
        return {DOWN_VELOCITY: size, DOWN_POSITION: self.check.ins_excess.norm(), ACCEL_BIAS: min(0.5 * size, 1.0)}

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({DOWN_VELOCITY: 10.0 * size, ACCEL_BIAS: 0.2})
