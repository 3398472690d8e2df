"""PX4's optical flow, rangefinder, external vision, wheels and position fixes."""

from collections.abc import Mapping
from math import nan

import numpy as np

from ....core.maths.vector import Array
from ....core.records.samples import Aid, OdometerPose, OpticalFlow, PositionFix, Range, WheelSpeed
from ....messages.sensors.rangefinder import DOWNWARD
from ...log import Log
from ...streams import count_dropped
from ..choice import follow
from ..ground_aids import odometer_poses
from .topics import FIELDS, FLOWS, ODOMETERS, Topics, axes, column, optional, table

_YAW_STEP = np.pi / 4
"""SENS_FLOW_ROT counts eighths of a turn."""


def ground_aids(log: Log, topics: Topics, parameters: Mapping[str, float]) -> dict[type[Aid], Array]:
    flows, ranges = _flows(topics, parameters), _ranges(topics)
    positions = optional(topics, "aux_global_position", *FIELDS["aux_global_position"][1:])
    positions[:, 1:3] = np.radians(positions[:, 1:3])
    positions[:, 4:] = np.where(positions[:, 4:] > 0, positions[:, 4:], nan)
    positions[np.isnan(positions[:, 5]), 3] = nan
    return {
        OpticalFlow: flows[:, :4],
        Range: ranges if len(ranges) else flows[flows[:, 4] > 0][:, [0, 4]],
        OdometerPose: _poses(topics),
        WheelSpeed: _wheels(log, topics, parameters),
        PositionFix: positions,
    }


def _flows(topics: Topics, parameters: Mapping[str, float]) -> Array:
    """Rows in the fields of OpticalFlow, then the distance. Only sensor_optical_flow is in the sensor's own axes."""
    for name, fields in FLOWS.items():
        if len(rows := optional(topics, name, *fields)):
            t, x, y, microseconds, quality, distance = rows[rows[:, 3] > 0].T
            yaw = parameters.get("SENS_FLOW_ROT", 0.0) * _YAW_STEP if name == "sensor_optical_flow" else 0.0
            flow = (x + 1j * y) * np.exp(1j * yaw) / (microseconds / 1e6)
            return np.column_stack([t - microseconds / 2e6, flow.real, flow.imag, quality, distance])
    return np.empty((0, 5))


def _ranges(topics: Topics) -> Array:
    sensors = {}
    for instance, topic in topics["distance_sensor"].items():
        distance, least, most, quality, orientation = (column(topic, name) for name in FIELDS["distance_sensor"])
        void = (distance < least) | ((distance >= most) & (most > 0)) | (quality == 0) | (orientation != DOWNWARD)
        sensors[instance] = np.column_stack([table(topic), distance])[(distance > 0) & ~void]
    return follow(sensors, lambda _, rows: np.zeros(len(rows)), 2)[0]


def _poses(topics: Topics) -> Array:
    for name in ODOMETERS:
        for position in (axes("position"), ("x", "y", "z")):
            if len(rows := optional(topics, name, *position, *axes("q", 4))):
                topic = topics[name][0]
                return odometer_poses(rows, column(topic, "reset_counter"), column(topic, "quality") < 0)
    return np.empty((0, len(OdometerPose._fields)))


def _wheels(log: Log, topics: Topics, parameters: Mapping[str, float]) -> Array:
    """They are logged in rad/s."""
    rows = optional(topics, "wheel_encoders", *FIELDS["wheel_encoders"])
    if not (radius := parameters.get("RDD_WHEEL_RADIUS", 0.0)):
        count_dropped(log, "speed: the log does not give the wheels' radius", len(rows))
        return np.empty((0, 2))
    return np.column_stack([rows[:, 0], radius * rows[:, 1:].mean(axis=1)])
