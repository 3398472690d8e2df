"""The magnetic field. The decoder turns it from the compass's axes to the vehicle's."""

import math
from typing import Any

from ...core.inertial.mounting import FLIP, imu_matrices
from ...core.records.samples import MagneticField
from ...settings import Settings
from ..units import FIELD, MICROTESLA
from .declaration import Context, Field, OptionalSensor

_MAVROS_RAW = 1e-10
"""From RAW_IMU and SCALED_IMU, mavros sends milligauss × 1000 in place of tesla."""
_ONLY_MAVROS = 1e3
"""The Earth's field is below this in tesla, gauss, µT and milligauss, and far above it in that unit."""


def _decode(msg: Any, t: float, _context: Context) -> MagneticField | str:
    """In the message's own axes."""
    field = msg.magnetic_field
    strength = math.hypot(field.x, field.y, field.z)
    if not 0.0 < strength < math.inf:
        return "zero or NaN"
    scale = _MAVROS_RAW if strength > _ONLY_MAVROS else 1.0
    return MagneticField(t, field.x * scale, field.y * scale, field.z * scale)


def _fill(msg: Any, sample: MagneticField) -> None:
    """Forward-left-up."""
    field = msg.magnetic_field
    field.x, field.y, field.z = sample.mx, -sample.my, -sample.mz


def _before_settings(sample: MagneticField, settings: Settings) -> MagneticField:
    rotation = imu_matrices(settings, "flu")[1]
    return MagneticField(sample.t, *(FLIP @ rotation.T @ sample[1:] / math.hypot(*rotation[0])).tolist())


COMPASS = OptionalSensor(
    role="compass",
    label="compass",
    title="Compass",
    kind=MagneticField,
    message_types=("sensor_msgs/msg/MagneticField",),
    optional_types=("px4_msgs/msg/VehicleMagnetometer",),
    decode=_decode,
    fill=_fill,
    before_settings=_before_settings,
    frame="imu_link",
    file="mag.csv",
    values=tuple(Field(column, FIELD, 4, to_si=MICROTESLA) for column in MagneticField._fields[1:]),
    thinned=True,
)
