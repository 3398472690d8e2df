"""Position fixes that are not a GPS's: from map matching, a beacon or an operator."""

import math
from typing import Any

from ...core.records.samples import PositionFix
from ..units import ANGLE, DEGREE, LENGTH
from .declaration import Context, Field, OptionalSensor, largest_sigma
from .gps import fill_fix, fix_fault, fix_sigmas

_FARTHEST = 1e7


def _decode(msg: Any, t: float, context: Context) -> PositionFix | str:
    if hasattr(msg, "pose"):
        return _from_map(msg, t, context)
    lat, lon = math.radians(msg.latitude), math.radians(msg.longitude)
    return fix_fault(msg) or PositionFix(t, lat, lon, msg.altitude, *fix_sigmas(msg))


def _from_map(msg: Any, t: float, context: Context) -> PositionFix | str:
    """A pose in the plane, as RViz sends it, gives its z no variance, and so has no height."""
    from pymap3d import enu2geodetic

    point, variance, frame = msg.pose.pose.position, msg.pose.covariance, context.settings.frames.map
    if msg.header.frame_id.lstrip("/") not in ("", frame):
        return f"not in the frame {frame}"
    if context.datum is None:
        return f"{frame} has no datum yet; set datum.latitude and datum.longitude"
    if not math.hypot(point.x, point.y, point.z) < _FARTHEST:
        return "NaN or impossible position"
    lat, lon, alt = map(float, enu2geodetic(point.x, point.y, point.z, *context.datum, deg=False))
    std_h, std_v = largest_sigma(variance[0], variance[7]), largest_sigma(variance[14])
    return PositionFix(t, lat, lon, alt if std_v > 0.0 else math.nan, std_h, std_v)


POSITION = OptionalSensor(
    role="position",
    label="position fix",
    title="Position fixes",
    kind=PositionFix,
    message_types=("sensor_msgs/msg/NavSatFix", "geometry_msgs/msg/PoseWithCovarianceStamped"),
    decode=_decode,
    fill=fill_fix,
    found_by_type=False,
    latest=30.0,
    file="position.csv",
    own_file_only=True,
    values=tuple(Field(column, ANGLE, 10, to_si=DEGREE) for column in ("lat", "lon")),
    accuracies=tuple(Field(column, LENGTH, 4) for column in ("alt", "std_h", "std_v")),
)
