"""Zero velocity and zero rotation, while the vehicle is at rest.

An IMU cannot tell rest from steady flight, and a GPS cannot tell it from a hover, so both must agree. Without GPS, the
IMU must have fallen quiet while the solution was slow. Height and climb rate have no say, because the horizontal filter
acts on the answer.
"""

from collections import deque
from math import hypot, inf, isnan, radians
from typing import Final, final

from ..inertial import earth
from ..inertial.states import ATTITUDE, DOWN_VELOCITY, GYRO_BIAS, VELOCITY
from ..maths.blocks import Block
from ..maths.checked import sqrt
from ..maths.data import Record, Value
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.rotation import wrap
from ..maths.vector import Vector
from ..records.samples import Fix, Velocity
from .context import Context, StateAt
from .gate import SOFT_GATE, Blame
from .interface import Aid, Aids
from .policy import Policy, Role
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
_LANDING_SPEED: Final = 6.0  # m/s that the solution may show on the ground without GPS, from the wind and its drift
_REST_TIMEOUT: Final = 1.0  # s: a hover does not seem still for so much longer
_LARGEST_BIAS_STEP: Final = radians(3.0)  # rad/s: more is a steady turn on the spot
_UNNOTICED: Final = 8.0  # s for which a step in the gyro bias may have turned the attitude before rest showed it


@final
class RestDetector(Record):
    def __init__(self, cold: bool = False) -> None:
        """After a ``cold`` start without GPS, a still IMU is all there is to go by."""
        self._cold = cold
        self._velocities: deque[Velocity] = deque(maxlen=256)
        self._fixes: deque[Fix] = deque(maxlen=256)
        self._judged_at = self._expires = self._fixes_expire = -inf
        self._stillness = 0.0  # s of it, less those of motion
        self._confirmed = False  # whether the GPS has agreed with the present stillness
        self._refuted = False  # whether the vehicle has been seen to move during it

    def add(self, reading: Reading) -> None:
        self._cold = False
        if isinstance(reading.sample, Fix):
            self._fixes.append(reading.sample)
            self._fixes_expire = reading.expires
        elif not isnan(reading.sample.vn):
            self._velocities.append(reading.sample)
            self._expires = reading.expires

    def has_lasted(self) -> bool:
        """Whether the rest is longer than a hover may seem still."""
        return self._stillness >= _PAUSE

    def at_rest(self, context: Context) -> bool:
        t, imu_parked, flight = context.now.t, context.quality.parked, context.flight
        elapsed, self._judged_at = min(t - self._judged_at, _PAUSE / 2.0), t
        self._stillness = min(max(self._stillness + (elapsed if imu_parked else -elapsed), 0.0), 2.0 * _PAUSE)
        flight.standing = flight.grounded = False
        if not self._stillness:
            self._refuted = False
        if not imu_parked:
            self._confirmed = False
            return False
        if t <= max(self._expires, self._fixes_expire):
            self._confirmed, self._refuted = self._gps_stands(t), flight.speed > _ANY_SPEED
            return self._confirmed
        self._cold = self._cold and not context.quality.has_moved()
        if flight.dead_reckoning or not self._cold:  # else the speed comes of biases that are not yet known
            self._refuted = self._refuted or flight.speed > _LANDING_SPEED
        stopped = self._confirmed or self._cold or context.quality.has_moved()
        flight.standing = stopped and not (self._refuted or flight.on_wings)
        flight.grounded = flight.standing and (self._cold or context.quality.has_moved())
        return flight.standing and (self._cold or self.has_lasted())

    def _gps_stands(self, t: float) -> bool:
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


@final
class Rest(Value):
    """The sample of the three aids below: the latest block seems to have been at rest, and perhaps for longer."""

    def __init__(self, t: float, lasted: bool) -> None:
        self.t = t
        self.lasted = lasted


class _RestAid(Aid):
    def cross_check(self, context: Context, aids: Aids, sample: Rest, innovation: Innovation) -> Blame:
        """A still IMU and the GPS together overrule the filter, if they keep it up. Nothing else does."""
        lasting = context.quality.still and self.gate.failing > _REST_TIMEOUT and not context.flight.standing
        return Blame.IMU if lasting and innovation.residual.norm() < self.policy.imu_limit else Blame.AID


@final
class _ZeroRate(_RestAid):
    def measure(self, sample: Rest, at: StateAt) -> Measurement:
        """The gyros read their bias and the Earth's rate."""
        quality = at.context.quality
        earth_b = at.solution.attitude.inverse().apply(earth.earth_rate_n(at.solution.lat))
        variance = 2.0 * quality.gyro.noise.largest() ** 2 / quality.duration + (5e-4 if sample.lasted else _SWAY) ** 2
        if not quality.still:
            variance += (0.5 * quality.gyro.variation()) ** 2
        return Measurement(3, at[GYRO_BIAS] + earth_b - quality.gyro.mean, {GYRO_BIAS: 1.0}, Vector.all(variance))

    def imu_fault(self, size: float) -> dict[Block, float]:
        return {GYRO_BIAS: 2.0 * size, ATTITUDE: size * _UNNOTICED}


@final
class _ZeroVelocity(_RestAid):
    def measure(self, sample: Rest, at: StateAt) -> Measurement:
        sigma = _REST_SPEED if sample.lasted else _MEAN_SPEED
        return Measurement.pair(at.solution.velocity_n, {VELOCITY: 1.0}, sigma**2)

    def imu_fault(self, size: float) -> dict[Block, float]:
        return {VELOCITY: size}


@final
class _ZeroClimb(_RestAid):
    def measure(self, sample: Rest, at: StateAt) -> Measurement | None:
        """Without GPS, nothing else may be left to show that it neither climbs nor sinks."""
        level = is_level(at.states) and at.states.variance(DOWN_VELOCITY).x < _SLOWEST_CLIMB**2
        if not (sample.lasted and (level or at.context.flight.grounded)):
            return None
        return Measurement.scalar(at[DOWN_VELOCITY].x, {DOWN_VELOCITY: 1.0}, _REST_SPEED**2)


def aids() -> list[Aid]:
    """Their gate is narrow, since a vehicle that has just begun to move still seems to be at rest."""
    of_rate = Policy(Role.HORIZONTAL, gate=SOFT_GATE + 0.5, direct=True, imu_limit=_LARGEST_BIAS_STEP)
    return [
        _ZeroRate("zero_rate", Rest, of_rate, [], ""),
        _ZeroVelocity("zero_velocity", Rest, Policy(Role.HORIZONTAL, gate=SOFT_GATE), [], "rest"),
        _ZeroClimb("zero_climb", Rest, Policy(Role.VERTICAL), [], ""),
    ]


def is_level(vertical: Estimator) -> bool:
    """A steady climb feels like rest too, so the vertical filter must have seen for itself that there is none."""
    margin = 3.0 * _REST_SPEED + 2.0 * sqrt(vertical.variance(DOWN_VELOCITY).x)
    return abs(vertical[DOWN_VELOCITY].x) <= min(margin, _SLOWEST_CLIMB)
