"""Sensor Logger's CSV export."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...base.text import open_text
from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.maths.vector import Array
from ...messages.units import ANGLE, FIELD, FORCE, LENGTH, NUMBER, PRESSURE, RATE, SPEED, TIME, Units
from ...settings import Settings
from ..csv.folder import find_table
from ..csv.layout import Column
from ..log import Log
from .sensors import Locations, Sensors, fill_log, read_table, typical_size, with_gravity

_TIME = Column("t", TIME, True, unit="ns")
_LOCATION = [
    _TIME,
    *(Column(key, ANGLE, True) for key in ("lat", "lon")),
    *(Column(key, LENGTH) for key in ("altitude", "altitudeAboveMeanSeaLevel")),
    Column("speed", SPEED),
    Column("bearing", ANGLE),
    *(Column(key, LENGTH) for key in ("horizontalAccuracy", "verticalAccuracy")),
    Column("speedAccuracy", SPEED),
    Column("bearingAccuracy", ANGLE),
    Column("satellites", NUMBER, name=""),
]
_CURE = "record with both Accelerometer and Gravity turned on in Sensor Logger"


def read_sensorlogger(folder: Path, settings: Settings) -> Log:
    log = Log(folder.resolve().name, "Sensor Logger", utc_offset=0.0)

    def triad(units: Units, *names: str) -> Array:
        """From the first of the files that has any samples."""
        columns = [_TIME, *(Column(axis, units, True) for axis in "xyz")]
        tables = (read_table(log, find_table(folder, f"{name}.csv"), columns) for name in names)
        return next((rows for rows in tables if len(rows)), np.empty((0, 4)))

    def accelerations() -> Iterator[Array]:
        yield triad(FORCE, "TotalAcceleration")
        raw = triad(FORCE, "AccelerometerUncalibrated")
        if typical_size(raw) < STANDARD_GRAVITY / 3:  # iOS gives it in g
            raw[:, 1:] *= STANDARD_GRAVITY
        yield raw
        yield triad(FORCE, "Accelerometer")

    force = with_gravity(folder, accelerations(), (triad(FORCE, name) for name in ["Gravity"]), _CURE)
    if _is_negated(log, folder, force):
        force[:, 1:] *= -1
    sensors = Sensors(
        triad(RATE, "Gyroscope", "GyroscopeUncalibrated"),
        force,
        Locations(*read_table(log, find_table(folder, "Location.csv"), _LOCATION).T),
        triad(FIELD, "Magnetometer", "MagnetometerUncalibrated"),
        read_table(log, find_table(folder, "Barometer.csv"), [_TIME, Column("pressure", PRESSURE, True, unit="hPa")]),
    )
    return fill_log(log, folder, sensors, settings)


def _is_negated(log: Log, folder: Path, force: Array) -> bool:
    """iOS gives the opposite of the specific force, unless the app is set to standardise it."""
    metadata = _metadata(log, folder)
    if (platform := metadata.get("platform")) in ("ios", "android"):
        return platform == "ios" and metadata.get("standardisation") != "true"
    if find_table(folder, "TotalAcceleration.csv"):  # only Android has it
        return False
    negated = bool(np.median(force[:, 2] + force[:, 3]) < 0) if len(force) else False
    log.warnings.append(
        f"{folder}: no Metadata.csv names the platform, so acceleration was read with the sign of "
        f"{'iOS' if negated else 'Android'}, by which the phone's screen or top faces up"
    )
    return negated


def _metadata(log: Log, folder: Path) -> dict[str, str]:
    if (path := find_table(folder, "Metadata.csv")) is None:
        return {}
    log.files.append(path)
    with open_text(path) as file:
        lines = [line for line in file.read(10_000).lower().replace("\0", "").split("\n") if line.strip()][:2]
    if len(lines) < 2:
        return {}
    rows = list(csv.reader(lines, delimiter=max(",;\t", key=lines[0].count)))
    return {name.strip(): value.strip() for name, value in zip(rows[0], rows[-1])}
