"""Zero velocity and zero rotation, while the vehicle is at rest.

An IMU cannot tell rest from steady flight, and a GPS cannot tell it from a hover, so both must agree. Height and climb
rate have no say, because the horizontal filter acts on the answer.
"""

from collections import deque
from math import hypot, inf, isnan, radians
from typing import Final, final

from ..inertial import earth
from ..inertial.states import GYRO_BIAS, SINK, VELOCITY
from ..maths.checked import sqrt
from ..maths.copyable import Copyable
from ..maths.estimator import Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.arrivals import Arrivals
from ..records.samples import Fix, Velocity
from .interface import Moment

_WINDOW: Final = 10.0
_VELOCITY_SPAN: Final = 1.9
_FIX_SPAN: Final = 7.9
"""Seconds of velocities, or without them of fixes, that it takes to show rest."""
_LULL: Final = 2.2
"""Seconds for which a hover may seem still, at the turning points of its sway."""
_SWAY: Final = radians(0.4)
"""The rate at which it may be tilting meanwhile."""
_MEAN_SPEED: Final = 0.15
_ANY_SPEED: Final = 0.6
_REST_SPEED: Final = 0.03
_SLOWEST_CLIMB: Final = 0.3


@final
class RestDetector(Copyable):
    def __init__(self) -> None:
        self._velocities: deque[Velocity] = deque(maxlen=256)
        self._fixes: deque[Fix] = deque(maxlen=256)
        self._judged_at = -inf
        self._stillness = 0.0
        """Seconds of it, less those of motion."""

    def add(self, sample: object) -> None:
        if isinstance(sample, Fix):
            self._fixes.append(sample)
        elif isinstance(sample, Velocity) and not isnan(sample.vn):
            self._velocities.append(sample)

    def has_lasted(self) -> bool:
        """Whether the rest is more than a lull."""
        return self._stillness >= _LULL

    def at_rest(self, t: float, imu_parked: bool, arrivals: dict[type, Arrivals]) -> bool:
        elapsed, self._judged_at = min(t - self._judged_at, _LULL / 2.0), t
        self._stillness = min(max(self._stillness + (elapsed if imu_parked else -elapsed), 0.0), 2.0 * _LULL)
        if not imu_parked:
            return False
        velocities = [v for v in self._velocities if v.t > t - _WINDOW]
        if velocities:
            north, east = sum(v.vn for v in velocities), sum(v.ve for v in velocities)
            return (
                arrivals[Velocity].is_recent(velocities[-1].t, t)
                and velocities[-1].t - velocities[0].t > _VELOCITY_SPAN
                and hypot(north, east) < _MEAN_SPEED * len(velocities)
                and all(hypot(v.vn, v.ve) < _ANY_SPEED for v in velocities)
            )
        fixes = [fix for fix in self._fixes if fix.t > t - _WINDOW]
        if not fixes or not arrivals[Fix].is_recent(fixes[-1].t, t) or fixes[-1].t - fixes[0].t < _FIX_SPAN:
            return False
        first, last = fixes[0], fixes[-1]
        north_scale, east_scale = earth.metres_per_radian(last.lat, 0.0)
        distance = hypot((last.lat - first.lat) * north_scale, wrap(last.lon - first.lon) * east_scale)
        return distance < _MEAN_SPEED * (last.t - first.t)


def no_velocity(now: Moment, lasted: bool) -> Measurement:
    return Measurement.pair(now.solution.velocity_n, {VELOCITY: 1.0}, (_REST_SPEED if lasted else _MEAN_SPEED) ** 2)


def no_rotation(now: Moment, lasted: bool) -> Measurement:
    """The gyros read their bias and the Earth's rate."""
    quality = now.context.quality
    earth_b = now.solution.attitude.inverse().apply(earth.earth_rate_n(now.solution.lat))
    variance = 2.0 * quality.gyro.noise.largest() ** 2 / quality.duration + (5e-4 if lasted else _SWAY) ** 2
    if not quality.still:
        variance += (0.5 * quality.gyro.wander()) ** 2
    return Measurement(3, now[GYRO_BIAS] + earth_b - quality.gyro.mean, {GYRO_BIAS: 1.0}, Vector.all(variance))


def is_level(now: Moment) -> bool:
    """A steady climb feels like rest too, so the vertical filter must have seen for itself that there is none."""
    return abs(now[SINK].x) <= min(3.0 * _REST_SPEED + 2.0 * sqrt(now.states.variance(SINK).x), _SLOWEST_CLIMB)


def no_climb(now: Moment) -> Measurement | None:
    if now.states.variance(SINK).x >= _SLOWEST_CLIMB**2:
        return None
    return Measurement.scalar(now[SINK].x, {SINK: 1.0}, _REST_SPEED**2)
