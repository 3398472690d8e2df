"""A log with the GPS of another file in place of its own."""

from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.inertial.earth import metres_per_radian
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import Fix, Interference, PositionFix, SecondFix, SecondVelocity, Velocity
from ...settings import Settings
from ..autopilot.streams import set_geoid
from ..log import AID_COLUMNS, AID_TYPES, ELLIPSOID, REFERENCE_COLUMNS, SEA_LEVEL, Log
from ..spool import Spool
from ..streams import merge_aids
from ..triads import in_order, interpolated
from .clocks import join_clocks
from .formats import read_solution
from .solution import UNKNOWN_DATUM, Solution

_REPLACED = [AID_TYPES.index(kind) for kind in (Fix, Velocity, SecondFix, SecondVelocity, Interference)]
_MARGIN = 1.0
"""Seconds before the IMU's first sample and after its last, within which fixes are kept."""
_FAR = 100.0
"""Metres between two receivers on one vehicle that no error of theirs explains."""
_HEIGHT_ERROR = 8.0
"""Metres by which an ordinary receiver's height may be off for a whole flight."""


def replace_gps(log: Log, path: Path, kind: str, settings: Settings) -> None:
    """``kind`` is the file's format. The log takes its height datum, and its time of day if it had none."""
    if log.power_ups:
        raise InputError(f"{path}: the log holds several power-ups, each on its own clock; give one at a time")
    solution = read_solution(log, path, kind, settings)
    stamps = np.sort(log.imu["t"])
    stamps = stamps[np.isfinite(stamps)]
    sound = np.flatnonzero(np.diff(stamps) < 1.0)  # a wild stamp stands alone
    span = (float(stamps[sound[0]]), float(stamps[sound[-1] + 1])) if len(sound) else (stamps[0], stamps[-1])
    join = join_clocks(log, solution, path, settings, span)
    if join.told:
        log.warnings.append(f"{path}: {join.told}")
    if join.utc_offset is not None:
        log.utc_offset = join.utc_offset
    if solution.in_utc:
        log.gps_shift = join.shift

    def on_imu_clock(rows: Array) -> Array:
        rows = np.column_stack([rows[:, 0] + join.shift, rows[:, 1:]])
        return np.asarray(rows[(rows[:, 0] >= span[0] - _MARGIN) & (rows[:, 0] <= span[1] + _MARGIN)])

    geoid = np.full(len(solution.fixes), np.nan) if solution.geoid is None else solution.geoid
    fixes, velocities = on_imu_clock(np.column_stack([solution.fixes, geoid])), on_imu_clock(solution.velocities)
    log.gps_quality = None if solution.quality is None else on_imu_clock(solution.quality)
    rise = _take_datum(log, path, solution, fixes, _height_above_own(log, path, fixes, settings))
    fixes = fixes[:, :-1]
    for rows in (fixes, velocities):
        rows[:, 0] -= settings.gps.time_offset  # the navigator adds it
    _exchange(log, fixes, velocities, rise, settings)


def _height_above_own(log: Log, path: Path, fixes: Array, settings: Settings) -> float:
    """How far the fixes typically lie above the log's own, or NaN. There is a warning if they lie far beside them."""
    own = in_order(log.stream(Fix)[:, :4])
    if len(own) < 2:
        return np.nan
    own[:, 2] = np.unwrap(own[:, 2])
    apart = fixes[:, 1:4] - interpolated(own, fixes[:, 0] - settings.gps.time_offset)
    if not len(apart := apart[np.isfinite(apart[:, 0])]):
        return np.nan
    north, east = metres_per_radian(float(np.median(fixes[:, 1])), 0.0)
    if (distance := np.median(np.hypot(north * apart[:, 0], east * wrapped(apart[:, 1])))) > _FAR:
        log.warnings.append(
            f"{path}: its fixes lie {distance:,.0f} m from the log's own; check that it is of this log, and the "
            "position of its base"
        )
    heights = apart[np.isfinite(apart[:, 2]), 2]
    return float(np.median(heights)) if len(heights) else np.nan


def _take_datum(log: Log, path: Path, solution: Solution, fixes: Array, above: float) -> float:
    """Heights stay as the file has them. Returns what takes the log's other heights to that datum.

    The last column of ``fixes`` is the geoid's height.
    """
    before, datum = log.height_datum, solution.datum
    set_geoid(log, fixes[:, 0], fixes[:, 3], fixes[:, 3] + fixes[:, -1])
    rises = {before: 0.0}
    if log.geoid is not None and before != UNKNOWN_DATUM:
        rises = {each: float(log.height_shift(each, fixes[:1, 0])[0]) for each in (SEA_LEVEL, ELLIPSOID)}
    if datum == UNKNOWN_DATUM:
        near = [each for each, rise in rises.items() if abs(above - rise) < _HEIGHT_ERROR]
        if len(near) == 1 and len(rises) > 1:
            datum = near[0]
            log.warnings.append(f"{path}: it names no height datum; by the log's own GPS, its heights are on: {datum}")
        else:
            log.geoid = None
    log.height_datum = datum
    return rises[datum] if datum in rises and datum != UNKNOWN_DATUM else float(np.nan_to_num(above))


def _exchange(log: Log, fixes: Array, velocities: Array, rise: float, settings: Settings) -> None:
    """The other aids keep their order of arrival."""
    new = Log(log.name, log.format, log.imu)
    merge_aids(new, [(Fix, fixes), (Velocity, velocities)], settings)
    kept = [block[~np.isin(block[:, 1], _REPLACED)] for block in log.aids.blocks()]
    aids = np.concatenate([new.aids.rows(), *kept])
    aids[aids[:, 1] == AID_TYPES.index(PositionFix), 2 + PositionFix._fields.index("alt")] += rise
    log.aids = Spool(AID_COLUMNS).extend(aids[np.argsort(aids[:, 0], kind="stable")])
    if log.reference is not None:
        reference = log.reference.rows()
        reference[:, REFERENCE_COLUMNS.index("alt")] += rise
        log.reference = Spool(REFERENCE_COLUMNS).extend(reference)
