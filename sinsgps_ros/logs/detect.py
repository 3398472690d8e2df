"""Any log, by what is in it. A format's library is imported only when a log needs it."""

import os
from importlib import import_module
from pathlib import Path

from ..base.errors import InputError
from ..settings import Settings
from .csv.recording import TABLE_SUFFIXES, find_table, read_recording
from .log import Log
from .streams import check_usable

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
_HOMES = {"ulog": "autopilot.ulog", "dataflash": "autopilot.dataflash", "bag": "bag.reader"}
_LIBRARIES = {"ulog": "pyulog", "dataflash": "pymavlink", "bag": "rosbags"}
_BAG_SUFFIXES = (".db3", ".mcap", ".zstd")
_FORMATS = "a folder with imu.csv and gnss.csv, a rosbag2, a ROS 1 .bag, a PX4 .ulg or an ArduPilot .bin"


def read_log(path: str | os.PathLike[str], settings: Settings | None = None) -> Log:
    """Read a recording, a ROS bag, a PX4 ULog or an ArduPilot DataFlash log. Raises InputError if it is unusable."""
    path, settings = Path(path), settings or Settings()
    try:
        module = _folder_format(path, settings) if path.is_dir() else _file_format(path)
        log = read_recording(path, settings) if module == "recording" else _read_with(module, path, settings)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None
    check_usable(log, str(path))
    return log


def _read_with(module: str, path: Path, settings: Settings) -> Log:
    try:
        reader = getattr(import_module(f".{_HOMES[module]}", __package__), f"read_{module}")
    except ModuleNotFoundError as error:
        library = _LIBRARIES[module]
        raise InputError(f"{path}: reading this needs {library} ({error}); run: pip install {library}") from None
    log: Log = reader(path, settings)
    return log


def _folder_format(folder: Path, settings: Settings) -> str:
    if find_table(folder, settings.csv.imu.file):
        return "recording"
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if any(entry.name == "metadata.yaml" or entry.suffix in _BAG_SUFFIXES for entry in entries):
        return "bag"
    if any(entry.suffix.lower() == ".csv" for entry in entries):
        return "recording"
    logs = [e.name for e in entries if e.suffix.lower() in (".ulg", ".bin", ".bag") or (e / "metadata.yaml").exists()]
    cure = f"name one of the logs in it, such as {logs[0]}" if logs else f"expected {_FORMATS}"
    raise InputError(f"{folder}: this folder is not a log; {cure}")


def _file_format(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file; save the log to a file first")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError(f"{path}: the file is empty")
    for magic, module in _READERS.items():
        if head.startswith(magic):
            return module
    if path.suffix.lower() in (*TABLE_SUFFIXES, ".xlsx", ".xls", ".zip", ".gz") or head.startswith(b"version https"):
        return "recording"  # whose reader explains archives and workbooks
    if b"\xa3\x95\x80" in head or b"\nFMT, 128" in head:
        return "dataflash"
    if path.suffix.lower() in (".log", ".dat", "") and b"\0" not in head and b"\n" in head:
        return "recording"
    raise InputError(f"{path}: not a log of a known format; expected {_FORMATS}")
