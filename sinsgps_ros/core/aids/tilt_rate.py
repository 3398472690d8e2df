"""Zero tilt rate, while the IMU is still but the GPS does not confirm rest.

A specific force that stays put in body axes shows that the vehicle does not tilt, whether or not it moves. That gives
the gyro bias across the vertical, so that errors of the GPS cannot pass for a drift of the tilt.
"""

from math import hypot, inf
from typing import Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import GYRO_BIAS
from ..maths.estimator import Measurement
from ..maths.kalman import Innovation
from ..maths.vector import Vector, skew
from ..records.samples import Velocity
from .context import Context, StateAt
from .gate import SOFT_GATE, Blame
from .interface import Aid, Aids
from .policy import Policy, Role

SLOW: Final = 4.0  # m/s: in a faster vehicle a still IMU may mean a steady, banked turn
_STANDING: Final = 0.3  # m/s: below it, rest shows the whole bias
_PAUSE: Final = 2.2  # s for which a hover may seem still
_SWAY: Final = 2e-3  # rad/s at which a still vehicle may yet tilt
_SHARED: Final = 3.0  # on the error from a turn, as all samples share it


@final
class ZeroTiltRate(Aid):
    def __init__(self) -> None:
        super().__init__("zero_tilt_rate", Velocity, Policy(Role.HORIZONTAL, gate=SOFT_GATE), [], "")
        self._still_since = inf
        self._due = -inf

    def take(self, context: Context, aids: Aids, sample: Velocity) -> bool:
        """One sample for each block of the IMU's."""
        quality, now = context.quality, context.now.t
        self._still_since = min(self._still_since, now) if quality.still else inf
        if now < max(self._still_since + _PAUSE, self._due):
            return False
        self._due = now + 0.9 * quality.duration
        return _STANDING < hypot(sample.vn, sample.ve) < SLOW

    def measure(self, sample: Velocity, at: StateAt) -> Measurement:
        quality = at.context.quality
        up_b = quality.accel.mean.unit()
        variance = 2.0 * quality.gyro.noise.largest() ** 2 / quality.duration + _SWAY**2
        bank = quality.gyro.mean.norm() * hypot(sample.vn, sample.ve) / STANDARD_GRAVITY  # were it all a steady turn
        variance += (_SHARED * bank * quality.gyro.mean.norm()) ** 2
        return Measurement(
            3, up_b.cross(at[GYRO_BIAS] - quality.gyro.mean), {GYRO_BIAS: skew(up_b)}, Vector.all(variance)
        )

    def cross_check(self, context: Context, aids: Aids, sample: Velocity, innovation: Innovation) -> Blame:
        """The filter is never reset to follow it."""
        return Blame.AID
