"""The text log of Google's GnssLogger. Each line starts with its type, and a comment names each type's columns."""

import re
from array import array
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import open_text
from ...core.maths.vector import Array
from ...settings import Settings
from ..csv.reader import MAX_LINE
from ..limits import check_size
from ..log import Log
from ..streams import count_dropped, cut_short
from ..triads import in_order
from .sensors import Locations, Sensors, fill_log, with_gravity

_CLOCKS = ("elapsedrealtimenanos", "utctimemillis|unixtimemillis|.*timeinms")
_LOCATION = (
    *("latitude.*", "longitude.*", "altitude.*", "mslaltitude.*", "speed(mps)?", "bearing(degrees)?"),
    *("accuracy.*", "verticalaccuracy.*", "speedaccuracy.*", "bearingaccuracy.*", "numberofusedsignals"),
)
_TRIAD = tuple(f"{start}{axis}.*" for start in ("(uncal)?(accel|gyro|mag)", "(bias|drift)") for axis in "xyz")
_WANTED = {
    "Fix": _CLOCKS + _LOCATION,
    **{prefix + sensor: _CLOCKS + _TRIAD for prefix in ("Uncal", "") for sensor in ("Accel", "Gyro", "Mag")},
}
"""Patterns for the names of the columns, which vary with the app's version."""
_PROVIDERS = ("gps", "flp", "fused", "nlp", "network")
"""The best first. A fused position has been through a filter, which already used the IMU."""
_CURE = "record again with sensor logging turned on in GnssLogger's settings"


def read_gnsslogger(path: Path, settings: Settings) -> Log:
    log = Log(path.name, "GnssLogger", files=[path])
    tables = _tables(log, path)
    gyro, accel, compass = (_triad(tables, sensor) for sensor in ("Gyro", "Accel", "Mag"))
    if not len(gyro) and not len(accel):
        raise InputError(f"{path}: no IMU samples; {_CURE}")
    # The sensors' UTC is the phone's, and may be a second from the receiver's. The time since boot is common to both.
    phone_offset = _offset(np.concatenate([gyro, accel]))
    fixes = next((tables[name] for name in _PROVIDERS if len(tables.get(name, ()))), None)
    log.utc_offset = phone_offset if fixes is None else _offset(fixes) or phone_offset
    locations = None if fixes is None else Locations(*_timed(fixes, phone_offset).T)
    gyro, accel, compass = (_timed(rows, phone_offset) for rows in (gyro, accel, compass))
    return fill_log(log, path, Sensors(gyro, with_gravity(path, [accel], [], _CURE), locations, compass), settings)


def _tables(log: Log, path: Path) -> dict[str, Array]:
    """The wanted columns of each type of row. Fixes go by their provider."""
    check_size(path)
    layouts: dict[str, list[int | None]] = {}
    values: dict[tuple[str, str], array[float]] = {}
    number = damaged = 0
    with open_text(path) as file:
        while line := file.readline(MAX_LINE):
            number += 1
            kind = line.partition(",")[0].strip("# \ufeff")
            if kind not in _WANTED:
                continue
            cells = line.strip().split(",")
            if line.startswith("#"):
                layouts[kind] = [_place(pattern, cells) for pattern in _WANTED[kind]]
            elif kind not in layouts:
                raise InputError(f"{path}, line {number}: no comment above names the columns of the {kind} rows")
            elif not line.endswith("\n") and len(cells) <= max(filter(None, layouts[kind]), default=0):
                log.warnings.append(cut_short(f"{path}, line {number}"))
            elif (row := _numbers(cells, layouts[kind])) is None:
                damaged += 1
            else:
                values.setdefault((kind, cells[1].lower() if kind == "Fix" else kind), array("d")).extend(row)
    count_dropped(log, "damaged row", damaged)
    if damaged:
        log.warnings.append(f"{path}: damaged rows were left out: {damaged}")
    return {name: np.array(rows).reshape(-1, len(_WANTED[kind])) for (kind, name), rows in values.items()}


def _place(pattern: str, names: list[str]) -> int | None:
    return next((place for place, name in enumerate(names) if re.fullmatch(pattern, name.strip().lower())), None)


def _numbers(cells: list[str], places: list[int | None]) -> list[float] | None:
    try:
        return [nan if place is None or cells[place] in ("", "null") else float(cells[place]) for place in places]
    except (ValueError, IndexError):
        return None


def _triad(tables: dict[str, Array], sensor: str) -> Array:
    """Both clocks and three axes. The phone's estimate of the bias moves in steps, so only its median is removed."""
    empty = np.empty((0, len(_WANTED[sensor])))
    rows = max(tables.get(f"Uncal{sensor}", empty), tables.get(sensor, empty), key=len)
    rows = rows[np.isfinite(rows[:, 2:5]).all(axis=1)]
    bias = np.median(np.nan_to_num(rows[:, 5:]), axis=0) if len(rows) else 0.0
    return np.column_stack([rows[:, :2], rows[:, 2:5] - bias])


def _offset(rows: Array) -> float | None:
    """UTC less the time since boot."""
    offsets = rows[:, 1] / 1e3 - rows[:, 0] / 1e9
    offsets = offsets[np.isfinite(offsets) & (rows[:, 0] > 0)]
    return float(np.median(offsets)) if len(offsets) else None


def _timed(rows: Array, phone_offset: float | None) -> Array:
    """With seconds since boot in place of both clocks. Older versions give a fix only its UTC."""
    t = np.where(rows[:, 0] > 0, rows[:, 0] / 1e9, rows[:, 1] / 1e3 - (phone_offset or 0.0))
    return in_order(np.column_stack([t, rows[:, 2:]])[np.isfinite(t)])
