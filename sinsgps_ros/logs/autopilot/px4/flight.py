"""A PX4 log's topics, put together."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ....base.errors import InputError
from ....core.maths.angles import euler_angles
from ....core.maths.vector import Array
from ....core.records.samples import Aid, Airspeed, Heading, Imu, ImuFlags, Interference, MagneticField, Pressure
from ....messages.atmosphere import standard_pressure
from ....settings import Settings
from ...log import Log, Remark
from ...spool import Spool
from ...utc import find_utc_offset
from ..airframe import place, set_geometry
from ..flags import imu_flags
from ..heading import px4_headings
from ..streams import (
    GAUSS,
    add_aids,
    changes,
    no_such_instance,
    positive,
    set_imu,
    set_reference,
)
from .aids import ground_aids
from .gps import choose_gps, headings, interference, read_receivers
from .remarks import add_remarks
from .topics import COMBINED, COMPASS, DELTAS, FIELDS, Topics, column, optional, table

_PITOTS = (1, 2, 3)
"""Of the sources of airspeed. 0 is ground speed less wind, and 4 comes from the throttle."""
_NO_SAMPLE = 0x7FFFFFFF
_ALL_AXES = 0b111
_LEAST_CLIPPING_RATE = 4.0
"""rad/s, just under the narrowest range of an autopilot's gyro. Some PX4 1.14 logs have stray bytes in its flags."""


def add_topics(
    log: Log,
    path: Path,
    topics: Topics,
    parameters: Mapping[str, float],
    settings: Settings,
    messages: Iterable[Remark] = (),
) -> None:
    try:
        with np.errstate(all="ignore"):
            flags = _add_imu(log, path, topics, settings)
            gps, instance = choose_gps(log, path, topics, settings.log.gps_instance)
            _add_reference(log, topics)
            receivers = read_receivers(log, topics, gps, instance, parameters, settings)
            set_geometry(log, place(parameters, "EKF2_IMU_POS_"), receivers, settings)
            yaws, of_nose = px4_headings(log, *headings(topics, gps), parameters, settings)
            others: dict[type[Aid], Array] = {
                Pressure: positive(_pressures(topics)),
                Heading: yaws,
                MagneticField: _compass(topics) * (1, GAUSS, GAUSS, GAUSS),
                Airspeed: _airspeeds(topics),
                ImuFlags: flags,
                Interference: interference(gps),
            }
            add_aids(log, receivers, others | ground_aids(log, topics, parameters), settings, of_nose)
            add_remarks(log, topics, messages)
    except KeyError as error:
        raise InputError(f"{path}: its sensor topics lack the field {error}; this PX4 version is not known") from None
    if log.utc_offset is None:  # a simulator's stamps may be dates
        log.utc_offset = find_utc_offset(*[log.imu.rows(0, 100)[:, 0]] * 2)


def _add_imu(log: Log, path: Path, topics: Topics, settings: Settings) -> Array:
    """Returns the flags."""
    separate, instance = topics["vehicle_imu"], settings.log.imu_instance
    combined = 0 in topics["sensor_combined"] and (instance < 0 or (instance == 0 and not separate))
    if not (combined or separate) and instance <= 0:
        raise InputError(f"{path}: no IMU data in this log (neither sensor_combined nor vehicle_imu)")
    if not combined and instance >= 0 and instance not in separate:
        raise no_such_instance(path, "IMU", instance, list(separate))
    topic = topics["sensor_combined"][0] if combined else separate[instance if instance >= 0 else min(separate)]
    imu, gyro_clipped, accel_clipped = _imu(topic)
    spares = {
        number: _imu(each)[0]
        for number, each in separate.items()
        if instance < 0 and each is not topic and each.has(*DELTAS)
    }
    taken = set_imu(log, imu, spares, settings)
    selections = optional(topics, "sensor_selection", *FIELDS["sensor_selection"])
    changed = changes(selections[(selections[:, 1:] > 0).all(axis=1)])[1:, 0] if combined else np.empty(0)
    return imu_flags(log, gyro_clipped, accel_clipped, changed, taken)


def _imu(topic: Spool) -> tuple[Spool, Array, Array]:
    """Its samples, and the stamps of those in which the gyros and the accelerometers clipped."""
    combined = not topic.has(DELTAS[0])
    clipping = COMBINED[6:] if combined else ("delta_angle_clipping", "delta_velocity_clipping")
    imu, clipped = Spool(Imu._fields), ([np.empty(0)], [np.empty(0)])
    for block in topic.blocks(1 << 15):
        part = Spool(topic.columns).extend(block)
        rows = table(part, *(COMBINED[:6] if combined else DELTAS))
        if not combined:
            rows = np.column_stack([rows[:, 0], rows[:, 1:7] / np.repeat(rows[:, 7:] / 1e6, 3, axis=1)])
        imu.extend(rows)
        gyro, accel = (column(part, field) for field in clipping)
        turning = np.abs(rows[:, 1:4]).max(axis=1) > _LEAST_CLIPPING_RATE
        clipped[0].append(rows[(gyro > 0) & (gyro <= _ALL_AXES) & turning, 0])
        clipped[1].append(rows[(accel > 0) & (accel <= _ALL_AXES), 0])
    return imu, np.concatenate(clipped[0]), np.concatenate(clipped[1])


def _compass(topics: Topics) -> Array:
    """sensor_mag does not serve: it is in the chip's own axes."""
    rows = optional(topics, "vehicle_magnetometer", *COMPASS)
    return rows if len(rows) else changes(optional(topics, "sensor_combined", *COMPASS))


def _airspeeds(topics: Topics) -> Array:
    if not (validated := topics["airspeed_validated"].get(0)):
        return optional(topics, "airspeed", "true_airspeed_m_s")
    measured = np.isin(column(validated, "airspeed_source", "selected_airspeed_index"), _PITOTS)
    return np.asarray(table(validated, "true_airspeed_m_s")[measured])


def _pressures(topics: Topics) -> Array:
    if len(rows := optional(topics, "vehicle_air_data", "baro_pressure_pa")):
        return rows
    if len(rows := optional(topics, "sensor_combined", "baro_alt_meter", "baro_timestamp_relative")):
        rows = rows[rows[:, 2] != _NO_SAMPLE]
        return np.column_stack([rows[:, 0], standard_pressure(rows[:, 1])])
    if len(rows := optional(topics, "sensor_baro", "pressure")):
        rows[:, 1] *= 100.0 if np.median(rows[:, 1]) < 2000 else 1.0  # older versions log hPa
    return rows


def _add_reference(log: Log, topics: Topics) -> None:
    quaternions, position, velocity = (
        optional(topics, name, *FIELDS[name])
        for name in ("vehicle_attitude", "vehicle_global_position", "vehicle_local_position")
    )
    attitude = np.column_stack([quaternions[:, 0], np.degrees(euler_angles(quaternions[:, 1:]))])
    set_reference(log, attitude, position, velocity[velocity[:, 4] != 0, :4])
