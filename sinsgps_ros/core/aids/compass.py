"""The Earth's magnetic field, from a compass that need not be calibrated. Fields are in units of the Earth's."""

from math import atan2, hypot, inf, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.magnetism import earth_field_n
from ..inertial.states import ATTITUDE
from ..inertial.strapdown import DOWN
from ..maths.blocks import Block, Entry
from ..maths.checked import sqrt
from ..maths.estimator import Measurement
from ..maths.kalman import Innovation
from ..maths.rotation import Rotation, wrap
from ..maths.vector import ZERO, Vector, skew
from ..records.events import Fault
from ..records.samples import MagneticField
from .context import Context, StateAt
from .interface import Aids, Bearing, Reset
from .learner import Errors, Learner
from .policy import Policy, Role
from .stream import Delivery, Stream

HARD_IRON: Final = Block("compass.hard_iron", 3, 0.07, walk=3e-4)
SCALE: Final = Block("compass.scale", 1, 0.05)
DECLINATION: Final = Block("compass.declination", 1, radians(2.0), walk=2e-4, local=True)  # of date and rock
STRAY: Final = Block("compass.stray_field", 3, 0.01, tau=10.0)  # currents and soft iron

_PLAUSIBLE: Final = 0.25  # by which strength and dip may be off at first, for the compass to count as calibrated
_TIMING: Final = 0.1  # s: the sigma of its unknown lag
_RENEW_AFTER: Final = 300.0  # s: the Earth's field changes by 0.1% in 10 km, and computing it takes milliseconds
_JUDGED_AFTER: Final = 10.0  # s of learning, before which its noise is not yet known
_NO_MODEL: Final = Fault(
    "compass", "no field model", "the compass is not used, as the Earth's field needs the Python package ahrs"
)
_MISSCALED: Final = Fault(
    "compass", "compass scale", "the compass is far from the Earth's field in strength, and is ignored; check its unit"
)
_UNCALIBRATED: Final = Fault(
    "compass",
    "compass calibration",
    "the compass is not calibrated, or is near iron; it gives no heading until that is learned in flight",
)
_DISTURBED: Final = Fault("compass", "compass disturbed", "the compass is disturbed, and is given little or no weight")


def screen(sample: MagneticField, settings: Settings) -> MagneticField | str:
    return sample if 0.0 < _tesla_b(sample).norm() < inf else "not a number, or zero"


STREAM: Final[Stream] = Stream(MagneticField, "compass", screen, Delivery.NEWEST)


@final
class CompassAid(Learner):
    def __init__(self) -> None:
        errors = Errors(STRAY, white=Vector.all(0.03), worst=0.08)
        super().__init__("compass", MagneticField, Policy(Role.COMPASS), [HARD_IRON, SCALE, DECLINATION], errors)
        self._earth_n = ZERO
        self._strength = 0.0
        self._modelled_at = -inf

    def take(self, context: Context, aids: Aids, sample: MagneticField) -> bool:
        if abs(sample.t - self._modelled_at) > _RENEW_AFTER:
            tesla_n = earth_field_n(context.flight.lat, context.flight.lon, 0.0, sample.t) or ZERO
            self._earth_n, self._strength, self._modelled_at = tesla_n.unit(), tesla_n.norm(), sample.t
        usable = 0.05 * self._strength < _tesla_b(sample).norm() < 5.0 * self._strength
        if not usable:
            context.events.report(sample.t, _MISSCALED if self._strength else _NO_MODEL)
        return usable

    def begin(self, sample: MagneticField, at: StateAt) -> None:
        """Strength and dip can be checked with no heading. If they are off, the rest may be off by as much again."""
        field_n = at.solution.attitude.apply((_tesla_b(sample) / self._strength - at[HARD_IRON]) / (1.0 + at[SCALE].x))
        error = hypot(field_n.level().norm() - self._earth_n.level().norm(), field_n.z - self._earth_n.z)
        if error > _PLAUSIBLE:
            at.context.events.report(sample.t, _UNCALIBRATED)
            at.states.inflate({HARD_IRON: 0.5 + 2.0 * error, SCALE: min(error, 0.5)})

    def measure(self, sample: MagneticField, at: StateAt) -> Measurement:
        """m = (1 + scale) C_n^b B + hard iron + stray, where B is turned by the error of the declination."""
        mat_bn, gain = at.solution.attitude.inverse().matrix(), 1.0 + at[SCALE].x
        earth_n = Rotation.about(DOWN * at[DECLINATION].x).apply(self._earth_n)
        earth_b = mat_bn.apply(earth_n)
        residual = earth_b * gain + at[HARD_IRON] + at[STRAY] - _tesla_b(sample) / self._strength
        jacobian: dict[Block, Entry] = {HARD_IRON: 1.0, STRAY: 1.0, SCALE: earth_b}
        jacobian[ATTITUDE] = mat_bn @ skew(earth_n * gain)
        jacobian[DECLINATION] = mat_bn.apply(DOWN.cross(earth_n) * gain)
        return Measurement(3, residual, jacobian, self.errors.white + Vector.all((_TIMING * at.rate_b().norm()) ** 2))

    def bearing(self, sample: MagneticField, at: StateAt) -> Bearing | None:
        field_n, earth_n = at.solution.attitude.apply(_tesla_b(sample) / self._strength - at[HARD_IRON]), self._earth_n
        error = wrap(atan2(field_n.y, field_n.x) - atan2(earth_n.y, earth_n.x) - at[DECLINATION].x)
        variance = at.states.variance(HARD_IRON).level().largest() + self.errors.disturbance.variance
        return Bearing(error, sqrt(variance) / (earth_n.level().norm() + 1e-9))

    def fits(self) -> bool:
        """It needs no probation, since its first sigmas already say how little it is trusted."""
        return self.errors.fit() or (self.errors.seconds < _JUDGED_AFTER and not self.gate.failing)

    def learn(self, context: Context, sample: MagneticField, innovation: Innovation) -> None:
        super().learn(context, sample, innovation)
        if not self.fits() and self.errors.seconds >= _JUDGED_AFTER:
            context.events.report(sample.t, _DISTURBED)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        """Motion overrules it, so only its own calibration is reset."""
        context.events.report(t, _DISTURBED)
        return Reset({HARD_IRON: 2.0 * size})


def _tesla_b(sample: MagneticField) -> Vector:
    return Vector(sample.mx, sample.my, sample.mz)
