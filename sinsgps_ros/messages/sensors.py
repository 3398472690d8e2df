"""From samples back to the messages that a well-behaved driver would send. The inverse of inbound, but for headers."""

import math
from typing import Any

from ..core.records.samples import Fix, Heading, Imu, Pressure, Velocity

_DIAGONAL_KNOWN = 2


def fill_imu(msg: Any, imu: Imu) -> None:
    """Write into a sensor_msgs/Imu, forward-left-up, with no orientation."""
    rate, force = msg.angular_velocity, msg.linear_acceleration
    rate.x, rate.y, rate.z, force.x, force.y, force.z = imu.gx, -imu.gy, -imu.gz, imu.ax, -imu.ay, -imu.az
    msg.orientation_covariance[0] = -1.0


def fill_fix(msg: Any, fix: Fix) -> None:
    """Write into a sensor_msgs/NavSatFix."""
    msg.status.status, msg.status.service = 0, 1
    msg.latitude, msg.longitude, msg.altitude = math.degrees(fix.lat), math.degrees(fix.lon), fix.alt
    msg.position_covariance[::4] = _variances(fix.std_h, fix.std_h, fix.std_v)
    msg.position_covariance_type = _DIAGONAL_KNOWN if msg.position_covariance.any() else 0


def fill_velocity(msg: Any, velocity: Velocity) -> None:
    """Write into a geometry_msgs/TwistWithCovarianceStamped, east-north-up."""
    linear = msg.twist.twist.linear
    linear.x, linear.y, linear.z = velocity.ve, velocity.vn, -velocity.vd
    msg.twist.covariance[:22:7] = *_variances(velocity.std_h, velocity.std_h, velocity.std_v), -1.0


def fill_pressure(msg: Any, pressure: Pressure) -> None:
    """Write into a sensor_msgs/FluidPressure."""
    msg.fluid_pressure = pressure.pascals


def fill_heading(msg: Any, heading: Heading) -> None:
    """Write into a sensor_msgs/Imu that holds east-north-up yaw alone."""
    half = math.pi / 4 - heading.yaw / 2
    msg.orientation.w, msg.orientation.z = math.cos(half), math.sin(half)
    msg.orientation_covariance[8:] = _variances(heading.std)
    msg.angular_velocity_covariance[0] = msg.linear_acceleration_covariance[0] = -1.0


def _variances(*sigmas: float) -> list[float]:
    """Zero stands for unknown."""
    return [sigma * sigma if sigma > 0.0 else 0.0 for sigma in sigmas]
