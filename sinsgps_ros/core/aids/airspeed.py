"""True airspeed from a plane's pitot."""

from math import nan
from typing import Final, final

from ...settings import Settings
from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.strapdown import DOWN
from ..maths.blocks import Block
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.vector import ZERO, Matrix, X
from ..records.events import Fault
from ..records.samples import Airspeed
from .airframe.air import GUST, SHEAR, WIND, Flow
from .context import Context, StateAt
from .gate import Blame
from .interface import Aids
from .learner import Errors, Learner
from .policy import Policy, Role
from .stream import Delivery, Stream

SCALE: Final = Block("pitot.scale", 1, 0.1, walk=2e-4, low=-0.4, high=0.6)
LAG: Final = Block("pitot.lag", 1, 0.2, start=0.1, low=0.0, high=1.0)  # s, of its tubes and its filter
ERROR: Final = Block("pitot.error", 1, 0.1, tau=5.0)  # m/s
_SLOWEST: Final = 4.0  # m/s: below this a pitot reads noise
_BLOCKAGE: Final = 0.2  # of the speed: a larger error is no noise
_TOLD_AFTER: Final = 15.0  # s: a gust or a stall passes sooner
_BLOCKED: Final = Fault(
    "pitot", "airspeed rejected", "the pitot seems blocked: its airspeed does not follow the flight, and is ignored"
)


def screen(sample: Airspeed, settings: Settings) -> Airspeed | str:
    return sample if abs(sample.speed) < 1000.0 else "not a speed"


STREAM: Final[Stream] = Stream(Airspeed, "pitot", screen, Delivery.NEWEST)


@final
class AirspeedAid(Learner):
    def __init__(self) -> None:
        errors = Errors(ERROR, white=X * 0.7, worst=2.5)
        super().__init__("airspeed", Airspeed, Policy(Role.AIR), [WIND, SHEAR, GUST, SCALE, LAG], errors)
        self._sound_at = nan

    def take(self, context: Context, aids: Aids, sample: Airspeed) -> bool:
        flying, t = context.flight.vehicle == "plane", sample.t
        misfit = self.gate.failing > 0.0 or (self.errors.seconds > _TOLD_AFTER and not self.fits())
        faulty = sample.speed <= _SLOWEST or (misfit and self.gate.is_present(t))
        if not (flying and context.flight.speed >= _SLOWEST and faulty and t >= self._sound_at):
            self._sound_at = t
        elif t - self._sound_at > _TOLD_AFTER:
            context.events.report(t, _BLOCKED)
        return flying and sample.speed > _SLOWEST

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[LAG].x

    def measure(self, sample: Airspeed, at: StateAt) -> Measurement:
        flow, gain = Flow(at, GUST), 1.0 + at[SCALE].x
        along = flow.u.unit()
        by_u = Matrix(along * gain, ZERO, ZERO)
        jacobian = flow.jacobian(flow.constrained(by_u, X * gain))
        acceleration_n = at.force_n() + DOWN * STANDARD_GRAVITY
        jacobian[SCALE], jacobian[ERROR] = flow.speed, 1.0
        jacobian[LAG] = -gain * at.solution.attitude.apply(along).dot(acceleration_n)
        second_order = 0.5 * at.states.variance(WIND).largest() / max(flow.speed, _SLOWEST)
        residual = gain * flow.speed + at[ERROR].x - sample.speed
        return Measurement.scalar(residual, jacobian, self.errors.white.x + flow.variance(by_u).x + second_order**2)

    def cross_check(self, context: Context, aids: Aids, sample: Airspeed, innovation: Innovation) -> Blame:
        """A pitot can block or ice up, so the filter is never reset to follow it."""
        return Blame.AID

    def learn(self, context: Context, sample: Airspeed, innovation: Innovation) -> None:
        """A blockage must not be learned as noise."""
        if abs(innovation.residual.x) < _BLOCKAGE * sample.speed or not self.gate.failing:
            super().learn(context, sample, innovation)
