"""The Earth's magnetic field, from a compass that need not be calibrated. Fields are in units of the Earth's."""

from math import atan2, hypot, inf, radians
from typing import Final

from ...settings import Settings
from ..inertial.magnetism import earth_field_n
from ..inertial.states import ATTITUDE
from ..inertial.strapdown import DOWN
from ..maths.blocks import Block, Entry
from ..maths.checked import sqrt
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Trial
from ..maths.rotation import Rotation, wrap
from ..maths.vector import ZERO, Vector, skew
from ..records.ledger import Fault
from ..records.samples import MagneticField
from .interface import Bearing, Channel, Context, Moment, Reset, Source
from .learner import Learner

HARD_IRON: Final = Block("hard iron", 3, 0.07, walk=3e-4)
SCALE: Final = Block("compass's scale error", 1, 0.05)
DECLINATION: Final = Block("error of the declination", 1, radians(2.0), walk=2e-4)
"""A log's date is often unknown, and the model does not know the local rock."""
STRAY: Final = Block("stray field and soft iron", 3, 0.01, memory=10.0)

_PLAUSIBLE: Final = 0.25
"""The most by which strength and dip may be off at first, for the compass to count as calibrated."""
_TIMING: Final = 0.1
_RENEW_AFTER: Final = 300.0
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
    return sample if 0.0 < Vector(sample.mx, sample.my, sample.mz).norm() < inf else "not a number, or zero"


SOURCE: Final[Source] = Source(MagneticField, "compass", screen, sampled=True)


class CompassAid(Learner):
    def __init__(self, context: Context) -> None:
        blocks = [HARD_IRON, SCALE, DECLINATION]
        super().__init__(
            context, "compass", MagneticField, Channel.COMPASS, blocks, STRAY, Vector.all(0.03), worst=0.08
        )
        self._tesla_b = self._earth_n = ZERO
        self._strength = 0.0
        self._modelled_at = -inf

    def take(self, sample: object) -> bool:
        if not isinstance(sample, MagneticField):
            return False
        self.held.t, self._tesla_b = sample.t, Vector(sample.mx, sample.my, sample.mz)
        if abs(self.held.t - self._modelled_at) > _RENEW_AFTER:
            place, self._modelled_at = self.context.place, self.held.t
            tesla_n = earth_field_n(place.x, place.y, 0.0, self.held.t) or ZERO
            self._earth_n, self._strength = tesla_n.unit(), tesla_n.norm()
        usable = 0.05 * self._strength < self._tesla_b.norm() < 5.0 * self._strength
        if not usable:
            self.context.ledger.suspect(self.held.t, _MISSCALED if self._strength else _NO_MODEL)
        return usable

    def begin(self, then: Moment) -> None:
        """Strength and dip can be checked with no heading. If they are off, the rest may be off by as much again."""
        field_n = then.solution.attitude.apply(self._tesla_b / self._strength)
        miss = hypot(field_n.level().norm() - self._earth_n.level().norm(), field_n.z - self._earth_n.z)
        if miss > _PLAUSIBLE:
            self.context.ledger.suspect(self.held.t, _UNCALIBRATED)
            then.states.widen(self.context.track.now.t, {HARD_IRON: 0.5 + 2.0 * miss, SCALE: min(miss, 0.5)})

    def measure(self, then: Moment) -> Measurement:
        """m = (1 + scale) C_n^b B + hard iron + stray, where B is turned by the error of the declination."""
        mat_bn, gain = then.solution.attitude.inverse().matrix(), 1.0 + then[SCALE].x
        earth_n = Rotation.about(DOWN * then[DECLINATION].x).apply(self._earth_n)
        earth_b = mat_bn.apply(earth_n)
        residual = earth_b * gain + then[HARD_IRON] + then[STRAY] - self._tesla_b / self._strength
        jacobian: dict[Block, Entry] = {HARD_IRON: 1.0, STRAY: 1.0, SCALE: earth_b}
        jacobian[ATTITUDE], jacobian[DECLINATION] = (
            mat_bn @ skew(earth_n * gain),
            mat_bn.apply(DOWN.cross(earth_n) * gain),
        )
        return Measurement(3, residual, jacobian, self.white + Vector.all((_TIMING * then.rate_b().norm()) ** 2))

    def bearing(self, then: Moment) -> Bearing | None:
        field_n = then.solution.attitude.apply(self._tesla_b / self._strength - then[HARD_IRON])
        earth_n = self._earth_n
        error = wrap(atan2(field_n.y, field_n.x) - atan2(earth_n.y, earth_n.x) - then[DECLINATION].x)
        variance = then.states.variance(HARD_IRON).level().largest() + self.unrest.variance
        return Bearing(error, sqrt(variance) / (earth_n.level().norm() + 1e-9))

    def fits(self) -> bool:
        """It needs no probation, since its prior already says how little it is trusted."""
        return super().fits() or (self.progress.seconds < 10.0 and not self.gate.doubt)

    def learn(self, trial: Trial) -> None:
        super().learn(trial)
        if not self.fits() and self.progress.seconds >= 10.0:
            self.context.ledger.suspect(self.held.t, _DISTURBED)

    def unbend(self, states: Estimator) -> None:
        """Its calibration is kept, to find the heading with."""

    def reset(self, miss: float) -> Reset:
        """Motion overrules it: only its own calibration is doubted."""
        self.context.ledger.suspect(self.held.t, _DISTURBED)
        return Reset({HARD_IRON: 2.0 * miss})
