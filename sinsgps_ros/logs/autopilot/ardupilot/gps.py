"""ArduPilot's GPS receivers."""

from collections.abc import Mapping
from math import nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....core.maths.angles import wrapped
from ....core.maths.vector import Array, Triple
from ....settings import Settings
from ...log import Log
from ...utc import find_utc_offset, from_gps_time
from ..airframe import place
from ..choice import follow, is_named, nearest
from ..receiver import Receiver, takes_two
from ..streams import no_such_instance, set_geoid
from .tables import FIELDS, Tables, every

_COLUMNS = ("t", *FIELDS["GPS"], *FIELDS["GPA"])
SAME_EPOCH = 0.1
"""Seconds between a GPS message and the accuracies that belong to it."""
_BLENDED = 2
"""The instance of GPS that is a blend of the two receivers."""


def read_receivers(
    log: Log, path: Path, tables: Tables, parameters: Mapping[str, float], settings: Settings
) -> tuple[list[Receiver], Array]:
    """The first and perhaps a second, and the first one's interference. The log gets its time of day and its geoid."""
    wanted, present = settings.log.gps_instance, sorted(tables["GPS"])
    if wanted >= 0 and wanted not in present:
        raise no_such_instance(path, "GPS", wanted, present)
    logged = {instance: _with_accuracies(tables, instance) for instance in present if wanted in (-1, instance)}
    rows, instances = follow(logged, lambda _, rows: 2.0 * _has_fix(rows) + (_get(rows, "U")[0] == 1), len(_COLUMNS))
    t, alt, undulation, ellipsoid, week, milliseconds, old_week, old = _get(
        rows[_has_fix(rows)], "t", "Alt", "Und", "AEl", "GWk", "GMS", "Week", "TimeMS"
    )
    ellipsoid = np.where(np.isnan(ellipsoid), alt - undulation, ellipsoid)  # Und has the opposite of the usual sign
    set_geoid(log, t, alt, ellipsoid)
    unix = from_gps_time(np.fmax(week, old_week), np.where(np.isnan(milliseconds), old, milliseconds) / 1e3)
    log.utc_offset = find_utc_offset(t + settings.gps.time_offset, unix)
    streams = [(rows, instances)]
    own = [instance for instance in logged if instance != _BLENDED and _has_fix(logged[instance]).any()]
    if takes_two(settings) and len(own) > 1:
        own.sort(key=lambda i: (-np.count_nonzero(instances[_has_fix(rows)] == i), -_has_fix(logged[i]).sum()))
        streams = [(logged[instance], np.full(len(logged[instance]), instance)) for instance in own[:2]]
    interference = _interference(tables, np.column_stack([streams[0][0][:, 0], streams[0][1]]))
    return [_receiver(*stream, parameters) for stream in streams], interference


def antenna(parameters: Mapping[str, float], instance: int) -> Triple:
    if instance == _BLENDED:
        x, y, z = ((a + b) / 2 for a, b in zip(antenna(parameters, 0), antenna(parameters, 1)))
        return x, y, z
    return place(parameters, f"GPS_POS{instance + 1}_", f"GPS{instance + 1}_POS_")


def headings(tables: Tables) -> Array:
    """Already the nose's. Of a moving-base pair, it may come from the receiver that is not in use."""
    with_yaw = {}
    for instance in tables["GPS"]:
        rows = _with_accuracies(tables, instance)
        with_yaw[instance] = _get(rows[_has_fix(rows) & (np.abs(_get(rows, "Yaw")[0]) > 0)], "t", "Yaw", "YAcc", "U").T
    rows = follow(with_yaw, lambda _, rows: rows[:, 3] == 1, 4)[0]
    return np.column_stack([rows[:, 0], wrapped(np.radians(rows[:, 1])), np.radians(rows[:, 2])])


def _get(rows: Array, *fields: str) -> Array:
    return rows[:, [_COLUMNS.index(field) for field in fields]].T


def _has_fix(rows: Array) -> NDArray[np.bool_]:
    return np.asarray(_get(rows, "Status")[0] >= 3)


def _receiver(rows: Array, instances: Array, parameters: Mapping[str, float]) -> Receiver:
    t, speed, course, down, has_down, sigma = _get(rows, "t", "Spd", "GCrs", "VZ", "VV", "SAcc")
    north, east = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    velocities = np.column_stack([t, north, east, np.where(has_down == 0, nan, down), sigma, sigma])
    places = {instance: antenna(parameters, instance) for instance in set(instances.tolist())}
    antennas = np.reshape([places[instance] for instance in instances.tolist()], (-1, 3))
    fixes = _get(rows, "t", "Lat", "Lng", "Alt", "HAcc", "VAcc").T
    return Receiver(fixes, velocities, _has_fix(rows), antennas, _get(rows, "NSats", "HDop").T)


def _with_accuracies(tables: Tables, instance: int) -> Array:
    """The fields of GPS, then those of the accuracy message of the same epoch."""
    rows, source = tables["GPS"][instance].rows(), tables["GPA"].get(instance) or tables["UBX3"].get(instance)
    accuracies = source.rows() if source else np.empty((0, 1 + len(FIELDS["GPA"])))
    return np.column_stack([rows, nearest(accuracies, rows[:, 0], SAME_EPOCH)])


def _interference(tables: Tables, receivers: Array) -> Array:
    """The jamming level of the receiver that is read, by rows of time and instance. ArduPilot logs no state."""
    parts = [np.empty((0, 2))]
    for instance, rows in every(tables, "UBX1").items():
        read = np.logical_or(is_named(instance, rows, receivers, 0), is_named(_BLENDED, rows, receivers, 0))
        parts.append(rows[read])
    t, level = np.concatenate(parts).T
    return np.column_stack([t, np.zeros((len(t), 2)), level])
