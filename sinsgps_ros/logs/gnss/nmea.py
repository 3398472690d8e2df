"""NMEA sentences, read by pynmeagps. They may stand among other text, or in a binary stream."""

import re
from calendar import timegm
from collections.abc import Iterator
from datetime import date, time
from math import cos, isfinite, nan, radians, sin
from pathlib import Path
from typing import Any

import numpy as np
from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from ...base.text import open_text
from ...messages.units import SPEED
from ..log import SEA_LEVEL, Log
from ..streams import count_dropped
from .scales import DAY, leap_seconds
from .solution import EPOCH_COLUMNS, UNKNOWN_DATUM, Quality, Solution, from_epochs

_SENTENCE = re.compile(r"\$[A-Z]{2}(?:GGA|GNS|RMC|GST|VTG|ZDA),[^$*\n]{0,200}(\*[0-9A-Fa-f]{2})?")
_GGA_QUALITIES = {1: Quality.SINGLE, 2: Quality.DGPS, 3: Quality.SINGLE, 4: Quality.FIXED, 5: Quality.FLOAT}
_GGA_QUALITIES[9] = Quality.SBAS
_MODES = {"R": Quality.FIXED, "F": Quality.FLOAT, "D": Quality.DGPS, "P": Quality.SINGLE, "A": Quality.SINGLE}
"""The letters of GNS and RMC, the best first."""
_STANDING = 0.3
"""m/s. Below this, a speed that comes without a course counts as none."""

_Epoch = dict[str, Any]
"""The sentences of one time, by type."""


def read_nmea(log: Log, path: Path) -> Solution:
    rows, dates = [], []
    for seconds, epoch in _epochs(log, path):
        if epoch.keys() & {"GGA", "GNS", "RMC"}:
            rows.append([seconds, *_place(epoch), *_velocity(epoch), *_quality(epoch)])
            dates.append(_midnight(epoch))
    epochs = np.reshape(rows, (-1, len(EPOCH_COLUMNS)))
    epochs[:, 0], dated = _times(epochs[:, 0], np.array(dates))
    # A receiver that knows no geoid gives a separation of 0, and its heights may then be on either datum.
    has_geoid = 2 * np.count_nonzero(np.nan_to_num(epochs[:, -1])) > np.isfinite(epochs[:, 3]).sum()
    return from_epochs(log, path, epochs, dated, SEA_LEVEL if has_geoid else UNKNOWN_DATUM)


def _messages(log: Log, path: Path) -> Iterator[Any]:
    """A sentence may lack its checksum only if most do. Else it was cut short."""
    with open_text(path, binary=True) as file:
        found = [(match[0], bool(match[1])) for match in _SENTENCE.finditer(file.read())]
    checked = 2 * sum(has_checksum for _, has_checksum in found) > len(found)
    damaged = 0
    for sentence, has_checksum in found:
        try:
            message = NMEAReader.parse((sentence + "*00" * (not has_checksum)).encode(), validate=int(has_checksum))
        except (NMEAMessageError, NMEAParseError, NMEATypeError, ValueError):
            message = None
        if message is None or (checked and not has_checksum):
            damaged += 1
        else:
            yield message
    count_dropped(log, "damaged NMEA sentence", damaged)


def _epochs(log: Log, path: Path) -> Iterator[tuple[float, _Epoch]]:
    """Each with its seconds of the day. VTG has no time, and goes with the sentences before it."""
    now, epoch = nan, dict[str, Any]()
    for message in _messages(log, path):
        if message.msgID != "VTG":
            at = getattr(message, "time", None)
            seconds = at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6 if type(at) is time else nan
            if seconds != now:
                yield now, epoch
                now, epoch = seconds, {}
        epoch.setdefault(message.msgID, message)
    yield now, epoch


def _number(message: Any, field: str) -> float:
    """pynmeagps gives an empty field as empty text."""
    value = getattr(message, field, None)
    return float(value) if isinstance(value, int | float) else nan


def _place(epoch: _Epoch) -> list[float]:
    fix, errors = _fix(epoch), epoch.get("GST")
    std_h = max(_number(errors, "stdLat"), _number(errors, "stdLong"))
    return [_number(fix, "lat"), _number(fix, "lon"), _number(fix, "alt"), std_h, _number(errors, "stdAlt")]


def _fix(epoch: _Epoch) -> Any:
    return next(epoch[kind] for kind in ("GGA", "GNS", "RMC") if kind in epoch)


def _velocity(epoch: _Epoch) -> list[float]:
    """NMEA has no climb rate."""
    knots, course = _number(epoch.get("RMC"), "spd"), _number(epoch.get("RMC"), "cog")
    if not isfinite(knots):
        knots, course = _number(epoch.get("VTG"), "sogn"), _number(epoch.get("VTG"), "cogt")
    speed = knots * SPEED["kn"]
    if not isfinite(course):
        return [0.0, 0.0, nan, nan, nan] if speed < _STANDING else [nan] * 5
    return [speed * cos(radians(course)), speed * sin(radians(course)), nan, nan, nan]


def _quality(epoch: _Epoch) -> list[float]:
    fix = _fix(epoch)
    if fix.msgID == "GGA":
        quality = _GGA_QUALITIES.get(getattr(fix, "quality", 0), Quality.NONE)
    else:
        letters = (getattr(fix, "posMode", "") or "A") * (getattr(fix, "status", "A") == "A")
        quality = next((kind for letter, kind in _MODES.items() if letter in letters), Quality.NONE)
    return [quality, _number(fix, "numSV"), _number(fix, "HDOP"), _number(fix, "sep")]


def _midnight(epoch: _Epoch) -> float:
    """The start of the epoch's day in Unix seconds, or NaN. Before its first fix a receiver makes up the date."""
    rmc, zda = epoch.get("RMC"), epoch.get("ZDA")
    if type(day := getattr(rmc, "date", None)) is date and rmc.status == "A":  # type: ignore[union-attr]
        return timegm(day.timetuple())
    year, month, number = (_number(zda, field) for field in ("year", "month", "day"))
    sound = 1980 <= year < 2200 and 1 <= month <= 12 and 1 <= number <= 31 and _quality(epoch)[0]
    return timegm((int(year), int(month), int(number), 0, 0, 0)) if sound else nan


def _times(seconds: Any, midnights: Any) -> tuple[Any, bool]:
    """Unix seconds, by the last date that was given, or else seconds from the first midnight. And which they are."""
    timed = np.isfinite(seconds)
    running = seconds.copy()
    running[timed] = np.unwrap(seconds[timed], period=DAY)
    if not len(dated := np.flatnonzero(timed & np.isfinite(midnights))):
        return running, False
    last = dated[(np.searchsorted(dated, np.arange(len(seconds)), "right") - 1).clip(0)]
    t = midnights[last] + seconds[last] + (running - running[last])
    leaps = np.array([leap_seconds(each) for each in np.where(timed, t, t[dated[0]]).tolist()])
    return t + (leaps - leaps.min()), True  # so that a leap second leaves no step
