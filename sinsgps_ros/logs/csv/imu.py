"""The IMU of a recording: one file or two, rates or increments, and further IMUs to go on with."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...core.records.samples import Imu, ImuFlags, MagneticField
from ...messages.units import TIME
from ...settings import Settings
from ..failover import follow_living
from ..limits import check_size
from ..log import Log, PowerUp
from ..spool import Spool
from ..streams import check_imu_rate, count_dropped, mounting
from ..triads import join_triads
from .columns import Streams, aid_columns, named_column, slow_aids
from .folder import SensorFiles
from .increments import FORCE_OR_INCREMENT, RATE_OR_INCREMENT, Increments
from .layout import Column
from .reader import CsvTable
from .restarts import find_power_ups
from .rows import stamps, timed_blocks

_GYRO, _ACCEL = slice(1, 4), slice(4, 7)
_TIME_CURE = "; if its times are not in seconds, set csv.imu.time_unit"


def read_imu(log: Log, files: SensorFiles, settings: Settings) -> Streams:
    """Give an empty log its IMU samples and power-ups. Returns the aids that were logged beside them."""
    if files.gyro == files.accel:
        tables = [CsvTable(files.gyro, _columns(settings))]
    else:
        tables = [CsvTable(files.gyro, _columns(settings, _GYRO)), CsvTable(files.accel, _columns(settings, _ACCEL))]
    if len(tables) > 1 or _takes_turns(tables[0]):
        _start_again(log, files.gyro, find_power_ups(stamps(tables[0])))
        streams = _read_apart(log, tables, settings)
    else:
        streams = _read_together(log, tables[0], settings)
        if power_ups := find_power_ups(log.imu["t"]):
            _start_again(log, files.gyro, power_ups)
            streams = _read_together(log, tables[0], settings)
    return streams + _fail_over(log, files, settings)


def _columns(settings: Settings, only: slice | None = None) -> list[Column]:
    """Time, the six values, and the aids. In a file of ``only`` three of the six, those may be called x, y and z."""
    imu = settings.imu
    columns = [named_column(settings, "imu", "t", TIME, settings.csv.imu.time_unit, True)]
    for part, units, unit, names in (
        (_GYRO, RATE_OR_INCREMENT, imu.gyro_unit, ("dtheta", "deltaangle")),
        (_ACCEL, FORCE_OR_INCREMENT, imu.accel_unit, ("dv", "dvel", "deltav", "deltavelocity")),
    ):
        for key, axis in zip(Imu._fields[part], "xyz"):
            column = named_column(settings, "imu", key, units, unit, True)
            if only is None or only is part:
                columns.append(replace(column, synonyms=(*(name + axis for name in names), *axis * bool(only))))
            else:
                columns.append(replace(column, name="", required=False))
    return columns + aid_columns(settings)


def _takes_turns(table: CsvTable) -> bool:
    """Whether gyros and accelerometers have rows of their own."""
    known = np.isfinite(next(table.blocks()))
    gyro, accel = known[:, _GYRO].all(axis=1), known[:, _ACCEL].all(axis=1)
    return bool(2 * (gyro & accel).sum() < min(gyro.sum(), accel.sum()))


def _start_again(log: Log, path: Path, power_ups: list[PowerUp]) -> None:
    """Forget what was read, as it is to be read with these power-ups."""
    log.imu, log.files, log.warnings, log.dropped, log.power_ups = Spool(Imu._fields), [], [], {}, power_ups
    if power_ups:
        shifts = ", ".join(f"{each.shift:+.0f} s" for each in power_ups[1:6]) + ", ..." * (len(power_ups) > 6)
        log.warnings.append(
            f"{path}: its time starts again, so it holds {len(power_ups)} power-ups. Each is navigated on its own, and "
            f"the later times are moved by {shifts} to follow the earlier"
        )


def _values(log: Log, table: CsvTable, settings: Settings, streams: Streams) -> Iterator[Array]:
    """Blocks of time and the six values. The aids beside them go into ``streams``."""
    rotation = mounting(settings)
    for block in timed_blocks(log, table):
        for kind, rows in slow_aids(block):
            if kind is MagneticField:  # in the IMU's file, it has the IMU's axes
                rows[:, 1:] = rows[:, 1:] @ rotation.T
            streams.append((kind, rows))
        yield block[:, :7]


def _turned(rows: Array, settings: Settings) -> Array:
    rotation = mounting(settings)
    return np.column_stack([rows[:, 0], rows[:, _GYRO] @ rotation.T, rows[:, _ACCEL] @ rotation.T])


def _read_together(log: Log, table: CsvTable, settings: Settings) -> Streams:
    streams: Streams = []
    increments, incomplete = None, 0
    for block in _values(log, table, settings, streams):
        known = np.isfinite(block[:, 1:])
        if not known.all():  # a row with no IMU cell at all belongs to another sensor
            incomplete += int((known.any(axis=1) & ~known.all(axis=1)).sum())
            block = block[known.all(axis=1)]
        if not len(block):
            continue
        if increments is None:
            check_imu_rate(block[:, 0], str(table.path), _TIME_CURE)
            increments = Increments(log, [table], block[:, [0, 4, 5, 6]], settings)
        log.imu.extend(_turned(increments.as_rates(block), settings))
    count_dropped(log, "incomplete IMU row", incomplete)
    if incomplete:
        log.warnings.append(f"{table.path}: rows that lack one of the six IMU values were left out: {incomplete}")
    return streams


def _read_apart(log: Log, tables: list[CsvTable], settings: Settings) -> Streams:
    streams: Streams = []
    files = []
    for table in tables:
        check_size(table.path)
        files.append(np.concatenate(list(_values(log, table, settings, streams))))
    gyro, accel = (
        rows[np.isfinite(rows[:, part]).all(axis=1)] for rows, part in ((files[0], _GYRO), (files[-1], _ACCEL))
    )
    for table, rows in ((tables[0], gyro), (tables[-1], accel)):
        check_imu_rate(rows[:4096, 0], str(table.path), _TIME_CURE)
    if len(gyro) and len(accel):
        increments = Increments(log, tables, accel[:4096, [0, 4, 5, 6]], settings)
        gyro, accel = increments.as_rates(gyro)[:, :4], increments.as_rates(accel)[:, [0, 4, 5, 6]]
        source = " and ".join(str(table.path) for table in tables)
        log.imu.extend(_turned(join_triads(log, gyro, accel, source), settings))
    return streams


def _fail_over(log: Log, files: SensorFiles, settings: Settings) -> Streams:
    """Wherever the IMU in use is dead and another lives, take that one's samples."""
    paths, imus = [files.gyro], [log.imu]
    for path in files.further_imus:
        other = Log(log.name, log.format, power_ups=log.power_ups)
        try:
            _read_together(other, CsvTable(path, _columns(settings)), settings)
        except InputError as error:  # a spare that is not needed must not stop the run
            log.warnings.append(f"{error}; this IMU was not used")
        else:
            paths.append(path)
            imus.append(other.imu)
        log.files.append(path)
    log.imu, changes = follow_living(imus)
    for t, number in changes[:3]:
        log.warnings.append(f"{paths[number]}: taken from t = {t:.1f} s, where the IMU in use had stopped or hung")
    return [(ImuFlags, np.array([ImuFlags(t, changed=1.0) for t, _ in changes]))] if changes else []
