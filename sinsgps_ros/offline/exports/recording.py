"""A log as a recording folder."""

import json
from math import inf, nan
from pathlib import Path

import numpy as np

from ...core.maths.vector import Array
from ...core.records.samples import Aid, Fix, Imu, SecondFix, SecondVelocity, Velocity
from ...logs.csv.aids import ARRIVAL
from ...logs.csv.folder import SECOND_GNSS
from ...logs.log import AID_TYPES, REFERENCE_COLUMNS, Log
from ...messages.sensors import OPTIONAL_SENSORS
from .table import write_csv

STATE_DECIMALS = dict(zip(REFERENCE_COLUMNS, (6, 9, 9, 4, 4, 4, 4, 4, 4, 4)))


def write_recording(folder: Path, log: Log) -> None:
    """The files that ``read_log`` reads back with default settings."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "imu.csv", dict(zip(Imu._fields, (6, 9, 9, 9, 7, 7, 7))), log.imu.blocks())
    _write_receiver(folder / "gnss.csv", log.stream(Fix), log.stream(Velocity))
    if len(fixes := log.stream(SecondFix)):
        _write_receiver(folder / SECOND_GNSS, fixes, log.stream(SecondVelocity))
    for sensor in OPTIONAL_SENSORS:
        if len(rows := log.stream(sensor.kind)):
            rows[:, 1:] /= [field.to_si for field in sensor.fields]
            decimals = {"t": 6} | {each.column: each.decimals for each in sensor.fields}
            if sensor.latest and np.isfinite(arrivals := _late_arrivals(log, sensor.kind)).any():
                rows, decimals = np.column_stack([rows, arrivals]), decimals | {ARRIVAL: 6}
            write_csv(folder / sensor.file, decimals, [rows])
    if log.reference is not None:
        write_csv(folder / "reference.csv", STATE_DECIMALS, log.reference.blocks())
        (folder / "case.json").write_text(json.dumps({"reference": log.reference_kind}) + "\n", encoding="utf-8")


def _write_receiver(path: Path, fixes: Array, velocities: Array) -> None:
    times = np.union1d(fixes[:, 0], velocities[:, 0])
    gnss = np.full((len(times), 10), nan)
    gnss[np.searchsorted(times, fixes[:, 0])[:, None], [0, 1, 2, 3, 7, 8]] = fixes
    gnss[np.searchsorted(times, velocities[:, 0])[:, None], [0, 4, 5, 6, 9]] = velocities[:, :5]
    gnss[:, 1:3] = np.degrees(gnss[:, 1:3])
    names = (*REFERENCE_COLUMNS[:7], "std_h", "std_v", "std_vel")
    write_csv(path, dict(zip(names, (6, 10, 10, 5, 6, 6, 6, 5, 5, 5))), [gnss])


def _late_arrivals(log: Log, kind: type[Aid]) -> Array:
    """For each such aid, the time of the IMU sample that followed it; NaN if it came at its stamp."""
    after, kinds, stamps = log.aids.select("after", "kind", "t").T
    chosen = kinds == AID_TYPES.index(kind)
    times = log.imu["t"]
    before, following = (
        np.concatenate([[-inf], times, [times[-1] + 1.0]])[after[chosen].astype(int) + k] for k in (0, 1)
    )
    return np.where(before >= stamps[chosen], following, nan)
