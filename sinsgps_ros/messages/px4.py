"""px4_msgs, from PX4 1.14 on, in the shape of the standard messages that the decoder reads."""

import math
from math import nan
from types import SimpleNamespace as Plain
from typing import Any

from .outbound import stamp_fields
from .sensors.gps import SIGMAS_IN_95

_FIX_TYPES = (3, 4, 5, 6)
_PITOTS = (1, 2, 3)
_NO_SAMPLE = 2**31 - 1
_GAUSS = 1e-4
_UNKNOWN, _ABSENT = (0.0,) * 9, (-1.0,) * 9


def as_standard(role: str, msg: Any, keep_frd: bool) -> Any:
    """The message, or as text the reason why it holds nothing. Vectors turn forward-left-up, unless ``keep_frd``."""
    microseconds = getattr(msg, "timestamp_sample", 0) or msg.timestamp
    sec, nanosec = stamp_fields(microseconds / 1e6)
    header = Plain(stamp=Plain(sec=sec, nanosec=nanosec), frame_id="")
    if role == "imu":
        if msg.accelerometer_timestamp_relative == _NO_SAMPLE:
            return "no acceleration in the message"
        return Plain(
            header=header,
            angular_velocity=_vector(msg.gyro_rad, keep_frd),
            linear_acceleration=_vector(msg.accelerometer_m_s2, keep_frd),
            orientation=Plain(x=0.0, y=0.0, z=0.0, w=1.0),
            angular_velocity_covariance=_UNKNOWN,
            linear_acceleration_covariance=_UNKNOWN,
            orientation_covariance=_ABSENT,
        )
    if role == "fix":
        return _gps_fix(getattr(msg, "receiver", msg), header)
    if role == "pressure":
        return Plain(header=header, fluid_pressure=msg.baro_pressure_pa)
    if role == "compass":
        return Plain(header=header, magnetic_field=_vector(msg.magnetometer_ga, keep_frd, _GAUSS))
    source = msg.airspeed_source if hasattr(msg, "airspeed_source") else msg.selected_airspeed_index
    return Plain(header=header, airspeed=msg.true_airspeed_m_s) if source in _PITOTS else "not from a pitot"


def _vector(frd: Any, keep_frd: bool, scale: float = 1.0) -> Any:
    x, y, z = frd.tolist()
    across = scale if keep_frd else -scale
    return Plain(x=x * scale, y=y * across, z=z * across)


def _gps_fix(gps: Any, header: Any) -> Any:
    """A gps_msgs/GPSFix, with two more fields for the heading."""
    if hasattr(gps, "vel_north"):  # after 1.18
        lat, lon, alt, sea_level = gps.latitude, gps.longitude, gps.altitude_ellipsoid, gps.altitude_msl
        north, east, down, sigma = gps.vel_north, gps.vel_east, gps.vel_down, gps.speed_accuracy
    else:
        if hasattr(gps, "lat"):  # 1.14
            lat, lon, alt, sea_level = gps.lat / 1e7, gps.lon / 1e7, gps.alt_ellipsoid / 1e3, gps.alt / 1e3
        else:
            lat, lon, alt, sea_level = gps.latitude_deg, gps.longitude_deg, gps.altitude_ellipsoid_m, gps.altitude_msl_m
        north, east, down, sigma = gps.vel_n_m_s, gps.vel_e_m_s, gps.vel_d_m_s, gps.s_variance_m_s
    if not gps.vel_ned_valid:
        north = east = down = nan
    horizontal = gps.eph * abs(gps.eph)
    return Plain(
        header=header,
        status=Plain(status=0 if gps.fix_type in _FIX_TYPES else -1),
        latitude=lat,
        longitude=lon,
        altitude=alt if alt and math.isfinite(alt) else sea_level,  # some drivers leave it unset
        position_covariance=(horizontal, 0.0, 0.0, 0.0, horizontal, 0.0, 0.0, 0.0, gps.epv * abs(gps.epv)),
        err_horz=nan,
        err_vert=nan,
        track=math.degrees(math.atan2(east, north)),
        speed=math.hypot(north, east),
        climb=-down,
        err_speed=sigma * SIGMAS_IN_95,
        err_climb=sigma * SIGMAS_IN_95,
        heading=getattr(gps, "heading", nan) or nan,
        heading_accuracy=getattr(gps, "heading_accuracy", nan) or nan,
    )
