"""The slow half of the strapdown: eq. 1 to 5 on WGS84, between two epochs of the preintegration."""

from typing import Any, Final, final

from ...base.native import mypyc_attr
from ..maths.rotation import Rotation, wrap
from ..maths.vector import Matrix, Vector, Z
from . import earth
from .preintegration import Epoch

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

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.lat, self.lon, self.alt, self.velocity_n, self.attitude)

    def with_attitude(self, attitude: Rotation) -> "Solution":
        return Solution(self.lat, self.lon, self.alt, self.velocity_n, attitude)

    def with_vertical(self, alt: float, down_velocity: float) -> "Solution":
        return Solution(
            self.lat, self.lon, alt, Vector(self.velocity_n.x, self.velocity_n.y, down_velocity), self.attitude
        )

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
        self.rate_n = rate_n  # ω_ie + ω_en, plus any gyro bias that was not removed from the samples
        self.accel_n = accel_n
        """Gravity less the Coriolis term, less any accelerometer bias that was not removed from the samples."""
        self.north_scale = north_scale
        self.east_scale = east_scale  # metres per radian of latitude and of longitude

    def __reduce__(self) -> tuple[Any, ...]:
        return Frame, (self.rate_n, self.accel_n, self.north_scale, self.east_scale)

    def with_biases(self, drift_n: Vector, bias_n: Vector) -> "Frame":
        return Frame(self.rate_n + drift_n, self.accel_n - bias_n, self.north_scale, self.east_scale)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Interval:
    """What the strapdown did between two epochs, forward or back."""

    def __init__(
        self, dt: float, solution: Solution, frame: Frame, mat_nb: Matrix, rate_b: Vector, force_n: Vector
    ) -> None:
        self.dt = dt
        self.solution = solution  # at its end
        self.frame = frame
        self.mat_nb = mat_nb  # the direction cosine matrix half way
        self.rate_b = rate_b  # means over the interval
        self.force_n = force_n

    def __reduce__(self) -> tuple[Any, ...]:
        return Interval, (self.dt, self.solution, self.frame, self.mat_nb, self.rate_b, self.force_n)


def local_frame(solution: Solution) -> Frame:
    lat, alt, velocity_n = solution.lat, solution.alt, solution.velocity_n
    earth_n, transport_n = earth.earth_rate_n(lat), earth.transport_rate_n(lat, alt, velocity_n)  # eq. 3
    accel_n = DOWN * earth.gravity(lat, alt) - (earth_n * 2.0 + transport_n).cross(velocity_n)  # eq. 2
    north_scale, east_scale = earth.metres_per_radian(lat, alt)
    return Frame(earth_n + transport_n, accel_n, north_scale, east_scale)


def advance(solution: Solution, frame: Frame, start: Epoch, end: Epoch) -> Solution:
    """The solution at ``end``, given it at ``start``. Time may run either way."""
    dt = end.t - start.t
    fixed_to_n = solution.attitude * start.rotation.inverse()
    turn_n = frame.rate_n * -dt
    attitude = Rotation.about(turn_n) * fixed_to_n * end.rotation  # eq. 5

    # What the specific force adds. The frame turns meanwhile: by half on average for velocity, by a third for position.
    gained_n = fixed_to_n.apply(end.delta_v - start.delta_v)
    moved_n = fixed_to_n.apply(end.delta_p - start.delta_p - start.delta_v * dt)
    fallen_n = frame.accel_n * dt
    velocity_n = solution.velocity_n + gained_n + turn_n.cross(gained_n) * 0.5 + fallen_n  # eq. 2
    displacement_n = (solution.velocity_n + fallen_n * 0.5) * dt + moved_n + turn_n.cross(moved_n) / 3.0
    return _moved(solution, frame, displacement_n, velocity_n, attitude)


def shifted(solution: Solution, frame: Frame, arm_b: Vector, rate_b: Vector) -> Solution:
    """The solution of another point of the same rigid body."""
    attitude = solution.attitude
    velocity_n = solution.velocity_n + attitude.apply(rate_b.cross(arm_b))
    return _moved(solution, frame, attitude.apply(arm_b), velocity_n, attitude)


def _moved(start: Solution, frame: Frame, displacement_n: Vector, velocity_n: Vector, attitude: Rotation) -> Solution:
    """Eq. 1."""
    lat, lon = start.lat + displacement_n.x / frame.north_scale, wrap(start.lon + displacement_n.y / frame.east_scale)
    return Solution(lat, lon, start.alt - displacement_n.z, velocity_n, attitude)


def offset_n(solution: Solution, frame: Frame, lat: float, lon: float) -> Vector:
    """Metres north and east from a position to the solution."""
    return Vector((solution.lat - lat) * frame.north_scale, wrap(solution.lon - lon) * frame.east_scale, 0.0)


def turned(attitude: Rotation, rotation_n: Vector) -> Rotation:
    """The attitude after a rotation about north, east and down (eq. 48, without its small-angle form)."""
    return (Rotation.about(rotation_n) * attitude).normalised()


def levelled(attitude: Rotation, force_b: Vector) -> Rotation:
    """The nearest attitude in which a specific force points up."""
    return Rotation.between(attitude.apply(force_b), UP) * attitude
