"""True heading, from two antennas or from an IMU that has found north."""

from math import atan2, cos, inf, radians, sin
from typing import Final, final

from ...settings import Settings
from ..inertial.states import ATTITUDE, GYRO_BIAS
from ..inertial.strapdown import DOWN
from ..maths.checked import sqrt
from ..maths.estimator import Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.samples import Heading
from .context import Context, StateAt
from .gps import LAG
from .interface import Aid, Aids, Bearing, Reset
from .noise import MeasurementNoise
from .policy import Policy, Role
from .stream import Delivery, Stream, sigma_or

_STEEPEST: Final = radians(70.0)  # a steeper baseline has no bearing to speak of


def screen(sample: Heading, settings: Settings) -> Heading | str:
    if not abs(sample.yaw) < 100.0 or 1.0 < sample.std < inf:
        return "not valid"
    sigma = max(sigma_or(sample.std, radians(settings.heading.std)), radians(0.1))
    return Heading(sample.t, sample.yaw + radians(settings.heading.offset), sigma)


STREAM: Final[Stream] = Stream(Heading, "heading", screen, Delivery.NEWEST, "heading source")


@final
class HeadingAid(Aid):
    def __init__(self, settings: Settings) -> None:
        super().__init__("heading", Heading, Policy(Role.HEADING, "heading source"), [])
        self._noise = MeasurementNoise(smoothing=2.0, most=0.0)
        # For an IMU's orientation the baseline is the nose, and heading.offset is the declination.
        self._offset = 0.0 if settings.imu.use_orientation else radians(settings.heading.offset)
        self._baseline_b = Vector(cos(self._offset), -sin(self._offset), 0.0)

    def take(self, context: Context, aids: Aids, sample: Heading) -> bool:
        self._noise.take(sample.t, sample.std)
        return True

    def measure(self, sample: Heading, at: StateAt) -> Measurement | None:
        line_n = at.solution.attitude.apply(self._baseline_b)
        reach = line_n.level().norm()
        if reach < cos(_STEEPEST):
            return None
        bearing = atan2(line_n.y, line_n.x)
        by_attitude = DOWN - line_n.level() * (line_n.z / reach**2)  # eq. 30, for any line
        # The source may be the GPS, and as late, or the IMU, and on time.
        variance = self._noise.variance + (at.rate_b().norm() * at[LAG].x) ** 2
        return Measurement.scalar(wrap(bearing + self._offset - sample.yaw), {ATTITUDE: by_attitude}, variance)

    def bearing(self, sample: Heading, at: StateAt) -> Bearing | None:
        measurement = self.measure(sample, at)
        return None if measurement is None else Bearing(measurement.residual.x, sqrt(measurement.variance.x))

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({GYRO_BIAS: 0.2 * GYRO_BIAS.sigma.x})
