"""The slow half of the strapdown: eq. 1 to 5 on WGS84, between two marks of the track."""

from typing import NamedTuple

from .inertial import earth
from .rotations import (
    ZERO,
    Quaternion,
    Vector3,
    add,
    conjugate,
    cross,
    from_rotation_vector,
    multiply,
    normalised,
    rotate,
    small_rotation,
    wrap,
)
from .track import TURN, Mark


class Solution(NamedTuple):
    lat: float
    lon: float
    alt: float
    velocity_n: Vector3
    attitude: Quaternion


class Frame(NamedTuple):
    """The terms of eq. 1 to 5 that change slowly enough to be held over a step."""

    rate_n: Vector3
    """ω_ie + ω_en, plus any gyro bias that the track has not removed."""
    accel_n: Vector3
    """Gravity less the Coriolis term, less any accelerometer bias that the track has not removed."""
    north_scale: float
    east_scale: float
    """Metres per radian of latitude and of longitude."""


def local_frame(solution: Solution, drift_n: Vector3 = ZERO, bias_n: Vector3 = ZERO) -> Frame:
    """Eq. 2 and 3 at a solution."""
    lat, _, alt, velocity_n, _ = solution
    earth_n = earth.earth_rate_n(lat)
    rate_n = add(earth_n, earth.transport_rate_n(lat, alt, velocity_n))
    north, east, down = add(cross(add(rate_n, earth_n), velocity_n), bias_n)
    accel_n = (-north, -east, earth.gravity(lat, alt) - down)
    return Frame(add(rate_n, drift_n), accel_n, *earth.metres_per_radian(lat, alt))


def advance(solution: Solution, frame: Frame, start: Mark, end: Mark) -> Solution:
    """The solution at ``end``, given it at ``start``. Time may run either way, and floats may be arrays."""
    lat, lon, alt, (vn, ve, vd), attitude = solution
    (wn, we, wd), (an, ae, ad), north_scale, east_scale = frame
    dt = end[0] - start[0]
    sx, sy, sz = start[5], start[6], start[7]

    fixed_to_n = multiply(attitude, conjugate(start[TURN]))
    fn, fe, fd = rotate(fixed_to_n, (end[5] - sx, end[6] - sy, end[7] - sz))
    gn, ge, gd = rotate(
        fixed_to_n, (end[8] - start[8] - sx * dt, end[9] - start[9] - sy * dt, end[10] - start[10] - sz * dt)
    )

    # The navigation frame turns during the step: by half on average for velocity, by a third for position.
    half, third = 0.5 * dt, dt / 3.0
    return Solution(
        lat + (gn - third * (we * gd - wd * ge) + dt * (vn + half * an)) / north_scale,
        lon + (ge - third * (wd * gn - wn * gd) + dt * (ve + half * ae)) / east_scale,
        alt - (gd - third * (wn * ge - we * gn) + dt * (vd + half * ad)),
        (
            vn + fn - half * (we * fd - wd * fe) + dt * an,
            ve + fe - half * (wd * fn - wn * fd) + dt * ae,
            vd + fd - half * (wn * fe - we * fn) + dt * ad,
        ),
        multiply(small_rotation((-wn * dt, -we * dt, -wd * dt)), multiply(fixed_to_n, end[TURN])),
    )


def shifted(solution: Solution, frame: Frame, arm_b: Vector3, rate_b: Vector3) -> Solution:
    """The solution of another point of the same rigid body."""
    lat, lon, alt, velocity_n, attitude = solution
    north, east, down = rotate(attitude, arm_b)
    velocity_n = add(velocity_n, rotate(attitude, cross(rate_b, arm_b)))
    return Solution(lat + north / frame.north_scale, lon + east / frame.east_scale, alt - down, velocity_n, attitude)


def offset_n(solution: Solution, frame: Frame, lat: float, lon: float) -> tuple[float, float]:
    """Metres north and east from a place to the solution."""
    return (solution.lat - lat) * frame.north_scale, wrap(solution.lon - lon) * frame.east_scale


def turned(attitude: Quaternion, rotation_n: Vector3) -> Quaternion:
    """The attitude after a rotation about north, east and down (eq. 48, without its small-angle form)."""
    return normalised(multiply(from_rotation_vector(rotation_n), attitude))
