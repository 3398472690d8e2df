"""phyphox's CSV export. An experiment names its own files, so they are told apart by their headers."""

import re
from pathlib import Path

import numpy as np

from ...core.maths.vector import Array
from ...messages.units import ANGLE, FIELD, FORCE, LENGTH, NUMBER, PRESSURE, RATE, SPEED, TIME, Units
from ...settings import Settings
from ..csv.folder import find_table
from ..csv.layout import Column
from ..gnss.scales import is_unix
from ..log import Log
from .formats import headers
from .sensors import Locations, Sensors, fill_log, read_table, with_gravity

_TIME = Column("t", TIME, True)
_X = r"\bx\b"
_QUANTITIES = ("acceleration", "linearacceleration", "gravity", "gyroscope", "rotation", "magneticfield")
_LOCATION = [
    _TIME,
    *(Column(key, ANGLE, True) for key in ("lat", "lon")),
    Column("altitude wgs84", LENGTH, synonyms=("heightwgs84",)),
    Column("altitude", LENGTH, synonyms=("height",)),
    Column("speed", SPEED, synonyms=("velocity",)),
    Column("direction", ANGLE),
    *(Column(f"{axis} accuracy", LENGTH, lenient=True) for axis in ("horizontal", "vertical")),  # one says degrees
    Column("speed accuracy", SPEED),
    Column("direction accuracy", ANGLE),
    Column("satellites", NUMBER, lenient=True),
]
_CURE = "record with phyphox's sensor Accelerometer, or acceleration with g"


def read_phyphox(folder: Path, settings: Settings) -> Log:
    log = Log(folder.resolve().name, "phyphox")
    described = {path: f"{path.name} {header}".lower() for path, header in headers(folder).items()}
    starts = _starts(log, folder)
    log.utc_offset = float(starts[0, 1] - starts[0, 0]) if len(starts) else None

    def files(*patterns: str) -> list[Path]:
        return [path for path, text in described.items() if all(re.search(each, text) for each in patterns)]

    def read(paths: list[Path], columns: list[Column]) -> Array:
        return _with_pauses(read_table(log, paths[0] if paths else None, columns), starts)

    gravities = files(_X, "gravity")
    force = with_gravity(
        folder,
        (read([path], _triad(FORCE)) for path in files(_X, r"m/s\^?2") if path not in gravities),
        (read([path], _triad(FORCE)) for path in gravities),
        _CURE,
    )
    gyro, compass = read(files(_X, "rad/s"), _triad(RATE)), read(files(_X, r"\b[μu]t\b"), _triad(FIELD))
    pressure = read(files(r"\bhpa\b"), [_TIME, Column("pressure", PRESSURE, True, synonyms=("x", "p"))])
    locations = Locations(*read(files("latitude"), _LOCATION).T)
    return fill_log(log, folder, Sensors(gyro, force, locations, compass, pressure), settings)


def _triad(units: Units) -> list[Column]:
    return [_TIME, *(Column(axis, units, True, synonyms=tuple(q + axis for q in _QUANTITIES)) for axis in "xyz")]


def _starts(log: Log, folder: Path) -> Array:
    """Rows of the experiment's time and Unix time, for the start and for the end of each pause."""
    path = find_table(folder / "meta", "time.csv") if (folder / "meta").is_dir() else None
    columns = [Column("system time", TIME, True), Column("experiment time", TIME, True)]
    starts = read_table(log, path, columns)[::2, ::-1]  # START and PAUSE take turns
    return starts if all(map(is_unix, starts[:, 1])) else starts[:0]


def _with_pauses(rows: Array, starts: Array) -> Array:
    """The experiment's time stands still in a pause, and the phone does not."""
    if len(starts) > 1:
        offsets = starts[:, 1] - starts[:, 0]
        rows[:, 0] += offsets[(np.searchsorted(starts[:, 0], rows[:, 0], "right") - 1).clip(0)] - offsets[0]
    return rows
