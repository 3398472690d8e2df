"""What several readers do to their streams of samples, and the checks that every log must pass."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..base.errors import InputError
from ..core.inertial.mounting import imu_matrices
from ..core.maths.vector import Array
from ..core.records.samples import Aid, Fix, Interference, SecondFix, SecondVelocity, Velocity
from ..settings import Settings
from .log import AID_COLUMNS, Log

MIN_IMU_RATE = 2.0
MAX_IMU_RATE = 20_000.0
SLOW_AID_RATE = 10.0
"""Barometers, and aids that are logged beside every IMU sample, are thinned to this: their errors change slowly."""
_OF_RECEIVERS = (Fix, Velocity, SecondFix, SecondVelocity, Interference)


def count_dropped(log: Log, reason: str, count: int) -> None:
    if count:
        log.dropped[reason] = log.dropped.get(reason, 0) + int(count)


def cut_short(place: object) -> str:
    return f"{place}: the log is cut short; it was read up to the break"


def _median(values: Array) -> float:
    """As numpy's, whose first call spends 10 ms on importing masked arrays."""
    ordered = np.sort(values)
    middle = ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]
    return float(ordered[-1] if np.isnan(ordered[-1]) else middle / 2)


def thinned(rows: Array, rate: float = SLOW_AID_RATE) -> Array:
    """The first row in each period, by the time in the first column. Rows that come no faster than that all stay."""
    if len(rows) < 2 or _median(np.diff(rows[:, 0])) * rate > 0.75:
        return rows
    first = np.diff(np.floor(rows[:, 0] * rate), prepend=-np.inf) != 0
    return np.asarray(rows[first])


def mounting(settings: Settings) -> Array:
    """The rotation from the IMU's axes, forward-right-down unless the settings say otherwise, to the vehicle's."""
    return np.asarray(imu_matrices(replace(settings, imu=replace(settings.imu, gyro_unit="rad/s")), "frd")[0])


def merge_aids(log: Log, streams: Iterable[tuple[type[Aid], Array]], settings: Settings) -> None:
    """Place aids among the IMU samples by time. Each keeps its own stamp.

    GPS goes by its time on the IMU's clock. A stream that has a column more than its type has fields goes by that:
    the time of arrival, where known.
    """
    tables, arrivals, count = [np.empty((0, len(AID_COLUMNS) - 2))], [], 0
    for kind, rows in streams:
        width = min(len(kind._fields), rows.shape[1])
        t = rows[:, 0] + settings.gps.time_offset * (kind in _OF_RECEIVERS)
        t = np.fmax(t, rows[:, width]) if rows.shape[1] > width else t
        arrivals.append((kind, np.column_stack([t, count + np.arange(len(rows))])))
        tables.append(np.pad(rows[:, :width], ((0, 0), (0, tables[0].shape[1] - width)), constant_values=np.nan))
        count += len(rows)
    samples, ordered = np.concatenate(tables), Log(log.name, log.format, log.imu)
    ordered.merge_by_time(arrivals)
    for block in ordered.aids.blocks():
        block[:, 2:] = samples[block[:, 3].astype(int)]
        log.aids.extend(block)


def check_imu_rate(times: Array, source: str, cure: str = "") -> None:
    """Refuse stamps that cannot be an IMU's. A reader calls this on its first block, so that the refusal is quick."""
    times = times[np.isfinite(times)]
    steps = np.diff(times)
    if len(steps) < 10:
        return
    if _median(steps) < 0:
        raise InputError(f"{source}: time runs backwards; sort the samples, oldest first")
    if _median(steps) == 0 and not ((steps > 0) & (steps < 1 / MIN_IMU_RATE)).any():
        raise InputError(f"{source}: most IMU samples have the stamp of the one before; each needs its own time")
    stride = min(50, len(steps) // 4)  # over many samples, as some drivers stamp them in bursts
    step = max(_median(np.abs(times[stride:] - times[:-stride])) / stride, 1e-12)
    if not MIN_IMU_RATE <= 1 / step <= MAX_IMU_RATE * 1.01:
        limits = f"{MIN_IMU_RATE:g} to {MAX_IMU_RATE:,.0f} Hz"
        raise InputError(f"{source}: the IMU's rate is {1 / step:.6g} Hz, outside the limits of {limits}{cure}")


def check_imu(log: Log, source: str) -> None:
    if len(log.imu) < 2:
        raise InputError(f"{source}: no IMU data{_reasons(log)}")
    check_imu_rate(log.imu.rows(0, 4096)[:, 0], source)


def note_missing_gps(log: Log, source: str) -> None:
    """Only a warning, as navigation may start from something else."""
    if not len(log.stream(Fix)):
        cure = "; if the GPS's file has another name, set csv.gnss.file" * (log.format == "csv" and not log.dropped)
        log.warnings.append(f"{source}: no GPS fix in the whole log{_reasons(log)}{cure}")


def _reasons(log: Log) -> str:
    reasons = ", ".join(f"{reason}: {count}" for reason, count in log.dropped.items())
    return f" (dropped: {reasons})" if reasons else ""
