"""Navigating a whole log."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..core.config import Config
from ..core.filters.predictor import Predictor
from ..core.loop import start_loop
from ..core.maths.vector import Array
from ..core.records.samples import Fix
from ..core.records.saved import SavedState
from ..core.records.state import Status
from ..core.screening.plausibility import InputMonitor
from ..core.supervisor import Supervisor
from ..logs.log import Log
from ..settings import Settings
from .replay import ALIGNED, to_rows
from .restarts import replay_power_ups
from .trajectory import Trajectory

_OTHER_STARTS = "without GPS, give a start by start.latitude and start.longitude, position.csv or a fresh saved state"
_OF_THE_START = ("no GPS fix", "not used", "cold start")
"""Words of the warnings that may explain why there is none."""
_MOST_NOTICES = 1000


def navigate(
    log: Log,
    settings: Settings | None = None,
    *,
    smooth: bool = False,
    saved: SavedState | None = None,
    progress: Callable[[int], object] | None = None,
) -> Trajectory:
    """The trajectory of a log. ``progress`` is called with each further number of IMU samples that is done.

    Units, axes and mounting are applied when a log is read, so give the same settings to ``read_log``.
    """
    settings = settings or Settings()
    if smooth and settings.filter != "decomposed":
        raise InputError(f"smoothing works with the filter decomposed only, not with {settings.filter}")
    trajectory = Trajectory(settings, smoothed=smooth)
    saved = None if saved is None else saved.for_clock(log.utc_offset)
    loop = start_loop(Config(settings), log.geometry, saved)
    supervisor = Supervisor(loop)
    monitor = InputMonitor(settings, "flu" if "bag" in log.format else "frd")
    if smooth:
        from .smoother.passes import smooth_states
        from .smoother.priors import FirstPass

        first_pass = FirstPass(loop)
    last_noted, s = -inf, Status()
    innovations: list[list[float]] = []

    def on_step(predictor: Predictor) -> None:
        nonlocal last_noted
        if smooth:
            first_pass.watch(predictor)
        if abs(predictor.epoch.t - last_noted) > 0.9:
            last_noted = predictor.epoch.t
            loop.describe(s)
            slow = s.position_lag, s.velocity_lag, s.lag_std, s.mode == "coasting", s.at_rest
            trajectory.history.append((last_noted, *s.gyro_bias, *s.accel_bias, *slow))

    def on_block(rows: Array, aids: list[Any]) -> None:
        monitor.add_imu_block(rows)
        for aid in aids:
            monitor.add(aid)
        if innovations:
            trajectory.innovations.extend(np.array(innovations))
        innovations.clear()
        trajectory.notices += loop.take_notices()[: _MOST_NOTICES - len(trajectory.notices)]
        if progress:
            progress(len(rows) // 2 if smooth else len(rows))

    loop.events.innovations = innovations
    started = ever_aligned = False
    for states in replay_power_ups(log, supervisor, on_step, on_block):
        started, ever_aligned = True, ever_aligned or bool(states[ALIGNED].any())
        if not smooth:
            trajectory.table.extend(to_rows(states))
    trajectory.status = supervisor.status()
    if (last := loop.saved_state()) is not None:  # the time of day is known in the first power-up alone
        trajectory.saved_state = last._replace(utc_offset=None if log.power_ups else log.utc_offset)
    if not started:
        why = _why_no_solution(log, trajectory)
        raise InputError(why if why.partition(": ")[0].endswith(log.name) else f"{log.name}: {why}")
    if smooth:
        for states in smooth_states(log, settings, saved, first_pass, trajectory.status.refusals, progress):
            trajectory.table.extend(to_rows(states))
    findings = [finding.text for finding in monitor.findings()]
    trajectory.warnings = [*log.warnings, *findings, *_warnings(log, trajectory, ever_aligned)]
    return trajectory


def _why_no_solution(log: Log, trajectory: Trajectory) -> str:
    if not len(log.imu):
        return "it has no IMU sample"
    stamps = log.stream(Fix)[:, 0] + trajectory.settings.gps.time_offset
    if not len(stamps):
        causes = [text for text in log.warnings if any(words in text for words in _OF_THE_START)]
        return "; ".join([*(causes or ["it has no GPS fix"]), _OTHER_STARTS])
    if trajectory.status.problem:
        return trajectory.status.problem
    first, last = log.imu.rows(0, 1)[0, 0], log.imu.rows(-1)[0, 0]
    if stamps.min() > last or stamps.max() < first:
        return (
            f"the GPS stamps ({stamps.min():.1f} to {stamps.max():.1f} s) do not overlap the IMU's ({first:.1f} to "
            f"{last:.1f} s); if both began together, set gps.time_offset: "
            f"{trajectory.settings.gps.time_offset + first - stamps.min():.3f}"
        )
    reasons = ", ".join(f"{count} × {reason}" for reason, count in trajectory.status.dropped.items())
    return f"no usable GPS fix falls among usable IMU samples (dropped: {reasons or 'none'})"


def _warnings(log: Log, trajectory: Trajectory, ever_aligned: bool) -> list[str]:
    status = trajectory.status
    warnings = list(dict.fromkeys(notice.text for notice in trajectory.notices if notice.level == "error"))[:5]
    warnings += [trouble.told() for trouble in status.troubles]
    if not ever_aligned:
        warnings.append("heading was never found, so yaw means nothing; it takes a turn or a change of speed")
        if trajectory.smoothed:
            warnings.append("without a heading, only height and climb rate could be smoothed")
    if not status.height_known:
        warnings.append("no fix has a height, so height is not known")
    if status.restarts > len(log.pauses()):
        cause = "a numerical fault" if status.faults else "a break in the IMU's stamps"
        warnings.append(f"the filter restarted {status.restarts} time(s), after {cause}")
    for reason, count in status.dropped.items():
        if reason.startswith("imu") and reason != "imu: frozen" and count > 0.01 * len(log.imu):
            warnings.append(f"{count} of {len(log.imu)} IMU samples were dropped ({reason})")
    coasting = trajectory.history["coasting"]
    if coasting.mean() > 0.1:
        warnings.append(f"there was no usable GPS for {coasting.mean():.0%} of the time; see the sigmas")
    return warnings
