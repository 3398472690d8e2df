"""UTC and GPS time, and the ways in which a column of seconds may count them."""

from bisect import bisect_right
from calendar import timegm
from datetime import datetime, timezone
from typing import NamedTuple

GPS_EPOCH = 315_964_800.0
"""1980-01-06, in Unix seconds."""
DAY = 86_400.0
WEEK = 7 * DAY

_LEAP_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7)),
    *((1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1)),
)
"""Each began just after a leap second."""
_LEAPS = [timegm((year, month, 1, 0, 0, 0)) for year, month in _LEAP_MONTHS]


class Reading(NamedTuple):
    """What a column of seconds may mean."""

    name: str
    to_utc: float
    """What takes it to Unix seconds."""
    dated: bool = True
    """Whether it holds the date, and so does not rest on that of another file."""


def leap_seconds(utc: float) -> int:
    """GPS time less UTC."""
    return bisect_right(_LEAPS, utc)


def gps_to_utc(gps: float) -> float:
    """From GPS time that is counted from 1970, as its calendar dates give it, to Unix seconds."""
    return gps - leap_seconds(gps - leap_seconds(gps))


def is_unix(t: float) -> bool:
    """Whether it is a time from 2000 to 2100."""
    return 946_684_800 < t < 4_102_444_800


def readings(t: float, scale: str = "auto", near: float | None = None) -> list[Reading]:
    """What a stamp may mean on a scale, which is utc, gps or auto. ``near`` is a Unix time that gives the date."""
    utc, gps = [], []
    if is_unix(t):
        utc.append(Reading("UTC", 0.0))
        gps.append(Reading("GPS time", -leap_seconds(gps_to_utc(t))))
    if is_unix(t + GPS_EPOCH):
        gps.append(Reading("GPS seconds since 1980", GPS_EPOCH - leap_seconds(gps_to_utc(t + GPS_EPOCH))))
    if near is not None:
        gps_zero = GPS_EPOCH - leap_seconds(near)
        for found, name, zero, period in (
            (utc, "UTC seconds of the day", 0.0, DAY),
            (gps, "GPS seconds of the week", gps_zero, WEEK),
        ):
            if 0.0 <= t < period + DAY:
                found.append(Reading(name, zero + period * round((near - zero - t) / period), False))
    return utc * (scale != "gps") + gps * (scale != "utc")


def spoken(t: float) -> str:
    """A date if it can be one, else seconds."""
    return f"{datetime.fromtimestamp(t, timezone.utc):%Y-%m-%d %H:%M:%S}" if is_unix(t) else f"{t:.1f} s"
