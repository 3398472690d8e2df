"""PX4 ULog files, through pyulog."""

import io
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from ...base.errors import InputError
from ...core.maths.angles import euler_angles
from ...core.maths.vector import Array
from ...core.records.samples import Pressure
from ...settings import Settings
from ..log import Log
from ..streams import cut_short
from .streams import SEA_LEVEL, add_aids, add_imu, no_such_instance, parsing, positive, set_geometry, set_reference

_TOPICS = [
    *("sensor_combined", "vehicle_imu", "vehicle_gps_position", "sensor_gps", "vehicle_air_data", "sensor_baro"),
    *("vehicle_attitude", "vehicle_global_position", "vehicle_local_position"),
]
_FIX_TYPES = (3, 4, 5, 6)
"""3D, differential, RTK float and RTK fixed. Left out: 2 is 2D, and 8 is extrapolated."""
_NO_SAMPLE = 0x7FFFFFFF
_MESSAGE_HEADER = 3
_USUAL_DROPOUT = 0.1
"""Seconds. Sound logs lose a little too."""

_Topic = dict[str, Any]
_Topics = dict[str, dict[int, _Topic]]


class _File(io.BufferedReader):
    """Notices a file that ends within a message, which pyulog passes over in silence."""

    cut = False

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.cut = len(data) != size and (size != _MESSAGE_HEADER or bool(data))
        return data


def read_ulog(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="ulog", height_datum=SEA_LEVEL, files=[path])
    with parsing(path, "ULog"), _File(io.FileIO(path)) as file:
        ulog = ULog(file, _TOPICS)
    if ulog.file_corruption:
        log.warnings.append(f"{path}: the log is damaged; what could not be read was skipped")
    elif file.cut:
        log.warnings.append(cut_short(path))
    if (seconds := sum(dropout.duration for dropout in ulog.dropouts) / 1000) > _USUAL_DROPOUT:
        log.warnings.append(f"{path}: the autopilot's logger lost {seconds:.2f} s (dropouts: {len(ulog.dropouts)})")
    topics: _Topics = {name: {} for name in _TOPICS}
    for data in ulog.data_list:
        topics[data.name][data.multi_id] = data.data
    try:
        with np.errstate(all="ignore"):
            add_imu(log, _imu(path, topics, settings.log.imu_instance), settings)
            gps = _gps(path, topics, settings.log.gps_instance)
            add_aids(
                log, _fixes(gps), _velocities(gps), _has_fix(gps), {Pressure: positive(_pressures(topics))}, settings
            )
            _add_reference(log, topics)
    except KeyError as error:
        raise InputError(f"{path}: its sensor topics lack the field {error}; this PX4 version is not known") from None
    set_geometry(log, ulog.initial_parameters, "EKF2_IMU_POS_", ["EKF2_GPS_POS_"], settings)
    return log


def _table(topic: _Topic, *fields: str) -> Array:
    """Seconds, then the fields."""
    return np.column_stack([topic["timestamp"] / 1e6, *(topic[field] for field in fields)])


def _axes(name: str, count: int = 3) -> list[str]:
    return [f"{name}[{axis}]" for axis in range(count)]


def _imu(path: Path, topics: _Topics, instance: int) -> Array:
    separate = topics["vehicle_imu"]
    if topics["sensor_combined"] and (instance < 0 or (instance == 0 and not separate)):
        return _table(topics["sensor_combined"][0], *_axes("gyro_rad"), *_axes("accelerometer_m_s2"))
    if not separate and instance <= 0:
        raise InputError(f"{path}: no IMU data in this log (neither sensor_combined nor vehicle_imu)")
    if instance >= 0 and instance not in separate:
        raise no_such_instance(path, "IMU", instance, list(separate))
    topic = separate[instance if instance >= 0 else min(separate)]
    rows = _table(topic, *_axes("delta_angle"), *_axes("delta_velocity"))
    rows[:, 0] = topic["timestamp_sample" if "timestamp_sample" in topic else "timestamp"] / 1e6
    rows[:, 1:4] /= topic["delta_angle_dt"][:, None] / 1e6
    rows[:, 4:7] /= topic["delta_velocity_dt"][:, None] / 1e6
    return rows


def _has_fix(gps: _Topic) -> Any:
    return np.isin(gps["fix_type"], _FIX_TYPES)


def _gps(path: Path, topics: _Topics, instance: int) -> _Topic:
    """vehicle_gps_position is the autopilot's choice of receiver. Before sensor_gps, it had an instance for each."""
    chosen, receivers = topics["vehicle_gps_position"], topics["sensor_gps"]
    if not (chosen or receivers):
        raise InputError(f"{path}: no GPS data in this log; position cannot be found from an IMU alone")
    if instance >= 0:
        if instance not in (receivers or chosen):
            raise no_such_instance(path, "GPS", instance, list(receivers or chosen))
        return (receivers or chosen)[instance]
    candidates = [group[key] for group in (chosen, receivers) for key in sorted(group)]
    return next((gps for gps in candidates if _has_fix(gps).any()), candidates[0])


def _fixes(gps: _Topic) -> Array:
    if "latitude_deg" in gps:
        return _table(gps, "latitude_deg", "longitude_deg", "altitude_msl_m", "eph", "epv")
    rows = _table(gps, "lat", "lon", "alt", "eph", "epv")
    rows[:, 1:4] /= (1e7, 1e7, 1e3)
    return rows


def _velocities(gps: _Topic) -> Array:
    """Despite its name, s_variance_m_s is a sigma."""
    rows = _table(gps, "vel_n_m_s", "vel_e_m_s", "vel_d_m_s", "s_variance_m_s", "s_variance_m_s")
    rows[gps["vel_ned_valid"] == 0, 1:] = nan
    return rows


def _pressures(topics: _Topics) -> Array:
    if "baro_pressure_pa" in (air := topics["vehicle_air_data"].get(0, {})):
        return _table(air, "baro_pressure_pa")
    if "baro_alt_meter" in (combined := topics["sensor_combined"].get(0, {})):
        rows = _table(combined, "baro_alt_meter")
        rows[:, 1] = 101_325.0 * (1 - 0.0065 * rows[:, 1] / 288.15) ** 5.25588  # back through the standard atmosphere
        rows[combined["baro_timestamp_relative"] == _NO_SAMPLE, 1] = nan
        return rows
    if "pressure" in (baro := topics["sensor_baro"].get(0, {})):
        rows = _table(baro, "pressure")
        rows[:, 1] *= 100.0 if np.median(rows[:, 1]) < 2000 else 1.0  # older versions log hPa
        return rows
    return np.empty((0, 2))


def _add_reference(log: Log, topics: _Topics) -> None:
    def estimate(name: str, *fields: str) -> Array:
        topic = topics[name].get(0, {})
        return _table(topic, *fields) if {"timestamp", *fields} <= topic.keys() else np.empty((0, 1 + len(fields)))

    quaternions = estimate("vehicle_attitude", *_axes("q", 4))
    attitude = np.column_stack([quaternions[:, 0], np.degrees(euler_angles(quaternions[:, 1:]))])
    velocity = estimate("vehicle_local_position", "vx", "vy", "vz", "v_xy_valid")
    position = estimate("vehicle_global_position", "lat", "lon", "alt")
    set_reference(log, attitude, position, velocity[velocity[:, 4] != 0, :4])
