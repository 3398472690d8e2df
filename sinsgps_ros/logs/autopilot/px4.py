"""What PX4's topics mean, in every version, whether they come from a ULog or from its CSV export."""

from collections.abc import Mapping
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.maths.angles import euler_angles
from ...core.maths.vector import Array
from ...core.records.samples import Aid, Airspeed, Heading, ImuFlags, Interference, MagneticField, Pressure
from ...messages.atmosphere import standard_pressure
from ...messages.px4 import INTERFERENCE_FIELDS
from ...settings import Settings
from ..log import Log
from ..spool import Spool
from .airframe import place, set_geometry
from .flags import imu_flags
from .heading import px4_headings
from .streams import (
    GAUSS,
    add_aids,
    add_imu,
    changes,
    no_such_instance,
    positive,
    set_geoid,
    set_reference,
)

Topics = dict[str, dict[int, Spool]]
"""For each name in FIELDS, its instances, each with ``timestamp`` and those of the fields that it has."""


def _axes(name: str, count: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{axis}]" for axis in range(count))


_POSITIONS = {
    ("latitude", "longitude", "altitude_msl", "altitude_ellipsoid"): (1, 1, 1, 1),
    ("latitude_deg", "longitude_deg", "altitude_msl_m", "altitude_ellipsoid_m"): (1, 1, 1, 1),
    ("lat", "lon", "alt", "alt_ellipsoid"): (1e7, 1e7, 1e3, 1e3),
}
"""Newest first, each with its counts to a degree or a metre."""
_VELOCITIES = (
    ("vel_north", "vel_east", "vel_down", "speed_accuracy"),
    ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s", "s_variance_m_s"),  # despite its name, a sigma
)
_ANTENNAS = (_axes("antenna_offset"), ("antenna_offset_x", "antenna_offset_y", "antenna_offset_z"))
_HEADING = ("heading", "heading_offset", "heading_accuracy")
_RECEIVER = ("eph", "epv", "fix_type", "vel_ned_valid", "device_id", *INTERFERENCE_FIELDS)
_GNSS = (*next(iter(_POSITIONS)), *_VELOCITIES[0], *_RECEIVER)
_GPS = (*(name for names in list(_POSITIONS)[1:] for name in names), *_VELOCITIES[1], *_RECEIVER, *_HEADING)
_COMBINED = (*_axes("gyro_rad"), *_axes("accelerometer_m_s2"), "gyro_clipping", "accelerometer_clipping")
_DELTAS = (*_axes("delta_angle"), *_axes("delta_velocity"), "delta_angle_dt", "delta_velocity_dt")
_COMPASS = _axes("magnetometer_ga")
FIELDS = {
    "sensor_combined": (*_COMBINED, *_COMPASS, "baro_alt_meter", "baro_timestamp_relative"),
    "vehicle_imu": ("timestamp_sample", *_DELTAS, "delta_angle_clipping", "delta_velocity_clipping"),
    "sensor_selection": ("accel_device_id", "gyro_device_id"),
    "vehicle_gnss": ("timestamp_sample", "selected_instance", *_ANTENNAS[0], *(f"receiver.{name}" for name in _GNSS)),
    "sensor_gnss": _GNSS,
    "vehicle_gnss_heading": ("timestamp_sample", *_HEADING),
    "vehicle_gps_position": (*_GPS, *_ANTENNAS[1], "selected"),
    "sensor_gps": _GPS,
    "vehicle_air_data": ("baro_pressure_pa",),
    "sensor_baro": ("pressure",),
    "vehicle_magnetometer": ("timestamp_sample", *_COMPASS),
    "airspeed_validated": ("true_airspeed_m_s", "airspeed_source", "selected_airspeed_index"),
    "airspeed": ("true_airspeed_m_s",),
    "vehicle_attitude": _axes("q", 4),
    "vehicle_global_position": ("lat", "lon", "alt"),
    "vehicle_local_position": ("vx", "vy", "vz", "v_xy_valid"),
}
FIX_TYPES = (3, 4, 5, 6)
"""3D, differential, RTK float and RTK fixed. Left out: 2 is 2D, and 8 is extrapolated."""
_EXTRAPOLATED = 8
_PITOTS = (1, 2, 3)
"""Of the sources of airspeed. 0 is ground speed less wind, and 4 comes from the throttle."""
_NO_SAMPLE = 0x7FFFFFFF
_ALL_AXES = 0b111
_LEAST_CLIPPING_RATE = 4.0
"""rad/s, just under the narrowest range of an autopilot's gyro. Some PX4 1.14 logs have stray bytes in its flags."""


def new_topic(fields: list[str]) -> Spool:
    """vehicle_gnss nests the receiver's own message."""
    return Spool([name.removeprefix("receiver.") for name in fields])


def add_topics(log: Log, path: Path, topics: Topics, parameters: Mapping[str, float], settings: Settings) -> None:
    try:
        with np.errstate(all="ignore"):
            flags = _add_imu(log, path, topics, settings)
            gps, instance = _gps(log, path, topics, settings.log.gps_instance)
            _add_reference(log, topics)
            (fixes, ellipsoid), has_fix = _fixes(gps), _has_fix(gps)
            set_geoid(log, fixes[has_fix != 0, 0], fixes[has_fix != 0, 3], ellipsoid[has_fix != 0])
            antennas = _antennas(gps, instance, parameters)
            set_geometry(log, place(parameters, "EKF2_IMU_POS_"), antennas, fixes, has_fix, settings)
            headings, of_nose = px4_headings(log, *_headings(topics, gps), parameters, settings)
            others: dict[type[Aid], Array] = {
                Pressure: positive(_pressures(topics)),
                Heading: headings,
                MagneticField: _compass(topics) * (1, GAUSS, GAUSS, GAUSS),
                Airspeed: _airspeeds(topics),
                ImuFlags: flags,
                Interference: _interference(gps),
            }
            add_aids(log, fixes, _velocities(gps), has_fix, others, settings, of_nose)
    except KeyError as error:
        raise InputError(f"{path}: its sensor topics lack the field {error}; this PX4 version is not known") from None


def _table(topic: Spool, *fields: str) -> Array:
    """Seconds, then the fields. The time is that of the measurement, where the topic has one."""
    rows = topic.select("timestamp", *fields)
    if topic.has("timestamp_sample"):
        rows[:, 0] = np.where((sampled := topic["timestamp_sample"]) > 0, sampled, rows[:, 0])
    rows[:, 0] /= 1e6
    return rows


def _optional(topics: Topics, name: str, *fields: str) -> Array:
    topic = topics[name].get(0)
    return _table(topic, *fields) if topic and topic.has(*fields) else np.empty((0, 1 + len(fields)))


def _column(topic: Spool, *names: str, default: float = nan) -> Array:
    """The first of these fields that the topic has."""
    return next((topic[name] for name in names if topic.has(name)), np.full(len(topic), default))


def _add_imu(log: Log, path: Path, topics: Topics, settings: Settings) -> Array:
    """Returns the flags."""
    separate, instance = topics["vehicle_imu"], settings.log.imu_instance
    combined = 0 in topics["sensor_combined"] and (instance < 0 or (instance == 0 and not separate))
    if not (combined or separate) and instance <= 0:
        raise InputError(f"{path}: no IMU data in this log (neither sensor_combined nor vehicle_imu)")
    if not combined and instance >= 0 and instance not in separate:
        raise no_such_instance(path, "IMU", instance, list(separate))
    topic = topics["sensor_combined"][0] if combined else separate[instance if instance >= 0 else min(separate)]
    clipping = _COMBINED[6:] if combined else ("delta_angle_clipping", "delta_velocity_clipping")
    clipped: list[list[Array]] = [[np.empty(0)], [np.empty(0)]]
    for block in topic.blocks(1 << 15):
        part = Spool(topic.columns).extend(block)
        rows = _table(part, *(_COMBINED[:6] if combined else _DELTAS))
        if not combined:
            rows = np.column_stack([rows[:, 0], rows[:, 1:7] / np.repeat(rows[:, 7:] / 1e6, 3, axis=1)])
        add_imu(log, rows, settings)
        gyro, accel = (_column(part, field) for field in clipping)
        turning = np.abs(rows[:, 1:4]).max(axis=1) > _LEAST_CLIPPING_RATE
        clipped[0].append(rows[(gyro > 0) & (gyro <= _ALL_AXES) & turning, 0])
        clipped[1].append(rows[(accel > 0) & (accel <= _ALL_AXES), 0])
    selections = _optional(topics, "sensor_selection", *FIELDS["sensor_selection"])
    changed = changes(selections[(selections[:, 1:] > 0).all(axis=1)])[1:, 0] if combined else np.empty(0)
    return imu_flags(log, np.concatenate(clipped[0]), np.concatenate(clipped[1]), changed)


def _has_fix(gps: Spool) -> Array:
    return np.isin(gps.select("fix_type")[:, 0], FIX_TYPES).astype(float)


def _gps(log: Log, path: Path, topics: Topics, wanted: int) -> tuple[Spool, int]:
    """And its instance. A vehicle_ topic is the autopilot's choice; before sensor_gps, it had an instance for each."""
    chosen = topics["vehicle_gnss"] or topics["vehicle_gps_position"]
    receivers = topics["sensor_gnss"] or topics["sensor_gps"]
    if not (chosen or receivers):
        raise InputError(f"{path}: no GPS data in this log; position cannot be found from an IMU alone")
    if wanted < 0:
        candidates = [(group[key], key) for group in (chosen, receivers) for key in sorted(group)]
        return next((each for each in candidates if _has_fix(each[0]).any()), candidates[0])
    if wanted not in (receivers or chosen):
        raise no_such_instance(path, "GPS", wanted, list(receivers or chosen))
    gps, used = (receivers or chosen)[wanted], chosen.get(0)
    if not receivers or not used or len(used) < 1.5 * len(gps):
        return gps, wanted
    device = _column(gps, "device_id")[0]
    same_device = device > 0 and (_column(used, "device_id") == device).all()
    if len(receivers) == 1 or same_device or (_column(used, "selected_instance", "selected") == wanted).all():
        return used, wanted
    rate = (len(gps) - 1) / max(float(np.ptp(gps["timestamp"])) / 1e6, 1.0)
    log.warnings.append(
        f"{path}: GPS number {wanted} was logged at only {rate:.2g} Hz; PX4 logs every fix only of the receiver in "
        "use, which is read if log.gps_instance is left at -1"
    )
    return gps, wanted


def _fixes(gps: Spool) -> tuple[Array, Array]:
    """And their heights above the ellipsoid."""
    names = next((names for names in _POSITIONS if gps.has(*names[:3])), list(_POSITIONS)[-1])
    rows = _table(gps, *names[:3], "eph", "epv")
    rows[:, 1:4] /= _POSITIONS[names][:3]
    return rows, _column(gps, names[3]) / _POSITIONS[names][3]


def _velocities(gps: Spool) -> Array:
    names = next((names for names in _VELOCITIES if gps.has(names[0])), _VELOCITIES[-1])
    rows = _table(gps, *names, names[3])
    rows[gps.select("vel_ned_valid")[:, 0] == 0, 1:] = nan
    return rows


def _interference(gps: Spool) -> Array:
    """From every message that says anything of it, with or without a fix."""
    rows = np.column_stack([_table(gps), *(np.nan_to_num(_column(gps, name)) for name in INTERFERENCE_FIELDS)])
    return np.asarray(rows[rows[:, 1:].any(axis=1)])


def _antennas(gps: Spool, instance: int, parameters: Mapping[str, float]) -> Array:
    """For each message: the place that it gives, else that in the parameters of its receiver."""
    instances, devices = _column(gps, "selected_instance", "selected", default=instance), _column(gps, "device_id")
    places = np.tile(place(parameters, "EKF2_GPS_POS_"), (len(gps), 1))
    for family in ("SENS_GPS", "SENS_GNSS"):
        ids = [parameters.get(f"{family}{slot}_ID", 0) for slot in range(2)]
        for slot, device in enumerate(ids):
            if any(offset := place(parameters, f"{family}{slot}_OFF")):
                places[(devices == device) & (device != 0) if any(ids) else instances == slot] = offset
    for names in _ANTENNAS:
        if gps.has(*names):
            given = np.nan_to_num(gps.select(*names))
            places[given.any(axis=1)] = given[given.any(axis=1)]
    return places


def _headings(topics: Topics, gps: Spool) -> tuple[Array, Array]:
    """Rows of time, heading and sigma, and the ``heading_offset`` of each. None that was dead-reckoned."""
    for topic in (*topics["vehicle_gnss_heading"].values(), gps, *topics["sensor_gps"].values()):
        heading, offset, sigma = (_column(topic, name) for name in _HEADING)
        if (known := np.isfinite(heading) & (heading != 0) & (_column(topic, "fix_type") != _EXTRAPOLATED)).any():
            return np.column_stack([_table(topic), heading, sigma])[known], offset[known]
    return np.empty((0, 3)), np.empty(0)


def _compass(topics: Topics) -> Array:
    """sensor_mag does not serve: it is in the chip's own axes."""
    rows = _optional(topics, "vehicle_magnetometer", *_COMPASS)
    return rows if len(rows) else changes(_optional(topics, "sensor_combined", *_COMPASS))


def _airspeeds(topics: Topics) -> Array:
    if not (validated := topics["airspeed_validated"].get(0)):
        return _optional(topics, "airspeed", "true_airspeed_m_s")
    measured = np.isin(_column(validated, "airspeed_source", "selected_airspeed_index"), _PITOTS)
    return np.asarray(_table(validated, "true_airspeed_m_s")[measured])


def _pressures(topics: Topics) -> Array:
    if len(rows := _optional(topics, "vehicle_air_data", "baro_pressure_pa")):
        return rows
    if len(rows := _optional(topics, "sensor_combined", "baro_alt_meter", "baro_timestamp_relative")):
        rows = rows[rows[:, 2] != _NO_SAMPLE]
        return np.column_stack([rows[:, 0], standard_pressure(rows[:, 1])])
    if len(rows := _optional(topics, "sensor_baro", "pressure")):
        rows[:, 1] *= 100.0 if np.median(rows[:, 1]) < 2000 else 1.0  # older versions log hPa
    return rows


def _add_reference(log: Log, topics: Topics) -> None:
    quaternions, position, velocity = (
        _optional(topics, name, *FIELDS[name])
        for name in ("vehicle_attitude", "vehicle_global_position", "vehicle_local_position")
    )
    attitude = np.column_stack([quaternions[:, 0], np.degrees(euler_angles(quaternions[:, 1:]))])
    set_reference(log, attitude, position, velocity[velocity[:, 4] != 0, :4])
