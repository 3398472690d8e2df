"""The times at which photos were taken: from the log, or from a CSV, RTKLIB or DJI file."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import excerpt, open_text
from ...core.maths.vector import Array
from ...logs.csv.layout import Column, MissingColumnError
from ...logs.csv.reader import CsvTable
from ...logs.gnss.rtklib import Header, is_rtklib, parse_row, to_utc
from ...logs.gnss.scales import GPS_EPOCH, WEEK, gps_to_utc, is_unix
from ...logs.log import Log
from ...messages.units import TIME
from .images import MOST_PHOTOS

LARGEST_FILE = 20_000_000
"""Bytes."""
_MRK = re.compile(
    r"\s*(\d{1,9})\s+(\d{1,6}(?:\.\d*)?)\s+\[(\d{1,4})\]\s+(-?\d{1,6}),N\s+(-?\d{1,6}),E\s+(-?\d{1,6}),V"
    r"(?:\s+(-?\d+\.\d+),Lat\s+(-?\d+\.\d+),Lon)?"
)
_BARE_TIME = re.compile(r"[\d.+-]+([T ]\d\d:[\d:.+-]+Z?)?")


@dataclass
class CameraEvents:
    source: str
    times: Array
    numbers: Array
    in_utc: bool = False
    """Whether the times are Unix seconds, and not on the log's clock."""
    places: Array | None = None
    """Rows of latitude and longitude in degrees, where the file gives them."""
    from_antenna_n: Array | None = None
    """Rows of metres north, east and down to the camera, where the file gives them."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 0 < len(self.times) <= MOST_PHOTOS:
            count = f"more than the limit of {MOST_PHOTOS:,}" if len(self.times) else "no"
            raise InputError(f"{self.source}: {count} camera events")
        order = np.argsort(self.times, kind="stable")
        self.times, self.numbers = self.times[order], self.numbers[order]
        self.places = None if self.places is None else self.places[order]
        self.from_antenna_n = None if self.from_antenna_n is None else self.from_antenna_n[order]


def events_of(log: Log) -> CameraEvents:
    if log.camera_events is None or not len(log.camera_events):
        raise InputError(f"{log.name}: the log has no camera events; give their times with --events FILE")
    return CameraEvents(log.name, log.camera_events[:, 0], log.camera_events[:, 1])


def read_events(path: Path, log: Log) -> CameraEvents:
    """The format is found from the content."""
    if not path.is_file():
        raise InputError(f"{path}: no such file of camera events")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path}: larger than the limit of {LARGEST_FILE:,} bytes for camera events")
    with open_text(path) as file:
        text = file.read().rstrip("\0")  # which a power loss leaves
    if _MRK.match(text) or path.suffix.lower() == ".mrk":
        events = _read_mrk(path, text)
    elif is_rtklib(text[:20_000]) or path.suffix.lower() == ".pos":
        events = _read_pos(path, text)
    else:
        events = _read_csv(path, text)
    events.in_utc |= is_unix(events.times[-1]) and not any(map(is_unix, log.imu.rows(-5)[:, 0]))
    if events.in_utc and log.utc_offset is None:
        raise InputError(
            f"{path}: these are times of day, and {log.name} does not know the time of day; give --gps a file that "
            "does, or give the events as a CSV column t on the log's clock"
        )
    return events


def _read_mrk(path: Path, text: str) -> CameraEvents:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := _MRK.match(line):
            rows.append([float(cell or nan) for cell in found.groups()])
        elif line.strip():
            raise InputError(
                f"{path}, line {number}: {excerpt(line)} does not begin as a line of a DJI .MRK file does, with a "
                "number, GPS seconds, [week], and three offsets such as 12,N"
            )
    table = np.reshape(rows, (-1, _MRK.groups))
    times = np.array([gps_to_utc(GPS_EPOCH + week * WEEK + seconds) for seconds, week in table[:, 1:3].tolist()])
    return CameraEvents(str(path), times, table[:, 0], True, table[:, 6:], table[:, 3:6] / 1000.0)


def _read_pos(path: Path, text: str) -> CameraEvents:
    """A time mark for which RTKLIB had no solution is an event too. Without a header, times are GPS time."""
    header, rows = Header(), []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if row := parse_row(line.partition("Q=0")[0]):
            rows.append([*row, nan, nan][:3])
        elif line.startswith("%"):
            header.read(line, f"{path}, line {number}")
        elif line:
            raise InputError(f"{path}, line {number}: {excerpt(line)} is not a time mark as RTKLIB writes it")
    table = np.reshape(rows, (-1, 3))
    times = to_utc(table[:, 0], header.scale or "GPST") if rows else table[:, 0]
    places = table[:, 1:] if header.form == "degrees" else None
    return CameraEvents(str(path), times, _counted(times), True, places)


def _read_csv(path: Path, text: str) -> CameraEvents:
    table = _table(path, text)
    times, numbers = np.concatenate(list(table.blocks()))[:, :2].T
    if (unknown := ~(np.abs(times) < 1e11)).any():  # skipping the row would shift the photos after it
        raise InputError(f"{path}: event {np.argmax(unknown) + 1} has no time in seconds; give it one, or remove it")
    numbers = numbers if (numbers % 1.0 == 0.0).all() else _counted(times)
    return CameraEvents(str(path), times, numbers, table.has("utc"), warnings=table.warnings)


def _table(path: Path, text: str) -> CsvTable:
    """Of a time and a number. The time is the column ``t``, else ``utc``, else a list without a header."""
    number = Column("number", {"": 1.0}, synonyms=("seq",), lenient=True)
    for time in ("t", "utc"):
        with suppress(MissingColumnError):
            return CsvTable(path, [Column(time, TIME, True), number])
    if _BARE_TIME.fullmatch(text.lstrip().partition("\n")[0].strip()):
        return CsvTable(path, [Column("t", TIME, True, "1"), number])
    raise InputError(f"{path}: no column is called t, for seconds on the log's clock, or utc, for the time of day")


def _counted(times: Array) -> Array:
    """From 1, in the order of time."""
    return np.asarray(np.argsort(np.argsort(times, kind="stable")) + 1, float)
