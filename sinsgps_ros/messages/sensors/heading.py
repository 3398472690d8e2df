"""True heading, as from two GPS antennas."""

import math
from typing import Any

import numpy as np

from ...core.maths.angles import wrapped
from ...core.maths.vector import Array, Vector, X
from ...core.records.samples import Heading
from ...settings import Settings
from ..transforms import read_quaternion
from ..units import ANGLE, DEGREE
from .declaration import Context, Field, OptionalSensor, largest_sigma, variances

_INVALID_VARIANCE = 10.0
"""rad². Anything wider than a half turn says nothing; u-blox marks an invalid heading with 1000."""
_UBLOX_INVALID, _UBLOX_SIGMA = 1000.0, 0.1 * DEGREE
"""Release 2.3.0 of that driver gives its sigma in tenths of a degree."""


def heading_of(msg: Any, t: float, forward: Vector, ned: bool) -> Heading | str:
    """That of the axis ``forward`` of an Imu's or a QuaternionStamped's orientation, or why there is none."""
    q = msg.quaternion if hasattr(msg, "quaternion") else msg.orientation
    covariance = getattr(msg, "orientation_covariance", (0.0,) * 9)
    unset = not (q.x or q.y or q.z or covariance[8] > 0)
    orientation = read_quaternion(q)
    if unset or not orientation or covariance[0] < 0 or covariance[8] > _INVALID_VARIANCE:
        return "unset or marked invalid"
    x, y, z = orientation.apply(forward).parts()
    if math.hypot(x, y) < 0.2 * abs(z):
        return "the nose is vertical"
    return Heading(t, math.atan2(y, x) if ned else math.atan2(x, y), largest_sigma(covariance[8]))


def _decode(msg: Any, t: float, context: Context) -> Heading | str:
    axes = context.settings.topics.heading_axes
    if axes == "ublox_2.3" and hasattr(msg, "orientation"):
        return _from_old_ublox(msg, t)
    return heading_of(msg, t, X, ned=axes == "ned")


def _from_old_ublox(msg: Any, t: float) -> Heading | str:
    """Its yaw is the compass angle less a right angle."""
    orientation, variance = read_quaternion(msg.orientation), msg.orientation_covariance[8]
    sigma = largest_sigma(variance) * _UBLOX_SIGMA
    if not orientation or variance == _UBLOX_INVALID or sigma * sigma > _INVALID_VARIANCE:
        return "unset or marked invalid"
    x, y, _ = orientation.apply(X).parts()
    return Heading(t, math.atan2(x, -y), sigma)


def _fill(msg: Any, heading: Heading) -> None:
    """An Imu that holds east-north-up yaw alone."""
    half = math.pi / 4 - heading.yaw / 2
    msg.orientation.w, msg.orientation.z = math.cos(half), math.sin(half)
    msg.orientation_covariance[8:] = variances(heading.std)
    msg.angular_velocity_covariance[0] = msg.linear_acceleration_covariance[0] = -1.0


def _before_settings(heading: Heading, settings: Settings) -> Heading:
    heading = heading._replace(t=heading.t - settings.gps.time_offset)  # it is replayed as the GPS's
    if settings.topics.heading_axes == "ublox_2.3":
        return Heading(heading.t, math.pi - heading.yaw, heading.std / _UBLOX_SIGMA)
    return heading._replace(yaw=math.pi / 2 - heading.yaw) if settings.topics.heading_axes == "ned" else heading


def _is_course(degrees: Array, north: Array, east: Array) -> str:
    """Many receivers call their course "heading". Fused as one, it would be wrong in wind and on a multirotor."""
    moving = np.isfinite(degrees[:, 0]) & (np.hypot(north, east) > 2.0)
    difference = wrapped(np.radians(degrees[moving, 0]) - np.arctan2(east[moving], north[moving]))
    if len(difference) > 2 and np.degrees(np.median(np.abs(difference))) < 0.2:
        return (
            "the heading column equals the course over the ground, so it was not used; "
            "if it really is where the nose points, move it to heading.csv"
        )
    return ""


HEADING = OptionalSensor(
    role="heading",
    label="heading",
    title="Heading aid",
    kind=Heading,
    message_types=("sensor_msgs/msg/Imu", "geometry_msgs/msg/QuaternionStamped"),
    decode=_decode,
    fill=_fill,
    before_settings=_before_settings,
    found_by_type=False,  # the types say nothing of the convention
    file="heading.csv",
    values=(Field("heading", ANGLE, 5, "csv.heading", to_si=DEGREE),),
    accuracies=(Field("std", ANGLE, 5, to_si=DEGREE),),
    objection_beside_gps=_is_course,
)
