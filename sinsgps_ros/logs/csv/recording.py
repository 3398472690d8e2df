"""Recording folders: imu.csv and gnss.csv, and perhaps reference.csv and a file for each optional sensor."""

import json
from collections.abc import Iterator
from dataclasses import replace
from math import nan
from operator import attrgetter
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import open_text
from ...core.inertial.mounting import imu_matrices
from ...core.maths.vector import Array
from ...core.records.samples import Aid, Fix, Imu, MagneticField, Velocity
from ...messages.sensors import OPTIONAL_SENSORS
from ...messages.sensors.declaration import Field, OptionalSensor
from ...messages.units import ANGLE, FORCE, LENGTH, RATE, SPEED, TIME, Units
from ...settings import Settings
from ..log import REFERENCE_COLUMNS, Log, PowerUp
from ..spool import Spool
from ..streams import check_imu_rate, count_dropped, merge_aids, thinned
from .layout import Column
from .reader import CsvTable
from .restarts import find_power_ups, row_shifts

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")

_Streams = list[tuple[type[Aid], Array]]
_OTHER_FILES = ("gps.csv", "reference.csv", *(sensor.file for sensor in OPTIONAL_SENSORS))
_REFERENCE_UNITS = (TIME, ANGLE, ANGLE, LENGTH, SPEED, SPEED, SPEED, ANGLE, ANGLE, ANGLE)


def find_table(folder: Path, name: str) -> Path | None:
    """The folder's file of that name, in any letter case and with any of the suffixes of a table."""
    if (folder / name).is_file():
        return folder / name
    names = [name.lower(), *(Path(name).stem.lower() + suffix for suffix in TABLE_SUFFIXES)]
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next((files[name] for name in names if name in files and files[name].is_file()), None)


def read_recording(path: Path, settings: Settings) -> Log:
    """From the folder, from any one of its files, or from one file that has both IMU and GPS columns."""
    folder = path if path.is_dir() else path.parent
    imu_file, gnss_file, whole = _sensor_files(path, folder, settings)
    log = Log(name=folder.resolve().name if whole else path.name, format="csv")
    try:
        gnss = CsvTable(gnss_file, _gnss_columns(settings, with_imu=gnss_file == imu_file))
    except InputError as error:
        if whole or "no column" not in str(error):
            raise
        raise InputError(f"{error}; if IMU and GPS are in two files, give their folder") from None
    streams = _read_imu(log, imu_file, settings)
    if power_ups := find_power_ups(log.imu["t"]):
        log = Log(log.name, log.format, power_ups=power_ups, warnings=[_power_ups_told(imu_file, power_ups)])
        streams = _read_imu(log, imu_file, settings)
    streams += _read_gnss(log, gnss, settings, held=gnss_file == imu_file)
    if whole:
        streams = _with_aid_files(log, folder, settings, streams)
        _read_reference(log, folder)
    merge_aids(log, _without_objections(log, streams), settings)
    return log


def _sensor_files(path: Path, folder: Path, settings: Settings) -> tuple[Path, Path, bool]:
    """The IMU's file, the GPS's, and whether the folder's other files belong to them."""
    imu = find_table(folder, settings.csv.imu.file)
    gnss = find_table(folder, settings.csv.gnss.file)
    if gnss is None and settings.csv.gnss.file == "gnss.csv":
        gnss = find_table(folder, "gps.csv")
    if path.is_file() and path not in (imu, gnss) and path.name.lower() not in _OTHER_FILES:
        return path, path, False
    if imu is None:
        raise InputError(f"{folder}: no {settings.csv.imu.file}; if the IMU's file has another name, set csv.imu.file")
    if gnss is None:
        try:
            CsvTable(imu, [_column(settings, "gnss", "lat", ANGLE, required=True)])
        except InputError:
            cure = "if the GPS's file has another name, set csv.gnss.file"
            raise InputError(f"{folder}: no {settings.csv.gnss.file}; {cure}") from None
    return imu, gnss or imu, True


def _column(settings: Settings, group: str, key: str, units: Units, unit: str = "", required: bool = False) -> Column:
    name = getattr(getattr(settings.csv, group), key)
    return Column(key, units, required, name, unit, f"csv.{group}.{key}")


def _field_column(settings: Settings, field: Field, required: bool = False) -> Column:
    name = attrgetter(field.setting)(settings) if field.setting else None
    unit = attrgetter(field.unit_setting)(settings) if field.unit_setting else ""
    return Column(field.column, field.units, required, name, unit, field.setting, elsewhere=True)


def _aid_columns(settings: Settings) -> list[Column]:
    """The values of every optional sensor, which end the rows of the IMU's file and the GPS's."""
    return [_field_column(settings, field) for sensor in OPTIONAL_SENSORS for field in sensor.values]


def _aid_values(block: Array) -> Iterator[tuple[OptionalSensor, Array]]:
    """A view of each sensor's part of those columns."""
    start = block.shape[1] - sum(len(sensor.values) for sensor in OPTIONAL_SENSORS)
    for sensor in OPTIONAL_SENSORS:
        yield sensor, block[:, start : start + len(sensor.values)]
        start += len(sensor.values)


def _in_si(sensor: OptionalSensor, rows: Array) -> Array:
    scales = [1.0, *(field.to_si for field in sensor.fields)]
    return np.asarray(rows * scales[: rows.shape[1]])


def _gnss_columns(settings: Settings, with_imu: bool) -> list[Column]:
    gnss = settings.csv.gnss
    clock = "imu" if with_imu else "gnss"
    return [
        _column(settings, clock, "t", TIME, getattr(settings.csv, clock).time_unit, True),
        *(_column(settings, "gnss", key, ANGLE, gnss.angle_unit, True) for key in ("lat", "lon")),
        _column(settings, "gnss", "alt", LENGTH, gnss.height_unit),
        *(_column(settings, "gnss", key, LENGTH) for key in ("std_h", "std_v")),
        *(_column(settings, "gnss", key, SPEED, gnss.speed_unit) for key in ("vn", "ve", "vd", "std_vel", "speed")),
        _column(settings, "gnss", "course", ANGLE),
        *([] if with_imu else _aid_columns(settings)),
    ]


def _power_ups_told(path: Path, power_ups: list[PowerUp]) -> str:
    shifts = ", ".join(f"{each.shift:+.0f} s" for each in power_ups[1:6]) + ", ..." * (len(power_ups) > 6)
    return (
        f"{path}: its time starts again, so it holds {len(power_ups)} power-ups. Each is navigated on its own, and the "
        f"later times are moved by {shifts} to follow the earlier"
    )


def _shifts(log: Log, table: CsvTable, offset: float, needed: bool) -> Array:
    """What takes each row that has a time to its power-up, or NaN. ``offset`` takes its times to the IMU's clock."""
    times = np.concatenate([block[np.isfinite(block[:, 0]), 0] for block in table.blocks()])
    if (shifts := row_shifts(times + offset, log.power_ups)) is not None:
        count_dropped(log, "row outside its power-up", int(np.isnan(shifts).sum()))
        return shifts
    cause = (
        f"{table.path}: the IMU's time starts again, so the recording holds {len(log.power_ups)} power-ups, but this "
        "file's times do not show which rows belong to which"
    )
    cure = "keep its rows in the order in which they were logged, or give each power-up a folder of its own"
    if needed:
        raise InputError(f"{cause}; {cure}")
    log.warnings.append(f"{cause}, and it was not used; {cure}")
    return np.full(len(times), nan)


def _blocks(log: Log, table: CsvTable, offset: float = 0.0, needed: bool = True) -> Iterator[Array]:
    """The rows that have a time, each moved with its power-up. What the table has to say goes into the log."""
    shifts = _shifts(log, table, offset, needed) if log.power_ups else None
    untimed = 0
    for block in table.blocks():
        timed = np.isfinite(block[:, 0])
        untimed += len(block) - int(timed.sum())
        block = block if timed.all() else block[timed]
        if shifts is not None:
            block[:, 0] += shifts[: len(block)]
            block, shifts = block[np.isfinite(block[:, 0])], shifts[len(block) :]
        yield block
    if table.path not in log.files:
        log.files.append(table.path)
        log.warnings += dict.fromkeys(table.warnings)  # it may have been read twice
        count_dropped(log, "row without a time", untimed)
        if untimed:
            log.warnings.append(f"{table.path}: rows without a time were left out: {untimed}")


def _read_imu(log: Log, path: Path, settings: Settings) -> _Streams:
    columns = [
        _column(settings, "imu", "t", TIME, settings.csv.imu.time_unit, True),
        *(_column(settings, "imu", key, RATE, settings.imu.gyro_unit, True) for key in Imu._fields[1:4]),
        *(_column(settings, "imu", key, FORCE, settings.imu.accel_unit, True) for key in Imu._fields[4:]),
        *_aid_columns(settings),
    ]
    in_si = replace(settings, imu=replace(settings.imu, gyro_unit="rad/s", accel_unit="m/s2"))
    rotation = np.asarray(imu_matrices(in_si, "frd")[0])
    table = CsvTable(path, columns)
    streams: _Streams = []
    incomplete = 0
    for block in _blocks(log, table):
        for kind, rows in _slow_aids(block):
            if kind is MagneticField:  # in the IMU's file, it has the IMU's axes
                rows[:, 1:] = rows[:, 1:] @ rotation.T
            streams.append((kind, rows))
        known = np.isfinite(block[:, 1:7])
        if not known.all():  # a row with no IMU cell at all belongs to another sensor
            incomplete += int((known.any(axis=1) & ~known.all(axis=1)).sum())
            block = block[known.all(axis=1)]
        if not len(log.imu):
            check_imu_rate(block[:, 0], str(path), "; if its times are not in seconds, set csv.imu.time_unit")
        log.imu.extend(np.column_stack([block[:, 0], block[:, 1:4] @ rotation.T, block[:, 4:7] @ rotation.T]))
    count_dropped(log, "incomplete IMU row", incomplete)
    if incomplete:
        log.warnings.append(f"{path}: rows that lack one of the six IMU values were left out: {incomplete}")
    return streams


def _slow_aids(block: Array) -> _Streams:
    """The optional sensors that are logged beside another."""
    streams: _Streams = []
    for sensor, values in _aid_values(block):
        if (known := np.isfinite(values).all(axis=1)).any():
            streams.append((sensor.kind, _in_si(sensor, thinned(np.column_stack([block[known, 0], values[known]])))))
    return streams


def _read_gnss(log: Log, table: CsvTable, settings: Settings, held: bool) -> _Streams:
    blocks = _blocks(log, table, 0.0 if held else settings.gps.time_offset)
    rows = np.concatenate(list(_changes(blocks) if held else blocks))
    t, lat, lon, alt, std_h, std_v, vn, ve, vd, std_vel, speed, course = rows[:, :12].T
    if table.has("vn") != table.has("ve") or table.has("speed") != table.has("course"):
        raise InputError(f"{table.path}: velocity needs both vn and ve, or both speed and course; one is missing")
    has_position = np.isfinite(lat) & np.isfinite(lon)
    outside = has_position & ((np.abs(lat) > 90) | (np.abs(lon) > 360))
    if outside.sum() > has_position.sum() / 2:
        first = np.argmax(outside)
        raise InputError(
            f"{table.path}: latitude {lat[first]:.10g}, longitude {lon[first]:.10g} is not a place in degrees; "
            "check the order of the columns, or set csv.gnss.angle_unit"
        )
    if settings.gps.velocity_axes == "enu":
        vn, ve, vd = ve, vn, -vd
    if table.has("speed"):
        vn, ve = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    has_velocity = np.isfinite(vn) & np.isfinite(ve) & ~((lat == 0) & (lon == 0))
    count_dropped(log, "GPS row without a position", (~has_position & ~has_velocity).sum() * (not held))
    fixes = np.column_stack([t, np.radians(lat), np.radians(lon), alt, std_h, std_v])
    velocities = np.column_stack([t, vn, ve, vd, std_vel, std_vel])
    for sensor, values in () if held else _aid_values(rows):
        if sensor.objection_beside_gps and (objection := sensor.objection_beside_gps(values, vn, ve)):
            values[:] = nan
            log.warnings.append(f"{table.path}: {objection}")
    aids = [] if held else _slow_aids(rows[np.argsort(t, kind="stable")])
    for _, aid in aids:
        aid[:, 0] += settings.gps.time_offset  # the navigator moves only fixes and velocities onto the IMU's clock
    return [(Fix, fixes[has_position]), (Velocity, velocities[has_velocity]), *aids]


def _changes(blocks: Iterator[Array]) -> Iterator[Array]:
    """Without the rows that only repeat the last GPS values, as a logger writes them beside every IMU sample."""
    last = None
    for block in blocks:
        block = block[np.isfinite(block[:, 1:]).any(axis=1)]
        values = np.nan_to_num(block[:, 1:], nan=np.inf)
        before = np.concatenate([np.full_like(values[:1], nan) if last is None else last, values])[: len(values)]
        last = values[-1:] if len(values) else last
        yield block[(values != before).any(axis=1)]


def _with_aid_files(log: Log, folder: Path, settings: Settings, streams: _Streams) -> _Streams:
    """An aid's own file takes the place of a column in the others."""
    time = Column("t", TIME, True, unit=settings.csv.imu.time_unit)
    for sensor in OPTIONAL_SENSORS:
        values = [_field_column(settings, field, required=True) for field in sensor.values]
        if any(column.name == "" for column in values):
            continue
        others = [stream for stream in streams if stream[0] is not sensor.kind]
        if path := find_table(folder, sensor.file):
            table = CsvTable(path, [time, *values, *(_field_column(settings, field) for field in sensor.accuracies)])
            timed = _blocks(log, table, needed=False)
            blocks = (block[np.isfinite(block[:, 1 : 1 + len(values)]).all(axis=1)] for block in timed)
            rows = np.concatenate([thinned(block) if sensor.thinned else block for block in blocks])
            streams = [*others, (sensor.kind, _in_si(sensor, rows))]
        elif len(others) == len(streams) and (named := next((c for c in values if c.name not in (None, c.key)), None)):
            raise InputError(f"{folder}: no file has values in a column {named.name!r}, which {named.setting} names")
    return streams


def _without_objections(log: Log, streams: _Streams) -> _Streams:
    for sensor in OPTIONAL_SENSORS:
        parts = [rows for kind, rows in streams if kind is sensor.kind and len(rows)]
        if parts and sensor.objection and (objection := sensor.objection(np.concatenate(parts))):
            log.warnings.append(objection)
            streams = [stream for stream in streams if stream[0] is not sensor.kind]
    return streams


def _read_reference(log: Log, folder: Path) -> None:
    path = find_table(folder, "reference.csv")
    if path is None:
        return
    columns = [Column(key, units, key == "t") for key, units in zip(REFERENCE_COLUMNS, _REFERENCE_UNITS)]
    log.reference, log.reference_kind = Spool(REFERENCE_COLUMNS), "unstated"
    for block in _blocks(log, CsvTable(path, columns), needed=False):
        log.reference.extend(block)
    if (case := folder / "case.json").is_file():
        log.files.append(case)
        try:
            with open_text(case) as file:
                kind = json.loads(file.read(1 << 20))["reference"]
        except (ValueError, LookupError, TypeError, RecursionError):
            log.warnings.append(f"{case}: has no readable `reference`, so reference.csv is of unknown origin")
        else:
            log.reference_kind = kind if kind in ("truth", "onboard") else "unstated"
