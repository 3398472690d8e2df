"""What the four aids of a GPS share: its lags, its wandering errors and its lever arm."""

from typing import Final

from ..inertial.states import ATTITUDE
from ..maths.blocks import Block
from ..maths.estimator import Estimator
from ..maths.kalman import Trial
from ..maths.vector import Vector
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


class GpsAid(Aid):
    def __init__(
        self, context: Context, name: str, channel: Channel, blocks: list[Block], patience: float, noise: AidNoise
    ) -> None:
        super().__init__(context, name, channel, blocks, patience)
        self.noise = noise

    def learn(self, trial: Trial) -> None:
        self.noise.learn(trial)


def fix_lag(horizontal: Estimator) -> float:
    return horizontal[LAG].x + horizontal[FIX_DELAY].x


def fix_lag_variance(horizontal: Estimator) -> float:
    between: float = horizontal.covariance.item(horizontal.layout.index[LAG], horizontal.layout.index[FIX_DELAY])
    return max(horizontal.variance(LAG).x + horizontal.variance(FIX_DELAY).x + 2.0 * between, 0.0)


def swing_variance(arm_n: Vector, then: Moment) -> float:
    """Of the second-order effect that a loose heading has on a lever-arm term."""
    return 0.5 * (arm_n.level().norm() * min(then.states.variance(ATTITUDE).z, 1.0)) ** 2
