"""True airspeed from a plane's pitot."""

from typing import Final

from ...settings import Settings
from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.strapdown import DOWN
from ..maths.blocks import Block
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Trial
from ..maths.vector import ZERO, Matrix, X
from ..records.ledger import Fault
from ..records.samples import Airspeed
from .airframe.air import GUST, SHEAR, WIND, Flow
from .gate import Vote
from .interface import Channel, Context, Moment, Source
from .learner import Learner

SCALE: Final = Block("pitot's scale error", 1, 0.1, walk=2e-4, low=-0.4, high=0.6)
LAG: Final = Block("pitot's lag", 1, 0.2, start=0.1, low=0.0, high=1.0)
ERROR: Final = Block("pitot's error", 1, 0.1, memory=5.0)
_SLOWEST: Final = 4.0
"""Below this speed a pitot reads noise."""
_BLOCKAGE: Final = 0.2
"""The share of the speed beyond which an error is no noise."""
_TOLD_AFTER: Final = 15.0
_BLOCKED: Final = Fault(
    "pitot", "airspeed rejected", "the pitot seems blocked: its airspeed does not follow the flight, and is ignored"
)


def screen(sample: Airspeed, settings: Settings) -> Airspeed | str:
    return sample if abs(sample.speed) < 1000.0 else "not a speed"


SOURCE: Final[Source] = Source(Airspeed, "pitot", screen, sampled=True)


class AirspeedAid(Learner):
    def __init__(self, context: Context) -> None:
        super().__init__(
            context, "airspeed", Airspeed, Channel.AIR, [WIND, SHEAR, GUST, SCALE, LAG], ERROR, X * 0.7, worst=2.5
        )
        self._speed = 0.0
        self._sound_at = context.track.now.t

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Airspeed):
            return False
        self.held.t, self._speed = sample.t, sample.speed
        flying = self.context.vehicle == "plane"
        if not flying or self.context.speed < _SLOWEST or (sample.speed > _SLOWEST and not self._is_refuted()):
            self._sound_at = self.held.t
        elif self.held.t - self._sound_at > _TOLD_AFTER:
            self.context.ledger.suspect(self.held.t, _BLOCKED)
        return flying and sample.speed > _SLOWEST

    def _is_refuted(self) -> bool:
        return self.gate.present(self.held.t) and (
            self.gate.doubt > 0.0 or (self.progress.seconds > _TOLD_AFTER and not self.fits())
        )

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[LAG].x

    def measure(self, then: Moment) -> Measurement:
        flow, gain = Flow(then, GUST), 1.0 + then[SCALE].x
        along = flow.u.unit()
        by_u = Matrix(along * gain, ZERO, ZERO)
        jacobian = flow.jacobian(by_u)
        acceleration_n = then.force_n() + DOWN * STANDARD_GRAVITY
        jacobian[SCALE], jacobian[ERROR] = flow.speed, 1.0
        jacobian[LAG] = -then.solution.attitude.apply(along).dot(acceleration_n)
        bend = 0.5 * then.states.variance(WIND).largest() / max(flow.speed, _SLOWEST)
        residual = gain * flow.speed + then[ERROR].x - self._speed
        return Measurement.scalar(residual, jacobian, self.white.x + flow.variance(by_u).x + bend**2)

    def vote(self, trial: Trial) -> Vote:
        """The filter is never reset to follow a pitot."""
        return Vote.AGAINST_AID

    def learn(self, trial: Trial) -> None:
        """A blockage must not be learned as noise."""
        if abs(trial.residual.x) < _BLOCKAGE * self._speed or not self.gate.doubt:
            super().learn(trial)
