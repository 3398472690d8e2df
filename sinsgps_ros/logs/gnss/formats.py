"""A receiver's file, by what is in it."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ...base.errors import InputError
from ...base.libraries import install_advice
from ...base.text import open_text
from ...settings import Settings
from ..csv.gnss import gnss_table, read_gnss
from ..csv.layout import MissingColumnError
from ..limits import check_size
from ..log import Log
from .rtklib import is_rtklib, read_rtklib
from .solution import Solution

_HEAD = 1 << 20
"""Bytes within which a stream must show a solution. Raw measurements and start-up text may come first."""
_EXPECTED = "expected an RTKLIB or Emlid .pos, UBX with NAV-PVT, NMEA or CSV"
_PROCESS = "process it with RTKLIB or Emlid Studio, and give the .pos"
_LIBRARIES = {"ubx": "pyubx2", "nmea": "pynmeagps"}


def solution_format(path: Path) -> str:
    """ubx, nmea, rtklib or csv."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file; {_EXPECTED}")
    check_size(path)
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not head:
        raise InputError(f"{path}: the file is empty")
    with open_text(path, binary=True) as file:
        text = file.read(_HEAD)
    if re.search(rb"\xb5\x62\x01\x07[\x54\x5c]\0", head):
        return "ubx"
    if re.search(r"\$[A-Z]{2}(GGA|GNS|RMC),", text):
        return "nmea"
    if re.search(rb"\xb5\x62\x02[\x15\x13\x10]", head) or "RINEX VERSION" in text[:100]:
        raise InputError(f"{path}: it holds raw measurements and no solution (NAV-PVT); {_PROCESS}")
    if "\0" in text[:1000] or text.lstrip().startswith("<"):
        raise InputError(f"{path}: not a GPS file of a known format; {_EXPECTED}")
    return "rtklib" if path.suffix.lower() in (".pos", ".llh") or is_rtklib(text[:20_000]) else "csv"


def read_solution(log: Log, path: Path, kind: str, settings: Settings) -> Solution:
    """What the reader has to say, and what it left out, go into the log."""
    before = dict(log.dropped)
    solution = _read_csv(log, path, settings) if kind == "csv" else _reader(path, kind)(log, path)
    if path not in log.files:
        log.files.append(path)
    if not len(solution.fixes):
        counts = {reason: count - before.get(reason, 0) for reason, count in log.dropped.items()}
        dropped = ", ".join(f"{reason}: {count}" for reason, count in counts.items() if count)
        raise InputError(f"{path}: no GPS fix in the whole file" + f" (dropped: {dropped})" * bool(dropped))
    return solution


def _reader(path: Path, kind: str) -> Callable[[Log, Path], Solution]:
    if kind == "rtklib":
        return read_rtklib
    try:
        reader: Callable[[Log, Path], Solution] = getattr(import_module(f".{kind}", __package__), f"read_{kind}")
    except ModuleNotFoundError as error:
        library = _LIBRARIES[kind]
        raise InputError(f"{path}: reading this needs {library} ({error}); {install_advice(library)}") from None
    return reader


def _read_csv(log: Log, path: Path, settings: Settings) -> Solution:
    try:
        table = gnss_table(path, settings)
    except MissingColumnError as error:
        raise InputError(str(error) if error.found else f"{error}; {_EXPECTED}") from None
    fixes, velocities, quality, _ = read_gnss(log, table, settings)
    return Solution(fixes, velocities, quality, in_utc=False)
