"""Against rclpy's own serialisation."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu

from sinsgps_ros.ros.nodes.wire import ImuReader, OdometryWriter

NAMES = ["x" * length for length in range(10)] + ["höhe"]


def scramble(msg, rng):
    for name in msg.get_fields_and_field_types():
        field = getattr(msg, name)
        if isinstance(field, float):
            setattr(msg, name, float(rng.normal()))
        elif isinstance(field, np.ndarray):
            field[:] = rng.normal(size=field.shape)
        elif isinstance(field, Time):
            field.sec, field.nanosec = int(rng.integers(-(2**31), 2**31)), int(rng.integers(10**9))
        elif not isinstance(field, str):
            scramble(field, rng)
    return msg


def test_imu_messages_are_read_whole_as_their_frame_changes():
    reader, rng, sent, stamps = ImuReader(), np.random.default_rng(0), [], []
    for name in np.repeat(NAMES, 3).tolist():
        msg = scramble(Imu(), rng)
        msg.header.frame_id = name
        read = reader.read(serialize_message(msg))
        assert read == msg
        sent.append(msg.header.stamp)
        stamps.append(read.header.stamp)
    assert stamps == sent


def test_a_big_endian_imu_message_is_read():
    numbers = np.arange(37.0).astype(">f8").tobytes()
    msg = ImuReader().read(bytes(4) + b"\0\0\0\7" + bytes(4) + b"\0\0\0\1" + bytes(4) + numbers)
    assert (msg.header.stamp.sec, msg.angular_velocity.x, msg.linear_acceleration.z) == (7, 13.0, 27.0)


def test_an_imu_message_that_is_cut_short_is_dropped_and_the_next_is_read():
    reader, msg = ImuReader(), scramble(Imu(), np.random.default_rng(0))
    assert reader.read(serialize_message(msg)[:100]) is None
    assert reader.read(serialize_message(msg)) == msg


@pytest.mark.parametrize("parent", NAMES)
def test_odometry_is_written_whole(parent):
    rng = np.random.default_rng(0)
    for child in NAMES:
        msg = Odometry(child_frame_id=child)
        msg.header.frame_id = parent
        writer = OdometryWriter(msg)
        scramble(msg, rng)
        assert deserialize_message(writer.write(msg.header.stamp), Odometry) == msg
