"""The distance to the ground, along the body's z axis."""

import math
from typing import Any

from ...core.records.samples import Range
from ..units import LENGTH
from .declaration import Context, Field, OptionalSensor

DOWNWARD = 25
"""Among MAVLink's orientations of a sensor, which PX4 and ArduPilot use too."""


def _decode(msg: Any, t: float, _context: Context) -> Range | str:
    """Many sensors give their longest range when they see nothing, and some drivers leave the limits 0."""
    in_range = msg.range > 0.0 and msg.min_range <= msg.range < (msg.max_range or math.inf)
    return Range(t, float(msg.range)) if in_range else "out of range"


def _fill(msg: Any, sample: Range) -> None:
    msg.range, msg.min_range, msg.max_range = sample.distance, 0.0, math.inf


RANGEFINDER = OptionalSensor(
    role="range",
    label="rangefinder",
    title="Rangefinder",
    kind=Range,
    message_types=("sensor_msgs/msg/Range",),
    optional_types=("px4_msgs/msg/DistanceSensor",),
    decode=_decode,
    fill=_fill,
    frame="rangefinder",
    found_by_type=False,
    file="range.csv",
    own_file_only=True,
    values=(Field("range", LENGTH, 4),),
)
