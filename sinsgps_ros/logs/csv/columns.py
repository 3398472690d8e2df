"""The columns that the settings name, and those of the optional sensors that are logged beside another."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from ...core.maths.vector import Array
from ...core.records.samples import Aid
from ...messages.sensors import OPTIONAL_SENSORS
from ...messages.sensors.declaration import Field, OptionalSensor
from ...messages.units import Units
from ...settings import Settings
from ..streams import thinned
from .layout import Column

Streams = list[tuple[type[Aid], Array]]

_GUESTS = [sensor for sensor in OPTIONAL_SENSORS if not sensor.own_file_only]


def named_column(
    settings: Settings, group: str, key: str, units: Units, unit: str = "", required: bool = False
) -> Column:
    name = getattr(getattr(settings.csv, group), key)
    return Column(key, units, required, name, unit, f"csv.{group}.{key}")


def field_column(settings: Settings, field: Field, required: bool = False) -> Column:
    name = attrgetter(field.setting)(settings) if field.setting else None
    unit = attrgetter(field.unit_setting)(settings) if field.unit_setting else ""
    return Column(field.column, field.units, required, name, unit, field.setting, elsewhere=True)


def aid_columns(settings: Settings) -> list[Column]:
    """The values of the optional sensors that may end the rows of the IMU's file and the GPS's."""
    return [field_column(settings, field) for sensor in _GUESTS for field in sensor.values]


def aid_values(block: Array) -> Iterator[tuple[OptionalSensor, Array]]:
    """A view of each sensor's part of those columns."""
    start = block.shape[1] - sum(len(sensor.values) for sensor in _GUESTS)
    for sensor in _GUESTS:
        yield sensor, block[:, start : start + len(sensor.values)]
        start += len(sensor.values)


def slow_aids(block: Array) -> Streams:
    """The samples in those columns."""
    streams: Streams = []
    for sensor, values in aid_values(block):
        if (known := np.isfinite(values).all(axis=1)).any():
            streams.append((sensor.kind, in_si(sensor, thinned(np.column_stack([block[known, 0], values[known]])))))
    return streams


def in_si(sensor: OptionalSensor, rows: Array) -> Array:
    """From rows of time and the sensor's fields. A time of arrival after those stays as it is."""
    scales = [1.0, *(field.to_si for field in sensor.fields), 1.0]
    return np.asarray(rows * scales[: rows.shape[1]])
