"""A phone's sensors as a log. Its x is to the right of the screen, y to its top, and z out of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.maths.vector import Array
from ...core.records.samples import Fix, MagneticField, Pressure, Velocity
from ...messages.units import MICROTESLA
from ...settings import Settings
from ..autopilot.streams import set_geoid
from ..csv.columns import Streams
from ..csv.layout import Column
from ..csv.reader import CsvTable
from ..csv.rows import timed_rows
from ..limits import check_size
from ..log import ELLIPSOID, Log
from ..streams import count_dropped, merge_aids, mounting, thinned
from ..triads import in_order, interpolated, join_triads

_TOP_FORWARD = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
"""To forward-right-down, for a phone that lies screen up."""
_SIGMAS_IN_68 = 1.51
"""The radius of a circle that holds 68% of the errors, which is what phones call accuracy."""
_STEADY = 1.15
_SPEED_SIGMA = 0.4
_STANDING = 0.3
"""m/s. Below this, a speed that comes without a course counts as none."""


class Locations(NamedTuple):
    """A column each, in degrees, metres and seconds. Unknown is NaN, or negative where no true value can be."""

    t: Array
    lat: Array
    lon: Array
    ellipsoid: Array
    altitude: Array
    """Above sea level if there is a height above the ellipsoid too. Else on a datum that is not known."""
    speed: Array
    course: Array
    horizontal_accuracy: Array
    vertical_accuracy: Array
    speed_accuracy: Array
    course_accuracy: Array
    satellites: Array


@dataclass(eq=False, repr=False)
class Sensors:
    """Rows of time and values, in rad/s, m/s² with gravity, µT and Pa."""

    gyro: Array
    force: Array
    locations: Locations | None
    compass: Array = field(default_factory=lambda: np.empty((0, 4)))
    pressure: Array = field(default_factory=lambda: np.empty((0, 2)))


def read_table(log: Log, path: Path | None, columns: list[Column]) -> Array:
    """The rows that have every required value, in order. There are none if the file is absent."""
    if path is None:
        return np.empty((0, len(columns)))
    check_size(path)
    with path.open("rb") as file:
        if not file.read(64).strip():  # a sensor that never answered
            return np.empty((0, len(columns)))
    rows = timed_rows(log, CsvTable(path, columns, may_be_empty=True))
    return in_order(rows[np.isfinite(rows[:, [column.required for column in columns]]).all(axis=1)])


def typical_size(rows: Array) -> float:
    return float(np.median(np.linalg.norm(rows[:, 1:], axis=1))) if len(rows) else 0.0


def with_gravity(source: Path, accelerations: Iterable[Array], gravities: Iterable[Array], cure: str) -> Array:
    """The first acceleration that keeps gravity, whatever it is called, or else one to which gravity is added."""
    linear = np.empty((0, 4))
    for rows in accelerations:
        if typical_size(rows) > 0.7 * STANDARD_GRAVITY:
            return rows
        linear = max(linear, rows, key=len)
    if not len(linear):
        raise InputError(f"{source}: no accelerometer samples; {cure}")
    for gravity in gravities:
        if len(gravity) > 1:
            linear[:, 1:] += interpolated(gravity, linear[:, 0])
            return np.asarray(linear[np.isfinite(linear[:, 1])])
    raise InputError(f"{source}: gravity has been removed from the acceleration, and no file holds it; {cure}")


def fill_log(log: Log, source: Path, sensors: Sensors, settings: Settings) -> Log:
    if not len(sensors.gyro):
        raise InputError(f"{source}: no gyroscope samples; record again with the gyroscope turned on")
    rotation = mounting(settings.updated({"imu.axes": "frd"})) @ _TOP_FORWARD
    imu = join_triads(log, sensors.gyro, sensors.force, str(source))
    log.imu.extend(np.column_stack([imu[:, 0], imu[:, 1:4] @ rotation.T, imu[:, 4:] @ rotation.T]))
    compass = _if_steady(log, source, thinned(sensors.compass))
    streams: Streams = [
        (MagneticField, np.column_stack([compass[:, 0], compass[:, 1:] @ rotation.T * MICROTESLA])),
        (Pressure, thinned(sensors.pressure)),
    ]
    if sensors.locations is not None:
        streams += _gps(log, sensors.locations, settings)
    merge_aids(log, streams, settings)
    return log


def _if_steady(log: Log, source: Path, compass: Array) -> Array:
    """A phone is often carried past steel. Its GPS is too coarse to overrule a compass that is disturbed so."""
    if not len(compass):
        return compass
    low, high = np.percentile(np.linalg.norm(compass[:, 1:], axis=1), [5, 95])
    if high <= _STEADY * low:
        return compass
    log.warnings.append(f"{source}: the magnetic field varies from {low:.0f} to {high:.0f} µT, so it was not used")
    return compass[:0]


def _gps(log: Log, given: Locations, settings: Settings) -> Streams:
    valid = (np.abs(given.lat) <= 90) & ((given.lat != 0) | (given.lon != 0)) & ~(given.horizontal_accuracy < 0)
    count_dropped(log, "invalid location", int((~valid).sum()))
    at = Locations(*(column[valid] for column in given))
    height = at.altitude
    if np.isfinite(at.ellipsoid).any():
        height, log.height_datum = at.ellipsoid, ELLIPSOID
        set_geoid(log, at.t, at.altitude, at.ellipsoid)
    height = np.where((at.vertical_accuracy < 0) | (height == 0), nan, height)
    std_h, std_v = _positive(at.horizontal_accuracy) / _SIGMAS_IN_68, _positive(at.vertical_accuracy)
    if (at.satellites > 0).any():
        satellites = at.satellites.clip(0)
        log.gps_quality = np.column_stack([at.t + settings.gps.time_offset, satellites, np.full(len(at.t), nan)])
    fixes = np.column_stack([at.t, np.radians(at.lat), np.radians(at.lon), height, std_h, std_v])
    return [(Fix, fixes), (Velocity, _velocities(at))]


def _velocities(at: Locations) -> Array:
    """Android gives zeros for what it does not know, as in a fix from the network."""
    has_speed = (at.speed >= 0) & ~(at.satellites < 0) & ~(at.speed_accuracy < 0)
    has_speed &= (at.speed != 0) | (at.speed_accuracy != 0)
    has_course = (at.course >= 0) & ((at.course != 0) | (at.course_accuracy != 0))
    speed, course = np.where(has_course, at.speed, 0.0), np.radians(np.where(has_course, at.course, 0.0))
    across = speed * np.radians(np.nan_to_num(_positive(at.course_accuracy)))
    sigma = np.maximum(np.nan_to_num(_positive(at.speed_accuracy), nan=_SPEED_SIGMA), across)
    sigma = np.where(has_course, sigma, np.maximum(sigma, _STANDING))
    rows = np.column_stack([at.t, speed * np.cos(course), speed * np.sin(course), np.full(len(speed), nan), sigma])
    return np.asarray(rows[has_speed & (has_course | (at.speed < _STANDING))])


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, nan)
