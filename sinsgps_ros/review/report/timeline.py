"""What happened when: the autopilot's own remarks among the filter's events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compare.measures import Comparison
from ..times import stretches
from ..verdict.health import is_alarm

_MOST_EVENTS = 150
_LONGEST_TEXT = 400


class Event(NamedTuple):
    start: float
    seconds: float | None
    kind: str
    text: str


def timeline(comparison: Comparison) -> tuple[list[Event], int]:
    """In order of time, and how many did not fit. Routine messages and rejections are the first to go."""
    events = sorted(_events(comparison), key=lambda event: event.kind in ("message", "rejected"))
    return sorted(events[:_MOST_EVENTS], key=lambda event: event.start), len(events[_MOST_EVENTS:])


def _events(comparison: Comparison) -> Iterator[Event]:
    run, coverage = comparison.runs[0], comparison.coverage
    for remark in dict.fromkeys(comparison.log.remarks):
        yield Event(remark.t, None, "alarm" if is_alarm(remark) else remark.kind, remark.text[:_LONGEST_TEXT])
    for text, spans in (
        ("the log pauses, in every sensor", coverage.pauses),
        ("no IMU sample in the log", coverage.imu_gaps),
        ("no GPS fix in the log", comparison.gaps()),
        ("GPS withheld", comparison.outages),
    ):
        yield from (Event(start, seconds, "log", text) for start, seconds in spans)
    for trouble in run.trajectory.status.troubles:
        yield Event(trouble.first, None, "fault", trouble.told())
    for notice in run.trajectory.notices:
        resumes = notice.kind == "restart" and coverage.ends_a_hole(notice.t)
        yield Event(notice.t, None, "filter", "samples resume; the filter starts again" if resumes else notice.text)
    for aid in run.updates:
        times = np.sort(run.rejections(aid))
        for start, seconds in stretches(times, 3.0) if aid != "rest" else ():
            count = np.count_nonzero((times >= start) & (times <= start + seconds + 1e-3))
            yield Event(start, seconds or None, "rejected", f"{aid} measurements: {count}")
