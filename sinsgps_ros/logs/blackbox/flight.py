"""What the fields of a blackbox log mean. The flight controller's axes are forward-left-up."""

import math
import re
import struct
from collections.abc import Mapping
from datetime import datetime, timezone
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.inertial.magnetism import earth_field_n
from ...core.maths.vector import Array
from ...core.records.samples import Aid, MagneticField, Pressure
from ...messages.atmosphere import standard_pressure
from ...settings import Settings
from ..autopilot.receiver import Receiver
from ..autopilot.streams import add_aids, changes, imu_spool, set_imu, set_reference
from ..log import Log
from ..spool import Spool
from ..streams import thinned
from ..utc import find_utc_offset

_GYRO, _ACCEL, _COMPASS, _ATTITUDE, _VELOCITY = (
    tuple(f"{name}[{axis}]" for axis in range(3))
    for name in ("gyroADC", "accSmooth", "magADC", "attitude", "GPS_velned")
)
_POSITION = ("GPS_coord[0]", "GPS_coord[1]")
MAIN_FIELDS = ("time", *_GYRO, *_ACCEL, *_COMPASS, *_ATTITUDE, "BaroAlt", "baroAlt")
GPS_FIELDS = (
    *("time", *_POSITION, "GPS_altitude", "GPS_eph", "GPS_epv", "GPS_fixType", "GPS_numSat", "GPS_hdop"),
    *("GPS_speed", "GPS_ground_course", *_VELOCITY),
)
_TO_FRD = np.array([1.0, -1.0, -1.0])
_FIX_3D = 2
_FEWEST_SATELLITES = 5
"""Betaflight logs no type of fix."""
_DEAD_RECKONED = 99
"""The number of satellites with which INAV marks a fix that it has estimated from airspeed and heading."""
_CENTIMETRES_FROM = {"Betaflight": (3, 4), "Cleanflight": (2, 4)}
_DEEPEST = 1000.0
"""Metres below sea level."""
_USUAL_FIELD = 50e-6


def add_flight(log: Log, path: Path, main: Spool, gps: Spool, headers: Mapping[str, str], settings: Settings) -> None:
    """From the fields as they were logged, and the header's lines, which a CSV file may lack."""
    if not main.has(*_GYRO, *_ACCEL) or headers.get("acc_1G") == "0":
        raise InputError(f"{path}: no accelerometer or no gyro in this log; turn both on among the blackbox's fields")
    if not gps.has(*_POSITION):
        gps = Spool(GPS_FIELDS)
    if not len(main):
        raise InputError(f"{path}: no IMU data")
    try:
        scales = np.concatenate([[1e-6], _TO_FRD * _gyro_scale(headers), _TO_FRD * _accel_scale(headers, main)])
    except (ValueError, ArithmeticError, struct.error):
        raise InputError(f"{path}: the header of this blackbox log is damaged (gyro_scale or acc_1G)") from None
    places = [main.columns.index(name) for name in ("time", *_GYRO, *_ACCEL)]
    imu = imu_spool(block[:, places] * scales for block in main.blocks())
    set_imu(log, imu, {}, settings, "raise the blackbox's rate to 50 Hz or more")
    log.utc_offset = find_utc_offset(log.imu.rows(0, 1)[:, 0], np.array([_start(headers)]))

    rows = changes(np.nan_to_num(gps.rows(), nan=math.inf))  # a fix may be logged several times over
    rows[np.isinf(rows)] = nan
    given = dict(zip(gps.columns, rows.T))
    t, lat, lon, alt, eph, epv, fix_type, satellites, hdop, speed, course, *velocity = (
        given.get(name, np.full(len(rows), nan)) for name in GPS_FIELDS
    )
    has_fix = (fix_type >= _FIX_3D if gps.has("GPS_fixType") else ~(satellites < _FEWEST_SATELLITES)) & np.isfinite(lat)
    has_fix &= satellites != _DEAD_RECKONED
    alt = _heights(alt, _height_unit(headers, gps))
    fixes = np.column_stack([t / 1e6, lat / 1e7, lon / 1e7, alt, eph / 100, epv / 100])
    if not np.nan_to_num(velocity).any():
        velocity = [speed * np.cos(np.radians(course / 10)), speed * np.sin(np.radians(course / 10)), t * nan]
    velocities = np.column_stack([t / 1e6, np.transpose(velocity) / 100, t * nan, t * nan])

    heights, known = _slow(main, "BaroAlt" if main.has("BaroAlt") else "baroAlt"), has_fix & np.isfinite(alt)
    ground = alt[known][0] if known.any() else 0.0  # the barometer's height counts from where it was calibrated
    others: dict[type[Aid], Array] = {
        Pressure: np.column_stack([heights[:, 0], standard_pressure(np.clip(ground + heights[:, 1] / 100, -1e3, 4e4))]),
        MagneticField: _compass(main, fixes[has_fix]),
    }
    quality = np.column_stack([np.where(satellites == _DEAD_RECKONED, 0, satellites), hdop / 100])
    add_aids(log, [Receiver(fixes, velocities, has_fix, np.zeros((len(t), 3)), quality)], others, settings)
    set_reference(log, _slow(main, *_ATTITUDE) * (1, 0.1, -0.1, 0.1), np.empty((0, 4)), np.empty((0, 4)))


def _start(headers: Mapping[str, str]) -> float:
    """In Unix seconds, or NaN. A flight controller that does not know the date writes the year 0."""
    try:
        start = datetime.fromisoformat(headers.get("Log start datetime", "").replace("Z", "+00:00"))
        return start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        return nan


def _gyro_scale(headers: Mapping[str, str]) -> float:
    """The header has the bits of a float, in deg/s. Blackbox Explorer's own gyroScale does not concern the counts."""
    text = headers.get("gyro_scale", headers.get("gyro.scale", "0x3f800000"))
    if not text.startswith("0x"):
        return math.radians(float(text))
    scale = struct.unpack("<f", struct.pack("<I", int(text, 16)))[0]
    return math.radians(scale) / (10 if headers.get("blackbox_high_resolution") == "1" else 1)


def _accel_scale(headers: Mapping[str, str], main: Spool) -> float:
    """Without a header: 1 g is a power of two, and a recording starts on the ground."""
    if "acc_1G" in headers:
        return STANDARD_GRAVITY / float(headers["acc_1G"])
    start = main.rows(0, 200)[:, [main.columns.index(name) for name in _ACCEL]]
    size = np.nan_to_num(np.linalg.norm(start, axis=1))
    return float(STANDARD_GRAVITY / 2.0 ** round(math.log2(max(np.median(size), 1.0))))


def _height_unit(headers: Mapping[str, str], gps: Spool) -> float:
    """INAV logs metres. The others logged metres, then centimetres, and decimetres from 4.0 on."""
    revision = headers.get("Firmware revision", "")
    if gps.has("GPS_fixType") or revision.startswith("INAV"):
        return 1.0
    if not (match := re.match(r"(Betaflight|Cleanflight) (\d+)\.(\d+)", revision)):
        return 1.0 if revision.startswith("Cleanflight") else 0.1
    version = int(match[2]), int(match[3])
    return 1.0 if version < _CENTIMETRES_FROM[match[1]] else 0.01 if version < (4, 0) else 0.1


def _heights(counts: Array, unit: float) -> Array:
    """Most versions log an unsigned number, so a height below sea level wraps: at 2³², or in old metres at 2¹⁶."""
    counts = np.where(counts >= 2**31, counts - 2**32, counts)
    if unit == 1.0:
        counts = np.where((counts > 2**16 - _DEEPEST) & (counts < 2**16), counts - 2**16, counts)
    return counts * unit


def _slow(main: Spool, *fields: str) -> Array:
    """Seconds and these fields, thinned. No rows if they are absent, or 0 throughout."""
    parts = [np.empty((0, 1 + len(fields)))]
    if main.has(*fields):
        places = [main.columns.index(name) for name in ("time", *fields)]
        parts += [thinned(block[:, places] / (1e6, *[1.0] * len(fields))) for block in main.blocks(1 << 15)]
    rows = np.concatenate(parts)
    return rows if rows[:, 1:].any() else parts[0]


def _compass(main: Spool, fixes: Array) -> Array:
    """Its counts have no stated size, so they are scaled to the strength of the Earth's field at the first fix."""
    rows = _slow(main, *_COMPASS)
    rows = rows[np.isfinite(rows).all(axis=1) & rows[:, 1:].any(axis=1)]
    if len(rows) and len(fixes):
        t, lat, lon = fixes[0, :3].tolist()
        earth = earth_field_n(math.radians(lat), math.radians(lon), 0.0, t) if abs(lat) < 90 else None
        strength = _USUAL_FIELD if earth is None else earth.norm()
        rows[:, 1:] *= _TO_FRD * strength / np.median(np.linalg.norm(rows[:, 1:], axis=1))
    return rows
