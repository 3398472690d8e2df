"""Position fixes that are not a GPS's: from map matching, a beacon or an operator. They may be minutes apart."""

from math import exp, inf, isnan
from typing import Final, final

from ...settings import Settings
from ..inertial.states import DOWN_POSITION, POSITION, VELOCITY
from ..inertial.strapdown import offset_n
from ..maths.estimator import Measurement
from ..maths.kalman import Innovation
from ..maths.vector import ZERO
from ..records.events import GATE
from ..records.samples import Fix, Placement, PositionFix
from . import position
from .airframe.air import WIND
from .context import Context, StateAt
from .gate import Blame
from .gps import POSITION_FLOOR
from .interface import Aid, Aids, Reset
from .policy import Policy, Role
from .stream import Delivery, Stream

_VOUCHES: Final = 150.0  # s for which a fix that agreed still speaks against a GPS that does not
_FREQUENT: Final = 2.5  # s: fixes that come closer together serve as a GPS does
_TIMEOUT: Final = 10.0  # s, of which a rare fix counts five
_OUTLIERS: Final = 2  # fixes in a row that may be wrong, before the filter may be
# The drift between rare fixes shows how steady the wind is, which a few minutes of GPS cannot.
_RARE: Final = 20.0  # s
_GAIN: Final = 1.0  # on the logarithm of the factor, for each fix
_TARGET: Final = 0.8  # the mean square of a normalised innovation that is aimed for, on the cautious side
_LARGEST_SQUARE: Final = 4.0
_CALMEST: Final = 0.02
_WILDEST: Final = 10.0
_TIMING: Final = 0.1  # s: the sigma of a stamp
_CORRELATION_TIME: Final = 5.0  # s for which fixes repeat one error
_LARGEST_SIGMA: Final = 1e5  # m


def screen(fix: PositionFix, settings: Settings) -> PositionFix | str:
    screened = position.screen(Fix(fix.t, fix.lat, fix.lon, fix.alt), settings)
    if isinstance(screened, str):
        return screened
    std_h = min(max(fix.std_h, POSITION_FLOOR), _LARGEST_SIGMA) if fix.std_h > 0.0 else settings.start.position_std
    return fix._replace(
        alt=screened.alt, std_h=std_h, std_v=min(fix.std_v, _LARGEST_SIGMA) if fix.std_v > 0.0 else std_h
    )


STREAM: Final[Stream] = Stream(
    PositionFix, "position", screen, Delivery.AT_ONCE, "position source", may_hold=True, lasts=600.0
)


@final
class PositionFixAid(Aid):
    def __init__(self) -> None:
        policy = Policy(Role.HORIZONTAL, "position source", _TIMEOUT, standby=True, probation=0.0)
        super().__init__("position_fix", PositionFix, policy, [])
        self.interval = inf  # between the latest two
        self._last = self._agreed_at = -inf
        self._outliers = 0

    def take(self, context: Context, aids: Aids, sample: PositionFix) -> bool:
        self.interval, self._last = max(abs(sample.t - self._last), 1e-3), sample.t
        return True

    def holds(self, t: float) -> bool:
        return self.interval < _FREQUENT and t < self._agreed_at + _FREQUENT

    def vouches(self, t: float) -> bool:
        """Whether the solution has of late agreed with a fix that it did not simply start from."""
        return t < self._agreed_at + _VOUCHES

    def is_proved(self) -> bool:
        return self._agreed_at > -inf

    def measure(self, sample: PositionFix, at: StateAt) -> Measurement:
        residual = offset_n(at.antenna(at.context.flight.origin_b), at.back.frame, sample.lat, sample.lon)
        moved = _TIMING * at.solution.velocity_n.level().norm()
        return Measurement.pair(residual, {POSITION: 1.0}, (sample.std_h**2 + moved**2) * self.repeats())

    def repeats(self) -> float:
        return max(_CORRELATION_TIME / self.interval, 1.0)

    def cross_check(self, context: Context, aids: Aids, sample: PositionFix, innovation: Innovation) -> Blame:
        return Blame.AID if innovation.nis > GATE**2 and self._outliers < _OUTLIERS else Blame.UNKNOWN

    def learn(self, context: Context, sample: PositionFix, innovation: Innovation) -> None:
        self._outliers = self._outliers + 1 if innovation.nis > GATE**2 else 0
        if not (self._outliers or self.interval == inf or isinstance(sample, Placement)):
            self._agreed_at = sample.t
        if _RARE < self.interval < inf and innovation.predicted.diagonal().sum() > innovation.noise.sum():
            change = exp(_GAIN * (min(innovation.nis / innovation.size, _LARGEST_SQUARE) - _TARGET))
            context.flight.restlessness = min(max(context.flight.restlessness * change, _CALMEST), _WILDEST)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        """The solution has left the fixes at some speed, which the wind may explain."""
        speed = min(size / (self.interval * (self._outliers + 1.0)), WIND.sigma.x)
        self._outliers, sigmas = 0, {POSITION: 10.0 * size, VELOCITY: speed}
        return Reset(sigmas | ({WIND: speed} if context.flight.leg_n != ZERO else {}))


@final
class PositionHeightAid(Aid):
    def __init__(self, fixes: PositionFixAid) -> None:
        super().__init__("position_height", PositionFix, Policy(Role.VERTICAL, standby=True), [], "")
        self._fixes = fixes

    def take(self, context: Context, aids: Aids, sample: PositionFix) -> bool:
        return not (isnan(sample.alt) or self._fixes.gate.trust.is_left_out())

    def measure(self, sample: PositionFix, at: StateAt) -> Measurement:
        residual = at.antenna(at.context.flight.origin_b).alt - sample.alt
        return Measurement.scalar(residual, {DOWN_POSITION: -1.0}, sample.std_v**2 * self._fixes.repeats())

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({DOWN_POSITION: 10.0 * size})


def aids() -> list[Aid]:
    fixes = PositionFixAid()
    return [fixes, PositionHeightAid(fixes)]
