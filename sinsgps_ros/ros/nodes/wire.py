"""The two messages between an IMU sample and its state, in their serialised form (plain CDR, little-endian).

rclpy takes ten times as long to convert either of them as the navigator takes for the sample.
"""

import struct
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

_ENCODING = b"\0\1\0\0"
"""It comes first, and the fields are aligned from its end."""
_STAMP = struct.Struct("<iI")
_LENGTH = struct.Struct("<I")
_NAMES_AT = len(_ENCODING) + _STAMP.size
_IMU = struct.Struct("<37d")
_POSE, _TWIST = struct.Struct("<7d"), struct.Struct("<6d")


class ImuReader:
    """Refills one sensor_msgs/Imu. Any other frame name or encoding than that of the last is left to rclpy."""

    def __init__(self) -> None:
        self._use(Imu())

    def read(self, data: bytes) -> Any:
        """The message, whose stamp alone outlasts the next call. None if the data are not one."""
        usual = data.startswith(_ENCODING) and data.startswith(self._name, _NAMES_AT)
        if not usual or len(data) < self._numbers_at + _IMU.size:
            try:
                self._use(deserialize_message(data, Imu))
            except RuntimeError:
                return None
            return self._msg
        msg, stamp, numbers = self._msg, Time(), _IMU.unpack_from(data, self._numbers_at)
        stamp.sec, stamp.nanosec = _STAMP.unpack_from(data, len(_ENCODING))
        msg.header.stamp = stamp
        q, rate, force = msg.orientation, msg.angular_velocity, msg.linear_acceleration
        (q.x, q.y, q.z, q.w), msg.orientation_covariance[:] = numbers[0:4], numbers[4:13]
        (rate.x, rate.y, rate.z), msg.angular_velocity_covariance[:] = numbers[13:16], numbers[16:25]
        (force.x, force.y, force.z), msg.linear_acceleration_covariance[:] = numbers[25:28], numbers[28:37]
        return msg

    def _use(self, msg: Any) -> None:
        self._msg, self._name = msg, _string(msg.header.frame_id)
        self._numbers_at = _NAMES_AT + len(_padded(self._name, 8))


class OdometryWriter:
    """Serialises one nav_msgs/Odometry again and again. Its frame names must not change."""

    def __init__(self, msg: Any) -> None:
        self._msg = msg
        self._names = _padded(_padded(_string(msg.header.frame_id), 4) + _string(msg.child_frame_id), 8)

    def write(self, stamp: Any) -> bytes:
        pose, twist = self._msg.pose, self._msg.twist
        p, q, v, rate = pose.pose.position, pose.pose.orientation, twist.twist.linear, twist.twist.angular
        parts = [
            _ENCODING,
            _STAMP.pack(stamp.sec, stamp.nanosec),
            self._names,
            _POSE.pack(p.x, p.y, p.z, q.x, q.y, q.z, q.w),
            pose.covariance.astype("<f8", copy=False).tobytes(),
            _TWIST.pack(v.x, v.y, v.z, rate.x, rate.y, rate.z),
            twist.covariance.astype("<f8", copy=False).tobytes(),
        ]
        return b"".join(parts)


def _string(text: str) -> bytes:
    ended = text.encode() + b"\0"
    return _LENGTH.pack(len(ended)) + ended


def _padded(data: bytes, alignment: int) -> bytes:
    return data + bytes(-len(data) % alignment)
