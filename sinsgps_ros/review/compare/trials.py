"""What if GPS had failed? A few outages, each tried on its own excerpt, so that a long log costs no more."""

from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...offline.navigate import navigate
from ...settings import Settings
from ..times import Span, start_time, within
from .measures import Comparison
from .runs import without_gps

_LENGTHS = (60.0, 30.0, 10.0)
"""The longest for which the log has room is used."""
_MOST_TRIALS = 4
_MOST_SAMPLES = 500_000
"""In all excerpts together, unless one alone has more."""
_LEAD_IN = 240.0
"""Seconds with GPS before an outage, in which the filter starts afresh and learns."""
_SETTLING = 20.0
"""Seconds from finding heading to the first outage."""
_MOVING = 1.0


class Trial(NamedTuple):
    start: float
    t: Array
    """From the start of the outage."""
    drift: Array
    sigma: Array
    """Both horizontal, in metres."""


def try_outages(comparison: Comparison) -> list[Trial]:
    """With the settings of the first trajectory, unsmoothed. Empty if the log has no room for an outage."""
    if not len(comparison.fixes):
        return []
    trials = (_try(comparison, outage) for outage in _outages(comparison))
    return [trial for trial in trials if trial is not None]


def _outages(comparison: Comparison) -> list[Span]:
    """Spread evenly over the starts at which the vehicle moves, knows its heading, and uses GPS before and after."""
    run, gaps = comparison.runs[0], comparison.gaps() + comparison.coverage.silences + comparison.runs[0].refused
    _, each_second = np.unique(np.floor(run.t), return_index=True)
    moving = np.hypot(run.columns["vn"], run.columns["ve"]) > _MOVING
    times = np.floor(run.t[each_second[(run.aligned & moving)[each_second]]])
    rate = len(comparison.log.imu) / max(comparison.end - comparison.first, 1.0)
    for seconds in _LENGTHS:
        starts = times[(times >= run.aligned_at + _SETTLING) & (times + seconds <= comparison.end)]
        starts = starts[~within(starts, [(start - seconds, seconds + gap + _SETTLING) for start, gap in gaps])]
        if len(starts):
            affordable = max(_MOST_SAMPLES // (rate * (_LEAD_IN + seconds)), 1)
            count = int(min(_MOST_TRIALS, affordable, 1 + 2 * len(starts) // seconds))
            return [(float(starts[int((k + 0.5) * len(starts) / count)]), seconds) for k in range(count)]
    return []


def _try(comparison: Comparison, outage: Span) -> Trial | None:
    """None if the excerpt gives no heading before the outage, as the whole log did."""
    (stamp, seconds), settings = outage, comparison.settings
    log = comparison.log.excerpt(stamp - _LEAD_IN, stamp + seconds)
    if stamp - _LEAD_IN > comparison.coverage.first:  # the vehicle has left the start that the settings give
        settings = settings.updated({k: v for k, v in Settings().as_dict().items() if k.startswith("start.")})
    try:
        trajectory = navigate(without_gps(log, settings, [(stamp - start_time(log), 2 * seconds)]), settings)
    except InputError:
        return None
    t, errors, sigmas = comparison.outage_errors(trajectory, outage)
    if len(t) < 2 or not trajectory["aligned"][trajectory["t"] < stamp][-1:].any():
        return None
    return Trial(stamp, t - stamp, np.hypot(*errors.T[:2]), np.hypot(*sigmas.T[:2]))
