"""What only navigating a log can tell: clipping, GPS lag, heading, and how well each aid fits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.records.state import Status
from ...logs.log import Log
from ...offline.trajectory import Trajectory
from ...settings import Settings
from ..aids import GPS_FIXES, GPS_VELOCITY, SOURCES, unusable, use_of
from ..compare.measures import Comparison, best_lag, gps_fixes
from ..compare.tables import number
from ..times import time_of_day, when
from ..verdict.accuracy import against_estimate
from ..verdict.cures import cure_for, is_mistake, worth_telling
from ..verdict.epochs import Epochs
from ..verdict.health import alarms, mishaps
from ..verdict.judge import judge
from .clock import LONGEST_LAG
from .line import Line
from .losses import lost_in_navigating
from .mistakes import aid_mistakes

_MOST_REFUSALS = 5
_MOST_RATE, _MOST_FORCE = 200.0, 5000.0
"""rad/s and m/s², beyond the range of any IMU."""


def navigation_lines(log: Log, trajectory: Trajectory) -> Iterator[Line]:
    comparison = Comparison(log, {"decomposed": trajectory})
    yield _clipping(log, trajectory)
    yield _heading(epochs := Epochs(comparison))
    yield from _fit(comparison, trajectory)
    yield from _refusals(comparison, trajectory)
    for trouble in worth_telling(trajectory.status.troubles):
        day = time_of_day(log, trouble.first, trouble.last)
        text = trouble.told() + f", {day}" * bool(day) + f". {cure_for(trouble)}"
        yield Line("problem" if is_mistake(trouble) else "warning", "Sensors", text)
    yield from (Line("problem", "Sensors", text) for text in aid_mistakes(epochs))
    for finding in (each for check in (against_estimate, mishaps, alarms) for each in check(epochs)):
        if finding.level == "warning":
            parts = (f"{when(log, finding.start, finding.end)}:", finding.text, finding.evidence, finding.cure)
            yield Line("warning", "Vehicle", " ".join(filter(None, parts)))
    verdict = judge(comparison)
    said = [finding.text for finding in verdict.leading if finding.level != "warning"]
    text = f"{verdict.level}. {' '.join(said) or verdict.headline}"
    yield Line("ok" if verdict.level == "good" else "warning", "Verdict", text)


def with_use(line: Line, log: Log, status: Status) -> Line:
    """A sensor's line, with what became of its samples."""
    source = next((each for each in SOURCES if each.title == line.topic), None)
    if source is None or not len(log.stream(source.kind)):
        return line
    if lost := lost_in_navigating(source, log, status):
        return Line("warning", line.topic, f"{line.text}; {lost}")
    if source in (GPS_FIXES, GPS_VELOCITY):
        return line
    use = use_of(source, status)
    doubtful = use.trust == "refused" or use.rejected > use.fused
    doubtful |= any(is_mistake(each) and each.kind.split(" ")[0] in source.aids for each in status.troubles)
    return Line("warning" if doubtful else line.level, line.topic, f"{line.text}; {use.told()}")


def _clipping(log: Log, trajectory: Trajectory) -> Line:
    peaks, impossible = np.zeros(6), 0
    for block in log.imu.blocks():
        sizes = np.abs(block[:, 1:])
        possible = (sizes < np.repeat([_MOST_RATE, _MOST_FORCE], 3)).all(axis=1)
        peaks = np.maximum(peaks, sizes[possible].max(axis=0, initial=0.0))
        impossible += int((~possible).sum())
    text = f"peaks of {number(peaks[3:].max())} m/s² and {number(math.degrees(peaks[:3].max()))} deg/s"
    flagged, seen = log.flagged_as_clipped(), trajectory.status.clipped
    parts = [f"samples that the autopilot flagged as clipped: {flagged:,}"] * bool(flagged)
    parts += [f"samples at the sensor's limit: {seen}"] * (seen > flagged)
    cure = ". Choose a wider range, or damp the IMU's mount." if parts else ""
    if impossible:
        parts.append(f"samples that no IMU can give, as in a damaged log, and that were left out: {impossible:,}")
    return Line("warning" if parts else "ok", "Clipping", "; ".join([*(parts or ["none seen"]), text]) + cure)


def gps_lag(log: Log, trajectory: Trajectory, settings: Settings) -> tuple[list[Line], dict[str, Any]]:
    """Its line, if there is a GPS, and the cure."""
    if not len(gps_fixes(log, settings)):
        return [], {}
    line, cure = _lag(trajectory, settings)
    return [line], cure


def _lag(trajectory: Trajectory, settings: Settings) -> tuple[Line, dict[str, Any]]:
    position_lag, velocity_lag, sigma = best_lag(trajectory)
    if sigma > 0.1:
        return Line("unknown", "GPS lag", "the motion does not show it"), {}
    has_velocity = "velocity" in trajectory.status.aids and trajectory.status.aids["velocity"].fused > 0
    lag = velocity_lag if has_velocity else position_lag
    text = f"{lag:.2f} ± {max(sigma, 0.01):.2f} s"
    text += f" for velocity, {position_lag:.2f} s for position" if has_velocity else ""
    fixed = settings.filter != "decomposed" or not settings.gps.estimate_lag
    if fixed and abs(lag - settings.gps.lag) > max(0.05, 3 * sigma):
        lag = min(max(lag, 0.0), 1.0)
        text += f", but these settings fix it at {settings.gps.lag:g} s. Set gps.lag: {lag:.2f}."
        return Line("problem", "GPS lag", text), {"gps.lag": lag}
    if lag > LONGEST_LAG - 0.01:
        return Line("warning", "GPS lag", f"{text}: at the limit of the estimate, so it may be longer"), {}
    return Line("ok", "GPS lag", text), {}


def _heading(epochs: Epochs) -> Line:
    log, aligned = epochs.comparison.log, epochs.aligned
    if not aligned.any():
        return Line("warning", "Heading", "never found. It takes a turn, a change of speed or a calibrated compass.")
    sigma = np.median(epochs.columns["std_heading"][aligned])
    text = f"found at {when(log, epochs.run.aligned_at)}, typical sigma {sigma:.1f} deg"
    if never := [str(n) for n, each in enumerate(log.power_ups, 1) if not each.holds(epochs.t[aligned]).any()]:
        return Line("warning", "Heading", f"{text}, but never in power-up {', '.join(never)}")
    if epochs.lasts(lost := epochs.judged & ~aligned):
        return Line("warning", "Heading", f"{text}, but lost again for {epochs.seconds(lost):.0f} s")
    return Line("ok", "Heading", text)


def _refusals(comparison: Comparison, trajectory: Trajectory) -> Iterator[Line]:
    """When and why, and where each of the two tracks was when they were furthest apart."""
    log, found, stamps = comparison.log, comparison.refusals, trajectory["t"]
    for refusal in found[:_MOST_REFUSALS]:
        text = when(log, refusal.start, refusal.end) + ", the end of the log" * (not refusal.taken_back)
        text += f": {refusal.reason}. Noticed at t = {refusal.noticed:.1f} s."
        if furthest := refusal.furthest(trajectory):
            t, distance, sigma = furthest
            fix, row = refusal.fixes[np.argmin(np.abs(refusal.fixes[:, 0] - t))], int(np.argmin(np.abs(stamps - t)))
            ours = trajectory.table.rows(row, row + 1)[0]
            text += (
                f" At t = {t:.1f} s the tracks were {number(distance)} m apart: the GPS at {fix[1]:.5f}°,"
                f" {fix[2]:.5f}°, the filter at {ours[1]:.5f}°, {ours[2]:.5f}° with a sigma of {number(sigma)} m."
            )
        yield Line("warning", "GPS refused", text)
    if more := len(found[_MOST_REFUSALS:]):
        yield Line("warning", "GPS refused", f"later times that are not listed: {more}")
    if comparison.has_gps and not found:
        yield Line("ok", "GPS refused", "never")


def _fit(comparison: Comparison, trajectory: Trajectory) -> Iterator[Line]:
    log, status, covered = comparison.log, trajectory.status, comparison.coverage
    aids = {name: aid for name, aid in status.aids.items() if name != "rest" and (aid.rejected or aid.resets)}
    counts = [
        f"{aid.rejected} of {aid.fused + aid.rejected} {name}" + (f" (resets: {aid.resets})" if aid.resets else "")
        for name, aid in aids.items()
    ]
    doubtful = any(aid.resets or aid.rejected > 0.02 * (aid.fused + aid.rejected) for aid in aids.values())
    yield Line("warning" if doubtful else "ok", "Rejected", ", ".join(counts) or "nothing")
    if dropped := unusable(log, status, len(covered.pauses + covered.imu_gaps)):
        many = any(count > 0.01 * len(log.imu) for reason, count in dropped if "imu" in reason.lower())
        yield Line("warning" if many else "ok", "Not usable", ", ".join(f"{why}: {count}" for why, count in dropped))
    if status.restarts:
        paused = min(len(covered.silences), status.restarts - status.faults)
        causes = {"after a pause of the log": paused, "after a numerical fault": status.faults}
        causes["after a gap or a step in the IMU's stamps"] = status.restarts - paused - status.faults
        text = ", ".join(f"{count} {cause}" for cause, count in causes.items() if count)
        yield Line("warning" if status.restarts > paused else "ok", "Restarts", text)
    for text in list(dict.fromkeys(notice.text for notice in trajectory.notices if notice.level == "error"))[:5]:
        yield Line("problem", "Navigation", text)
