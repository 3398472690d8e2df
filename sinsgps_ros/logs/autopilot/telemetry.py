"""The messages in a MAVLink telemetry log, each of which follows the time at which it arrived."""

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
from ...core.maths.vector import Array
from ..log import Log
from ..spool import Spool
from ..streams import cut_short
from ..utc import find_utc_offset
from .streams import (
    changes,
)

_MOTION = ("xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc", "xmag", "ymag", "zmag")
_GPS = (
    "fix_type",
    "lat",
    "lon",
    "alt",
    "h_acc",
    "v_acc",
    "vel",
    "cog",
    "vel_acc",
    "alt_ellipsoid",
    "yaw",
    "satellites_visible",
    "eph",
)
IMUS = (("HIGHRES_IMU", "RAW_IMU", "SCALED_IMU"), ("SCALED_IMU2",), ("SCALED_IMU3",))
RECEIVERS = ("GPS_RAW_INT", "GPS2_RAW")
_FIELDS = {
    **{name: _MOTION for names in IMUS for name in names},
    "HIGHRES_IMU": (*_MOTION, "abs_pressure"),
    **dict.fromkeys(RECEIVERS, _GPS),
    "SCALED_PRESSURE": ("press_abs",),
    "HEARTBEAT": ("autopilot", "type", "base_mode", "custom_mode"),
    "SYSTEM_TIME": ("time_unix_usec",),
    "CAMERA_TRIGGER": ("seq",),
    "VFR_HUD": ("airspeed",),
    "SYS_STATUS": ("onboard_control_sensors_present", "onboard_control_sensors_health"),
    "VIBRATION": ("clipping_0", "clipping_1", "clipping_2"),
    "ATTITUDE": ("roll", "pitch", "yaw"),
    "GLOBAL_POSITION_INT": ("lat", "lon", "alt", "vx", "vy", "vz"),
}
_IDS = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in (*_FIELDS, "PARAM_VALUE", "STATUSTEXT")}
_RECORD = re.compile(b"\0[\0-\x09].{6}[\xfd\xfe]", re.DOTALL)
"""Unix microseconds up to the year 2059, and the first byte of MAVLink 2 or 1."""
_STAMP = 8
_OWN_CLOCK = 2.0
"""Seconds within which a message's stamp must lie of the IMU's, to be on the same clock."""
INSTEAD = (
    "telemetry seldom carries enough, so use the log on the autopilot's own card (.ulg or .bin), or record "
    "HIGHRES_IMU or RAW_IMU at 50 Hz or more over a cable"
)

Tables = dict[str, Spool]
"""For each message: its arrival and its own stamp in seconds, then its fields."""
Texts = list[tuple[float, str]]
"""Each with its arrival."""


class Flight:
    """The messages of one power-up of the autopilot, the longest, on the clock of its IMU."""

    def __init__(self, log: Log, path: Path, tables: Tables, imu: str) -> None:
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
        arrived = self.timed(rows[:, 0])
        if 2 * (np.abs(rows[:, 1] - arrived) < _OWN_CLOCK).sum() <= (rows[:, 1] != 0).sum():
            rows[:, 1] = arrived
        return np.asarray(rows[np.unique(rows[:, 1], return_index=True)[1], 1:])

    def timed(self, arrivals: Array) -> Array:
        """On the IMU's clock. NaN for those of another power-up."""
        times = arrivals + np.interp(arrivals, self._clock[:, 0], self._clock[:, 1] - self._clock[:, 0])
        return np.where((arrivals >= self._start) & (arrivals <= self._end), times, nan)

    def utc_offset(self) -> float | None:
        """By the autopilot's own time of day, or else by the ground station's."""
        t, microseconds = self.rows("SYSTEM_TIME").T
        offset = find_utc_offset(t, microseconds / 1e6)
        return find_utc_offset(self._clock[:, 1], self._clock[:, 0]) if offset is None else offset


def read_vehicle(log: Log, path: Path) -> tuple[Tables, dict[str, float], Texts]:
    """The messages, parameters and texts of the sender with the most IMU samples."""
    senders: dict[tuple[int, int], Tables] = defaultdict(dict)
    parameters: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    texts: dict[tuple[int, int], Texts] = defaultdict(list)
    for arrival, message in _messages(log, path):
        sender, name = (message.get_srcSystem(), message.get_srcComponent()), message.get_type()
        if name == "PARAM_VALUE":
            parameters[sender][message.param_id] = message.param_value
        elif name == "STATUSTEXT":
            goes_on = getattr(message, "chunk_seq", 0) and texts[sender]
            began, start = texts[sender].pop() if goes_on else (arrival, "")
            texts[sender].append((began, start + str(message.text)))
        elif not ("id" in message.fieldnames and message.id):  # that would be a further IMU
            if name not in senders[sender]:
                senders[sender][name] = Spool(("arrival", "stamp", *_FIELDS[name]))
            stamp = (
                message.time_usec / 1e6
                if hasattr(message, "time_usec")
                else getattr(message, "time_boot_ms", nan) / 1e3
            )
            senders[sender][name].append((arrival, stamp, *(getattr(message, field, nan) for field in _FIELDS[name])))
    samples = {sender: sum(len(tables.get(name, ())) for name in IMUS[0]) for sender, tables in senders.items()}
    if not any(samples.values()):
        raise InputError(f"{path}: no IMU messages in this telemetry log; {INSTEAD}")
    chosen = max(samples, key=samples.__getitem__)
    if len({system for (system, _), count in samples.items() if count}) > 1:
        log.warnings.append(f"{path}: holds several vehicles; system {chosen[0]}, with the most IMU samples, was read")
    return senders[chosen], parameters[chosen], texts[chosen]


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
