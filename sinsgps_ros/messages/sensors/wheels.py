"""Forward speed over the ground, as wheels measure it."""

import math
from typing import Any

from ...core.maths.vector import Vector
from ...core.records.samples import WheelSpeed
from ..units import SPEED
from .declaration import LOST_VARIANCE, Context, Field, OptionalSensor


def _decode(msg: Any, t: float, context: Context) -> WheelSpeed | str:
    """An Odometry's twist is in its child frame, and any other in that of its header."""
    linear, variance = getattr(msg.twist, "twist", msg.twist).linear, getattr(msg.twist, "covariance", (0.0,))[0]
    if variance < 0.0 or variance >= LOST_VARIANCE:
        return "marked invalid"
    mounting = context.mounting(getattr(msg, "child_frame_id", msg.header.frame_id))
    speed = mounting.orientation.apply(Vector(linear.x, linear.y, linear.z)).x if mounting else linear.x
    return WheelSpeed(t, speed) if math.isfinite(speed) else "NaN"


def _fill(msg: Any, sample: WheelSpeed) -> None:
    msg.twist.linear.x = sample.speed


WHEELS = OptionalSensor(
    role="speed",
    label="wheel speed",
    title="Wheel speed",
    kind=WheelSpeed,
    message_types=(
        "geometry_msgs/msg/TwistStamped",
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        "nav_msgs/msg/Odometry",
    ),
    decode=_decode,
    fill=_fill,
    found_by_type=False,
    file="speed.csv",
    own_file_only=True,
    values=(Field("speed", SPEED, 4),),
)
