"""Optical flow from a camera that looks down. It has no standard message, so mavros's is the one that is written."""

import math
from typing import Any

from ...core.records.samples import OpticalFlow
from ..units import NUMBER, RATE
from .declaration import Context, Field, OptionalSensor

OPTICAL_FLOW_RAD = "mavros_msgs/msg/OpticalFlowRad"
_WRITTEN_SPAN = 20_000
"""Microseconds over which the flow of a written message is integrated."""
_BEST_QUALITY = 255


def _decode(msg: Any, t: float, _context: Context) -> OpticalFlow | str:
    """The message has angles about forward and left, and is stamped at the end of their integration."""
    span = msg.integration_time_us / 1e6
    if not (span > 0.0 and math.isfinite(msg.integrated_x + msg.integrated_y)):
        return "NaN, or no integration time"
    return OpticalFlow(t - span / 2, msg.integrated_x / span, -msg.integrated_y / span, float(msg.quality))


def _fill(msg: Any, sample: OpticalFlow) -> None:
    span = _WRITTEN_SPAN / 1e6
    msg.integration_time_us, msg.distance = _WRITTEN_SPAN, -1.0
    msg.integrated_x, msg.integrated_y = sample.flow_x * span, -sample.flow_y * span
    msg.integrated_xgyro = msg.integrated_ygyro = msg.integrated_zgyro = math.nan
    msg.quality = round(max(sample.quality, 0.0)) if sample.quality < _BEST_QUALITY else _BEST_QUALITY


FLOW = OptionalSensor(
    role="flow",
    label="optical flow",
    title="Optical flow",
    kind=OpticalFlow,
    message_types=(),
    optional_types=(OPTICAL_FLOW_RAD, "px4_msgs/msg/VehicleOpticalFlow", "px4_msgs/msg/SensorOpticalFlow"),
    decode=_decode,
    fill=_fill,
    stamp_delay=_WRITTEN_SPAN / 2e6,
    found_by_type=False,
    file="flow.csv",
    own_file_only=True,
    values=(Field("flow_x", RATE, 6), Field("flow_y", RATE, 6)),
    accuracies=(Field("quality", NUMBER, 0),),
)
