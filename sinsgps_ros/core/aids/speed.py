"""Forward speed from wheels, which do not move sideways."""

from math import radians
from typing import Final, final

from ...settings import Settings
from ..maths.blocks import Block
from ..maths.estimator import Measurement
from ..maths.vector import ZERO, Vector, X
from ..records.samples import WheelSpeed
from .context import Context, StateAt
from .interface import Aids
from .learner import Errors
from .motion import MOVING, MotionAid
from .stream import Delivery, Stream

SCALE: Final = Block("speed.scale", 1, 0.08, walk=2e-4)
MOUNTING: Final = Block("speed.mounting", 1, radians(4.0), walk=1e-4)
LAG: Final = Block("speed.lag", 1, 0.15, walk=3e-4, low=-0.6, high=1.0)  # s
ERROR: Final = Block("speed.error", 2, 0.02, tau=3.0)  # m/s of slip and skid
_SLIP: Final = 0.01  # of the speed, for each m/s² of drive or braking
_OVERHANG: Final = 0.7  # m: the sigma of the distance from the fixed axle, by which a turn moves the body sideways


def screen(sample: WheelSpeed, settings: Settings) -> WheelSpeed | str:
    return sample if abs(sample.speed) < 1e5 else "not a speed"


STREAM: Final[Stream] = Stream(WheelSpeed, "speed", screen, Delivery.ALL, "wheel speed", may_hold=True)


@final
class SpeedAid(MotionAid):
    def __init__(self) -> None:
        errors = Errors(ERROR, white=Vector(0.15, 0.15, 0.0), worst=0.6)
        super().__init__("speed", WheelSpeed, "wheel speed", [SCALE, MOUNTING, LAG], errors)

    def take(self, context: Context, aids: Aids, sample: WheelSpeed) -> bool:
        return self.mean.add(sample.t, X * sample.speed)

    def is_rolling(self) -> bool:
        return abs(self.mean.value.x) > MOVING

    def read_b(self, at: StateAt) -> Vector:
        return self.mean.value

    def measure(self, sample: WheelSpeed, at: StateAt) -> Measurement:
        pushed = at.solution.attitude.apply(X).dot(at.force_n().level())
        slip, swing = _SLIP * pushed * self.mean.value.x, _OVERHANG * at.rate_b().z
        return self.measure_in_body(at, self.mean.value, Vector(slip * slip, swing * swing, 0.0), ZERO)
