"""What `sinsgps check` finds in a log, and the settings that cure it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...core.screening.plausibility import Finding, InputMonitor
from ...logs.detect import read_log
from ...logs.log import Log
from ...messages.sensors import OPTIONAL_SENSORS
from ...offline.navigate import navigate
from ...offline.trajectory import Trajectory
from ...settings import Settings
from ..compare.measures import best_lag, gps_fixes, gps_velocities, heading_lost, refusals, start_time
from ..compare.tables import number
from .clock import Offset, by_arrival, by_motion
from .losses import lost_in_navigating, lost_in_reading

_LONGEST_LAG = 0.7
_TYPICAL_LAG = 0.2
_ROUNDS = 3
"""One cure can bring the next fault to light: clocks can be compared only once the units are right."""
_REFINABLE = {"gps.time_offset"}
"""Any other setting is changed once, so that a cure which does not work is not turned back and forth."""
_MOST_REFUSALS = 5
_HEAVY_VIBRATION = 3.0
"""m/s² RMS on one axis. With gravity on top, its peaks pass 2 g, the range of many cheap accelerometers."""
_MOST_RATE, _MOST_FORCE = 200.0, 5000.0
"""rad/s and m/s², beyond the range of any IMU."""


class Line(NamedTuple):
    level: str
    """ok, warning, problem, or unknown for what the log cannot show."""
    topic: str
    text: str


class Diagnosis(NamedTuple):
    log: Log
    """Read with the cures applied."""
    lines: list[Line]
    cures: dict[str, Any]
    """Settings to change from those given, by dotted name."""


def input_findings(log: Log, settings: Settings) -> list[Finding]:
    """Suspect units and axes, over the whole log."""
    monitor = InputMonitor(settings, "flu" if _is_bag(log) else "frd")
    for block in log.imu.blocks(1 << 16):
        monitor.add_imu_block(block)
    for _, aid in log.arrivals():
        monitor.add(aid)
    return monitor.findings()


def changed_settings(settings: Settings) -> dict[str, Any]:
    """Those that differ from the defaults, by dotted name."""
    defaults = Settings().as_dict()
    return {name: value for name, value in settings.as_dict().items() if value != defaults[name]}


def cure_inputs(source: Path, settings: Settings) -> Diagnosis:
    """Rates, gaps, units, axes and clocks. Each cure is tried by reading the log again with it."""
    cures: dict[str, Any] = {}
    cured: list[Line] = []
    for remaining in reversed(range(_ROUNDS + 1)):
        tried = settings.updated(cures)
        log = read_log(source, tried)
        found = [(_finding_line(finding), finding.cure) for finding in input_findings(log, tried)]
        found.append(_clock(log, tried))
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
    return Diagnosis(log, [*read, *_rates(log, tried), *lines, _vibration(log)], cures)


def try_navigating(diagnosis: Diagnosis, settings: Settings, progress: Callable[[int], object]) -> Diagnosis:
    """The diagnosis with what only the default filter can tell: clipping, GPS lag, heading and the fit of the GPS."""
    log, lines, cures = diagnosis
    trial = settings.updated(cures).updated({"filter": "decomposed", "gps.estimate_lag": True})
    try:
        trajectory = navigate(log, trial, progress=progress)
    except InputError as error:
        return Diagnosis(log, [*lines, Line("problem", "Navigation", str(error))], cures)
    lag, cure = _lag(trajectory, settings)
    found = [_clipping(log, trajectory), lag, _heading(log, trajectory), *_fit(log, trajectory)]
    found += _refusals(log, trajectory)
    found += [Line("warning", "Sensors", trouble.told()) for trouble in trajectory.status.troubles]
    lines = [_with_losses(line, log, trajectory) for line in lines] + [
        Line("warning", *lost) for lost in lost_in_reading(log)
    ]
    return Diagnosis(log, lines + found, cures | cure)


def _is_bag(log: Log) -> bool:
    return "bag" in log.format


def _finding_line(finding: Finding) -> Line:
    return Line("warning" if finding.code == "on_its_side" else "problem", "Units, axes", finding.text)


def _rates(log: Log, settings: Settings) -> Iterator[Line]:
    origin = start_time(log)
    rate = partial(_rate, pauses=[(end + start) / 2 - origin for end, start in log.pauses()])
    yield rate("IMU", log.imu["t"] - origin, slowest=15.0, aim=50.0, shortest_gap=0.05, longest_gap=0.5)
    fixes = gps_fixes(log, settings)
    line = rate("GPS fixes", fixes[:, 0], slowest=0.5, shortest_gap=1.0, longest_gap=10.0)
    yield line if np.isfinite(fixes[:, 3]).any() else Line("warning", line.topic, f"{line.text}; no height")
    velocities = gps_velocities(log, settings)
    if len(velocities):
        line = rate("GPS velocity", velocities[:, 0], slowest=0.5, shortest_gap=1.0, longest_gap=10.0)
        yield line if np.isfinite(velocities[:, 3]).any() else line._replace(text=f"{line.text}; no climb rate")
    else:
        yield Line("warning", "GPS velocity", "none; position alone works, but heading takes longer to find")
    for sensor in OPTIONAL_SENSORS:
        if len(rows := log.stream(sensor.kind)):
            yield rate(sensor.title, rows[:, 0] - origin, slowest=0.0, shortest_gap=1.0, longest_gap=math.inf)


def _rate(
    topic: str,
    times: Array,
    pauses: list[float],
    slowest: float,
    shortest_gap: float,
    longest_gap: float,
    aim: float = 1.0,
) -> Line:
    """A warning below the ``slowest`` rate in Hz, beyond the ``longest_gap`` in seconds, or for many bad stamps.

    ``pauses`` has a time between each two power-ups, where there is no gap to speak of.
    """
    times = times[np.isfinite(times)]
    same_power_up = np.diff(np.searchsorted(pauses, times)) == 0
    starts, steps = times[:-1][same_power_up], np.diff(times)[same_power_up]
    if not (steps > 0).any():
        return Line("warning", topic, f"too few to have a rate: {len(times)}")
    # Stamps may come in bursts, so the usual step is taken from the long end and the rate from their mean.
    gaps = steps > max(shortest_gap, 2.5 * float(np.percentile(steps[steps > 0], 75)))
    rate = 1 / float(steps[~gaps & (steps > 0)].mean())
    parts, doubtful = [f"{len(times):,} at {rate:.1f} Hz"], rate < slowest
    if doubtful:
        parts[0] += f", too slow to follow quick motion (aim for {aim:g} Hz or more)"
    if gaps.any():
        longest = int(np.argmax(steps))
        parts.append(f"gaps: {gaps.sum()}, the longest {steps[longest]:.2f} s at {starts[longest]:.1f} s")
        doubtful |= bool(steps[longest] > longest_gap)
    else:
        parts.append("no gaps")
    if disordered := int((steps <= 0).sum()):
        parts.append(f"stamps that repeat or run back: {disordered}, by up to {abs(steps.min()):.3f} s")
        doubtful |= bool(disordered > 0.01 * len(times) or steps.min() < -1.0)
    return Line("warning" if doubtful else "ok", topic, "; ".join(parts))


def _clock(log: Log, settings: Settings) -> tuple[Line, dict[str, Any]]:
    origin, in_force = start_time(log), settings.gps.time_offset
    fixes = gps_fixes(log, settings)
    offset, evidence = by_motion(log, origin, fixes, gps_velocities(log, settings)), "the motion that both saw"
    arrival = by_arrival(log, in_force) if _is_bag(log) and len(fixes) else None
    if arrival and arrival.spread > 2.0 and not settings.use_arrival_time:
        text = f"GPS stamps wander by {arrival.spread:.1f} s against the IMU's. Set use_arrival_time: true."
        return Line("problem", "Clocks", text), {"use_arrival_time": True}
    if offset is None and arrival:  # a fix arrives some time after its stamp
        offset, evidence = Offset(arrival.seconds, 1.0), "the order of arrival"
    if offset is None:
        end = float(log.imu.rows(-1)[0, 0]) - origin
        if len(fixes) and (fixes[:, 0].min() > end or fixes[:, 0].max() < 0):
            text = (
                "GPS and IMU stamps do not overlap, and there is too little motion to match them up."
                f" If both began together, set gps.time_offset: {in_force - fixes[:, 0].min():.2f}."
            )
            return Line("problem", "Clocks", text), {}
        return Line("unknown", "Clocks", "the stamps overlap, but the motion does not show an offset either way"), {}
    seen = f"GPS stamps minus IMU time: {round(offset.seconds, 1) + 0.0:+.1f} s, by {evidence}"
    if -offset.spread <= offset.seconds <= max(_LONGEST_LAG, settings.gps.lag) + offset.spread:
        return Line("ok", "Clocks", f"{seen}; no offset beyond the GPS's lag"), {}
    # The filter takes out what remains, but only if the GPS is left late rather than early.
    cure = round(in_force - offset.seconds + _TYPICAL_LAG, 2)
    return Line("problem", "Clocks", f"{seen}. Set gps.time_offset: {cure:.2f}."), {"gps.time_offset": cure}


def _vibration(log: Log) -> Line:
    """Second differences take out the vehicle's motion and leave √6 times the noise."""
    size, levels = 64, [np.empty((0, 6))]
    for block in log.imu.blocks(size << 10):
        values = block[(np.abs(block[:, 1:]) < 1e7).all(axis=1), 1:]
        windows = values[: len(values) // size * size].reshape(-1, size, 6)
        levels.append(np.sqrt(np.mean(np.diff(windows, 2, axis=1) ** 2, axis=1) / 6))
    level = np.concatenate(levels)
    if not len(level):
        return Line("unknown", "Vibration", "too few IMU samples to tell")
    gyro, accel = (np.percentile(axes.max(axis=1), [50, 90]) for axes in (np.degrees(level[:, :3]), level[:, 3:]))
    text = (
        f"typically {accel[0]:.2f} m/s² and {gyro[0]:.2f} deg/s RMS on the worst axis;"
        f" over {accel[1]:.2f} m/s² and {gyro[1]:.2f} deg/s for a tenth of the time"
    )
    if accel[1] > _HEAVY_VIBRATION:
        return Line("warning", "Vibration", f"{text}. Damp the IMU's mount, or balance the propellers.")
    return Line("ok", "Vibration", text)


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


def _with_losses(line: Line, log: Log, trajectory: Trajectory) -> Line:
    lost = lost_in_navigating(line.topic, log, trajectory.status)
    return Line("warning", line.topic, f"{line.text}; {lost}") if lost else line


def _lag(trajectory: Trajectory, settings: Settings) -> tuple[Line, dict[str, Any]]:
    position_lag, velocity_lag, sigma = best_lag(trajectory)
    if sigma > 0.1:
        return Line("unknown", "GPS lag", "too little motion to estimate it"), {}
    has_velocity = "velocity" in trajectory.status.aids and trajectory.status.aids["velocity"].fused > 0
    lag = velocity_lag if has_velocity else position_lag
    text = f"{lag:.2f} ± {max(sigma, 0.01):.2f} s"
    text += f" for velocity, {position_lag:.2f} s for position" if has_velocity else ""
    fixed = settings.filter != "decomposed" or not settings.gps.estimate_lag
    if fixed and abs(lag - settings.gps.lag) > max(0.05, 3 * sigma):
        lag = min(max(lag, 0.0), 1.0)
        text += f", but these settings fix it at {settings.gps.lag:g} s. Set gps.lag: {lag:.2f}."
        return Line("problem", "GPS lag", text), {"gps.lag": lag}
    if lag > _LONGEST_LAG - 0.01:
        return Line("warning", "GPS lag", f"{text}: at the limit of the estimate, so it may be longer"), {}
    return Line("ok", "GPS lag", text), {}


def _heading(log: Log, trajectory: Trajectory) -> Line:
    aligned = trajectory["aligned"] != 0
    if not aligned.any():
        return Line(
            "warning", "Heading", "never found: too little motion. It takes a turn, a change of speed or a compass."
        )
    found = float(trajectory["t"][aligned][0]) - start_time(log)
    known = 1 - heading_lost(log, trajectory["t"], aligned)
    text = f"found at {found:.1f} s, typical sigma {np.median(trajectory['std_heading'][aligned]):.1f} deg"
    if never := [str(n) for n, each in enumerate(log.power_ups, 1) if not each.holds(trajectory["t"][aligned]).any()]:
        return Line("warning", "Heading", f"{text}, but never in power-up {', '.join(never)}")
    if known < 0.9:
        return Line("warning", "Heading", f"{text}, but lost again for {1 - known:.0%} of the time after that")
    return Line("ok", "Heading", text)


def _refusals(log: Log, trajectory: Trajectory) -> Iterator[Line]:
    """When and why, and where each of the two tracks was when they were furthest apart."""
    found, stamps = refusals(log, trajectory), trajectory["t"]
    for refusal in found[:_MOST_REFUSALS]:
        text = f"{refusal.told()}. Noticed at {refusal.noticed:.1f} s."
        if furthest := refusal.furthest(trajectory):
            t, distance, sigma = furthest
            fix, row = refusal.fixes[np.argmin(np.abs(refusal.fixes[:, 0] - t))], int(np.argmin(np.abs(stamps - t)))
            ours = trajectory.table.rows(row, row + 1)[0]
            text += (
                f" At {t - start_time(log):.1f} s the tracks were {number(distance)} m apart: the GPS at {fix[1]:.5f}°,"
                f" {fix[2]:.5f}°, the filter at {ours[1]:.5f}°, {ours[2]:.5f}° with a sigma of {number(sigma)} m."
            )
        yield Line("warning", "GPS refused", text)
    if more := len(found[_MOST_REFUSALS:]):
        yield Line("warning", "GPS refused", f"later times that are not listed: {more}")
    if not found:
        yield Line("ok", "GPS refused", "never")


def _fit(log: Log, trajectory: Trajectory) -> Iterator[Line]:
    status = trajectory.status
    aids = {name: aid for name, aid in status.aids.items() if name != "rest" and (aid.rejected or aid.resets)}
    counts = [
        f"{aid.rejected} of {aid.fused + aid.rejected} {name}" + (f" (resets: {aid.resets})" if aid.resets else "")
        for name, aid in aids.items()
    ]
    doubtful = any(aid.resets or aid.rejected > 0.02 * (aid.fused + aid.rejected) for aid in aids.values())
    yield Line("warning" if doubtful else "ok", "Rejected", ", ".join(counts) or "nothing")
    if dropped := [*log.dropped.items(), *status.dropped.items()]:
        many = any(count > 0.01 * len(log.imu) for reason, count in dropped if "imu" in reason.lower())
        yield Line("warning" if many else "ok", "Not usable", ", ".join(f"{why}: {count}" for why, count in dropped))
    if status.restarts:
        yield Line("warning", "Restarts", f"{status.restarts}, of which {status.faults} after a numerical fault")
    for text in list(dict.fromkeys(notice.text for notice in trajectory.notices if notice.level == "error"))[:5]:
        yield Line("problem", "Navigation", text)
