"""Every sensor, declared once. The readers, the writers, the nodes, the player and the check all go by these lists."""

from importlib import import_module

from ...core.aids.catalogue import OPTIONAL_STREAMS
from .declaration import OptionalSensor, Sensor
from .gps import FIX, VELOCITY, fill_fix, fill_velocity
from .imu import IMU, fill_imu

__all__ = ["OPTIONAL_SENSORS", "SENSORS", "fill_fix", "fill_imu", "fill_velocity"]

OPTIONAL_SENSORS: tuple[OptionalSensor, ...] = tuple(
    getattr(import_module(f".{stream.sensor}", __name__), stream.sensor.upper()) for stream in OPTIONAL_STREAMS
)
"""The module of each is named after its stream's sensor, and declares it under that name in capitals."""
SENSORS: dict[str, Sensor] = {sensor.role: sensor for sensor in (IMU, FIX, VELOCITY, *OPTIONAL_SENSORS)}
