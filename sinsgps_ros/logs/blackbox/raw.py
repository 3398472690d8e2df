"""A blackbox file as the flight controller wrote it: a recording for each time that it was armed."""

import mmap
import re
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...settings import Settings
from ..log import SEA_LEVEL, Log
from ..streams import cut_short
from .flight import GPS_FIELDS, MAIN_FIELDS, add_flight
from .frames import Frames

_START = re.compile(b"H Product:Blackbox flight data recorder")
_HEADER = re.compile(b"H ([^:\n]{1,100}):([^\n]{0,5000})\n")


def read_blackbox(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="blackbox", height_datum=SEA_LEVEL, files=[path])
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at, end = _recording(log, path, data, settings.log.flight)
        headers = {}
        while match := _HEADER.match(data, at, end):
            headers[match[1].decode("latin-1")], at = match[2].decode("latin-1").strip(), match.end()
        try:
            if headers["Data version"] != "2":
                raise NotImplementedError(f"data version {headers['Data version']!r}")
            frames = Frames(headers, MAIN_FIELDS, GPS_FIELDS)
            if not frames.main.has("time"):
                raise KeyError("time")
        except NotImplementedError as error:
            cure = "decode it with blackbox_decode, and give the CSV file"
            raise InputError(f"{path}: this blackbox log uses {error}, which is not known; {cure}") from None
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: the header of this blackbox log is damaged ({error})") from None
        frames.read(data, at, end)
    if frames.skipped:
        log.warnings.append(f"{path}: the log is damaged; {frames.skipped} unreadable bytes were skipped")
    if not frames.ended:
        log.warnings.append(cut_short(path))
    add_flight(log, path, frames.main, frames.gps, headers, settings)
    log.remarks = frames.remarks
    return log


def _recording(log: Log, path: Path, data: Any, wanted: int) -> tuple[int, int]:
    """Where the chosen one starts and ends."""
    starts = [match.start() for match in _START.finditer(data)]
    spans = list(zip(starts, [*starts[1:], len(data)]))
    if not spans:
        raise InputError(f"{path}: the header of this blackbox log is damaged")
    if wanted > len(spans):
        raise InputError(f"{path}: no flight number {wanted} (the file has {len(spans)}); change log.flight")
    if not wanted:
        wanted = 1 + max(range(len(spans)), key=lambda index: spans[index][1] - spans[index][0])
        if len(spans) > 1:
            log.warnings.append(
                f"{path}: holds {len(spans)} flights, of which number {wanted}, the longest, was read; "
                "choose one with log.flight"
            )
    return spans[wanted - 1]
