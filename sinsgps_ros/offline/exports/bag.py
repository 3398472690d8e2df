"""rosbag2 out: a log's sensors as drivers would publish them, and a trajectory as the node would."""

import copy
import heapq
import math
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype, Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer

from ...base.errors import InputError
from ...core.maths.vector import Triple
from ...core.records.samples import Fix
from ...logs.bag.reader import typestore
from ...logs.bag.topics import DATUM_TOPIC, REFERENCE, REFERENCE_TOPIC, TF
from ...logs.log import Log
from ...logs.scratch import no_temporary_room, temporary_folder
from ...messages.outbound import OdometryFiller, fill_pose, fill_transform, fill_vector, fix_status, flu, stamp_fields
from ...messages.sensors import SENSOR_OF
from ...messages.sensors.gps import FIX, FIX_2, fill_fix
from ...messages.sensors.imu import IMU
from ..trajectory import Trajectory
from .tracks import map_frame, states

_NEVER = QosTime(9223372036, 854775807)
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_NEVER,
    lifespan=_NEVER,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NEVER,
    avoid_ros_namespace_conventions=False,
)
_LATCHED_TOPICS = ("/tf_static", DATUM_TOPIC)
_PATH_POSES = 1000
_PATH_MESSAGES = 100
"""Every Path message repeats the whole track so far, so there are few of them."""
_FIX_PERIOD = 0.1

_Message = tuple[float, str, Any]
"""Time, topic and message. A message is written at once, so the next may reuse it."""


def write_sensor_bag(path: Path, log: Log) -> None:
    """In sqlite3, the storage that every ROS 2 distribution can play."""
    log = log.on_ellipsoid()
    messages = heapq.merge(_sensor_messages(log), _reference_messages(log), key=lambda message: message[0])
    _write(path, "sensors", StoragePlugin.SQLITE3, messages)


def write_bag(path: Path, log: Log, trajectory: Trajectory) -> None:
    """In MCAP, which carries its message definitions for viewers without ROS."""
    _write(path, "trajectory", StoragePlugin.MCAP, _trajectory_messages(log, trajectory))


def _write(path: Path, name: str, storage: StoragePlugin, messages: Iterator[_Message]) -> None:
    store, last = typestore(), -1
    connections: dict[str, Any] = {}
    # rosbags names the file after its folder and opens it as a URI, which a ? or # in the path would spoil.
    with temporary_folder() as scratch:
        # Humble cannot parse version 9.
        with _naming_a_full_folder(), Writer(scratch / name, version=8, storage_plugin=storage) as writer:
            for t, topic, message in messages:
                if not 0 <= t < 2**31:
                    raise InputError(f"a bag cannot hold the time {t:.15g} s: ROS stamps run from 0 to 2³¹ s")
                kind = message.__msgtype__
                if topic not in connections:
                    qos = [_LATCHED] if topic in _LATCHED_TOPICS else []
                    connections[topic] = writer.add_connection(topic, kind, typestore=store, offered_qos_profiles=qos)
                seconds, nanoseconds = stamp_fields(t)
                last = max(last + 1, seconds * 10**9 + nanoseconds)  # players go by this, so it keeps the order
                writer.write(connections[topic], last, store.serialize_cdr(message, kind))
        path.mkdir(parents=True, exist_ok=True)
        for file in (scratch / name).iterdir():
            shutil.move(file, path / file.name)


@contextmanager
def _naming_a_full_folder() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        raise no_temporary_room(error) from None


def _blank(kind: str, frame: str = "") -> Any:
    """A message of zeros, with the identity for each rotation."""
    store = typestore()
    message = store.types[kind](**{name: _blank_field(*field) for name, field in store.fielddefs[kind][1]})
    if kind == "geometry_msgs/msg/Quaternion":
        message.w = 1.0
    if frame:
        message.header.frame_id = frame
    return message


def _blank_field(node: Nodetype, detail: Any) -> Any:
    if node == Nodetype.NAME:
        return _blank(detail)
    if node == Nodetype.BASE:
        return {"string": "", "float32": 0.0, "float64": 0.0}.get(detail[0], 0)
    return np.zeros(detail[1]) if node == Nodetype.ARRAY else []


def _stamped(message: Any, t: float) -> Any:
    message.header.stamp.sec, message.header.stamp.nanosec = stamp_fields(t)
    return message


def _transform(parent: str, child: str) -> Any:
    transform = _blank("geometry_msgs/msg/TransformStamped", parent)
    transform.child_frame_id = child
    return transform


def _sensor_messages(log: Log) -> Iterator[_Message]:
    channels = {
        kind: (sensor, sensor.written_topic, _blank(sensor.written_type, sensor.frame))
        for kind, sensor in SENSOR_OF.items()
    }
    for index, sample in enumerate(log.samples()):
        if index == 0 and log.geometry is not None:
            places = zip((IMU, FIX, FIX_2), log.geometry)
            transforms = [_mounting(sensor.frame, place_b) for sensor, place_b in places if place_b is not None]
            yield sample.t, "/tf_static", typestore().types[TF](transforms)
        if type(sample) in channels:  # no standard message holds the IMU's flags, or interference
            sensor, topic, message = channels[type(sample)]
            sensor.fill(message, sample)
            yield sample.t, topic, _stamped(message, sample.t + sensor.stamp_delay)


def _mounting(frame: str, place_b: Triple) -> Any:
    transform = _transform("base_link", frame)
    fill_vector(transform.transform.translation, flu(place_b))
    return transform


def _reference_messages(log: Log) -> Iterator[_Message]:
    if log.reference is None:
        return
    message, width = _blank(REFERENCE), len(log.reference.columns)
    message.layout.dim = [typestore().types["std_msgs/msg/MultiArrayDimension"](log.reference_kind, width, width)]
    for block in log.reference.blocks():
        for message.data in block:
            yield float(message.data[0]), REFERENCE_TOPIC, message


def _trajectory_messages(log: Log, trajectory: Trajectory) -> Iterator[_Message]:
    frames, frame, count = trajectory.settings.frames, map_frame(log, trajectory), len(trajectory)
    odometry, path = _blank("nav_msgs/msg/Odometry", frames.map), _blank("nav_msgs/msg/Path", frames.map)
    odometry.child_frame_id = frames.base_link
    filler, transform = OdometryFiller(odometry, frame), _transform(frames.map, frames.base_link)
    tf, fix = typestore().types[TF]([transform]), _blank(FIX.message_types[0], frames.base_link)
    waypoint = _blank("geometry_msgs/msg/PoseStamped", frames.map)
    pose_step, path_step, fix_time = math.ceil(count / _PATH_POSES), math.ceil(count / _PATH_MESSAGES), -math.inf
    for index, state in enumerate(states(log, trajectory)):
        t, is_last = state.t, index == count - 1
        if index == 0:
            datum = _blank(FIX.message_types[0], frames.map)
            fill_fix(datum, Fix(t, *frame.datum))
            yield t, DATUM_TOPIC, _stamped(datum, t)
        pose = filler.fill(state)
        fill_transform(_stamped(transform, t).transform, pose)
        yield t, "/tf", tf
        yield t, "/sinsgps/odom", _stamped(odometry, t)
        if abs(t - fix_time) > 0.99 * _FIX_PERIOD:
            fix_time = t
            fill_fix(fix, Fix(t, state.lat, state.lon, state.alt, 1.0, 1.0))
            fix.position_covariance[::4] = state.covariance.diagonal()[[1, 0, 2]]
            fix.status.status = fix_status(state, trajectory.settings.output.max_sigma)
            yield t, "/sinsgps/fix", _stamped(fix, t)
        if index % pose_step == 0 or is_last:
            fill_pose(_stamped(waypoint, t).pose, pose)
            path.poses.append(copy.deepcopy(waypoint))
        if index % path_step == 0 or is_last:
            yield t, "/sinsgps/path", _stamped(path, t)
