"""The height of the ground, from a rangefinder. Without GPS it also holds the vehicle's height in a hover."""

from math import cos, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.states import DOWN_POSITION, UNKNOWN_HEIGHT
from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix
from ..maths.estimator import Measurement
from ..maths.kalman import Innovation
from ..maths.vector import X, Z
from ..records.samples import Range
from .context import Context, StateAt
from .interface import Aid, Aids, Reset
from .noise import MeasurementNoise
from .policy import Policy, Role
from .stream import Delivery, Stream

GROUND: Final = Block("ground.height", 1, UNKNOWN_HEIGHT, walk=0.02, local=True)  # m
_ROUGHNESS: Final = 0.05  # m² by which the variance of the ground's height grows with each metre flown
_NOISE: Final = 0.03  # m, and
_SHARE: Final = 0.01  # this share of the distance
_STEEPEST: Final = cos(radians(45.0))
_TIMEOUT: Final = 0.7  # s: a reading that lasts longer is a roof or a cliff, and no outlier


def screen(sample: Range, settings: Settings) -> Range | str:
    return sample if 0.0 < sample.distance < 1e4 else "out of range"


STREAM: Final[Stream] = Stream(Range, "range", screen, Delivery.NEWEST, "rangefinder", may_hold=True)


@final
class RangeAid(Aid):
    def __init__(self) -> None:
        super().__init__("range", Range, Policy(Role.VERTICAL, reset_timeout=_TIMEOUT, standby=True), [GROUND])
        self._noise = MeasurementNoise(smoothing=0.0, most=2.0)

    def take(self, context: Context, aids: Aids, sample: Range) -> bool:
        self._noise.take(sample.t, _NOISE + _SHARE * sample.distance)
        return True

    def begin(self, sample: Range, at: StateAt) -> None:
        at.states[GROUND] = X * (at.solution.alt - sample.distance)

    def measure(self, sample: Range, at: StateAt) -> Measurement | None:
        upright = at.solution.attitude.apply(Z).z
        if upright < _STEEPEST:
            return None
        residual = at.solution.alt - at[GROUND].x - sample.distance * upright
        return Measurement.scalar(residual, {DOWN_POSITION: -1.0, GROUND: -1.0}, self._noise.variance)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        noise.add(GROUND, _ROUGHNESS * context.flight.speed * interval.dt)

    def learn(self, context: Context, sample: Range, innovation: Innovation) -> None:
        self._noise.learn(innovation)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({GROUND: 10.0 * size})
