"""Each sensor's rate, gaps and stamps."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.maths.vector import Array
from ...logs.log import Log
from ...settings import Settings
from ..aids import GPS_FIXES, GPS_VELOCITY, SOURCES, gaps_among, rate_text, sound_stamps
from ..compare.measures import gps_fixes, gps_velocities
from ..times import Span, coverage, when
from .line import Line


def rates(log: Log, settings: Settings) -> Iterator[Line]:
    covered = coverage(log)
    for start, seconds in covered.pauses:
        yield Line("warning", "Pause", f"no sensor was logged for {seconds:.0f} s, from {when(log, start)}")
    rate = partial(_rate, log, covered.silences)
    yield rate("IMU", log.imu["t"], slowest=15.0, aim=50.0, shortest_gap=0.05, longest_gap=0.5)
    fixes, velocities = gps_fixes(log, settings), gps_velocities(log, settings)
    if not len(fixes):
        yield Line("warning", GPS_FIXES.title, "none")
    else:
        line = rate(GPS_FIXES.title, fixes[:, 0], slowest=0.5, longest_gap=10.0)
        yield line if np.isfinite(fixes[:, 3]).any() else Line("warning", line.topic, f"{line.text}; no height")
    if len(velocities):
        line = rate(GPS_VELOCITY.title, velocities[:, 0], slowest=0.5, longest_gap=10.0)
        yield line if np.isfinite(velocities[:, 3]).any() else line._replace(text=f"{line.text}; no climb rate")
    elif len(fixes):
        yield Line("warning", GPS_VELOCITY.title, "none; position alone works, but heading takes longer to find")
    for source in SOURCES:
        if source not in (GPS_FIXES, GPS_VELOCITY) and len(rows := log.stream(source.kind)):
            yield rate(source.title, rows[:, 0])


def _rate(
    log: Log,
    silences: list[Span],
    topic: str,
    stamps: Array,
    slowest: float = 0.0,
    shortest_gap: float = 1.0,
    longest_gap: float = math.inf,
    aim: float = 1.0,
) -> Line:
    """A warning below the ``slowest`` rate in Hz, beyond the ``longest_gap`` in seconds, or for many bad stamps.

    In ``silences`` nothing was logged, which is no gap of this sensor's.
    """
    times = sound_stamps(stamps)
    unbroken = np.diff(np.searchsorted([start + seconds / 2 for start, seconds in silences], times)) == 0
    starts, steps = times[:-1][unbroken], np.diff(times)[unbroken]
    if not (steps > 0).any():
        return Line("warning" if slowest else "ok", topic, f"too few to have a rate: {len(times)}")
    gaps = gaps_among(steps, shortest_gap)
    parts = [f"{len(stamps):,} at {rate_text(steps, shortest_gap)}"]
    if doubtful := bool(steps[~gaps & (steps > 0)].mean() * slowest > 1):
        parts[0] += f", too slow to follow quick motion (aim for {aim:g} Hz or more)"
    if gaps.any():
        longest = int(np.argmax(steps))
        parts.append(f"gaps: {gaps.sum()}, the longest {steps[longest]:.2f} s from {when(log, starts[longest])}")
        doubtful |= bool(steps[longest] > longest_gap)
    else:
        parts.append("no gaps" + " but the pause" * (not unbroken.all() and not log.power_ups))
    if wild := len(stamps) - len(times):
        parts.append(f"wild stamps, far from their neighbours: {wild}")
    if disordered := int((steps <= 0).sum()):
        parts.append(f"stamps that repeat or run back: {disordered}, by up to {abs(steps.min()):.3f} s")
    doubtful |= bool(disordered + wild > 0.01 * len(times) or steps.min() < -1.0)
    return Line("warning" if doubtful else "ok", topic, "; ".join(parts))
