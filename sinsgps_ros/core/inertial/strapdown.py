"""The slow half of the strapdown: eq. 1 to 5 on WGS84, between two marks of the track."""

from typing import Final, final

from ...base.native import mypyc_attr
from ..maths.rotation import Rotation, wrap
from ..maths.vector import Vector, Z
from . import earth
from .track import Mark

DOWN: Final = Z
UP: Final = -Z


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Solution:
    """Never changed once made."""

    __slots__ = ("alt", "attitude", "lat", "lon", "velocity_n")

    def __init__(self, lat: float, lon: float, alt: float, velocity_n: Vector, attitude: Rotation) -> None:
        self.lat = lat
        self.lon = lon
        self.alt = alt
        self.velocity_n = velocity_n
        self.attitude = attitude

    def with_attitude(self, attitude: Rotation) -> "Solution":
        return Solution(self.lat, self.lon, self.alt, self.velocity_n, attitude)

    def with_vertical(self, alt: float, sink: float) -> "Solution":
        return Solution(self.lat, self.lon, alt, Vector(self.velocity_n.x, self.velocity_n.y, sink), self.attitude)

    def corrected(self, position_n: Vector, velocity_n: Vector, attitude: Rotation) -> "Solution":
        """With errors of position, in metres, and of velocity taken out, and with a new attitude."""
        north_scale, east_scale = earth.metres_per_radian(self.lat, self.alt)
        lat, lon = self.lat - position_n.x / north_scale, wrap(self.lon - position_n.y / east_scale)
        return Solution(lat, lon, self.alt + position_n.z, self.velocity_n - velocity_n, attitude)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Frame:
    """The terms of eq. 1 to 5 that change slowly enough to be held over a step."""

    def __init__(self, rate_n: Vector, accel_n: Vector, north_scale: float, east_scale: float) -> None:
        self.rate_n = rate_n
        """ω_ie + ω_en, plus any gyro bias that the track has not removed."""
        self.accel_n = accel_n
        """Gravity less the Coriolis term, less any accelerometer bias that the track has not removed."""
        self.north_scale = north_scale
        self.east_scale = east_scale
        """Metres per radian of latitude and of longitude."""

    def with_biases(self, drift_n: Vector, bias_n: Vector) -> "Frame":
        return Frame(self.rate_n + drift_n, self.accel_n - bias_n, self.north_scale, self.east_scale)


def local_frame(solution: Solution) -> Frame:
    lat, alt, velocity_n = solution.lat, solution.alt, solution.velocity_n
    earth_n, transport_n = earth.earth_rate_n(lat), earth.transport_rate_n(lat, alt, velocity_n)  # eq. 3
    accel_n = DOWN * earth.gravity(lat, alt) - (earth_n * 2.0 + transport_n).cross(velocity_n)  # eq. 2
    north_scale, east_scale = earth.metres_per_radian(lat, alt)
    return Frame(earth_n + transport_n, accel_n, north_scale, east_scale)


def advance(solution: Solution, frame: Frame, start: Mark, end: Mark) -> Solution:
    """The solution at ``end``, given it at ``start``. Time may run either way."""
    dt = end.t - start.t
    fixed_to_n = solution.attitude * start.turn.inverse()
    turn_n = frame.rate_n * -dt
    attitude = Rotation.about(turn_n) * fixed_to_n * end.turn  # eq. 5

    # What the specific force adds. The frame turns meanwhile: by half on average for velocity, by a third for position.
    gained_n = fixed_to_n.apply(end.sum - start.sum)
    moved_n = fixed_to_n.apply(end.double_sum - start.double_sum - start.sum * dt)
    fallen_n = frame.accel_n * dt
    velocity_n = solution.velocity_n + gained_n + turn_n.cross(gained_n) * 0.5 + fallen_n  # eq. 2
    way_n = (solution.velocity_n + fallen_n * 0.5) * dt + moved_n + turn_n.cross(moved_n) / 3.0
    return _moved(solution, frame, way_n, velocity_n, attitude)


def shifted(solution: Solution, frame: Frame, arm_b: Vector, rate_b: Vector) -> Solution:
    """The solution of another point of the same rigid body."""
    attitude = solution.attitude
    velocity_n = solution.velocity_n + attitude.apply(rate_b.cross(arm_b))
    return _moved(solution, frame, attitude.apply(arm_b), velocity_n, attitude)


def _moved(start: Solution, frame: Frame, way_n: Vector, velocity_n: Vector, attitude: Rotation) -> Solution:
    """Eq. 1."""
    lat, lon = start.lat + way_n.x / frame.north_scale, wrap(start.lon + way_n.y / frame.east_scale)
    return Solution(lat, lon, start.alt - way_n.z, velocity_n, attitude)


def offset_n(solution: Solution, frame: Frame, lat: float, lon: float) -> Vector:
    """Metres north and east from a place to the solution."""
    return Vector((solution.lat - lat) * frame.north_scale, wrap(solution.lon - lon) * frame.east_scale, 0.0)


def turned(attitude: Rotation, rotation_n: Vector) -> Rotation:
    """The attitude after a rotation about north, east and down (eq. 48, without its small-angle form)."""
    return (Rotation.about(rotation_n) * attitude).normalised()


def levelled(attitude: Rotation, force_b: Vector) -> Rotation:
    """The nearest attitude in which a specific force points up."""
    return Rotation.between(attitude.apply(force_b), UP) * attitude
