"""The optional sensors' own files in a recording."""

from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...messages.sensors import OPTIONAL_SENSORS
from ...messages.sensors.declaration import OptionalSensor
from ...messages.units import TIME
from ...settings import Settings
from ..limits import check_size
from ..log import Log
from ..streams import thinned
from .columns import Streams, field_column, in_si
from .folder import find_table
from .layout import Column, MissingColumnError
from .reader import CsvTable
from .rows import timed_blocks

ARRIVAL = "t_arrival"


def with_aid_files(log: Log, folder: Path, settings: Settings, streams: Streams) -> Streams:
    """An aid's own file takes the place of a column in the others."""
    for sensor in OPTIONAL_SENSORS:
        values = [field_column(settings, field, required=True) for field in sensor.values]
        if any(column.name == "" for column in values):
            continue
        others = [stream for stream in streams if stream[0] is not sensor.kind]
        if path := find_table(folder, sensor.file):
            try:
                streams = [*others, (sensor.kind, _read_aid(log, path, sensor, values, settings))]
            except MissingColumnError as error:
                if not sensor.own_file_only or any(column.key in error.found for column in values):
                    raise
                log.files.append(path)  # such a common name may mean something else
                log.warnings.append(f"{error}, so the file was not used")
        elif len(others) == len(streams) and (named := next((c for c in values if c.name not in (None, c.key)), None)):
            raise InputError(f"{folder}: no file has values in a column {named.name!r}, which {named.setting} names")
    return streams


def _read_aid(log: Log, path: Path, sensor: OptionalSensor, values: list[Column], settings: Settings) -> Array:
    unit = settings.csv.imu.time_unit
    columns = [Column("t", TIME, True, unit=unit), *values, *(field_column(settings, f) for f in sensor.accuracies)]
    columns += [Column(ARRIVAL, TIME, unit=unit)] * (sensor.latest > 0)
    if sensor.own_file_only:
        check_size(path)
    parts, given, usable = [np.empty((0, len(columns)))], 0, 0
    for block in timed_blocks(log, CsvTable(path, columns, may_be_empty=True), needed=False):
        known = np.isfinite(block[:, 1 : 1 + len(values)]).all(axis=1)
        given, usable = given + len(block), usable + int(known.sum())
        block[~known, 1:] = np.nan
        block = block if sensor.keeps_unknown else block[known]
        parts.append(thinned(block) if sensor.thinned else block)
    if given and not usable:
        log.warnings.append(f"{path}: no row has values in {', '.join(column.key for column in values)}")
    return in_si(sensor, np.concatenate(parts))


def without_objections(log: Log, streams: Streams) -> Streams:
    for sensor in OPTIONAL_SENSORS:
        parts = [rows for kind, rows in streams if kind is sensor.kind and len(rows)]
        if parts and sensor.objection and (objection := sensor.objection(np.concatenate(parts))):
            log.warnings.append(objection)
            streams = [stream for stream in streams if stream[0] is not sensor.kind]
    return streams
