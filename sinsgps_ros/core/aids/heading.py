"""True heading, from two antennas or from an IMU that has found north."""

from math import cos, inf, nan, radians, sin, tan
from typing import Final

from ...settings import Settings
from ..inertial.states import ATTITUDE, GYRO_BIAS
from ..maths.estimator import Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.samples import Heading
from .gps import LAG
from .interface import Aid, Channel, Context, Moment, Reset, Source, sigma_or
from .noise import AidNoise

_STEEPEST: Final = radians(70.0)
"""Beyond this pitch the nose has no heading to speak of."""


def screen(sample: Heading, settings: Settings) -> Heading | str:
    if not abs(sample.yaw) < 100.0 or 1.0 < sample.std < inf:
        return "not valid"
    sigma = max(sigma_or(sample.std, radians(settings.heading.std)), radians(0.1))
    return Heading(sample.t, sample.yaw + radians(settings.heading.offset), sigma)


SOURCE: Final[Source] = Source(Heading, screen, sampled=True)


class HeadingAid(Aid):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "heading", Channel.HORIZONTAL, [], 5.0)
        self.finds_heading = True
        self._noise = AidNoise(2.0, 0.0)
        self._yaw = nan

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Heading):
            return False
        self.t, self._yaw, self.sigma = sample.t, sample.yaw, sample.std
        self._noise.take(self.t, self.sigma)
        return True

    def measure(self, then: Moment) -> Measurement | None:
        _, pitch, yaw = then.solution.attitude.euler().parts()
        if abs(pitch) > _STEEPEST:
            return None
        by_attitude = Vector(tan(pitch) * cos(yaw), tan(pitch) * sin(yaw), 1.0)  # eq. 30
        # The source may be the GPS, and as late, or the IMU, and on time.
        variance = self._noise.variance + (then.rate_b().norm() * then[LAG].x) ** 2
        return Measurement.scalar(wrap(yaw - self._yaw), {ATTITUDE: by_attitude}, variance)

    def reset(self, miss: float) -> Reset:
        return Reset({GYRO_BIAS: 0.2 * GYRO_BIAS.sigma.x})
