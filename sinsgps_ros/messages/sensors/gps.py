"""The GPS's position and velocity. Their messages are read in receivers.py, as each depends on the other."""

import math
from dataclasses import replace
from typing import Any

from ...core.records.samples import Fix, SecondFix, SecondVelocity, Velocity
from ...settings import Settings
from .declaration import Sensor, largest_sigma, variances

SIGMAS_IN_95 = 1.96
_RADIAL_SIGMAS_IN_95 = 2.45
_DIAGONAL_KNOWN = 2
_STATUS_UNKNOWN = -2


def fix_fault(msg: Any) -> str:
    """Why a NavSatFix holds no position. Empty if it holds one."""
    if msg.status.status == _STATUS_UNKNOWN:
        return "STATUS_UNKNOWN (-2); the driver must set status.status"
    if msg.status.status < 0:
        return "STATUS_NO_FIX (-1)"
    if not (abs(msg.latitude) <= 90.0 and abs(msg.longitude) <= 360.0):
        return "NaN or impossible latitude or longitude"
    return "" if msg.latitude or msg.longitude else "at 0°, 0°"


def fix_sigmas(msg: Any) -> tuple[float, float]:
    """Horizontal and vertical. Where a GPSFix has no covariance, its 95% bounds serve."""
    variance = msg.position_covariance
    std_h, std_v = largest_sigma(variance[0], variance[4]), largest_sigma(variance[8])
    if hasattr(msg, "err_horz"):
        std_h = std_h if std_h > 0.0 else _sigma(msg.err_horz, _RADIAL_SIGMAS_IN_95)
        std_v = std_v if std_v > 0.0 else _sigma(msg.err_vert)
    return std_h, std_v


def velocity_in_fix(msg: Any, t: float, enu: bool) -> Velocity | None:
    """That of a GPSFix, unless its driver leaves it unset. A receiver at rest may give no track."""
    speed, track = msg.speed, math.pi / 2 - msg.track if enu else math.radians(msg.track)
    if not math.isfinite(track):
        track = 0.0 if speed == 0.0 else math.nan
    if not math.isfinite(speed + track) or not (speed or msg.track or msg.climb or msg.err_speed > 0.0):
        return None
    north, east = speed * math.cos(track), speed * math.sin(track)
    return Velocity(t, north, east, -msg.climb, _sigma(msg.err_speed), _sigma(msg.err_climb))


def _sigma(bound: float, sigmas: float = SIGMAS_IN_95) -> float:
    return bound / sigmas if 0.0 < bound < math.inf else math.nan


def fill_fix(msg: Any, fix: Fix) -> None:
    """Write into a sensor_msgs/NavSatFix."""
    msg.status.status, msg.status.service = 0, 1
    msg.latitude, msg.longitude, msg.altitude = math.degrees(fix.lat), math.degrees(fix.lon), fix.alt
    msg.position_covariance[::4] = variances(fix.std_h, fix.std_h, fix.std_v)
    msg.position_covariance_type = _DIAGONAL_KNOWN if msg.position_covariance.any() else 0


def fill_velocity(msg: Any, velocity: Velocity) -> None:
    """Write into a geometry_msgs/TwistWithCovarianceStamped, east-north-up."""
    linear = msg.twist.twist.linear
    linear.x, linear.y, linear.z = velocity.ve, velocity.vn, -velocity.vd
    msg.twist.covariance[:22:7] = *variances(velocity.std_h, velocity.std_h, velocity.std_v), -1.0


def _before_settings(velocity: Velocity, settings: Settings) -> Velocity:
    if settings.gps.velocity_axes == "ned":
        return velocity._replace(vn=velocity.ve, ve=velocity.vn, vd=-velocity.vd)
    return velocity


FIX = Sensor(
    role="fix",
    label="GPS fix",
    kind=Fix,
    message_types=("sensor_msgs/msg/NavSatFix",),
    optional_types=(
        "gps_msgs/msg/GPSFix",
        "px4_msgs/msg/SensorGps",
        "px4_msgs/msg/VehicleGnss",
        "mavros_msgs/msg/GPSRAW",
    ),
    fill=fill_fix,
    frame="gps",
)
VELOCITY = Sensor(
    role="velocity",
    label="GPS velocity",
    kind=Velocity,
    message_types=(
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        "geometry_msgs/msg/TwistStamped",
        "geometry_msgs/msg/Vector3Stamped",
    ),
    fill=fill_velocity,
    frame="gps",
    before_settings=_before_settings,
    other_topics=r"cmd|command|setpoint|target|desired|wheel|odom|encoder|body|local|filter|angular|wind|air_?speed|dvl",
)
FIX_2 = replace(FIX, role="fix_2", label="second GPS fix", kind=SecondFix, frame="gps_2", found_by_type=False)
VELOCITY_2 = replace(
    VELOCITY, role="velocity_2", label="second GPS velocity", kind=SecondVelocity, frame="gps_2", found_by_type=False
)
