"""A log's one clock, which is the ``t`` of trajectory.csv: its extent, its holes, and how a time on it is told."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.maths.vector import Array
from ..logs.log import Log

Span = tuple[float, float]
"""Start and length in seconds."""
LONG_GAP = 5.0
"""Seconds without an IMU sample that the filter does not bridge."""
_LAST_UTC = 2.5e11
"""In the year 9892. A later date cannot be written."""


class Coverage(NamedTuple):
    """When a log has IMU samples. Wild stamps do not count."""

    first: float
    last: float
    pauses: list[Span]
    """Long gaps in every sensor, within one power-up."""
    imu_gaps: list[Span]
    """Long gaps in which other sensors went on."""
    switched_off: list[Span]
    """Between power-ups."""

    @property
    def silences(self) -> list[Span]:
        return sorted(self.pauses + self.switched_off)

    def ends_a_hole(self, t: float) -> bool:
        return any(abs(t - sum(hole)) < 1.0 for hole in self.silences + self.imu_gaps)

    @property
    def seconds(self) -> float:
        """For which there are samples."""
        return self.last - self.first - sum(seconds for _, seconds in self.silences + self.imu_gaps)


def coverage(log: Log) -> Coverage:
    first, last, latest = math.inf, -math.inf, np.empty(0)
    gaps: list[Span] = []
    for stamps in _imu_stamps(log):
        stamps = np.concatenate([latest, stamps])
        steps, latest = np.diff(stamps), stamps[-1:]
        gaps += zip(stamps[:-1][steps > LONG_GAP].tolist(), steps[steps > LONG_GAP].tolist())
        first, last = min(first, float(stamps.min())), max(last, float(stamps.max()))
    switched_off = [(end, start - end) for end, start in log.pauses()]
    gaps = [gap for gap in gaps if not within(np.array([gap[0] + gap[1] / 2]), switched_off)[0]]
    others = log.aids["t"] if gaps else np.empty(0)
    pauses = [(start, seconds) for start, seconds in gaps if not within(others, [(start + 2, seconds - 4)]).any()]
    return Coverage(first, last, pauses, [gap for gap in gaps if gap not in pauses], switched_off)


def start_time(log: Log) -> float:
    """The stamp of the first IMU sample."""
    return next((float(stamps[0]) for stamps in _imu_stamps(log)), 0.0)


def is_wild(stamps: Array) -> NDArray[np.bool_]:
    """Which stamps lie far from the median of five, as in a damaged record. A gap or a step of the clock does not."""
    if len(stamps) < 5 or np.abs(np.diff(stamps)).max() <= LONG_GAP:
        return np.zeros(len(stamps), bool)
    median = np.median(sliding_window_view(np.pad(stamps, 2, mode="reflect"), 5), axis=1)
    limit = np.full(len(stamps), max(LONG_GAP, 5 * float(np.median(np.abs(np.diff(stamps))))))
    limit[[0, -1]] = max(3600.0, float(np.ptp(median)))  # at an end, a lone sample may lie beyond a true gap
    return np.asarray(np.abs(stamps - median) > limit)


def within(times: Array, spans: Sequence[Span]) -> NDArray[np.bool_]:
    inside = np.zeros(len(times), bool)
    for start, seconds in spans:
        inside |= (times >= start) & (times < start + seconds)
    return inside


def stretches(times: Array, apart: float) -> list[Span]:
    """Ordered times as spans, with a new one after each step of more than ``apart`` seconds."""
    parts = np.split(times, 1 + np.flatnonzero(np.diff(times) > apart))
    return [(float(part[0]), float(part[-1] - part[0])) for part in parts if len(part)]


def utc(log: Log, t: float) -> datetime | None:
    """None unless the log knows the time of day at ``t``. It does not know for how long it was switched off."""
    if log.utc_offset is None or not 0.0 < t + log.utc_offset < _LAST_UTC:
        return None
    if log.power_ups and t > log.power_ups[0].span[1]:
        return None
    return datetime.fromtimestamp(t + log.utc_offset, timezone.utc)


def time_of_day(log: Log, *times: float) -> str:
    """Such as "12:00:05 to 12:00:30 UTC", or empty."""
    dates = [utc(log, t) for t in times]
    return " to ".join(dict.fromkeys(f"{date:%H:%M:%S}" for date in dates)) + " UTC" if all(dates) else ""


def when(log: Log, start: float, end: float = math.nan) -> str:
    """Such as "t = 5.0 to 30.0 s (12:00:05 to 12:00:30 UTC)"."""
    times = (start, end) if end > start + 0.1 else (start,)
    text, day = "t = " + " to ".join(f"{t:.1f}" for t in times) + " s", time_of_day(log, *times)
    return f"{text} ({day})" if day else text


def _imu_stamps(log: Log) -> Iterator[Array]:
    for block in log.imu.blocks(1 << 14):
        stamps = block[np.abs(block[:, 0]) < 1e11, 0]
        if len(stamps := stamps[~is_wild(stamps)]):
            yield stamps
