"""Any log, by what is in it. A format's library is imported only when a log needs it."""

import os
import re
from importlib import import_module
from pathlib import Path

from ..base.errors import InputError
from ..base.libraries import install_advice
from ..base.text import open_text
from ..settings import Settings
from .archive import is_archive, unpacked
from .csv.folder import TABLE_SUFFIXES, imu_files
from .csv.recording import read_recording
from .foreign import foreign_format
from .log import Log
from .phone.formats import phone_export
from .scratch import NO_ROOM, TemporaryFolderError, no_temporary_room
from .streams import check_imu, note_missing_gps

_READERS = {
    b"ULog\x01\x12\x35": "ulog",
    b"\xa3\x95": "dataflash",
    b"FMT, 128": "dataflash",
    b"#ROSBAG V": "bag",
    b"SQLite format 3\0": "bag",
    b"\x89MCAP": "bag",
    b"\x28\xb5\x2f\xfd": "bag",  # a rosbag2 file that was compressed whole, with Zstandard
    b"rosbag2_bagfile_information": "bag",
}
_HOMES = {
    **{name: f"autopilot.{name}" for name in ("ulog", "ulog2csv", "dataflash", "tlog")},
    **{name: f"phone.{name}" for name in ("phyphox", "sensorlogger", "gnsslogger")},
    "bag": "bag.reader",
    "blackbox": "blackbox.raw",
    "decoded": "blackbox.decoded",
}
_LIBRARIES = {"ulog": "pyulog", "dataflash": "pymavlink", "tlog": "pymavlink", "bag": "rosbags"}
_BAG_SUFFIXES = (".db3", ".mcap", ".zstd")
_LOG_SUFFIXES = (".ulg", ".bin", ".bag", ".tlog", ".bbl", ".bfl", ".txt", ".px4log")
_ULOG2CSV_IMU = r"(.*?)(?:sensor_combined|vehicle_imu)_\d+\.(?i:csv)"
_FORMATS = (
    "a folder with imu.csv and gnss.csv, a rosbag2, a ROS 1 .bag, a PX4 .ulg, an ArduPilot .bin, a MAVLink .tlog, "
    "a blackbox log, or an export of phyphox, Sensor Logger or GnssLogger"
)


def read_log(
    path: str | os.PathLike[str], settings: Settings | None = None, *, gps: str | os.PathLike[str] | None = None
) -> Log:
    """Read a recording, a bag, a phone's export or an autopilot's log. Raises InputError if it is unusable.

    ``gps`` is a receiver's own file, whose solution takes the place of the log's GPS.
    """
    path, settings = Path(path), settings or Settings()
    try:
        if gps is None:
            log = _read(path, settings, needs_gps=True)
        else:
            from .gnss.formats import solution_format
            from .gnss.replacement import replace_gps

            kind = solution_format(Path(gps))  # first, so that a wrong file is refused at once
            log = _read(path, settings, needs_gps=False)
            replace_gps(log, Path(gps), kind, settings)
    except OSError as error:
        if isinstance(error, TemporaryFolderError) or error.errno in NO_ROOM:  # a reader writes nowhere else
            raise no_temporary_room(error) from None
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None
    note_missing_gps(log, str(path))
    return log


def _read(path: Path, settings: Settings, needs_gps: bool) -> Log:
    if is_archive(path):
        return _read_archive(path, settings, needs_gps)
    if (path.is_dir() or path.is_file()) and (export := phone_export(path, settings)):
        module, path = export
    else:
        module = _folder_format(path, settings) if path.is_dir() else _file_format(path, settings)
    log = read_recording(path, settings, needs_gps) if module == "recording" else _read_with(module, path, settings)
    check_imu(log, str(path))
    return log


def _read_archive(path: Path, settings: Settings, needs_gps: bool) -> Log:
    """Messages name a file as if the archive were its folder."""
    with unpacked(path) as (root, folder):
        entries = list(folder.iterdir())
        try:
            log = _read(entries[0] if len(entries) == 1 and not is_archive(entries[0]) else folder, settings, needs_gps)
        except InputError as error:
            raise InputError(str(error).replace(str(root), str(path))) from None
    log.name, log.files = path.name, [path]
    log.warnings = [warning.replace(str(root), str(path)) for warning in log.warnings]
    return log


def _read_with(module: str, path: Path, settings: Settings) -> Log:
    try:
        reader = getattr(import_module(f".{_HOMES[module]}", __package__), f"read_{module}")
    except ModuleNotFoundError as error:
        library = _LIBRARIES[module]
        raise InputError(f"{path}: reading this needs {library} ({error}); {install_advice(library)}") from None
    log: Log = reader(path, settings)
    return log


def _folder_format(folder: Path, settings: Settings) -> str:
    if imu_files(folder, settings):
        return "recording"
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if any(entry.name == "metadata.yaml" or entry.suffix in _BAG_SUFFIXES for entry in entries):
        return "bag"
    if any(re.fullmatch(_ULOG2CSV_IMU, entry.name) for entry in entries):
        return "ulog2csv"
    tables = [entry for entry in entries if entry.suffix.lower() == ".csv" and entry.is_file()]
    if decoded := next((table for table in tables if _is_decoded_blackbox(table)), None):
        raise InputError(f"{folder}: this folder is not a log; name one of the logs in it, such as {decoded.name}")
    if tables:
        return "recording"
    logs = [e.name for e in entries if e.suffix.lower() in _LOG_SUFFIXES or (e / "metadata.yaml").exists()]
    cure = f"name one of the logs in it, such as {logs[0]}" if logs else f"expected {_FORMATS}"
    raise InputError(f"{folder}: this folder is not a log; {cure}")


def _file_format(path: Path, settings: Settings) -> str:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file; save the log to a file first")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError(f"{path}: the file is empty")
    if foreign := foreign_format(head):
        raise InputError(f"{path}: this is {foreign}")
    for magic, module in _READERS.items():
        if head.startswith(magic):
            return module
    if b"H Product:Blackbox flight data recorder" in head:
        return "blackbox"
    if re.match(b"(?s)\0[\1-\x09].{6}[\xfd\xfe]", head) or (path.suffix.lower() == ".tlog" and b"\0" in head):
        return "tlog"
    if path.suffix.lower() in TABLE_SUFFIXES and settings.csv == Settings().csv:  # else the settings describe it
        if _is_of_ulog2csv(path):
            return "ulog2csv"
        if _is_decoded_blackbox(path):
            return "decoded"
    if path.suffix.lower() in (*TABLE_SUFFIXES, ".xlsx", ".xls", ".zip", ".gz") or head.startswith(b"version https"):
        return "recording"  # whose reader explains archives and workbooks
    if b"\xa3\x95\x80" in head or b"\nFMT, 128" in head:
        return "dataflash"
    if path.suffix.lower() in (".log", ".dat", "") and b"\0" not in head and b"\n" in head:
        return "recording"
    raise InputError(f"{path}: not a log of a known format; expected {_FORMATS}")


def _is_of_ulog2csv(path: Path) -> bool:
    if not re.search(r"_\d+$", path.stem):
        return False
    matches = (re.fullmatch(_ULOG2CSV_IMU, entry.name) for entry in path.parent.iterdir())
    return any(match and path.name.startswith(match[1]) for match in matches)


def _is_decoded_blackbox(path: Path) -> bool:
    try:
        with open_text(path) as file:
            return bool(re.search(r"(?i)loop_? ?Iteration|GPS_coord\[0\]|Blackbox flight data", file.read(4096)))
    except InputError:  # the reader of recordings explains what it is
        return False
