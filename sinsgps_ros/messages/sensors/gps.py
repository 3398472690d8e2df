"""The GPS's position and velocity. Their messages are read by the decoder, as each depends on the other."""

import math
from typing import Any

from ...core.records.samples import Fix, Velocity
from ...settings import Settings
from .declaration import Sensor, variances

_DIAGONAL_KNOWN = 2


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
    role="fix", label="GPS fix", kind=Fix, message_types=("sensor_msgs/msg/NavSatFix",), fill=fill_fix, frame="gps"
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
