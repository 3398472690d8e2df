"""Findings on how far off a trajectory is: by its own sigmas, by the truth, and by another estimate."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ..compare.measures import QUANTITIES
from ..compare.tables import number, percent
from ..times import LONG_GAP, stretches, within
from .arbitration import Arbiter, Ruling
from .cures import cure_for
from .epochs import CLIMB, HEIGHT, LIMITS, POSITION, TILT, VELOCITY, YAW, Epochs, Limit, Mask
from .findings import Finding, listed
from .health import is_alarm

_MOST_RULINGS = 10
"""For each quantity, on its longest disagreements."""
_CHECK = "Run sinsgps check, for a mistake in units, axes or clocks."
_BY_THE_SIGMAS = "Go by the sigmas in trajectory.csv. They shrink with manoeuvres, a better GPS or further aids."
_HONEST = 0.95
"""The share of errors that must lie within three sigmas."""
_AUTOPILOT = {
    YAW: (r"\bmag|compass|yaw|heading", "Calibrate the compass, and keep it away from steel and power wires."),
    TILT: (r"vibration|clip|accel|gyro", "Damp the autopilot's vibration, and calibrate its accelerometers."),
    **dict.fromkeys((HEIGHT, CLIMB), (r"vibration|clip|baro", "Damp the autopilot's vibration; shield its barometer.")),
    **dict.fromkeys((POSITION, VELOCITY), (r"glitch|variance", "Check the autopilot's vibration and its compass.")),
}
"""For an error in each of its estimates: a pattern of the messages that bear on it, and what to do."""


def heading(epochs: Epochs) -> Iterator[Finding]:
    cure = "Begin with some turns or changes of speed, or add a compass or a heading aid."
    if not epochs.aligned.any():
        evidence = "It takes a turn, a change of speed or a calibrated compass."
        yield Finding("care", "Heading was never found, so yaw means nothing.", evidence, cure)
        return
    searching, moving = epochs.seconds(epochs.under_way & ~epochs.found), epochs.seconds(epochs.under_way)
    if epochs.seconds(~epochs.found) > 2.0:
        text, late = "Yaw means nothing until heading is found.", searching > moving / 2
        evidence = f"It was still to be found for {searching:.0f} s of the {moving:.0f} s under way."
        yield Finding("care" if late else "note", text, evidence, cure * late, *epochs.longest(~epochs.found))


def sigmas(epochs: Epochs) -> Iterator[Finding]:
    """One finding for all the quantities of which the filter is itself unsure."""
    unsure, parts, level = {}, [], "care"
    for limit in LIMITS:
        size = limit.of(epochs.sigmas)
        beyond = epochs.judged & ((epochs.found & ~epochs.aligned) if limit is YAW else False)
        beyond |= epochs.judged & (size > limit.size) & (epochs.found if limit is YAW else True)
        if epochs.lasts(beyond):
            unsure[limit.name] = beyond
            lost = ", or with no heading," * (limit is YAW and bool((beyond & ~epochs.aligned).any()))
            parts.append(
                f"{limit.name} over {limit.size:g} {limit.unit}{lost} for {epochs.seconds(beyond):.0f} s"
                f" (up to {number(float(size[beyond].max()))})"
            )
            level = "bad" if limit is POSITION and epochs.prevails(epochs.judged & (size > 3 * limit.size)) else level
    if unsure:
        evidence = f"Its sigmas, in the {epochs.seconds(epochs.judged):.0f} s judged: {'; '.join(parts)}."
        finding = Finding(level, f"The filter is itself unsure of {listed(list(unsure))}.", evidence)
        yield _placed(finding._replace(cure=_BY_THE_SIGMAS), epochs, np.logical_or.reduce(list(unsure.values())))


def against_truth(epochs: Epochs) -> Iterator[Finding]:
    comparison, run = epochs.comparison, epochs.run
    if comparison.kind != "truth":
        return
    start = min(comparison.start, run.aligned_at)  # it answers for its claim of heading, even if the table waits
    scored = [series.since(start) for series in run.errors]
    for limit in LIMITS:
        size = float(limit.of(np.array([series.rms for series in scored])))
        if size > limit.size and (limit is not YAW or epochs.aligned.any()):
            evidence = (
                f"It is {number(size)} {limit.unit} RMS from the truth over the log; the limit is {limit.size:g}."
            )
            level = "bad" if size > 3 * limit.size else "care"
            errors = limit.of(epochs.errors)
            beyond = (epochs.t >= start) & (errors > limit.size)
            admitted = beyond & (errors < 3.0 * limit.of(epochs.sigmas))
            cure = _BY_THE_SIGMAS if epochs.seconds(admitted) > _HONEST * epochs.seconds(beyond) else _CHECK
            finding = Finding(level, f"Our {limit.name} is wrong.", evidence, cure, start, comparison.end)
            yield _placed(finding, epochs, beyond) if beyond.any() else finding
    shares = [(s.inside, name.lower()) for s, (name, _) in zip(scored, QUANTITIES) if not math.isnan(s.inside)]
    share, name = min(shares, default=(1.0, ""))
    if share < _HONEST:
        evidence = f"Only {percent(share)} of the {name} errors are within 3σ."
        level, cure = "bad" if share < 0.7 else "care", "Check the accuracies that the GPS states, and its lever arm."
        yield Finding(level, "The sigmas understate the error.", evidence, cure, start, comparison.end)


def against_estimate(epochs: Epochs) -> Iterator[Finding]:
    """Each lasting disagreement counts against the trajectory, unless the log shows the other to be wrong."""
    kind = epochs.comparison.kind
    if kind not in ("onboard", "unstated"):
        return
    name = "the autopilot's" if kind == "onboard" else "the reference's"
    arbiter = Arbiter(epochs, name)
    for limit in reversed(LIMITS):
        beyond = epochs.judged & (limit.of(epochs.differences) > limit.size)
        if epochs.seconds(beyond) < LONG_GAP and not epochs.lasts(beyond):
            continue
        longest = sorted(stretches(epochs.t[beyond], LONG_GAP), key=lambda span: -span[1])[:_MOST_RULINGS]
        rulings = {(start, seconds + 0.01): arbiter.rule(limit, (start, seconds + 0.01)) for start, seconds in longest}
        for wrong in ("ours", "theirs", ""):
            spans = [span for span, ruling in rulings.items() if ruling.wrong == wrong]
            chosen = beyond & within(epochs.t, spans) if wrong else beyond
            beyond = beyond & ~chosen
            if epochs.lasts(chosen) or epochs.seconds(chosen) >= LONG_GAP:
                yield _disagreement(epochs, limit, chosen, rulings[spans[0]] if spans else Ruling("", ""), name)
    if abs(epochs.height_offset) > HEIGHT.size / 3:
        side = "above" if epochs.height_offset > 0 else "below"
        text = f"Our height is typically {number(abs(epochs.height_offset))} m {side} {name}."
        yield Finding("note", text, "A constant offset is not held against either: it may come of their datums.")


def coverage_of_reference(epochs: Epochs) -> Iterator[Finding]:
    if epochs.comparison.kind == "none":
        return
    known = np.isfinite(epochs.errors[epochs.judged])
    if missing := [name.lower() for (name, _), column in zip(QUANTITIES, known.T) if not column.any()]:
        yield Finding("note", f"The reference has no values for: {', '.join(missing)}.")
    if (covered := float(known.any(axis=1).mean())) < 0.8:
        yield Finding("note", f"The reference covers only {percent(covered)} of the time that is judged.")


def _disagreement(epochs: Epochs, limit: Limit, chosen: Mask, ruling: Ruling, name: str) -> Finding:
    sizes = limit.of(epochs.differences)
    size = f"{number(float(np.median(sizes[chosen])))} {limit.unit}"
    evidence = f"The two differ by over {limit.size:g} {limit.unit} for {epochs.share(chosen)}"
    evidence += f"{', longest at this time' * (len(stretches(epochs.t[chosen], LONG_GAP)) > 1)}. {ruling.evidence}"
    level = "care" if epochs.lasts(chosen) else "note"
    if ruling.wrong == "ours":
        level = "bad" if epochs.prevails(chosen & (sizes > 3 * limit.size)) else level
        return _placed(
            Finding(level, f"Our {limit.name} is wrong, by a median {size}.", evidence, _CHECK), epochs, chosen
        )
    if not ruling.wrong:
        text = f"Our {limit.name} and {name} differ by a median {size}, and the log does not show which is wrong."
        cure = "Rely on neither at that time, unless another source bears it out."
        return _placed(Finding(level, text, evidence.strip(), cure), epochs, chosen)
    start, end = epochs.longest(chosen)
    if epochs.comparison.kind != "onboard":  # it may be right about the vehicle, and the IMU be turned in it
        text = f"The reference's {limit.name} does not fit the log's sensors, by a median {size}."
        cure = "Check the reference's axes and clock" + ", and imu.mount_rpy" * (limit in (TILT, YAW))
        return Finding("warning", text, evidence, f"{cure}.", start, end)
    pattern, cure = _AUTOPILOT[limit]
    said = [each for each in epochs.comparison.log.remarks if each.t <= end and re.search(pattern, each.text, re.I)]
    if alarms := [each for each in said if is_alarm(each)]:
        evidence += f" At t = {alarms[0].t:.1f} s it logged “{alarms[0].text}”."
    return Finding("warning", f"The autopilot's {limit.name} is wrong, by a median {size}.", evidence, cure, start, end)


def _placed(finding: Finding, epochs: Epochs, chosen: Mask) -> Finding:
    """At its longest stretch, and with the fault of the IMU or the GPS that came as that began, if any did."""
    start, end = epochs.longest(chosen)
    finding = finding._replace(start=start, end=end)
    near = [
        trouble
        for trouble in epochs.run.trajectory.status.troubles
        if trouble.sensor in ("IMU", "GPS") and trouble.first - LONG_GAP <= start <= trouble.last + LONG_GAP
    ]
    near = [each for each in near if each.episodes == 1 or min(start - each.first, each.last - start) < LONG_GAP]
    if not near:
        return finding
    trouble = min(near, key=lambda each: min(abs(each.first - start), abs(each.last - start)))
    evidence = f"{finding.evidence} A possible cause: {trouble.told()}."
    cure = f"{finding.cure} " * (finding.cure != _CHECK) + cure_for(trouble)
    return finding._replace(evidence=evidence, cure=cure)
