"""Findings on the vehicle and its log. They count against the trajectory only through what they did to it."""

import re
from collections.abc import Iterator

import numpy as np

from ...core.records.state import Trouble
from ...logs.log import Remark
from ..vibration import CURE, HEAVY, levels
from .cures import cure_for, worth_telling
from .epochs import MOVING, Epochs
from .findings import Finding, sentence

_GRAVE = r"crash|fail-?safe|thrust loss|motor fail|parachute|terminat|emergency(?! yaw)"
_ALARM = rf"{_GRAVE}|anomal|glitch|variance|imbalance|vibration|clipping|\bfault|failure|lane switch|emergency"
_HARMLESS = r"pre-?arm|pre-?flight|^arm:|clear|resolved|recovered|deactivated|disabled|\boff\b"
_OVERTURNED = 45.0
_SENSORS = ("IMU", "GPS")
"""Those on which all else rests."""
_AIDS = {"compass": "compass", "barometer": "pressure", "pitot": "airspeed", "second GPS": "gps_2.position"}


def is_alarm(remark: Remark, pattern: str = _ALARM) -> bool:
    """Whether an autopilot's message tells of something wrong."""
    text = remark.text.lower()
    return remark.kind == "message" and bool(re.search(pattern, text)) and not re.search(_HARMLESS, text)


def mishaps(epochs: Epochs) -> Iterator[Finding]:
    yield from _reported([each for each in epochs.comparison.log.remarks if is_alarm(each, _GRAVE)])
    columns = epochs.columns
    tilt = np.degrees(np.arccos(np.cos(np.radians(columns["roll"])) * np.cos(np.radians(columns["pitch"]))))
    if epochs.speed[-1] < MOVING and columns["vehicle"].any() and tilt[-1] > _OVERTURNED > 2 * np.median(tilt):
        evidence = f"It ends still, {tilt[-1]:.0f}° from level; typically it was {np.median(tilt):.0f}°."
        since = epochs.t[np.flatnonzero(tilt <= _OVERTURNED)[-1]]
        yield Finding("warning", "The vehicle ends tipped over.", evidence, "Inspect it for damage.", since)


def troubles(epochs: Epochs) -> Iterator[Finding]:
    """A shock comes first, then the IMU and the GPS, then whatever lasted longest."""
    found = worth_telling(epochs.run.trajectory.status.troubles)
    for trouble in sorted(found, key=lambda each: (each.kind != "shock", each.sensor not in _SENSORS, -each.seconds)):
        if not (" false: " in trouble.kind and trouble.sensor == "GPS"):
            text, evidence = sentence(trouble.text), _evidence(trouble, epochs)
            yield Finding("warning", text, evidence, cure_for(trouble), trouble.first, trouble.last)


def vibration(epochs: Epochs) -> Iterator[Finding]:
    level = levels(epochs.comparison.log)
    worst = level[:, 4:].max(axis=1)
    if len(level) and np.percentile(worst, 90) > HEAVY:
        heavy = level[worst > HEAVY, 0]
        evidence = f"It is over {np.percentile(worst, 90):.1f} m/s² RMS on one axis for a tenth of the log."
        yield Finding("warning", "Vibration is heavy.", evidence, CURE, heavy[0], heavy[-1])


def alarms(epochs: Epochs) -> Iterator[Finding]:
    remarks = epochs.comparison.log.remarks
    yield from _reported([each for each in remarks if is_alarm(each) and not is_alarm(each, _GRAVE)])


def _reported(remarks: list[Remark]) -> Iterator[Finding]:
    if remarks:
        first, *later = remarks
        evidence = f"Later messages of this kind: {len(later)}, the last “{later[-1].text}”." if later else ""
        cure = "Look it up in the autopilot's manual, and see the time line for what led to it."
        yield Finding("warning", f"The autopilot logged “{first.text}”.", evidence, cure, first.t, remarks[-1].t)


def _evidence(trouble: Trouble, epochs: Epochs) -> str:
    status = epochs.run.trajectory.status
    text = "Reported once" if trouble.episodes == 1 else f"Reported in {trouble.episodes} spells"
    text += f", for {trouble.seconds:.0f} s." if trouble.seconds >= 1.0 else "."
    aid = status.aids.get(_AIDS.get(trouble.sensor, trouble.kind.split(" ")[0]))
    if aid is not None and aid.rejected:
        text += f" Of its {aid.fused + aid.rejected:,} measurements, the filter rejected {aid.rejected:,}."
    if "clipped" in trouble.kind and status.clipped:
        text += f" Clipped IMU samples: {status.clipped:,}."
    return text
