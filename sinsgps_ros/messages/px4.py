"""px4_msgs, from PX4 1.14 on, and mavros's raw GPS, in the shape of the standard messages that the decoder reads."""

import math
from math import nan
from types import SimpleNamespace as Plain
from typing import Any

from ..core.records.samples import Heading, Interference
from ..settings import Settings
from .outbound import stamp_fields
from .sensors.gps import SIGMAS_IN_95
from .sensors.rangefinder import DOWNWARD

INTERFERENCE_FIELDS = ("jamming_state", "spoofing_state", "jamming_indicator")
"""In the order of Interference's. Older versions lack some, and a driver leaves at 0 what it does not know."""

_FIX_TYPES = (3, 4, 5, 6)
_MAVLINK_FIX_TYPES = (*_FIX_TYPES, 7)
"""8 is left out: it should mean PPP, but from PX4 it is dead reckoning."""
_MAVLINK_UNKNOWN = 65535
_PITOTS = (1, 2, 3)
_NO_SAMPLE = 2**31 - 1
_OLDEST_SAMPLE = 1_000_000
"""Microseconds. No sensor is this slow, and no autopilot is connected this soon after it boots."""
_GAUSS = 1e-4
_UNKNOWN, _ABSENT = (0.0,) * 9, (-1.0,) * 9
_OF_ANTENNAS = "PX4's GPS heading is not used: its heading_offset is NaN, so it is the antennas' and not the nose's"
_OFFSET_CURE = "set heading.offset to minus EKF2_GPS_YAW_OFF, or to 360 if that is 0"
_TURNED_TWICE = (
    "heading.offset is added to a GPS heading that PX4 has already turned to the nose; "
    "leave it at 0 unless PX4's own offset is wrong"
)


def as_standard(role: str, msg: Any, keep_frd: bool) -> Any:
    """The message, or as text the reason why it holds nothing. Vectors turn forward-left-up, unless ``keep_frd``."""
    sec, nanosec = stamp_fields(_microseconds(msg) / 1e6)
    header = Plain(stamp=Plain(sec=sec, nanosec=nanosec), frame_id="")
    if role in ("imu", "imu_2"):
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
    if role in ("fix", "fix_2"):
        return _gps_fix(getattr(msg, "receiver", msg), header)
    if role == "pressure":
        return Plain(header=header, fluid_pressure=msg.baro_pressure_pa)
    if role == "compass":
        return Plain(header=header, magnetic_field=_vector(msg.magnetometer_ga, keep_frd, _GAUSS))
    if role == "odometry":
        header.frame_id = "px4_ned"
        pose = Plain(position=_vector(msg.position, True), orientation=Plain(**dict(zip("wxyz", msg.q.tolist()))))
        return Plain(header=header, child_frame_id="px4_frd", pose=pose)
    if role == "flow":
        x, y = msg.pixel_flow.tolist()
        span, quality = msg.integration_timespan_us, msg.quality
        distance = msg.distance_m if getattr(msg, "distance_available", True) else nan
        return Plain(
            header=header, integration_time_us=span, integrated_x=x, integrated_y=-y, quality=quality, distance=distance
        )
    if role == "range":
        if msg.orientation != DOWNWARD:
            return "not facing down"
        distance = msg.current_distance if msg.signal_quality else nan
        return Plain(header=header, range=distance, min_range=msg.min_distance, max_range=msg.max_distance)
    source = msg.airspeed_source if hasattr(msg, "airspeed_source") else msg.selected_airspeed_index
    if source not in _PITOTS:
        return "not from a pitot"
    return Plain(header=header, vector=Plain(x=msg.true_airspeed_m_s, y=0.0, z=0.0))


def from_gps_raw(raw: Any) -> Any:
    """A gps_msgs/GPSFix from a mavros_msgs/GPSRAW, which has MAVLink's integers. 0 is an unknown accuracy."""
    horizontal, vertical = (raw.h_acc / 1e3) ** 2, (raw.v_acc / 1e3) ** 2
    return Plain(
        header=raw.header,
        status=Plain(status=0 if raw.fix_type in _MAVLINK_FIX_TYPES else -1),
        latitude=raw.lat / 1e7,
        longitude=raw.lon / 1e7,
        altitude=(raw.alt_ellipsoid or raw.alt) / 1e3,
        position_covariance=(horizontal, 0.0, 0.0, 0.0, horizontal, 0.0, 0.0, 0.0, vertical),
        track=nan if raw.cog == _MAVLINK_UNKNOWN else raw.cog / 100,
        speed=nan if raw.vel == _MAVLINK_UNKNOWN else raw.vel / 100,
        climb=0.0,
        err_speed=raw.vel_acc / 1e3 * SIGMAS_IN_95,
        err_climb=nan,
    )


def heading_in_fix(fix: Any, t: float, settings: Settings) -> tuple[Heading | None, str]:
    """The heading in a fix from ``as_standard``, if it can be used, and a warning or "".

    A driver takes off the antennas' angle and reports it, or reports NaN and leaves that to EKF2. EKF2's parameter
    is not sent over DDS, so heading.offset must then stand in for it.
    """
    heading = Heading(t, fix.heading, fix.heading_accuracy)
    if math.isfinite(fix.heading_offset):
        return heading, _TURNED_TWICE if settings.heading.offset % 360.0 else ""
    if settings.imu.use_orientation:  # heading.offset is then the declination
        return None, f"{_OF_ANTENNAS}; turn off imu.use_orientation, and {_OFFSET_CURE}"
    return (heading, "") if settings.heading.offset else (None, f"{_OF_ANTENNAS}; {_OFFSET_CURE}")


def interference_in_fix(fix: Any, t: float) -> list[Interference]:
    """What the receiver says of its signals in a fix from ``as_standard``, if anything."""
    return [Interference(t, *fix.interference)] if any(fix.interference) else []


def _microseconds(msg: Any) -> int:
    """The time of the measurement, or of its publication if the driver left that unset.

    Unset is 0, but the DDS client adds its clock offset to every stamp, so it arrives as the time of boot.
    """
    published, sampled = int(msg.timestamp), int(getattr(msg, "timestamp_sample", 0))
    return sampled if sampled and (not published or abs(published - sampled) < _OLDEST_SAMPLE) else published


def _vector(frd: Any, keep_frd: bool, scale: float = 1.0) -> Any:
    x, y, z = frd.tolist()
    across = scale if keep_frd else -scale
    return Plain(x=x * scale, y=y * across, z=z * across)


def _gps_fix(gps: Any, header: Any) -> Any:
    """A gps_msgs/GPSFix, with more fields for the heading and for interference."""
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
        heading_offset=getattr(gps, "heading_offset", nan),
        heading_accuracy=getattr(gps, "heading_accuracy", nan) or nan,
        interference=[float(getattr(gps, name, 0)) for name in INTERFERENCE_FIELDS],
    )
