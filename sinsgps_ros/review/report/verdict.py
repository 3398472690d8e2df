"""Whether a trajectory can be trusted, in plain words. The worst point sets the level (docs/report.md)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..check.diagnosis import input_findings
from ..compare.measures import GPS_AIDS, QUANTITIES, Comparison, Run, heading_lost
from ..compare.tables import number, percent

LEVELS = ("bad", "caution", "note")
_TOLERANCES = (
    ("horizontal position", "m", (0, 1), 10.0),
    ("height", "m", (2,), 15.0),
    ("horizontal velocity", "m/s", (3, 4), 1.5),
    ("climb rate", "m/s", (5,), 1.5),
    ("tilt", "deg", (6, 7), 3.0),
    ("yaw", "deg", (8,), 10.0),
)
"""Name, unit, members of QUANTITIES, and the RMS that calls for caution. Three times as much is bad."""
_SIGMAS = ("std_n", "std_e", "std_d", "std_vn", "std_ve", "std_vd", "std_tilt_n", "std_tilt_e", "std_heading")
_SAID_HERE = ("heading was never found", "measurements were rejected", "the filter restarted")
"""Parts of the trajectory's warnings that a point of the verdict covers."""
_AGAINST = {"truth": "the truth", "onboard": "the on-board estimate", "unstated": "the reference"}
_CLEAN = {
    "truth": "No fault found. The trajectory is close to the truth.",
    "onboard": "No fault found. It agrees with the on-board estimate, which is not the truth.",
    "unstated": "No fault found. It agrees with the reference, whose origin is not stated.",
    "none": "No fault found, but with no reference its accuracy was not measured.",
}


class Point(NamedTuple):
    level: str
    text: str


class Verdict(NamedTuple):
    level: str
    """bad, caution, good, or unmeasured for no fault and no truth."""
    headline: str
    summary: str
    points: list[Point]
    """The worst first."""


def judge(comparison: Comparison) -> Verdict:
    """About the comparison's first trajectory."""
    run = comparison.runs[0]
    checks = (_inputs, _refusals, _troubles, _heading, _accuracy, _consistency, _gates, _continuity)
    points = sorted(
        (point for check in checks for point in check(comparison, run)), key=lambda p: LEVELS.index(p.level)
    )
    worst = points[0].level if points else "note"
    if worst == "bad":
        level, headline = worst, "Do not trust this trajectory."
    elif worst == "caution":
        level, headline = worst, "Use this trajectory with care."
    else:
        level, headline = "good" if comparison.kind == "truth" else "unmeasured", _CLEAN[comparison.kind]
    return Verdict(level, headline, _summary(comparison, run), points)


def _answerable_from(comparison: Comparison, run: Run) -> float:
    """A filter answers for all the time since it claimed to know heading, even if the table waits for the others."""
    return min(comparison.start, run.aligned_at)


def _sizes(values: list[float]) -> Iterator[tuple[str, str, float]]:
    """From one value for each quantity: each tolerance's name, its size as text, and that over the tolerance."""
    for name, unit, members, tolerance in _TOLERANCES:
        size = math.hypot(*(values[index] for index in members))
        if not math.isnan(size):
            yield name, f"{number(size)} {unit}", size / tolerance


def _rms_errors(run: Run, start: float) -> list[float]:
    return [series.since(start).rms for series in run.errors]


def _claims(run: Run, start: float, percentile: float) -> list[float]:
    sigmas = (run.columns[name][run.t >= min(start, run.t.max())] for name in _SIGMAS)
    return [float(np.percentile(sigma, percentile)) for sigma in sigmas]


def _summary(comparison: Comparison, run: Run) -> str:
    if comparison.kind == "none":
        opening, values = f"Typical sigmas that {run.label} claims for itself", _claims(run, comparison.start, 50)
    else:
        opening, values = f"RMS of {run.label} against {_AGAINST[comparison.kind]}", _rms_errors(run, comparison.start)
    figures = ", ".join(f"{name} {size}" for name, size, _ in _sizes(values))
    return f"{opening}: {figures}." if figures else ""


def _inputs(comparison: Comparison, run: Run) -> Iterator[Point]:
    findings = input_findings(comparison.log, comparison.settings)
    for finding in findings:
        yield Point("caution" if finding.code == "on_its_side" else "bad", _sentence(finding.text))
    troubles = run.trajectory.status.troubles
    said = [*(finding.text for finding in findings), *(trouble.told() for trouble in troubles), *_SAID_HERE]
    for warning in dict.fromkeys([*comparison.log.warnings, *run.trajectory.warnings]):
        if not any(text in warning for text in said):
            yield Point("caution", _sentence(warning))


def _troubles(comparison: Comparison, run: Run) -> Iterator[Point]:
    yield from (Point("caution", _sentence(trouble.told())) for trouble in run.trajectory.status.troubles)


def _refusals(comparison: Comparison, run: Run) -> Iterator[Point]:
    if not comparison.refusals:
        return
    longest, count = max(comparison.refusals, key=lambda refusal: refusal.span[1]), len(comparison.refusals)
    text = f"It refused the GPS {f'{count} times, the longest ' * (count > 1)}{longest.told()}."
    if distances := [far[1] for refusal in comparison.refusals if (far := refusal.furthest(run.trajectory))]:
        text += f" Refused fixes were up to {number(max(distances))} m from its track."
    if comparison.kind in ("onboard", "unstated"):
        text += " The reference may have followed them."
    yield Point("caution", text)


def _heading(comparison: Comparison, run: Run) -> Iterator[Point]:
    if math.isinf(run.aligned_at):
        yield Point("caution", "Heading was never found, so yaw means nothing. That takes a turn or a change of speed.")
        return
    lost = heading_lost(comparison.log, run.columns["t"], run.aligned)
    if lost > 0.02:
        yield Point("caution", f"Heading was lost again for {percent(lost)} of the time after it was first found.")
    if run.aligned_at > float(run.t.min()) + 0.05:
        yield Point("note", f"Heading is known from {run.aligned_at:.1f} s. Before that, yaw means nothing.")


def _accuracy(comparison: Comparison, run: Run) -> Iterator[Point]:
    start = _answerable_from(comparison, run)
    told = {"yaw"} if math.isinf(run.aligned_at) else set()
    if comparison.kind != "none":
        medians = [series.since(start).median_size for series in run.errors]
        for (name, size, excess), (_, usual, lasting) in zip(_sizes(_rms_errors(run, start)), _sizes(medians)):
            if excess > 1 and name not in told:
                told.add(name)
                text = f"From {start:.1f} s on, its {name} is {size} RMS from {_AGAINST[comparison.kind]}"
                if comparison.kind == "truth":
                    yield Point("bad" if excess > 3 else "caution", f"{text}.")
                else:  # an autopilot's yaw, for one, is often wrong until take-off
                    yield Point("bad" if lasting > 3 else "caution", f"{text} (median {usual}). Either may be wrong.")
        scored = [series.since(comparison.start).t for series in run.errors]
        if missing := [name.lower() for (name, _), t in zip(QUANTITIES, scored) if not len(t)]:
            level = "caution" if comparison.kind == "truth" else "note"
            yield Point(level, f"The reference has no values for: {', '.join(missing)}.")
        covered = max(float(np.ptp(t)) for t in scored if len(t)) / max(comparison.end - comparison.start, 1e-9)
        if covered < 0.8:
            yield Point("caution", f"The reference covers only {percent(covered)} of the time.")
    for name, size, excess in _sizes(_claims(run, start, 90)):
        if excess > 1 and name not in told:
            level = "bad" if excess > 3 and name == "horizontal position" else "caution"
            yield Point(level, f"It is itself unsure of {name}: for a tenth of the time its sigma is {size} or more.")


def _consistency(comparison: Comparison, run: Run) -> Iterator[Point]:
    """Only the truth or the innovations can test a sigma: another estimate has errors of its own."""
    truth = comparison.kind == "truth"
    start = _answerable_from(comparison, run)
    scored = (series.since(start) for series in (run.errors if truth else run.innovations))
    shares = [(s.inside, name.lower()) for s, (name, _) in zip(scored, QUANTITIES) if not math.isnan(s.inside)]
    if shares:
        share, name = min(shares)
        what = "errors" if truth else "innovations"
        if share < 0.95:
            meaning = "its sigmas understate the error" if truth else "it and the GPS cannot both be right"
            text = f"Only {percent(share)} of its {name} {what} are within 3σ, so {meaning}."
            yield Point("bad" if share < 0.7 else "caution", text)
        else:
            yield Point("note", f"Share of its {what} within 3σ, in the worst quantity: {percent(share)}.")


def _gates(comparison: Comparison, run: Run) -> Iterator[Point]:
    if not len(run.trajectory.innovations):
        yield Point("note", "This trajectory came without the filter's records, so rejected fixes are not known.")
    for aid, rows in run.updates.items():
        rejected = len(run.rejections(aid))
        if rejected and aid != "rest":
            share = rejected / len(rows)
            level = "bad" if share > 0.25 and aid in GPS_AIDS[:2] else "caution" if share > 0.02 else "note"
            yield Point(level, f"It rejected {rejected} of {len(rows)} {aid} measurements.")
    resets = {aid: status.resets for aid, status in run.trajectory.status.aids.items() if status.resets}
    if resets:
        counts = ", ".join(f"{aid} {count}" for aid, count in resets.items())
        yield Point("caution", f"It gave up its own estimate and jumped to a measurement. Resets: {counts}.")


def _continuity(comparison: Comparison, run: Run) -> Iterator[Point]:
    status = run.trajectory.status
    if status.faults:
        yield Point("bad", f"Numerical faults that restarted the filter: {status.faults}.")
    if status.restarts > status.faults:
        yield Point("caution", f"Restarts of the filter: {status.restarts}. The trajectory is not continuous.")
    if gaps := comparison.gaps():
        start, seconds = max(gaps, key=lambda gap: gap[1])
        text = f"GPS outages: {len(gaps)}. In the longest, {seconds:.1f} s from {start:.1f} s, it ran without GPS."
        yield Point("caution" if seconds > 10 else "note", text)
    for outage in comparison.outages:
        if drift := comparison.drift(run, outage):
            text = (
                f"With GPS withheld for {outage[1]:g} s from {outage[0]:g} s it drifted {number(drift.horizontal)} m;"
                f" its own 3σ bound was {number(drift.claimed)} m."
            )
            yield Point("caution" if drift.horizontal > drift.claimed else "note", text)
    log_end = float(comparison.log.imu.rows(-1)[0, 0]) - comparison.origin
    if (unsolved := log_end - float(np.ptp(run.t))) > max(5.0, 0.05 * log_end):
        text = f"The trajectory runs from {run.t.min():.1f} to {run.t.max():.1f} s of a log of {log_end:.1f} s."
        yield Point("caution" if unsolved > 0.5 * log_end else "note", text)
    if status.gaps or status.clipped:
        yield Point("note", f"IMU gaps: {status.gaps}. Clipped IMU samples: {status.clipped}.")


def _sentence(text: str) -> str:
    """With a capital and a full stop, unless it begins with a name from the log."""
    text = text[0].upper() + text[1:] if text.split(" ")[0].isalpha() else text
    return text if text.endswith(".") else f"{text}."
