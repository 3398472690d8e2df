"""What `sinsgps check` finds in a log, and the settings that cure it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.screening.plausibility import Finding
from ...logs.detect import read_log
from ...logs.log import Log
from ...logs.motion import Offset, by_motion
from ...offline.navigate import navigate
from ...settings import Settings
from ..compare.measures import gps_fixes, gps_velocities
from ..inputs import input_findings, with_climb_sign
from ..times import coverage
from ..vibration import CURE, HEAVY, levels
from .clock import LONGEST_LAG, by_arrival
from .line import Line
from .losses import lost_in_reading
from .navigation import gps_lag, navigation_lines, with_use
from .rates import rates

_TYPICAL_LAG = 0.2
_ROUNDS = 3
"""One cure can bring the next fault to light: clocks can be compared only once the units are right."""
_REFINABLE = {"gps.time_offset"}
"""Any other setting is changed once, so that a cure which does not work is not turned back and forth."""


class Diagnosis(NamedTuple):
    log: Log
    """Read with the cures applied."""
    lines: list[Line]
    cures: dict[str, Any]
    """Settings to change from those given, by dotted name."""


def changed_settings(settings: Settings) -> dict[str, Any]:
    """Those that differ from the defaults, by dotted name."""
    defaults = Settings().as_dict()
    return {name: value for name, value in settings.as_dict().items() if value != defaults[name]}


def cure_inputs(source: Path, settings: Settings, gps: Path | None = None) -> Diagnosis:
    """Rates, gaps, units, axes and clocks. Each cure is tried by reading the log again with it."""
    cures: dict[str, Any] = {}
    cured: list[Line] = []
    for remaining in reversed(range(_ROUNDS + 1)):
        tried = settings.updated(cures)
        log = read_log(source, tried, gps=gps)
        findings = with_climb_sign(input_findings(log, tried), log, tried)
        found = [(_finding_line(finding), finding.cure) for finding in findings]
        found += [_clock(log, tried)] if len(gps_fixes(log, tried)) else []
        curable = [(line, cure) for line, cure in found if cure.keys() - (cures.keys() - _REFINABLE)]
        if not curable or not remaining:
            break
        for line, cure in curable:
            cured.append(line)
            cures |= cure
    lines = cured + [line for line, _ in found if line.level != "ok" or all(line.topic != c.topic for c in cured)]
    if not any(line.topic == "Units, axes" for line in lines):
        lines.append(Line("ok", "Units, axes", "nothing suspect"))
    lines.sort(key=lambda line: line.topic, reverse=True)
    read = [Line("warning", "Reading", warning) for warning in log.warnings]
    return Diagnosis(log, [*read, *rates(log, tried), *lines, _vibration(log)], cures)


def try_navigating(diagnosis: Diagnosis, settings: Settings, progress: Callable[[int], object]) -> Diagnosis:
    """The diagnosis with what only the default filter can tell: clipping, GPS lag, heading and the fit of the GPS."""
    log, lines, cures = diagnosis
    trial = settings.updated(cures).updated({"filter": "decomposed", "gps.estimate_lag": True})
    try:
        trajectory = navigate(log, trial, progress=progress)
    except InputError as error:
        return Diagnosis(log, [*lines, Line("problem", "Navigation", str(error))], cures)
    lag, cure = gps_lag(log, trajectory, settings)
    lines = [with_use(line, log, trajectory.status) for line in lines]
    lines += [Line("warning", *lost) for lost in lost_in_reading(log)]
    return Diagnosis(log, [*lines, *lag, *navigation_lines(log, trajectory)], cures | cure)


def _finding_line(finding: Finding) -> Line:
    return Line("warning" if finding.code == "on_its_side" else "problem", "Units, axes", finding.text)


def _clock(log: Log, settings: Settings) -> tuple[Line, dict[str, Any]]:
    (origin, last, *_), in_force = coverage(log), settings.gps.time_offset
    fixes, velocities = gps_fixes(log, settings), gps_velocities(log, settings)
    fixes[:, 0] -= origin
    velocities[:, 0] -= origin
    offset, evidence = by_motion(log, origin, fixes, velocities), "the motion that both saw"
    arrival = by_arrival(log, in_force) if "bag" in log.format else None
    if arrival and arrival.spread > 2.0 and not settings.use_arrival_time:
        text = f"GPS stamps wander by {arrival.spread:.1f} s against the IMU's. Set use_arrival_time: true."
        return Line("problem", "Clocks", text), {"use_arrival_time": True}
    if offset is None and arrival:  # a fix arrives some time after its stamp
        offset, evidence = Offset(arrival.seconds, 1.0), "the order of arrival"
    if offset is None:
        if fixes[:, 0].min() > last - origin or fixes[:, 0].max() < 0:
            text = (
                "GPS and IMU stamps do not overlap, and there is too little motion to match them up."
                f" If both began together, set gps.time_offset: {in_force - fixes[:, 0].min():.2f}."
            )
            return Line("problem", "Clocks", text), {}
        return Line("unknown", "Clocks", "the stamps overlap, but the motion does not show an offset either way"), {}
    seen = f"GPS stamps minus IMU time: {round(offset.seconds, 1) + 0.0:+.1f} s, by {evidence}"
    if -offset.spread <= offset.seconds <= max(LONGEST_LAG, settings.gps.lag) + offset.spread:
        return Line("ok", "Clocks", f"{seen}; no offset beyond the GPS's lag"), {}
    # The filter takes out what remains, but only if the GPS is left late rather than early.
    cure = round(in_force - offset.seconds + _TYPICAL_LAG, 2)
    return Line("problem", "Clocks", f"{seen}. Set gps.time_offset: {cure:.2f}."), {"gps.time_offset": cure}


def _vibration(log: Log) -> Line:
    level = levels(log)[:, 1:]
    if not len(level):
        return Line("unknown", "Vibration", "too few IMU samples to tell")
    gyro, accel = (np.percentile(axes.max(axis=1), [50, 90]) for axes in (np.degrees(level[:, :3]), level[:, 3:]))
    text = (
        f"typically {accel[0]:.2f} m/s² and {gyro[0]:.2f} deg/s RMS on the worst axis;"
        f" over {accel[1]:.2f} m/s² and {gyro[1]:.2f} deg/s for a tenth of the time"
    )
    return Line("warning", "Vibration", f"{text}. {CURE}") if accel[1] > HEAVY else Line("ok", "Vibration", text)
