"""True airspeed."""

import math
from typing import Any

from ...core.records.samples import Airspeed
from ..units import SPEED
from .declaration import Context, Field, OptionalSensor

VFR_HUD = "mavros_msgs/msg/VfrHud"
ROS1_VFR_HUD = "mavros_msgs/msg/VFR_HUD"


def is_calibrated(msg: Any) -> bool:
    """Whether the message holds calibrated airspeed, as a VFR_HUD does. The decoder then makes it true airspeed."""
    return hasattr(msg, "airspeed")


def _decode(msg: Any, t: float, _context: Context) -> Airspeed | str:
    """A vector is the velocity through the air, x forward. A pitot fills x alone, which may be negative at rest."""
    if is_calibrated(msg):
        speed = float(msg.airspeed)
    else:
        speed = math.copysign(math.hypot(msg.vector.x, msg.vector.y, msg.vector.z), msg.vector.x)
    return Airspeed(t, speed) if math.isfinite(speed) else "NaN"


def _fill(msg: Any, airspeed: Airspeed) -> None:
    msg.vector.x = airspeed.speed


PITOT = OptionalSensor(
    role="airspeed",
    label="airspeed",
    title="Airspeed",
    kind=Airspeed,
    message_types=("geometry_msgs/msg/Vector3Stamped",),
    optional_types=(VFR_HUD, ROS1_VFR_HUD, "px4_msgs/msg/AirspeedValidated"),
    decode=_decode,
    fill=_fill,
    found_by_type=False,  # a vector may be anything
    file="airspeed.csv",
    values=(Field("tas", SPEED, 4),),
    thinned=True,
)
