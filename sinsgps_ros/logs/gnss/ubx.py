"""A u-blox receiver's binary stream, read by pyubx2."""

import re
from calendar import timegm
from math import nan, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from pyubx2 import UBXMessageError, UBXParseError, UBXReader, UBXTypeError

from ..log import SEA_LEVEL, Log
from ..streams import count_dropped
from .scales import GPS_EPOCH, WEEK, leap_seconds
from .solution import EPOCH_COLUMNS, Quality, Solution, from_epochs

_FRAME = re.compile(rb"\xb5\x62\x01(?:\x07[\x54\x5c]|\x14\x24|\x04\x12)\0")
"""How NAV-PVT, NAV-HPPOSLLH and NAV-DOP start. A search passes over raw measurements and damage alike."""
_AROUND_PAYLOAD = 8
_MM = 1e-3


def read_ubx(log: Log, path: Path) -> Solution:
    data, damaged = path.read_bytes(), 0
    epochs: list[list[float]] = []
    epoch: dict[str, Any] = {}
    for match in _FRAME.finditer(data):
        try:
            message = UBXReader.parse(data[match.start() : match.start() + match[0][4] + _AROUND_PAYLOAD])
        except (UBXMessageError, UBXParseError, UBXTypeError):
            damaged += 1
            continue
        if any(other.iTOW != message.iTOW for other in epoch.values()):
            epochs += _rows(epoch)
            epoch = {}
        epoch[message.identity] = message
    count_dropped(log, "damaged UBX message", damaged)
    rows = np.reshape(epochs + _rows(epoch), (-1, len(EPOCH_COLUMNS)))
    if np.isfinite(rows[:, 0]).any():
        rows[:, 0] -= leap_seconds(float(np.nanmin(rows[:, 0])))
    return from_epochs(log, path, rows, True, SEA_LEVEL)


def _rows(epoch: dict[str, Any]) -> list[list[float]]:
    """One, if the messages of an epoch include a solution. Its time is GPS time."""
    if (pvt := epoch.get("NAV-PVT")) is None:
        return []
    finer, dop = epoch.get("NAV-HPPOSLLH"), epoch.get("NAV-DOP")
    place = pvt if finer is None or getattr(finer, "invalidLlh", False) else finer
    fix = place.lat, place.lon, place.hMSL * _MM, place.hAcc * _MM / sqrt(2), place.vAcc * _MM
    velocity = (each * _MM for each in (pvt.velN, pvt.velE, pvt.velD, pvt.sAcc, pvt.sAcc))
    geoid = (place.height - place.hMSL) * _MM
    return [[_gps_time(pvt), *fix, *velocity, _quality(pvt), pvt.numSV, nan if dop is None else dop.hDOP, geoid]]


def _gps_time(pvt: Any) -> float:
    """The date gives only the week, as a receiver's leap seconds may be wrong for its first 12.5 minutes."""
    if not (pvt.validDate and 1980 <= pvt.year < 2200 and 1 <= pvt.month <= 12):
        return nan
    utc = timegm((pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, pvt.second))
    in_week: float = GPS_EPOCH + pvt.iTOW / 1000
    below_a_millisecond: float = (pvt.nano / 1e9 - pvt.iTOW / 1000 + 0.5) % 1 - 0.5
    return in_week + WEEK * round((utc - in_week) / WEEK) + below_a_millisecond * (abs(below_a_millisecond) < _MM)


def _quality(pvt: Any) -> Quality:
    if pvt.fixType not in (3, 4) or not pvt.gnssFixOk:
        return Quality.NONE
    return {2: Quality.FIXED, 1: Quality.FLOAT}.get(pvt.carrSoln, Quality.DGPS if pvt.diffSoln else Quality.SINGLE)
