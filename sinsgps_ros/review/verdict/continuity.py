"""Findings on what a trajectory rests on: refused, rejected and missing GPS, resets, restarts and holes."""

import math
from collections.abc import Iterator

import numpy as np

from ..aids import SOURCES, use_of
from ..compare.measures import GPS_AIDS, QUANTITIES
from ..compare.tables import number, percent
from ..times import LONG_GAP, stretches, within
from .epochs import MOVING, Epochs
from .findings import Finding, listed, sentence

_LONG_OUTAGE = 10.0
_OTHER_FIXES = ("gps_2.position", "gps_2.velocity", "position_fix")
_ABSOLUTE_AIDS = (*GPS_AIDS, *_OTHER_FIXES, "gps_2.height", "gps_2.climb", "pressure", "heading")
"""A reset to one of these moves the trajectory. A reset of another starts its calibration afresh."""
_SKY = "Give the antenna a clear sky, away from walls and transmitters."
_BY_SIGMAS = "Go by the sigmas in trajectory.csv."


def refusals(epochs: Epochs) -> Iterator[Finding]:
    comparison, trajectory = epochs.comparison, epochs.run.trajectory
    cure = "Compare the track with another source. If the GPS was true, run again with gps.if_false: warn."
    if found := comparison.refusals:
        longest = max(found, key=lambda refusal: refusal.span[1])
        text = f"The GPS was refused{f' {len(found)} times. The longest time' * (len(found) > 1)}: {longest.reason}."
        evidence = f"It was left out for {sum(refusal.span[1] for refusal in found):.0f} s in all."
        if distances := [far[1] for refusal in found if (far := refusal.furthest(trajectory))]:
            evidence += f" Refused fixes were up to {number(max(distances))} m from the track."
        evidence += " The reference may have followed them." * (comparison.kind in ("onboard", "unstated"))
        yield Finding("care", text, evidence, cure, longest.start, longest.end)
    for trouble in trajectory.status.troubles if not found else ():
        if (" false: " in trouble.kind and trouble.sensor == "GPS") or trouble.kind == "gps spoofing":
            evidence, cure = "The trajectory follows that GPS.", "Compare the track with another source."
            yield Finding("care", sentence(trouble.text), evidence, cure, trouble.first, trouble.last)


def gates(epochs: Epochs) -> Iterator[Finding]:
    """Of the aids that give the position. Leaving out any other does the trajectory no harm."""
    run = epochs.run
    if not len(run.trajectory.innovations):
        yield Finding("note", "This trajectory came without the filter's records, so rejected fixes are not known.")
        return
    sensor, aids = ("the GPS", GPS_AIDS) if len(run.updates["position"]) else ("its fixes", _OTHER_FIXES)
    rejected = {aid: run.rejections(aid) for aid in aids if len(run.updates.get(aid, ()))}
    shares = {aid: len(times) / len(run.updates[aid]) for aid, times in rejected.items()}
    counts = [f"{len(rejected[aid])} of {len(run.updates[aid])} {aid}" for aid in shares if shares[aid] > 0.02]
    parts = [f"It rejected {listed(counts)} measurements."] if counts else []
    times = [rejected[aid] for aid in shares if shares[aid] > 0.02]
    scored = [series.since(min(epochs.comparison.start, run.aligned_at)) for series in run.innovations]
    inside, index = min(((s.inside, k) for k, s in enumerate(scored) if len(s.t)), default=(1.0, 0))
    if inside < 0.95:
        parts.append(f"Only {percent(inside)} of its {QUANTITIES[index][0].lower()} innovations are within 3σ.")
        times.append(scored[index].t[np.abs(scored[index].value) > 3 * scored[index].sigma])
    if parts:
        worst = max((share for aid, share in shares.items() if aid not in ("height", "climb")), default=0.0)
        level, at = "bad" if worst > 0.25 or inside < 0.7 else "care", np.sort(np.concatenate(times))
        start, seconds = max(stretches(at, LONG_GAP), key=lambda span: span[1])
        cure = f"Run sinsgps check, for a mistake in units, axes or clocks. {_SKY * (aids is GPS_AIDS)}".strip()
        yield Finding(level, f"The filter and {sensor} disagreed.", " ".join(parts), cure, start, start + seconds)


def resets(epochs: Epochs) -> Iterator[Finding]:
    run = epochs.run
    counts = {name: aid.resets for name, aid in run.trajectory.status.aids.items() if name in _ABSOLUTE_AIDS}
    if not (counts := {name: count for name, count in counts.items() if count}):
        return
    evidence, t = "Resets: " + ", ".join(f"{name} {count}" for name, count in counts.items()) + ".", math.nan
    rows = np.concatenate([run.updates[name] for name in counts])
    if len(rows := rows[rows[:, 7] != 0]):
        t, *_, ratio, _ = rows[np.argmax(rows[:, 6])].tolist()
        evidence += f" At this time it followed an innovation of {ratio:.1f} times its gate."
    cure = "Do not rely on the seconds before the step. If it recurs, run sinsgps check."
    yield Finding("care", "The filter gave up its own estimate, and stepped to a measurement.", evidence, cure, t)


def outages(epochs: Epochs) -> Iterator[Finding]:
    comparison, run = epochs.comparison, epochs.run
    gaps = comparison.gaps()
    if comparison.has_gps and len(run.trajectory.history):  # fixes may also come, and be unusable
        unused = (epochs.columns["gps"] != 1) & ~within(epochs.t, gaps + comparison.outages + run.refused)
        gaps = gaps + [span for span in stretches(epochs.t[unused], 1.0) if span[1] > _LONG_OUTAGE]
    sigma = np.hypot(*epochs.sigmas.T[:2])
    if not comparison.has_gps:
        logged = (source for source in SOURCES if len(comparison.log.stream(source.kind)))
        used = [source.title.lower() for source in logged if use_of(source, run.trajectory.status).fused]
        evidence = (
            f"The filter used: {listed(['the IMU', *used])}. Its horizontal sigma reached {number(sigma.max())} m."
        )
        yield Finding("care", "The log has no GPS.", evidence, f"{_BY_SIGMAS} Further position fixes would help.")
    elif gaps:
        start, seconds = longest = max(gaps, key=lambda gap: gap[1])
        evidence = f"It was the longest of {len(gaps)} outages. " * (len(gaps) > 1)
        evidence += "Fixes came, and were left out. " * (longest not in comparison.gaps())
        evidence += f"The horizontal sigma reached {number(sigma[within(epochs.t, [longest])].max(initial=0.0))} m."
        level, text = "care" if seconds > _LONG_OUTAGE else "note", f"There was no usable GPS for {seconds:.1f} s."
        yield Finding(level, text, evidence, f"{_BY_SIGMAS} {_SKY}" * (level == "care"), start, start + seconds)
    for start, seconds in comparison.outages:
        if drift := comparison.drift(run, (start, seconds)):
            text = f"With GPS withheld for {seconds:g} s, it drifted {number(drift.horizontal)} m."
            evidence, beyond = f"Its own 3σ bound was {number(drift.claimed)} m.", drift.horizontal > drift.claimed
            cure = "Allow a margin on its sigmas without GPS." * beyond
            yield Finding("care" if beyond else "note", text, evidence, cure, start, start + seconds)


def holes(epochs: Epochs) -> Iterator[Finding]:
    trajectory, coverage = epochs.run.trajectory, epochs.comparison.coverage
    status = trajectory.status
    at = {notice.kind: notice.t for notice in reversed(trajectory.notices)}
    if status.faults:
        text, cure = "A numerical fault restarted the filter.", "Run sinsgps check. If it finds nothing, report a bug."
        yield Finding("bad", text, f"Faults: {status.faults}.", cure, at.get("fault", math.nan))
    for start, seconds in coverage.pauses:
        before, after = np.searchsorted(epochs.t, [start - 1.0, start + seconds + 1.0]).clip(0, len(epochs.t) - 1)
        moving = bool(epochs.speed[[before, after]].max() > MOVING)
        evidence = "The vehicle was moving." if moving else "The vehicle stood still as it began and as it ended."
        evidence += " The trajectory has no rows in it."
        cure = "Log to a faster card." if moving else "None is needed if the logger runs only while armed."
        text = f"The log pauses for {seconds:.0f} s, in every sensor."
        yield Finding("care" if moving else "warning", text, evidence, cure, start, start + seconds)
    for start, seconds in coverage.imu_gaps:
        text, evidence = f"The trajectory has a hole of {seconds:.0f} s.", "The IMU has no samples, though others have."
        yield Finding("care", text, evidence, "Check the IMU's driver, bus and power.", start, start + seconds)
    if (others := status.restarts - status.faults - len(coverage.silences + coverage.imu_gaps)) > 0:
        said = [notice for notice in trajectory.notices if notice.kind == "restart"]
        said = [notice for notice in said if not coverage.ends_a_hole(notice.t)]
        evidence = f"Restarts: {others}." + "".join(f" {sentence(notice.text)}" for notice in said[:1])
        text, cure = "The filter restarted, so the trajectory is not continuous.", "Check the IMU's stamps."
        yield Finding("care", text, evidence, cure, said[0].t if said else math.nan)
    solved = float(epochs.dt.sum())
    if coverage.seconds - solved > max(LONG_GAP, 0.05 * coverage.seconds):
        text = f"The trajectory covers {solved:.0f} s of the log's {coverage.seconds:.0f} s."
        evidence = f"It runs from t = {epochs.t[0]:.1f} to {epochs.t[-1]:.1f} s."
        short = solved < coverage.seconds / 2
        yield Finding("care" if short else "note", text, evidence, "Wait for a fix before setting off." * short)
