"""Which app wrote a folder or a file."""

import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from ...base.errors import InputError
from ...base.text import open_text
from ...settings import Settings
from ..csv.folder import TABLE_SUFFIXES, find_table

_MOST_FILES = 100
_HEADERS = {
    "sensorlogger": r"(?im)^\W*time\W+(seconds_elapsed|z\W+y\W+x)\b",
    "phyphox": r"(?im)^\W*(time|t) \(s\).*(\bx \((m/s|rad/s|.t\))|latitude \()",
}
_GNSSLOGGER = r"(?m)^# ?(Raw,\w*Time|Fix,Provider,|(Uncal)?Accel,utcTime)"


def headers(folder: Path) -> dict[Path, str]:
    """What stands above the numbers in each of the folder's tables."""
    tables = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in TABLE_SUFFIXES and path.is_file()]
    visible = [path for path in tables if not path.name.startswith(".")]
    return {path: re.split(r'\n"?-?\d', _head(path), maxsplit=1)[0] for path in visible[:_MOST_FILES]}


def phone_export(path: Path, settings: Settings) -> tuple[str, Path] | None:
    """The app's reader and what to give it, for an export's folder or any of its files."""
    folder, names = path if path.is_dir() else path.parent, settings.csv
    if not path.is_dir() and re.search(_GNSSLOGGER, _head(path)):
        return "gnsslogger", path
    if not path.is_dir() and not any(re.search(pattern, _head(path)) for pattern in _HEADERS.values()):
        return None
    if names.imu != Settings().csv.imu or find_table(folder, names.imu.file) or find_table(folder, names.gnss.file):
        return None  # a recording, whose columns may have the same names
    found = headers(folder)
    for app, pattern in _HEADERS.items():
        if any(re.search(pattern, header) and not re.search(r"(?i)\bgx\b", header) for header in found.values()):
            return app, folder
    logs = [file for file, header in found.items() if re.search(_GNSSLOGGER, header)]
    if len(logs) > 1:
        raise InputError(f"{folder}: it holds {len(logs)} logs of GnssLogger; name one, such as {logs[0].name}")
    return ("gnsslogger", logs[0]) if logs else None


def _head(path: Path) -> str:
    with suppress(InputError), open_text(path) as file:  # other readers explain an archive or a workbook
        return unicodedata.normalize("NFKC", file.read(4096))
    return ""
