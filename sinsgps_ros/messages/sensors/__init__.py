"""Every sensor, declared once. The readers, the writers, the nodes, the player and the check all go by these lists."""

from .barometer import BAROMETER
from .compass import COMPASS
from .declaration import OptionalSensor, Sensor
from .gps import FIX, VELOCITY, fill_fix, fill_velocity
from .heading import HEADING
from .imu import IMU, fill_imu
from .pitot import PITOT

__all__ = ["OPTIONAL_SENSORS", "SENSORS", "fill_fix", "fill_imu", "fill_velocity"]

OPTIONAL_SENSORS: tuple[OptionalSensor, ...] = (BAROMETER, HEADING, COMPASS, PITOT)
SENSORS: dict[str, Sensor] = {sensor.role: sensor for sensor in (IMU, FIX, VELOCITY, *OPTIONAL_SENSORS)}
