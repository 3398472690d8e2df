"""What the messages of a MAVLink telemetry log mean, as ground stations record them."""

from math import nan
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from ...base.errors import InputError
from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import Aid, Airspeed, Heading, ImuFlags, MagneticField, Pressure
from ...settings import Settings
from ..log import SEA_LEVEL, Log
from ..streams import MIN_IMU_RATE
from .airframe import place, set_geometry, without_trim
from .ardupilot.gps import antenna
from .choice import nearest
from .flags import clipped_by_count, imu_flags
from .heading import inferred_offset, px4_headings
from .px4.gps import FIX_TYPES as PX4_FIX_TYPES
from .receiver import Receiver, takes_two
from .remarks import arming, message, modes, set_camera_events, set_remarks
from .streams import (
    GAUSS,
    add_aids,
    imu_spool,
    no_such_instance,
    positive,
    set_geoid,
    set_imu,
    set_reference,
    true_airspeeds,
)
from .telemetry import IMUS, INSTEAD, RECEIVERS, Flight, Tables, Texts, read_vehicle

_FIX_TYPES = (3, 4, 5, 6, 7, 8)
"""From 3D to PPP. PX4 sends its own numbers instead, of which 8 is dead reckoning."""
_PX4_PARAMETERS = ("EKF2_", "SYS_AUTOSTART")
_UNKNOWN = 65535


@np.errstate(all="ignore")
def read_tlog(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="tlog", height_datum=SEA_LEVEL, files=[path])
    tables, parameters, texts = read_vehicle(log, path)
    instance = max(settings.log.imu_instance, 0)
    imu = _imu_name(path, tables, instance)
    flight = Flight(log, path, tables, imu)
    rows = _motion(flight, imu)
    rate = 1 / np.median(np.diff(rows[:, 0])) if len(rows) > 1 else 0.0
    if rate < MIN_IMU_RATE * 1.05:
        raise InputError(f"{path}: the IMU was logged at only {rate:.2g} Hz, too slowly to navigate; {INSTEAD}")
    others_read = {number: names[0] for number, names in enumerate(IMUS) if number and settings.log.imu_instance < 0}
    spares = {number: imu_spool([_motion(flight, name)]) for number, name in others_read.items()}
    taken = set_imu(log, imu_spool([rows]), spares, settings, INSTEAD)
    estimate, attitude = flight.rows("GLOBAL_POSITION_INT"), flight.rows("ATTITUDE")
    estimate[:, 1:] /= (1e7, 1e7, 1e3, 100, 100, 100)
    attitude[:, 1:] = np.degrees(attitude[:, 1:])
    set_reference(log, without_trim(attitude, parameters), estimate[:, :4], estimate[:, [0, 4, 5, 6]])

    is_px4 = _is_px4(tables, parameters)
    fix_types = PX4_FIX_TYPES if is_px4 else _FIX_TYPES
    logged = _gps(path, flight, settings, fix_types)
    receivers = [_receiver(gps, number, fix_types, parameters) for number, gps in logged]
    t, has_fix, (ellipsoid, yaw) = receivers[0].t, receivers[0].has_fix, logged[0][1][:, 10:12].T
    set_geoid(log, t[has_fix], receivers[0].heights[:, 1], ellipsoid[has_fix] / 1e3)
    set_geometry(log, place(parameters, f"INS_POS{instance + 1}_", "EKF2_IMU_POS_"), receivers, settings)

    pressures = positive(flight.rows("SCALED_PRESSURE") if "SCALED_PRESSURE" in tables else _beside(flight))
    pressures[:, 1] *= np.where(pressures[:, 1] < 2000, 100.0, 1.0)  # hPa, but PX4 has sent Pa
    clipped = clipped_by_count(log, flight.rows("VIBRATION")[:, [0, 1 + instance]])
    headings = np.column_stack([t, wrapped(np.radians(yaw / 100)), t * nan])[has_fix & (yaw > 0) & (yaw <= 36000)]
    of_nose = True
    if is_px4:
        offsets = np.full(len(headings), inferred_offset(log, headings, parameters, settings))
        headings, of_nose = px4_headings(log, headings, offsets, parameters, settings)
    others: dict[type[Aid], Array] = {
        Pressure: pressures,
        Heading: headings,
        MagneticField: rows[:, [0, 7, 8, 9]] * (1, GAUSS, GAUSS, GAUSS),
        Airspeed: true_airspeeds(_measured_airspeeds(flight), pressures, receivers[0].heights),
        ImuFlags: imu_flags(log, np.empty(0), clipped, np.empty(0), taken),
    }
    add_aids(log, receivers, others, settings, of_nose)
    _add_remarks(log, flight, texts, is_px4)
    log.utc_offset = flight.utc_offset()
    return log


def _imu_name(path: Path, tables: Tables, instance: int) -> str:
    present = [number for number, names in enumerate(IMUS) if tables.keys() & names]
    if instance not in present:
        raise no_such_instance(path, "IMU", instance, present)
    return max(IMUS[instance], key=lambda name: len(tables.get(name, ())))


def _is_px4(tables: Tables, parameters: dict[str, float]) -> bool:
    if "HEARTBEAT" in tables:
        return bool((tables["HEARTBEAT"]["autopilot"] == mavlink.MAV_AUTOPILOT_PX4).any())
    return any(name.startswith(_PX4_PARAMETERS) for name in parameters)


def _motion(flight: Flight, name: str) -> Array:
    """In SI, but for the compass's gauss."""
    rows = flight.rows(name)
    if name != "HIGHRES_IMU":
        rows[:, 1:] *= np.repeat([1e-3, 1e-3 * STANDARD_GRAVITY, 1e-3], 3)
    return rows


def _gps(path: Path, flight: Flight, settings: Settings, fix_types: tuple[int, ...]) -> list[tuple[int, Array]]:
    """The number and the rows of the first receiver, and perhaps of a second."""
    receivers = {number: rows for number, name in enumerate(RECEIVERS) if len(rows := flight.rows(name))}
    if (wanted := settings.log.gps_instance) >= 0 and wanted not in receivers:
        raise no_such_instance(path, "GPS", wanted, list(receivers))
    if not receivers:
        return [(0, flight.rows(RECEIVERS[0]))]
    fixes = {number: int(np.isin(rows[:, 1], fix_types).sum()) for number, rows in receivers.items()}
    chosen = wanted if wanted >= 0 else next(number for number in fixes if fixes[number] >= 0.9 * max(fixes.values()))
    second = [number for number in fixes if number != chosen and fixes[number] and takes_two(settings)]
    return [(number, receivers[number]) for number in (chosen, *second)]


def _receiver(gps: Array, number: int, fix_types: tuple[int, ...], parameters: dict[str, float]) -> Receiver:
    t, fix_type, *_, speed, course, std_speed, _, _, satellites, hdop = gps.T
    fixes = gps[:, [0, 2, 3, 4, 5, 6]] / (1, 1e7, 1e7, 1e3, 1e3, 1e3)
    speed, course = np.where((speed == _UNKNOWN) | (course == _UNKNOWN), nan, speed / 100), np.radians(course / 100)
    velocities = np.column_stack([t, speed * np.cos(course), speed * np.sin(course), t * nan, *[std_speed / 1e3] * 2])
    arm = np.add(antenna(parameters, number), place(parameters, "EKF2_GPS_POS_", f"SENS_GPS{number}_OFF"))
    quality = np.column_stack([satellites, hdop / 100])
    return Receiver(fixes, velocities, np.isin(fix_type, fix_types), np.tile(arm, (len(t), 1)), quality)


def _add_remarks(log: Log, flight: Flight, texts: Texts, is_px4: bool) -> None:
    t, _, vehicle, base_mode, custom_mode = flight.rows("HEARTBEAT").T

    def name(number: int) -> str | None:
        from pymavlink import mavutil

        if is_px4:
            return str(mavutil.interpret_px4_mode(0, number)).replace("UNKNOWN", "")
        return str((mavutil.mode_mapping_bynumber(int(vehicle[0])) or {}).get(number, ""))

    armed = arming(np.column_stack([t, base_mode >= mavlink.MAV_MODE_FLAG_SAFETY_ARMED]))
    times = flight.timed(np.array([arrival for arrival, _ in texts])).tolist()
    told = [message(when, text) for when, (_, text) in zip(times, texts)]
    set_remarks(log, [*modes(np.column_stack([t, custom_mode]), name), *armed, *told])
    set_camera_events(log, flight.rows("CAMERA_TRIGGER"))


def _beside(flight: Flight) -> Array:
    """The pressure that comes with the IMU's samples."""
    return flight.rows("HIGHRES_IMU")[:, [0, -1]]


def _measured_airspeeds(flight: Flight) -> Array:
    """Without a healthy pitot, VFR_HUD holds an estimate or the ground speed."""
    rows = flight.rows("VFR_HUD")
    status = np.nan_to_num(nearest(flight.rows("SYS_STATUS"), rows[:, 0], 3.0)).astype(np.int64)
    return np.asarray(rows[(status & mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE).all(axis=1)])
