"""Every sensor, declared once. The readers, the writers, the nodes, the player and the check all go by these lists."""

from .barometer import BAROMETER
from .compass import COMPASS
from .declaration import OptionalSensor, Sensor
from .flow import FLOW
from .gps import FIX, FIX_2, VELOCITY, VELOCITY_2, fill_fix, fill_velocity
from .heading import HEADING
from .imu import IMU, IMU_2, fill_imu
from .odometer import ODOMETER
from .pitot import PITOT
from .position import POSITION
from .rangefinder import RANGEFINDER
from .wheels import WHEELS

__all__ = ["OPTIONAL_SENSORS", "SENSORS", "SENSOR_OF", "fill_fix", "fill_imu", "fill_velocity"]

OPTIONAL_SENSORS: tuple[OptionalSensor, ...] = (
    *(BAROMETER, HEADING, COMPASS, PITOT),
    *(POSITION, ODOMETER, WHEELS, FLOW, RANGEFINDER),
)
SENSORS: dict[str, Sensor] = {
    sensor.role: sensor for sensor in (IMU, FIX, VELOCITY, *OPTIONAL_SENSORS, FIX_2, VELOCITY_2, IMU_2)
}
SENSOR_OF: dict[type, Sensor] = {sensor.kind: sensor for sensor in SENSORS.values() if sensor is not IMU_2}
"""The sensor as which each class of sample is written."""
