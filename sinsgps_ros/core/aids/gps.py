"""What the four aids of a GPS share: its lags, its wandering errors and its lever arm."""

from typing import Final

from ..inertial.states import ATTITUDE
from ..maths.blocks import Block
from ..maths.checked import sqrt
from ..maths.estimator import Estimator
from ..maths.kalman import Trial
from ..maths.vector import Vector
from ..records.samples import Fix, Velocity
from .concord import Concord
from .gate import Vote
from .interface import Aid, Channel, Context, Moment
from .noise import AidNoise

CORRELATION_TIME: Final = 120.0
WHITE_SHARE: Final = 0.45
"""A fix's sigma is taken to wander over CORRELATION_TIME, as a state, with this share of it again as white noise.
Treating it all as white would let a filter average away an error that does not average away."""
POSITION_FLOOR: Final = 0.05
HEIGHT_FLOOR: Final = 0.1
VELOCITY_FLOOR: Final = 0.05

LAG: Final = Block("lag of the velocities", 1, 0.253, start=0.2, walk=3e-4, low=-0.2, high=1.0)
"""Negative where the IMU's stamps are later than the GPS's."""
FIX_DELAY: Final = Block("lag of the fixes behind the velocities", 1, 0.08, walk=3e-4, low=-0.5, high=0.5)


_LONGEST_SLIDE: Final = 60.0
"""Seconds for which the IMU and the velocities may overrule the places. They could share a slow error."""
_PROMPT: Final = 0.2
"""Seconds of delay whose process noise is too small to be worth computing."""
_PROVEN: Final = 10.0
_RATE_PACE: Final = 1.5
PLACE_PACE: Final = 5.0
"""m/s² and m/s."""


class GpsAid(Aid):
    def __init__(
        self,
        context: Context,
        name: str,
        reads: type,
        channel: Channel,
        blocks: list[Block],
        patience: float,
        concord: Concord,
    ) -> None:
        super().__init__(context, name, reads, "GPS", channel, blocks, patience)
        self.concord = concord
        self.noise = AidNoise(1.0, 1.0)

    def lateness(self) -> float:
        late = self.context.track.now.t - self.held.t
        return late if late > _PROMPT else 0.0

    def learn(self, trial: Trial) -> None:
        self.noise.learn(trial)


class PlaceAid(GpsAid):
    """Position or height."""

    def __init__(self, context: Context, name: str, channel: Channel, blocks: list[Block], concord: Concord) -> None:
        super().__init__(context, name, Fix, channel, blocks, 12.0, concord)
        self.gate.pace = PLACE_PACE

    def shows_biases(self) -> bool:
        return self.witness is None or not self.witness.gate.present(self.held.t)

    def vote(self, trial: Trial) -> Vote:
        """Places that have jumped are followed in the end, but not while they run away from IMU and velocity alike."""
        proven = self.gate.trust > _PROVEN and self.held.t - self.gate.disputed_since < _LONGEST_SLIDE
        return Vote.AGAINST_AID if proven and self.witnessed() and self.concord.sliding(self.held.t) else Vote.NONE


class RateAid(GpsAid):
    """Velocity or climb rate."""

    def __init__(self, context: Context, name: str, channel: Channel, blocks: list[Block], concord: Concord) -> None:
        super().__init__(context, name, Velocity, channel, blocks, 5.0, concord)
        self.gate.pace = _RATE_PACE

    def shows_biases(self) -> bool:
        return True

    def vote(self, trial: Trial) -> Vote:
        self.concord.add_residual(self.held.t, trial.residual, sqrt(trial.variances.largest()))
        if self.concord.outvotes_imu(self.held.t):
            return Vote.FOR_AID
        # Had this rate been right, the places would have run away from the filter by now.
        places = self.witness
        if (
            places is not None
            and self.witnessed()
            and self.gate.excess.norm() > 2.0 * trial.size * places.held.sigma + 1.0
        ):
            return Vote.AGAINST_AID
        return Vote.NONE

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[LAG].x


def fix_lag(horizontal: Estimator) -> float:
    return horizontal[LAG].x + horizontal[FIX_DELAY].x


def fix_lag_variance(horizontal: Estimator) -> float:
    between = horizontal.between(LAG, FIX_DELAY).x
    return max(horizontal.variance(LAG).x + horizontal.variance(FIX_DELAY).x + 2.0 * between, 0.0)


def swing_variance(arm_n: Vector, then: Moment) -> float:
    """Of the second-order effect that a loose heading has on a lever-arm term."""
    return 0.5 * (arm_n.level().norm() * min(then.states.variance(ATTITUDE).z, 1.0)) ** 2
