"""The IMU. Its messages are read by the decoder, which knows the mounting."""

from dataclasses import replace
from typing import Any

from ...core.records.samples import Imu
from .declaration import Sensor


def fill_imu(msg: Any, imu: Imu) -> None:
    """Write into a sensor_msgs/Imu, forward-left-up, with no orientation."""
    rate, force = msg.angular_velocity, msg.linear_acceleration
    rate.x, rate.y, rate.z, force.x, force.y, force.z = imu.gx, -imu.gy, -imu.gz, imu.ax, -imu.ay, -imu.az
    msg.orientation_covariance[0] = -1.0


IMU = Sensor(
    role="imu",
    label="IMU",
    kind=Imu,
    message_types=("sensor_msgs/msg/Imu",),
    optional_types=("px4_msgs/msg/SensorCombined",),
    fill=fill_imu,
    frame="imu_link",
    other_topics=r"heading",
)
IMU_2 = replace(IMU, role="imu_2", label="second IMU", found_by_type=False)
