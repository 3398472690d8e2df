"""True heading, from two antennas or from an IMU that has found north."""

from math import atan2, cos, inf, nan, radians, sin
from typing import Final

from ...settings import Settings
from ..inertial.states import ATTITUDE, GYRO_BIAS
from ..inertial.strapdown import DOWN
from ..maths.checked import sqrt
from ..maths.estimator import Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.samples import Heading
from .gps import LAG
from .interface import Aid, Bearing, Channel, Context, Moment, Reset, Source, sigma_or
from .noise import AidNoise

_STEEPEST: Final = radians(70.0)
"""A line that is steeper has no bearing to speak of."""


def screen(sample: Heading, settings: Settings) -> Heading | str:
    if not abs(sample.yaw) < 100.0 or 1.0 < sample.std < inf:
        return "not valid"
    sigma = max(sigma_or(sample.std, radians(settings.heading.std)), radians(0.1))
    return Heading(sample.t, sample.yaw + radians(settings.heading.offset), sigma)


SOURCE: Final[Source] = Source(Heading, "heading source", screen, sampled=True)


class HeadingAid(Aid):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "heading", Heading, "heading source", Channel.HORIZONTAL, [], 5.0)
        self.finds_heading = True
        self._noise = AidNoise(2.0, 0.0)
        self._yaw = nan
        settings = context.settings
        self._offset = 0.0 if settings.imu.use_orientation else radians(settings.heading.offset)
        self._baseline_b = Vector(cos(self._offset), -sin(self._offset), 0.0)
        """The line whose bearing is measured. For an IMU's orientation it is the nose; the offset is declination."""

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Heading):
            return False
        self.held.t, self._yaw, self.held.sigma = sample.t, sample.yaw, sample.std
        self._noise.take(self.held.t, self.held.sigma)
        return True

    def measure(self, then: Moment) -> Measurement | None:
        line_n = then.solution.attitude.apply(self._baseline_b)
        reach = line_n.level().norm()
        if reach < cos(_STEEPEST):
            return None
        bearing = atan2(line_n.y, line_n.x)
        by_attitude = DOWN - line_n.level() * (line_n.z / reach**2)  # eq. 30, for any line
        # The source may be the GPS, and as late, or the IMU, and on time.
        variance = self._noise.variance + (then.rate_b().norm() * then[LAG].x) ** 2
        return Measurement.scalar(wrap(bearing + self._offset - self._yaw), {ATTITUDE: by_attitude}, variance)

    def bearing(self, then: Moment) -> Bearing | None:
        measurement = self.measure(then)
        return None if measurement is None else Bearing(measurement.residual.x, sqrt(measurement.variance.x))

    def reset(self, miss: float) -> Reset:
        return Reset({GYRO_BIAS: 0.2 * GYRO_BIAS.sigma.x})
