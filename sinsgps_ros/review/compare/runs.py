"""Runs every filter on one log, with GPS withheld where asked."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...core.records.samples import Fix, SecondFix, SecondVelocity, Velocity
from ...logs.log import AID_COLUMNS, AID_TYPES, Log
from ...logs.spool import Spool
from ...offline.navigate import navigate
from ...offline.trajectory import Trajectory
from ...settings import Settings
from ...settings.navigation import FILTERS
from ..times import Span, start_time, within
from .measures import gps_fixes

_POOL_PAYS_FROM = 10_000
"""IMU samples. For fewer, starting processes costs more than it saves."""

_samples_done: Any = None
"""In a worker, the counter that it shares with the parent."""


def without_gps(log: Log, settings: Settings, outages: Sequence[Span]) -> Log:
    """The log less all GPS in each outage, whose start counts from the first IMU sample."""
    if not outages:
        return log
    times = np.concatenate([gps_fixes(log, settings, kind)[:, 0] for kind in (Fix, SecondFix)]) - start_time(log)
    for start, seconds in outages:
        if not within(times, [(start, seconds)]).any() or not (times < start).any():
            span = f"from {times.min():.1f} to {times.max():.1f} s" if len(times) else "nowhere"
            raise InputError(
                f"outage {start:g}:{seconds:g} must begin after the first fix and withhold at least one;"
                f" counted from its first IMU sample, {log.name} has fixes {span}"
            )
    kept, shift = Spool(AID_COLUMNS), settings.gps.time_offset - start_time(log)
    for block in log.aids.blocks():
        is_gps = np.isin(block[:, 1], [AID_TYPES.index(kind) for kind in (Fix, Velocity, SecondFix, SecondVelocity)])
        kept.extend(block[~(is_gps & within(block[:, 2] + shift, outages))])
    return replace(log, aids=kept)


def filters_for(log: Log, settings: Settings) -> list[str]:
    """Those that can navigate it, the configured one first."""
    return list(dict.fromkeys([settings.filter, *FILTERS])) if len(gps_fixes(log, settings)) else ["decomposed"]


def run_filters(
    log: Log, settings: Settings, progress: Callable[[int], object] = lambda _: None
) -> dict[str, Trajectory]:
    """Each filter's trajectory, the configured filter first. ``progress`` is told of each batch of IMU samples."""
    jobs = {name: settings.updated({"filter": name}) for name in filters_for(log, settings)}
    if len(jobs) == 1 or len(log.imu) < _POOL_PAYS_FROM or (os.cpu_count() or 1) < 2:
        return {name: navigate(log, job, progress=progress) for name, job in jobs.items()}
    counter = multiprocessing.Value("q", 0)
    with ProcessPoolExecutor(len(jobs), initializer=_start_worker, initargs=(counter,)) as pool:
        futures = {name: pool.submit(_navigate_in_worker, log, job) for name, job in jobs.items()}
        told, running = 0, True
        while running:
            running = bool(wait(futures.values(), timeout=0.2).not_done)
            done = counter.get_obj().value
            progress(done - told)
            told = done
    return {name: future.result() for name, future in futures.items()}


def _start_worker(counter: Any) -> None:
    global _samples_done
    _samples_done = counter
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is the parent's to report


def _navigate_in_worker(log: Log, settings: Settings) -> Trajectory:
    def count(samples: int) -> None:
        with _samples_done.get_lock():
            _samples_done.value += samples

    return navigate(log, settings, progress=count)
