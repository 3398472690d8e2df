"""A receiver's table of fixes and velocities."""

from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...messages.units import ANGLE, LENGTH, NUMBER, SPEED, TIME
from ...settings import Settings
from ..log import Log
from ..streams import count_dropped
from .columns import Streams, aid_columns, aid_values, named_column, slow_aids
from .layout import Column
from .reader import CsvTable
from .rows import timed_blocks

_QUALITY = (
    Column("satellites", NUMBER, synonyms=("sats", "nsats", "numsv", "ns"), lenient=True),
    Column("hdop", NUMBER, lenient=True),
)


class Receiver(NamedTuple):
    """Rows of each kind of sample, with the file's own stamps."""

    fixes: Array
    velocities: Array
    quality: Array | None
    """As ``Log.gps_quality``."""
    aids: Streams
    """The optional sensors beside them, on the IMU's clock."""


def gnss_table(path: Path, settings: Settings, held: bool = False) -> CsvTable:
    """``held``: the file is the IMU's, and may repeat the GPS's last values in every row."""
    gnss, clock = settings.csv.gnss, "imu" if held else "gnss"
    columns = [
        named_column(settings, clock, "t", TIME, getattr(settings.csv, clock).time_unit, True),
        *(named_column(settings, "gnss", key, ANGLE, gnss.angle_unit, True) for key in ("lat", "lon")),
        named_column(settings, "gnss", "alt", LENGTH, gnss.height_unit),
        *(named_column(settings, "gnss", key, LENGTH) for key in ("std_h", "std_v")),
        *(
            named_column(settings, "gnss", key, SPEED, gnss.speed_unit)
            for key in ("vn", "ve", "vd", "std_vel", "speed")
        ),
        named_column(settings, "gnss", "course", ANGLE),
        *_QUALITY,
        *([] if held else aid_columns(settings)),
    ]
    return CsvTable(path, columns, may_be_empty=True)


def read_gnss(log: Log, table: CsvTable, settings: Settings, held: bool = False, needed: bool = True) -> Receiver:
    blocks = timed_blocks(log, table, 0.0 if held else settings.gps.time_offset, needed)
    rows = np.concatenate([np.empty((0, len(table.columns))), *(_changes(blocks) if held else blocks)])
    t, lat, lon, alt, std_h, std_v, vn, ve, vd, std_vel, speed, course, satellites, hdop = rows[:, :14].T
    if table.has("vn") != table.has("ve") or table.has("speed") != table.has("course"):
        raise InputError(f"{table.path}: velocity needs both vn and ve, or both speed and course; one is missing")
    has_position = np.isfinite(lat) & np.isfinite(lon)
    outside = has_position & ((np.abs(lat) > 90) | (np.abs(lon) > 360))
    if outside.sum() > has_position.sum() / 2:
        first = np.argmax(outside)
        raise InputError(
            f"{table.path}: latitude {lat[first]:.10g}, longitude {lon[first]:.10g} is not a place in degrees; "
            "check the order of the columns, or set csv.gnss.angle_unit"
        )
    if settings.gps.velocity_axes == "enu":
        vn, ve, vd = ve, vn, -vd
    if table.has("speed"):
        vn, ve = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    has_velocity = np.isfinite(vn) & np.isfinite(ve) & ~((lat == 0) & (lon == 0))
    count_dropped(log, "GPS row without a position", (~has_position & ~has_velocity).sum() * (not held))
    fixes = np.column_stack([t, np.radians(lat), np.radians(lon), alt, std_h, std_v])
    velocities = np.column_stack([t, vn, ve, vd, std_vel, std_vel])
    for sensor, values in () if held else aid_values(rows):
        if sensor.objection_beside_gps and (objection := sensor.objection_beside_gps(values, vn, ve)):
            values[:] = nan
            log.warnings.append(f"{table.path}: {objection}")
    order = np.argsort(t, kind="stable")
    aids = [] if held else slow_aids(rows[order])
    for _, aid in aids:
        aid[:, 0] += settings.gps.time_offset  # the navigator moves only fixes and velocities onto the IMU's clock
    quality = np.column_stack([t, satellites, hdop])[order]
    quality = quality[np.isfinite(quality[:, 1:]).any(axis=1)]
    return Receiver(fixes[has_position], velocities[has_velocity], quality if len(quality) else None, aids)


def _changes(blocks: Iterator[Array]) -> Iterator[Array]:
    """Without the rows that only repeat the last GPS values, as a logger writes them beside every IMU sample."""
    last = None
    for block in blocks:
        block = block[np.isfinite(block[:, 1 : -len(_QUALITY)]).any(axis=1)]
        values = np.nan_to_num(block[:, 1 : -len(_QUALITY)], nan=np.inf)
        before = np.concatenate([np.full_like(values[:1], nan) if last is None else last, values])[: len(values)]
        last = values[-1:] if len(values) else last
        yield block[(values != before).any(axis=1)]
