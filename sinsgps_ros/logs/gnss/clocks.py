"""Bringing a receiver's file onto the IMU's clock."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...core.records.samples import Fix, Velocity
from ...settings import Settings
from ..log import Log
from ..motion import Fit, fit_to_gps, fit_to_imu
from .scales import Reading, readings, spoken
from .solution import Solution

_LONGEST_TRIM = 1.5
"""Seconds. A gps.time_offset up to this trims the lag. A larger one joins two clocks."""
_MOST_LEFT_LATE = 0.25
"""Seconds. The filter learns the rest of an offset, but has more room for a GPS that is late than for an early one."""
_LAGS, _LAG_DIFFERENCES = (-0.25, 1.0), (-1.0, 1.0)
"""How late a file's stamps may be: against the IMU, and against another receiver that has a lag of its own."""


class Join(NamedTuple):
    shift: float
    """What takes the file's times to the IMU's clock."""
    told: str
    """How it was found. Empty if both clocks state the time of day."""
    utc_offset: float | None = None
    """As that of a log, if the join shows it."""
    natural: bool = True
    """False if the times may overlap by mere chance, so that only the motion can vouch for it."""


def join_clocks(log: Log, solution: Solution, path: Path, settings: Settings, span: tuple[float, float]) -> Join:
    """By the time of day, where the motion chooses among the scales in doubt. Any other offset is the last resort.

    ``span`` is the IMU's first and last time.
    """
    times, given = solution.fixes[:, 0], settings.gps.time_offset

    def overlaps(shift: float) -> bool:
        return bool(((times + shift >= span[0]) & (times + shift <= span[1])).any())

    if abs(given) > _LONGEST_TRIM and overlaps(given):
        return Join(given, "", -given if solution.in_utc else None)
    counted = log.format != "csv" and bool(log.utc_offset)  # a time of day from the log's own GPS includes the offset
    trim = given * (abs(given) <= _LONGEST_TRIM and not counted)
    joins = {round(each.shift, 3): each for each in reversed(list(_by_scales(log, solution, settings, span[0])))}
    options = [each._replace(shift=each.shift + trim) for each in joins.values() if overlaps(each.shift + trim)]
    start, doubted = float(times.min()), False
    for fit, window, witness in _fits(log, solution, span[0], start, given):
        level = span[0] - start  # the shift at which both begin together
        windows = [(level - each.shift + window[0], level - each.shift + window[1]) for each in options]
        if (chosen := fit.choose(windows)) is not None:
            told = options[chosen].told
            return options[chosen]._replace(told=told and f"{told}, as {witness} shows")
        if (best := fit.best()) is not None:
            margin = min(best.spread / 3, _MOST_LEFT_LATE) if window is _LAGS else 0.0
            return _by_offset(level - best.seconds, margin, solution, joins.values(), witness)
        doubted |= fit.rules_out(windows)
    natural = [each for each in options if each.natural]
    if len(natural) == 1 and not (doubted and natural[0].told):
        told = natural[0].told
        return natural[0]._replace(told=told and f"{told}, it seems, though there is too little motion to confirm it")
    raise InputError(f"{path}: {_why_not(log, times, span, natural, doubted)}")


def _by_scales(log: Log, solution: Solution, settings: Settings, imu_start: float) -> Iterator[Join]:
    """Every way of reading the two clocks that the files and the settings leave open, the plainest first."""
    start = float(solution.fixes[:, 0].min())
    stated = log.utc_offset if log.format != "csv" else None

    def of_imu(near: float | None = None) -> list[Reading]:
        if stated is not None:
            return [Reading("", stated)]
        return readings(imu_start, settings.csv.imu.time_scale if log.format == "csv" else "auto", near)

    def of_file(near: float | None = None) -> list[Reading]:
        return [Reading("", 0.0)] if solution.in_utc else readings(start, settings.csv.gnss.time_scale, near)

    scales = {settings.csv.imu.time_scale, settings.csv.gnss.time_scale}
    if not solution.in_utc and not (of_imu() and of_file() and (stated is not None or scales != {"auto"})):
        yield Join(0.0, "its times are on the IMU's clock")
    pairs = [(imu, file) for imu in of_imu() for file in of_file(imu_start + imu.to_utc)]
    pairs += [(imu, file) for file in of_file() for imu in of_imu(start + file.to_utc)]
    for imu, file in pairs:
        parts = [f"{whose} times are {each.name}" for whose, each in (("its", file), ("the IMU's", imu)) if each.name]
        yield Join(file.to_utc - imu.to_utc, " and ".join(parts), imu.to_utc, natural=imu.dated)


def _fits(
    log: Log, solution: Solution, imu_start: float, start: float, own_offset: float
) -> Iterator[tuple[Fit, tuple[float, float], str]]:
    """The better witness first. Each is timed from the start of its own clock."""

    def timed(rows: Array, origin: float) -> Array:
        return np.column_stack([rows[:, 0] - origin, rows[:, 1:]])

    file = timed(solution.fixes, start), timed(solution.velocities, start)
    own = timed(log.stream(Fix), imu_start - own_offset), timed(log.stream(Velocity), imu_start - own_offset)
    if (fit := fit_to_gps(own, file)) is not None:
        yield fit, _LAG_DIFFERENCES, "the log's own GPS"
    if (fit := fit_to_imu(log, imu_start, *file)) is not None:
        yield fit, _LAGS, "the motion"


def _by_offset(shift: float, margin: float, solution: Solution, joins: Iterable[Join], witness: str) -> Join:
    told = f"{shift + margin:+.2f} s takes its times to the IMU's clock, as {witness} shows"
    if stated := next((each for each in joins if not each.told), None):
        told += f"; that is {shift - stated.shift:+.1f} s from what the time of day in both files says"
    return Join(shift + margin, told, -shift if solution.in_utc else None)


def _why_not(log: Log, times: Array, span: tuple[float, float], natural: list[Join], doubted: bool) -> str:
    if len(natural) > 1 and not doubted:
        scale = "csv.imu.time_scale and csv.gnss.time_scale" if log.format == "csv" else "csv.gnss.time_scale"
        ways = "; or ".join(sorted(each.told for each in natural))
        return f"the motion does not show how its times meet the IMU's ({ways}); set {scale} to utc or gps"
    ours = [t + (log.utc_offset or 0.0) for t in span]
    spans = f"{spoken(times.min())} to {spoken(times.max())}", f"{spoken(ours[0])} to {spoken(ours[1])}"
    return (
        "its times ({}) do not {} the log's ({}), and the motion shows no single offset between them; ".format(
            spans[0], "fit" if natural else "meet", spans[1]
        )
        + f"if it is of this log, set gps.time_offset, which is {span[0] - times.min():.3f} if both began together"
    )
