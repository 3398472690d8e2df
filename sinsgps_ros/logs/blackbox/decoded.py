"""A blackbox log as CSV, from blackbox_decode or from Blackbox Explorer."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from ...base.text import open_text
from ...core.inertial.earth import STANDARD_GRAVITY
from ...messages.units import SPEED, Units
from ...settings import Settings
from ..csv.layout import Column
from ..csv.reader import CsvTable
from ..csv.spooled import spooled
from ..log import SEA_LEVEL, Log
from ..spool import Spool
from .flight import GPS_FIELDS, MAIN_FIELDS, add_flight

_HEADER_LINES = 1000
"""Blackbox Explorer writes every setting of the flight controller above the table."""
_COUNTS_PER_G = 2048.0
_UNITS: dict[str, Units] = {
    "time": {"us": 1.0, "ms": 1e3, "s": 1e6},
    "gyroADC": {"raw": 1.0, "deg/s": 1.0, "rad/s": float(np.degrees(1.0))},
    "accSmooth": {"raw": 1.0, "g": _COUNTS_PER_G, "m/s2": _COUNTS_PER_G / STANDARD_GRAVITY},
    "BaroAlt": {"cm": 1.0, "m": 100.0, "ft": 30.48},
    "GPS_speed": {"cm/s": 1.0, "mi/h": 100 * SPEED["mph"], **{unit: 100 * size for unit, size in SPEED.items()}},
}
"""Each unit that a decoder may have chosen, in those of the raw log."""


def read_decoded(path: Path, settings: Settings) -> Log:
    path = path.with_name(re.sub(r"\.gps(\.csv)$", r"\1", path.name, flags=re.IGNORECASE))
    log = Log(name=path.name, format="blackbox csv", height_datum=SEA_LEVEL)
    headers = _headers(path.with_suffix(".headers.csv")) | _headers(path)
    table = _table(path, [*MAIN_FIELDS, *GPS_FIELDS[1:]])
    if table.states_unit("gyroADC[0]"):
        headers["gyro_scale"] = "1"
    if table.states_unit("accSmooth[0]"):
        headers["acc_1G"] = str(_COUNTS_PER_G)
    main = gps = spooled(log, table)
    if not main.has("GPS_coord[0]"):
        beside = path.with_suffix(".gps" + path.suffix)
        if beside.is_file():
            gps = spooled(log, _table(beside, list(GPS_FIELDS)))
        else:
            log.warnings.append(f"{path}: no GPS columns, and no {beside.name} beside it")
    add_flight(log, path, main, _as_logged(gps), headers, settings)
    return log


def _table(path: Path, fields: list[str]) -> CsvTable:
    names = [name for name in fields if name != "baroAlt"]  # columns are found in any letter case
    columns = [Column(name, _UNITS.get(name.partition("[")[0], {"raw": 1.0}), name == "time") for name in names]
    columns[1] = Column(columns[1].key, columns[1].units, required=fields[1] == MAIN_FIELDS[1])
    return CsvTable(path, columns, _HEADER_LINES)


def _headers(path: Path) -> dict[str, str]:
    """The lines of a name and one value."""
    if not path.is_file():
        return {}
    with open_text(path) as file:
        lines = islice(iter(lambda: file.readline(1 << 16), ""), _HEADER_LINES)
        matches = [re.fullmatch(r'"?([A-Za-z][\w ]*)"?[,;\t] *"?([^",;\t]*)"?[,;\t\s]*', line) for line in lines]
    return {match[1]: match[2].strip() for match in matches if match}


def _as_logged(table: Spool) -> Spool:
    """The GPS's columns, without repeats. blackbox_decode writes degrees, and Blackbox Explorer the log's counts."""
    gps = Spool([name for name in GPS_FIELDS if table.has(name)])
    places, parts = [table.columns.index(name) for name in gps.columns], [np.empty((0, len(gps.columns)))]
    for block in table.blocks():
        block = block[:, places]
        block = block[np.isfinite(block[:, 1:]).any(axis=1)]
        parts.append(block[np.diff(np.nan_to_num(block[:, 1:]), axis=0, prepend=np.inf).any(axis=1)])
    rows = np.concatenate(parts)
    if gps.has("GPS_coord[0]") and not (np.abs(rows[:, gps.columns.index("GPS_coord[0]")]) > 90).any():
        rows *= [1e7 if "coord" in name else 10.0 if "course" in name else 1.0 for name in gps.columns]
    return gps.extend(rows)
