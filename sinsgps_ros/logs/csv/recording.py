"""Recording folders: imu.csv, and perhaps gnss.csv, reference.csv and a file for each optional sensor."""

import json
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import open_text
from ...core.records.samples import Fix, SecondFix, SecondVelocity, Velocity
from ...messages.units import ANGLE, LENGTH, SPEED, TIME
from ...settings import Settings
from ..gnss.scales import is_unix, readings
from ..log import REFERENCE_COLUMNS, Log
from ..spool import Spool
from ..streams import merge_aids
from .aids import with_aid_files, without_objections
from .columns import Streams
from .folder import SECOND_GNSS, SensorFiles, find_table, sensor_files
from .gnss import gnss_table, read_gnss
from .imu import read_imu
from .layout import Column, MissingColumnError
from .reader import CsvTable
from .rows import timed_blocks

_REFERENCE_UNITS = (TIME, ANGLE, ANGLE, LENGTH, SPEED, SPEED, SPEED, ANGLE, ANGLE, ANGLE)


def read_recording(path: Path, settings: Settings, needs_gps: bool = True) -> Log:
    """From the folder, from any one of its files, or from one file that has both IMU and GPS columns.

    That one file may lack the GPS's columns if it ``needs_gps`` no longer, as another file gives the fixes.
    """
    files = sensor_files(path, settings, needs_gps)
    log = Log(name=files.folder.resolve().name if files.folder else path.name, format="csv")
    gnss = _gnss_table(files, settings)  # first, so that a wrong header is refused at once
    streams = read_imu(log, files, settings)
    if gnss is not None:
        first = read_gnss(log, gnss, settings, held=files.gnss == files.gyro)
        streams += [(Fix, first.fixes), (Velocity, first.velocities), *first.aids]
        if first.quality is not None:
            log.gps_quality = first.quality
            log.gps_quality[:, 0] += settings.gps.time_offset
    if files.folder is not None:
        if other := find_table(files.folder, SECOND_GNSS):
            second = read_gnss(log, gnss_table(other, settings), settings, needed=False)
            streams += [(SecondFix, second.fixes), (SecondVelocity, second.velocities)]
        streams = with_aid_files(log, files.folder, settings, streams)
        _read_reference(log, files.folder)
    log.utc_offset = _utc_offset(log, streams, settings)
    merge_aids(log, without_objections(log, streams), settings)
    return log


def _utc_offset(log: Log, streams: Streams, settings: Settings) -> float | None:
    """If the IMU's times are Unix seconds, or else the GPS's are."""
    clocks = [(log.imu.rows(0, 5), 0.0, settings.csv.imu.time_scale)]
    clocks += [(rows, settings.gps.time_offset, settings.csv.gnss.time_scale) for kind, rows in streams if kind is Fix]
    for rows, offset, scale in clocks:
        if len(rows) and is_unix(t := float(np.median(rows[:5, 0]))):
            return readings(t, scale)[0].to_utc - offset
    return None


def _gnss_table(files: SensorFiles, settings: Settings) -> CsvTable | None:
    if files.gnss is None:
        return None
    try:
        return gnss_table(files.gnss, settings, held=files.gnss == files.gyro)
    except MissingColumnError as error:
        if files.gnss.suffix.lower() in (".pos", ".llh", ".ubx", ".nmea"):
            raise InputError(f"{files.gnss}: csv.gnss.file must name a CSV file; give this one with --gps") from None
        if files.folder:
            raise
        raise InputError(f"{error}; if IMU and GPS are in two files, give their folder, or add --gps FILE") from None


def _read_reference(log: Log, folder: Path) -> None:
    path = find_table(folder, "reference.csv")
    if path is None:
        return
    columns = [Column(key, units, key == "t") for key, units in zip(REFERENCE_COLUMNS, _REFERENCE_UNITS)]
    log.reference, log.reference_kind = Spool(REFERENCE_COLUMNS), "unstated"
    for block in timed_blocks(log, CsvTable(path, columns), needed=False):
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
