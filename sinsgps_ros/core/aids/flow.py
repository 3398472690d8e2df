"""Optical flow over the ground, whose distance the vertical filter has from a rangefinder."""

from math import cos, inf, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.states import ATTITUDE, GYRO_BIAS
from ..maths.blocks import Block
from ..maths.estimator import Measurement
from ..maths.vector import Matrix, Vector, Z, outer, skew
from ..records.events import Fault
from ..records.samples import OpticalFlow
from .context import Context, StateAt
from .interface import Aids
from .learner import Errors
from .motion import MotionAid
from .stream import Delivery, Stream

SCALE: Final = Block("flow.scale", 1, 0.12, walk=5e-4)
MOUNTING: Final = Block("flow.mounting", 1, radians(5.0), walk=1e-4)
LAG: Final = Block("flow.lag", 1, 0.06, start=0.05, walk=3e-4, low=-0.2, high=0.6)  # s
ERROR: Final = Block("flow.error", 2, 0.02, tau=3.0)  # m/s
_POOR: Final = 25.0  # of 255: sensors report about this much over a blank surface
_FASTEST: Final = 20.0  # rad/s, beyond any sensor
_NOISE: Final = 0.01  # rad/s, in a window
_OF_ROTATION: Final = 0.1  # the share of the rotation that errors of scale and timing leave in the flow
_STEEPEST: Final = cos(radians(50.0))
_LOWEST: Final = 0.15  # m: nearer ground is out of focus
_ROUGHEST: Final = 0.3  # of the distance: the largest sigma with which it is of use
_REPEATS: Final = 20.0  # windows that share one error of the distance
_TOLD_AFTER: Final = 10.0  # s
_NO_RANGE: Final = Fault(
    "optical flow", "flow no range", "optical flow is not used, as no rangefinder shows the ground"
)


def screen(sample: OpticalFlow, settings: Settings) -> OpticalFlow | str:
    if not (abs(sample.flow_x) < _FASTEST and abs(sample.flow_y) < _FASTEST):
        return "not a flow"
    return "poor quality" if sample.quality < _POOR else sample


STREAM: Final[Stream] = Stream(OpticalFlow, "flow", screen, Delivery.ALL, "optical flow")


@final
class FlowAid(MotionAid):
    def __init__(self) -> None:
        errors = Errors(ERROR, white=Vector(0.15, 0.15, 0.0), worst=0.8)
        super().__init__("flow", OpticalFlow, "optical flow", [SCALE, MOUNTING, LAG], errors)
        self._first = inf

    def take(self, context: Context, aids: Aids, sample: OpticalFlow) -> bool:
        ground, self._first = context.flight.ground, min(self._first, sample.t)
        if ground.variance == inf and sample.t > self._first + _TOLD_AFTER:
            context.events.report(sample.t, _NO_RANGE)
        known = ground.clearance > _LOWEST and ground.variance < (_ROUGHEST * ground.clearance) ** 2
        return self.mean.add(sample.t, Vector(sample.flow_x, sample.flow_y, 0.0)) and known

    def scale_cure(self) -> str:
        return "check its unit, and the rangefinder's"

    def read_b(self, at: StateAt) -> Vector:
        """v = d (flow - ω) × z."""
        return (self.mean.value - at.turn_rate_b(at.t, self.mean.span)).cross(Z) * _distance(at)

    def measure(self, sample: OpticalFlow, at: StateAt) -> Measurement | None:
        if at.solution.attitude.apply(Z).z < _STEEPEST:
            return None
        read_b, distance, span, ground = self.read_b(at), _distance(at), self.mean.span, at.context.flight.ground
        spin_up = (at.turn_rate_b(at.t + 0.05, span) - at.turn_rate_b(at.t - 0.05, span)) / 0.1
        noise = _NOISE**2 + (_OF_ROTATION * at.turn_rate_b(at.t, span).level().norm()) ** 2
        variance = noise * distance**2 + _REPEATS * ground.variance * (read_b.norm() / ground.clearance) ** 2
        beam_n = at.solution.attitude.apply(Z)
        by_tilt = outer(read_b / beam_n.z, beam_n.cross(Z))  # through the distance
        by_lag = -spin_up.cross(Z) * distance - by_tilt.apply(at.solution.attitude.apply(at.rate_b()))
        measurement = self.measure_in_body(at, read_b, Vector.all(variance), by_lag)
        by_attitude = measurement.jacobian[ATTITUDE]
        assert isinstance(by_attitude, Matrix)
        measurement.jacobian[ATTITUDE], measurement.jacobian[GYRO_BIAS] = by_attitude + by_tilt, skew(Z) * distance
        return measurement


def _distance(at: StateAt) -> float:
    return at.context.flight.ground.clearance_at(at.t) / max(at.solution.attitude.apply(Z).z, _STEEPEST)
