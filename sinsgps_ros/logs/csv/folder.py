"""Which files of a folder make a recording."""

from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError
from ...messages.sensors import OPTIONAL_SENSORS
from ...messages.units import ANGLE
from ...settings import Settings
from .columns import named_column
from .reader import CsvTable

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
SECOND_GNSS = "gnss_2.csv"

_USUAL_NAMES = {
    "gnss.csv": ("gps.csv",),
    SECOND_GNSS: ("gps_2.csv",),
    "gyro.csv": ("gyroscope.csv",),
    "accel.csv": ("accelerometer.csv", "acc.csv"),
}
_OTHER_FILES = ("gps.csv", SECOND_GNSS, "reference.csv", *(sensor.file for sensor in OPTIONAL_SENSORS))
_FURTHER_IMUS = range(2, 10)


class SensorFiles(NamedTuple):
    gyro: Path
    accel: Path
    """Most often the same file."""
    gnss: Path | None
    further_imus: list[Path]
    folder: Path | None
    """Where the optional sensors' files are. None for one file that stands alone."""


def find_table(folder: Path, name: str) -> Path | None:
    """The folder's file of that name or a usual other, in any letter case and with any of the suffixes of a table."""
    if (folder / name).is_file():
        return folder / name
    stems = [Path(each).stem.lower() for each in (name, *_USUAL_NAMES.get(name, ()))]
    names = [name.lower(), *(stem + suffix for stem in stems for suffix in TABLE_SUFFIXES)]
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next((files[name] for name in names if name in files and files[name].is_file()), None)


def imu_files(folder: Path, settings: Settings) -> tuple[Path, Path] | None:
    """The gyros' file and the accelerometers'."""
    names = settings.csv.imu
    if imu := find_table(folder, names.file):
        return imu, imu
    gyro, accel = find_table(folder, names.gyro_file), find_table(folder, names.accel_file)
    return (gyro, accel) if gyro and accel else None


def sensor_files(path: Path, settings: Settings, needs_gps: bool) -> SensorFiles:
    """From the folder, from any one of its files, or from one file that stands alone."""
    folder, names = path if path.is_dir() else path.parent, settings.csv
    imu, gnss = imu_files(folder, settings), find_table(folder, names.gnss.file)
    stem = Path(names.imu.file).stem
    further = [found for number in _FURTHER_IMUS if (found := find_table(folder, f"{stem}_{number}.csv"))]
    if path.is_file() and path not in (*(imu or ()), gnss) and path.name.lower() not in _OTHER_FILES:
        return SensorFiles(path, path, path if needs_gps or _has_fixes(path, settings) else None, [], None)
    if imu is None and names.imu.file == "imu.csv" and names.imu != Settings().csv.imu:
        imu = _only_table(folder, gnss)
    if imu is None:
        raise InputError(
            f"{folder}: no {names.imu.file}; if the IMU's file has another name, set csv.imu.file, or else "
            "csv.imu.gyro_file and csv.imu.accel_file if it has two"
        )
    if gnss is None and _has_fixes(imu[0], settings):
        gnss = imu[0]
    if gnss is None and needs_gps and names.gnss.file != Settings().csv.gnss.file:
        raise InputError(f"{folder}: no {names.gnss.file}, which csv.gnss.file names")
    return SensorFiles(*imu, gnss, further, folder)


def _only_table(folder: Path, gnss: Path | None) -> tuple[Path, Path] | None:
    """Settings that describe an IMU's file need not name it, if no other could be meant."""
    tables = [path for path in folder.iterdir() if path.suffix.lower() == ".csv" and path != gnss]
    tables = [path for path in tables if path.name.lower() not in _OTHER_FILES and not path.name.startswith(".")]
    return (tables[0], tables[0]) if len(tables) == 1 else None


def _has_fixes(path: Path, settings: Settings) -> bool:
    """By the header. A column's number does not say in which file it is."""
    try:
        CsvTable(path, [named_column(settings, "gnss", "lat", ANGLE, required=True)])
    except InputError:
        return False
    return not settings.csv.gnss.lat.isdecimal()
