"""The topics and fields that are read, and how to get at them."""

from math import nan

import numpy as np

from ....core.maths.vector import Array
from ....messages.px4 import INTERFERENCE_FIELDS
from ...spool import Spool

Topics = dict[str, dict[int, Spool]]
"""For each name in FIELDS, its instances, each with ``timestamp`` and those of the fields that it has."""


def axes(name: str, count: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{axis}]" for axis in range(count))


POSITIONS = {
    ("latitude", "longitude", "altitude_msl", "altitude_ellipsoid"): (1, 1, 1, 1),
    ("latitude_deg", "longitude_deg", "altitude_msl_m", "altitude_ellipsoid_m"): (1, 1, 1, 1),
    ("lat", "lon", "alt", "alt_ellipsoid"): (1e7, 1e7, 1e3, 1e3),
}
"""Newest first, each with its counts to a degree or a metre."""
VELOCITIES = (
    ("vel_north", "vel_east", "vel_down", "speed_accuracy"),
    ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s", "s_variance_m_s"),  # despite its name, a sigma
)
ANTENNAS = (axes("antenna_offset"), ("antenna_offset_x", "antenna_offset_y", "antenna_offset_z"))
HEADING = ("heading", "heading_offset", "heading_accuracy")
QUALITY = ("satellites_used", "hdop")
CLOCK = ("time_utc_usec", "timestamp_time_relative")
_RECEIVER = ("eph", "epv", "fix_type", "vel_ned_valid", "device_id", *INTERFERENCE_FIELDS, *QUALITY, *CLOCK)
_GNSS = (*next(iter(POSITIONS)), *VELOCITIES[0], *_RECEIVER)
_GPS = (*(name for names in list(POSITIONS)[1:] for name in names), *VELOCITIES[1], *_RECEIVER, *HEADING)
COMBINED = (*axes("gyro_rad"), *axes("accelerometer_m_s2"), "gyro_clipping", "accelerometer_clipping")
DELTAS = (*axes("delta_angle"), *axes("delta_velocity"), "delta_angle_dt", "delta_velocity_dt")
COMPASS = axes("magnetometer_ga")
_FLOW = (*axes("pixel_flow", 2), "integration_timespan_us", "quality", "distance_m")
FLOWS = {
    "vehicle_optical_flow": _FLOW,
    "sensor_optical_flow": _FLOW,
    "optical_flow": (
        "pixel_flow_x_integral",
        "pixel_flow_y_integral",
        "integration_timespan",
        "quality",
        "ground_distance_m",
    ),
}
ODOMETERS = ("vehicle_visual_odometry", "vehicle_mocap_odometry")
_ODOMETRY = ("timestamp_sample", *axes("position"), "x", "y", "z", *axes("q", 4), "reset_counter", "quality")
FIELDS = {
    "sensor_combined": (*COMBINED, *COMPASS, "baro_alt_meter", "baro_timestamp_relative"),
    "vehicle_imu": ("timestamp_sample", *DELTAS, "delta_angle_clipping", "delta_velocity_clipping"),
    "sensor_selection": ("accel_device_id", "gyro_device_id"),
    "vehicle_gnss": ("timestamp_sample", "selected_instance", *ANTENNAS[0], *(f"receiver.{name}" for name in _GNSS)),
    "sensor_gnss": _GNSS,
    "vehicle_gnss_heading": ("timestamp_sample", *HEADING),
    "vehicle_gps_position": (*_GPS, *ANTENNAS[1], "selected"),
    "sensor_gps": _GPS,
    "vehicle_air_data": ("baro_pressure_pa",),
    "sensor_baro": ("pressure",),
    "vehicle_magnetometer": ("timestamp_sample", *COMPASS),
    "airspeed_validated": ("true_airspeed_m_s", "airspeed_source", "selected_airspeed_index"),
    "airspeed": ("true_airspeed_m_s",),
    "vehicle_attitude": axes("q", 4),
    "vehicle_global_position": ("lat", "lon", "alt"),
    "vehicle_local_position": ("vx", "vy", "vz", "v_xy_valid"),
    **{name: ("timestamp_sample", *fields) for name, fields in FLOWS.items()},
    "distance_sensor": ("current_distance", "min_distance", "max_distance", "signal_quality", "orientation"),
    **dict.fromkeys(ODOMETERS, _ODOMETRY),
    "wheel_encoders": axes("wheel_speed", 2),
    "aux_global_position": ("timestamp_sample", "lat", "lon", "alt", "eph", "epv"),
    "vehicle_status": ("nav_state", "arming_state"),
    "camera_trigger": ("seq", "feedback"),
    "camera_capture": ("seq", "result"),
}


def new_topic(fields: list[str]) -> Spool:
    """vehicle_gnss nests the receiver's own message."""
    return Spool([name.removeprefix("receiver.") for name in fields])


def table(topic: Spool, *fields: str) -> Array:
    """Seconds, then the fields. The time is that of the measurement, where the topic has one."""
    rows = topic.select("timestamp", *fields)
    if topic.has("timestamp_sample"):
        rows[:, 0] = np.where((sampled := topic["timestamp_sample"]) > 0, sampled, rows[:, 0])
    rows[:, 0] /= 1e6
    return rows


def optional(topics: Topics, name: str, *fields: str) -> Array:
    topic = topics[name].get(0)
    return table(topic, *fields) if topic and topic.has(*fields) else np.empty((0, 1 + len(fields)))


def column(topic: Spool, *names: str, default: float = nan) -> Array:
    """The first of these fields that the topic has."""
    return next((topic[name] for name in names if topic.has(name)), np.full(len(topic), default))
