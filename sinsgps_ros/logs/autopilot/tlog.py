"""MAVLink telemetry logs, as ground stations record them: each message follows the time at which it arrived."""

import mmap
import re
from collections import defaultdict
from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from ...base.errors import InputError
from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import Aid, Airspeed, Heading, ImuFlags, MagneticField, Pressure
from ...settings import Settings
from ..log import SEA_LEVEL, Log
from ..spool import Spool
from ..streams import MIN_IMU_RATE, cut_short
from .airframe import place, set_geometry, without_trim
from .ardupilot import antenna
from .choice import nearest
from .flags import clipped_by_count, imu_flags
from .heading import inferred_offset, px4_headings
from .px4 import FIX_TYPES as PX4_FIX_TYPES
from .streams import (
    GAUSS,
    add_aids,
    add_imu,
    changes,
    no_such_instance,
    positive,
    set_geoid,
    set_reference,
    true_airspeeds,
)

_MOTION = ("xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc", "xmag", "ymag", "zmag")
_GPS = ("fix_type", "lat", "lon", "alt", "h_acc", "v_acc", "vel", "cog", "vel_acc", "alt_ellipsoid", "yaw")
_IMUS = (("HIGHRES_IMU", "RAW_IMU", "SCALED_IMU"), ("SCALED_IMU2",), ("SCALED_IMU3",))
_RECEIVERS = ("GPS_RAW_INT", "GPS2_RAW")
_FIELDS = {
    **{name: _MOTION for names in _IMUS for name in names},
    "HIGHRES_IMU": (*_MOTION, "abs_pressure"),
    **dict.fromkeys(_RECEIVERS, _GPS),
    "SCALED_PRESSURE": ("press_abs",),
    "HEARTBEAT": ("autopilot",),
    "VFR_HUD": ("airspeed",),
    "SYS_STATUS": ("onboard_control_sensors_present", "onboard_control_sensors_health"),
    "VIBRATION": ("clipping_0", "clipping_1", "clipping_2"),
    "ATTITUDE": ("roll", "pitch", "yaw"),
    "GLOBAL_POSITION_INT": ("lat", "lon", "alt", "vx", "vy", "vz"),
}
_IDS = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in (*_FIELDS, "PARAM_VALUE")}
_RECORD = re.compile(b"\0[\0-\x09].{6}[\xfd\xfe]", re.DOTALL)
"""Unix microseconds up to the year 2059, and the first byte of MAVLink 2 or 1."""
_FIX_TYPES = (3, 4, 5, 6, 7, 8)
"""From 3D to PPP. PX4 sends its own numbers instead, of which 8 is dead reckoning."""
_PX4_PARAMETERS = ("EKF2_", "SYS_AUTOSTART")
_STAMP = 8
_UNKNOWN = 65535
_OWN_CLOCK = 2.0
"""Seconds within which a message's stamp must lie of the IMU's, to be on the same clock."""
_INSTEAD = (
    "telemetry seldom carries enough, so use the log on the autopilot's own card (.ulg or .bin), or record "
    "HIGHRES_IMU or RAW_IMU at 50 Hz or more over a cable"
)

_Tables = dict[str, Spool]
"""For each message: its arrival and its own stamp in seconds, then its fields."""


@np.errstate(all="ignore")
def read_tlog(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="tlog", height_datum=SEA_LEVEL, files=[path])
    tables, parameters = _read_vehicle(log, path)
    instance = max(settings.log.imu_instance, 0)
    imu = _imu_name(path, tables, instance)
    flight = _Flight(log, path, tables, imu)
    rows = flight.rows(imu)
    rate = 1 / np.median(np.diff(rows[:, 0])) if len(rows) > 1 else 0.0
    if rate < MIN_IMU_RATE * 1.05:
        raise InputError(f"{path}: the IMU was logged at only {rate:.2g} Hz, too slowly to navigate; {_INSTEAD}")
    if imu != "HIGHRES_IMU":
        rows[:, 1:] *= np.repeat([1e-3, 1e-3 * STANDARD_GRAVITY, 1e-3], 3)
    add_imu(log, rows[:, :7], settings, _INSTEAD)
    estimate, attitude = flight.rows("GLOBAL_POSITION_INT"), flight.rows("ATTITUDE")
    estimate[:, 1:] /= (1e7, 1e7, 1e3, 100, 100, 100)
    attitude[:, 1:] = np.degrees(attitude[:, 1:])
    set_reference(log, without_trim(attitude, parameters), estimate[:, :4], estimate[:, [0, 4, 5, 6]])

    is_px4 = _is_px4(tables, parameters)
    fix_types = PX4_FIX_TYPES if is_px4 else _FIX_TYPES
    receiver, gps = _gps(path, flight, settings.log.gps_instance, fix_types)
    t, fix_type, _, _, alt, _, _, speed, course, std_speed, ellipsoid, yaw = gps.T
    fixes, has_fix = gps[:, [0, 2, 3, 4, 5, 6]] / (1, 1e7, 1e7, 1e3, 1e3, 1e3), np.isin(fix_type, fix_types)
    speed, course = np.where((speed == _UNKNOWN) | (course == _UNKNOWN), nan, speed / 100), np.radians(course / 100)
    velocities = np.column_stack([t, speed * np.cos(course), speed * np.sin(course), t * nan, *[std_speed / 1e3] * 2])
    set_geoid(log, t[has_fix], alt[has_fix] / 1e3, ellipsoid[has_fix] / 1e3)
    arm = np.add(antenna(parameters, receiver), place(parameters, "EKF2_GPS_POS_", f"SENS_GPS{receiver}_OFF"))
    imu_place = place(parameters, f"INS_POS{instance + 1}_", "EKF2_IMU_POS_")
    set_geometry(log, imu_place, np.tile(arm, (len(t), 1)), fixes, has_fix.astype(float), settings)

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
        Airspeed: true_airspeeds(_measured_airspeeds(flight), pressures, fixes[has_fix][:, [0, 3]]),
        ImuFlags: imu_flags(log, np.empty(0), clipped, np.empty(0)),
    }
    add_aids(log, fixes, velocities, has_fix.astype(float), others, settings, of_nose)
    return log


class _Flight:
    """The messages of one power-up of the autopilot, the longest, on the clock of its IMU."""

    def __init__(self, log: Log, path: Path, tables: _Tables, imu: str) -> None:
        self._tables = tables
        clock = tables[imu].select("arrival", "stamp")
        boots = np.split(clock, np.flatnonzero(np.diff(clock[:, 1]) < -_OWN_CLOCK) + 1)
        longest = max(range(len(boots)), key=lambda index: len(boots[index]))
        self._clock = boots[longest]
        self._start = -np.inf if longest == 0 else self._clock[0, 0]
        self._end = np.inf if longest == len(boots) - 1 else self._clock[-1, 0]
        if len(boots) > 1:
            log.warnings.append(f"{path}: the autopilot started {len(boots)} times; only the longest run was read")

    def rows(self, name: str) -> Array:
        """Time and fields, without repeats. A message with no stamp, or one in UTC, is timed by its arrival."""
        rows = self._tables[name].rows() if name in self._tables else np.empty((0, 2 + len(_FIELDS[name])))
        rows = rows[(rows[:, 0] >= self._start) & (rows[:, 0] <= self._end)]
        rows = changes(rows) if np.isfinite(rows[:, 1]).any() else rows
        arrived = rows[:, 0] + np.interp(rows[:, 0], self._clock[:, 0], self._clock[:, 1] - self._clock[:, 0])
        if 2 * (np.abs(rows[:, 1] - arrived) < _OWN_CLOCK).sum() <= (rows[:, 1] != 0).sum():
            rows[:, 1] = arrived
        return np.asarray(rows[np.unique(rows[:, 1], return_index=True)[1], 1:])


def _read_vehicle(log: Log, path: Path) -> tuple[_Tables, dict[str, float]]:
    """The messages and parameters of the sender with the most IMU samples."""
    senders: dict[tuple[int, int], _Tables] = defaultdict(dict)
    parameters: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    for arrival, message in _messages(log, path):
        sender, name = (message.get_srcSystem(), message.get_srcComponent()), message.get_type()
        if name == "PARAM_VALUE":
            parameters[sender][message.param_id] = message.param_value
        elif not ("id" in message.fieldnames and message.id):  # that would be a further IMU
            if name not in senders[sender]:
                senders[sender][name] = Spool(("arrival", "stamp", *_FIELDS[name]))
            stamp = (
                message.time_usec / 1e6
                if hasattr(message, "time_usec")
                else getattr(message, "time_boot_ms", nan) / 1e3
            )
            senders[sender][name].append((arrival, stamp, *(getattr(message, field, nan) for field in _FIELDS[name])))
    samples = {sender: sum(len(tables.get(name, ())) for name in _IMUS[0]) for sender, tables in senders.items()}
    if not any(samples.values()):
        raise InputError(f"{path}: no IMU messages in this telemetry log; {_INSTEAD}")
    chosen = max(samples, key=samples.__getitem__)
    if len({system for (system, _), count in samples.items() if count}) > 1:
        log.warnings.append(f"{path}: holds several vehicles; system {chosen[0]}, with the most IMU samples, was read")
    return senders[chosen], parameters[chosen]


def _messages(log: Log, path: Path) -> Iterator[tuple[float, Any]]:
    """Only those that are wanted are decoded, which checks their sums."""
    decoder, position, skipped = mavlink.MAVLink(None), 0, 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        while (match := _RECORD.search(data, position)) and len(head := data[match.end() - 1 : match.end() + 9]) > 7:
            start, is_first_version = match.end() - 1, head[0] == 0xFE
            end = start + head[1] + (8 if is_first_version else 12 + 13 * (head[2] & 1))
            if end > len(data):
                break
            wanted = (head[5] if is_first_version else int.from_bytes(head[7:10], "little")) in _IDS
            try:
                message = decoder.decode(bytearray(data[start:end])) if wanted else None
                sound = wanted or end + _STAMP >= len(data) or bool(_RECORD.match(data, end))
            except mavlink.MAVError:
                sound = False
            skipped += match.start() - position + (not sound)
            position = end if sound else match.start() + 1
            if sound and message is not None:
                yield int.from_bytes(data[match.start() : start], "big") / 1e6, message
        if skipped:
            log.warnings.append(f"{path}: the log is damaged; {skipped} unreadable bytes were skipped")
        if position < len(data):
            log.warnings.append(cut_short(path))


def _imu_name(path: Path, tables: _Tables, instance: int) -> str:
    present = [number for number, names in enumerate(_IMUS) if tables.keys() & names]
    if instance not in present:
        raise no_such_instance(path, "IMU", instance, present)
    return max(_IMUS[instance], key=lambda name: len(tables.get(name, ())))


def _is_px4(tables: _Tables, parameters: dict[str, float]) -> bool:
    if "HEARTBEAT" in tables:
        return bool((tables["HEARTBEAT"]["autopilot"] == mavlink.MAV_AUTOPILOT_PX4).any())
    return any(name.startswith(_PX4_PARAMETERS) for name in parameters)


def _gps(path: Path, flight: _Flight, wanted: int, fix_types: tuple[int, ...]) -> tuple[int, Array]:
    receivers = {number: rows for number, name in enumerate(_RECEIVERS) if len(rows := flight.rows(name))}
    if not receivers:
        raise InputError(f"{path}: no GPS data in this log; position cannot be found from an IMU alone")
    if wanted >= 0 and wanted not in receivers:
        raise no_such_instance(path, "GPS", wanted, list(receivers))
    fixes = {number: int(np.isin(rows[:, 1], fix_types).sum()) for number, rows in receivers.items()}
    chosen = wanted if wanted >= 0 else next(number for number in fixes if fixes[number] >= 0.9 * max(fixes.values()))
    return chosen, receivers[chosen]


def _beside(flight: _Flight) -> Array:
    """The pressure that comes with the IMU's samples."""
    return flight.rows("HIGHRES_IMU")[:, [0, -1]]


def _measured_airspeeds(flight: _Flight) -> Array:
    """Without a healthy pitot, VFR_HUD holds an estimate or the ground speed."""
    rows = flight.rows("VFR_HUD")
    status = np.nan_to_num(nearest(flight.rows("SYS_STATUS"), rows[:, 0], 3.0)).astype(np.int64)
    return np.asarray(rows[(status & mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE).all(axis=1)])
