"""Zero velocity and zero rotation, while the vehicle is at rest.

An IMU cannot tell rest from steady flight, and a GPS cannot tell it from a hover, so both must agree. Height and climb
rate have no say, because the horizontal filter acts on the answer.
"""

from collections import deque
from math import hypot, inf, isnan, radians
from typing import Final, final

from ..inertial import earth
from ..inertial.states import DOWN_VELOCITY, GYRO_BIAS, VELOCITY
from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.estimator import Measurement
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.samples import Fix, Velocity
from .context import StateAt
from .gps import GPS
from .stream import Reading

_WINDOW: Final = 10.0  # s of GPS samples that are judged
_VELOCITY_SPAN: Final = 1.9  # s of velocities that it takes to show rest
_FIX_SPAN: Final = 7.9  # s of fixes, without velocities
_PAUSE: Final = 2.2  # s for which a hover may seem still, at the turning points of its sway
_SWAY: Final = radians(0.4)  # rad/s at which it may be tilting meanwhile
_MEAN_SPEED: Final = 0.15  # m/s: a standing receiver's mean error stays below this
_ANY_SPEED: Final = 0.6  # m/s, and each sample's below this
_REST_SPEED: Final = 0.03  # m/s: the sigma of a zero-velocity update, for a vehicle that wind may rock
_SLOWEST_CLIMB: Final = 0.3  # m/s: a slower one cannot be told from rest


@final
class RestDetector(Record):
    def __init__(self) -> None:
        self._velocities: deque[Velocity] = deque(maxlen=256)
        self._fixes: deque[Fix] = deque(maxlen=256)
        self._judged_at = self._expires = self._fixes_expire = -inf
        self._stillness = 0.0  # s of it, less those of motion

    def add(self, reading: Reading) -> None:
        if reading.stream == GPS.fixes:
            self._fixes.append(reading.sample)
            self._fixes_expire = reading.expires
        elif reading.stream == GPS.velocities and not isnan(reading.sample.vn):
            self._velocities.append(reading.sample)
            self._expires = reading.expires

    def has_lasted(self) -> bool:
        """Whether the rest is longer than a hover may seem still."""
        return self._stillness >= _PAUSE

    def at_rest(self, t: float, imu_parked: bool) -> bool:
        elapsed, self._judged_at = min(t - self._judged_at, _PAUSE / 2.0), t
        self._stillness = min(max(self._stillness + (elapsed if imu_parked else -elapsed), 0.0), 2.0 * _PAUSE)
        if not imu_parked:
            return False
        velocities = [v for v in self._velocities if v.t > t - _WINDOW]
        if velocities:
            north, east = sum(v.vn for v in velocities), sum(v.ve for v in velocities)
            return (
                t <= self._expires
                and velocities[-1].t - velocities[0].t > _VELOCITY_SPAN
                and hypot(north, east) < _MEAN_SPEED * len(velocities)
                and all(hypot(v.vn, v.ve) < _ANY_SPEED for v in velocities)
            )
        fixes = [fix for fix in self._fixes if fix.t > t - _WINDOW]
        if not fixes or t > self._fixes_expire or fixes[-1].t - fixes[0].t < _FIX_SPAN:
            return False
        first, last = fixes[0], fixes[-1]
        north_scale, east_scale = earth.metres_per_radian(last.lat, 0.0)
        distance = hypot((last.lat - first.lat) * north_scale, wrap(last.lon - first.lon) * east_scale)
        return distance < _MEAN_SPEED * (last.t - first.t)


def no_velocity(now: StateAt, lasted: bool) -> Measurement:
    return Measurement.pair(now.solution.velocity_n, {VELOCITY: 1.0}, (_REST_SPEED if lasted else _MEAN_SPEED) ** 2)


def no_rotation(now: StateAt, lasted: bool) -> Measurement:
    """The gyros read their bias and the Earth's rate."""
    quality = now.context.quality
    earth_b = now.solution.attitude.inverse().apply(earth.earth_rate_n(now.solution.lat))
    variance = 2.0 * quality.gyro.noise.largest() ** 2 / quality.duration + (5e-4 if lasted else _SWAY) ** 2
    if not quality.still:
        variance += (0.5 * quality.gyro.variation()) ** 2
    return Measurement(3, now[GYRO_BIAS] + earth_b - quality.gyro.mean, {GYRO_BIAS: 1.0}, Vector.all(variance))


def is_level(now: StateAt) -> bool:
    """A steady climb feels like rest too, so the vertical filter must have seen for itself that there is none."""
    return abs(now[DOWN_VELOCITY].x) <= min(
        3.0 * _REST_SPEED + 2.0 * sqrt(now.states.variance(DOWN_VELOCITY).x), _SLOWEST_CLIMB
    )


def no_climb(now: StateAt) -> Measurement | None:
    if now.states.variance(DOWN_VELOCITY).x >= _SLOWEST_CLIMB**2:
        return None
    return Measurement.scalar(now[DOWN_VELOCITY].x, {DOWN_VELOCITY: 1.0}, _REST_SPEED**2)
