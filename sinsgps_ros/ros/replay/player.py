"""Publishes a log as its drivers would have, with /clock."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from tf2_msgs.msg import TFMessage

from ...base.errors import InputError
from ...core.inertial.mounting import FLIP, imu_matrices
from ...core.maths.vector import Triple
from ...core.records.samples import Fix, Imu, MagneticField, Sample, SecondFix, SecondVelocity
from ...logs.log import Log
from ...messages.outbound import fill_vector, flu, stamp_fields
from ...messages.sensors import SENSOR_OF
from ...messages.sensors.declaration import Sensor
from ...settings import Settings
from ..nodes.inputs import resolve
from ..nodes.optional import interface, not_installed
from ..nodes.qos import latched
from .clock import SharedClock
from .pace import Pace

_FRAMES = ("replay_imu", "replay_antenna", "replay_antenna_2")
"""In the order of Geometry's places."""
_PLACES = {Imu: 0, SecondFix: 2, SecondVelocity: 2}
"""Other samples have the frame of the first antenna, which is level with base_link."""
_LATEST_STAMP = 2.0**31 - 1
_BATCH = 64
"""Messages between two checks that the nodes have kept up. Two batches fit in a default UDP receive buffer."""
_CLOCK_PERIOD = 0.01
_LONGEST_PAUSE = 10.0
"""A longer jump in the log's time is not waited out."""
_DISCOVERY = 3.5
"""Seconds. A DDS participant whose greeting went astray is found at its next announcement, within 3 s."""
_SETTLING = 0.4
_PATIENCE = 10.0
_OPTIONAL_PATIENCE = 15.0


class Player:
    """What it sends, read with the same settings, gives back the log's samples."""

    def __init__(
        self, node: Any, log: Log, settings: Settings, tell: Callable[[str], object], prefix: str = ""
    ) -> None:
        """The sensors' frames take the prefix, or else the namespace, as every replay shares /tf_static."""
        self._node, self._log, self._settings, self._tell = node, log, settings, tell
        self._clock = SharedClock(node, tell)
        prefix = prefix or f"{node.get_namespace()}/".lstrip("/")
        self._frames = [prefix + frame for frame in _FRAMES]
        gyro, accel = imu_matrices(settings, "flu", np.eye(3) if log.geometry else None)
        self._to_raw = np.zeros((6, 6))
        self._to_raw[:3, :3], self._to_raw[3:, 3:] = FLIP @ np.linalg.inv(gyro), FLIP @ np.linalg.inv(accel)
        self._channels: dict[type, tuple[Any, Any, Sensor]] = {}
        present = {Imu} | {type(aid) for _, aid in log.arrivals()}
        for sensor in SENSOR_OF.values():
            if sensor.kind in present:
                self._open(sensor)
        if log.geometry:
            self._publish_geometry(*log.geometry)
        self._pace = Pace(node, self._channels[Imu][0], tell)

    def wait_for_subscribers(self, count: int | None, optional: int = 0) -> None:
        """Until so many subscribe to the IMU and any fixes. None: one, and any others that are already running.

        So many ``optional`` ones are then waited for too, but not for ever.
        """
        required = [self._channels[kind][0] for kind in (Imu, Fix) if kind in self._channels]
        wanted, remind = 1 if count is None else count, time.monotonic() + _DISCOVERY
        if count is None:
            time.sleep(_DISCOVERY)
        while min(publisher.get_subscription_count() for publisher in required) < wanted:
            if time.monotonic() > remind:
                remind, topics = time.monotonic() + _PATIENCE, " and ".join(each.topic_name for each in required)
                self._tell(f"waiting for {wanted} subscriber(s) to {topics}; --subscribers 0 plays at once")
            time.sleep(0.02)
        deadline = time.monotonic() + _OPTIONAL_PATIENCE
        while optional and min(publisher.get_subscription_count() for publisher in required) < wanted + optional:
            if time.monotonic() > deadline:
                self._tell("an optional subscriber has not come; playing without it")
                break
            time.sleep(0.02)
        self._clock.negotiate()
        if wanted or optional:
            time.sleep(_SETTLING)
            self._clock.negotiate()
            nodes, deadline = self._pace.meet_nodes(optional > 0), time.monotonic() + _DISCOVERY
            # They subscribe to some topics only now that they can see their types.
            for publisher, _, _ in self._channels.values():
                while publisher.get_subscription_count() < nodes and time.monotonic() < deadline:
                    time.sleep(0.02)

    def play(self, rate: float, progress: Callable[[int], object]) -> None:
        """At ``rate`` times real time, or as fast as the nodes can follow if that is slower."""
        clock_sent = -math.inf
        due, t, imu_count, batch = time.monotonic(), math.nan, 0, 0
        for sample in self._log.samples():
            if math.isnan(sample.t) or type(sample) not in self._channels:
                continue
            self._check_stamp(sample.t)
            if isinstance(sample, Imu):
                if batch >= _BATCH:  # never pause before an aid, which may be timed by its arrival
                    self._pace.mark()
                    progress(imu_count)
                    imu_count = batch = 0
                imu_count += 1
                step, now = sample.t - t, time.monotonic()
                if not -_LONGEST_PAUSE < step <= 0.0:
                    t, due = sample.t, max(due + (step / rate if 0.0 < step < _LONGEST_PAUSE else 0.0), now - 0.1)
                if due > now:
                    time.sleep(due - now)
                if max(due, now) - clock_sent >= _CLOCK_PERIOD:
                    clock_sent = max(due, now)
                    self._clock.publish(t)
            self._publish(sample)
            batch += 1
        self._clock.publish(t)
        self._pace.finish()
        progress(imu_count)
        time.sleep(0.3)  # best effort has no acknowledgement to wait for

    def wait_for_delivery(self) -> None:
        """Until reliable subscribers have all that was sent. What they miss is lost once the publishers close."""
        deadline = time.monotonic() + _PATIENCE
        for publisher in self._node.publishers:
            while not publisher.wait_for_all_acked(Duration(seconds=0.1)) and time.monotonic() < deadline:
                pass

    def _check_stamp(self, t: float) -> None:
        if not abs(t) < _LATEST_STAMP:
            raise InputError(f"{self._log.name}: a time of {t:.0f} s does not fit in a ROS stamp")

    def _open(self, sensor: Sensor) -> None:
        topics, kind, role = self._settings.topics, sensor.kind, sensor.role
        if not (name := sensor.topics(self._settings)[0]) and kind is not Imu:
            self._tell(f"the log's {role} is not played, as topics.{role} is empty")
            return
        resolve(self._node, role, name)
        if not interface(sensor.written_type):
            self._tell(f"the log's {role} is not played, as {not_installed(sensor.written_type)}")
            return
        types = [interface(each) for each in sensor.message_types or (sensor.written_type,)]
        wanted = topics.velocity_type if role.startswith("velocity") else ""
        msg = next((chosen for chosen in types if chosen.__name__ == wanted), types[0])()
        msg.header.frame_id = self._frames[_PLACES.get(kind, 1)]
        self._channels[kind] = self._node.create_publisher(type(msg), name, 1000), msg, sensor

    def _publish_geometry(self, *places_b: Triple | None) -> None:
        msg = TFMessage()
        for frame, place_b in zip(self._frames, filter(None, places_b)):
            link = TransformStamped(child_frame_id=frame)
            link.header.frame_id = self._settings.frames.base_link
            fill_vector(link.transform.translation, flu(place_b))
            msg.transforms.append(link)
        self._node.create_publisher(TFMessage, "/tf_static", latched()).publish(msg)

    def _publish(self, sample: Sample) -> None:
        publisher, msg, sensor = self._channels[type(sample)]
        raw = self._before_settings(sensor, sample)
        self._check_stamp(raw.t)
        msg.header.stamp.sec, msg.header.stamp.nanosec = stamp_fields(raw.t + sensor.stamp_delay)
        sensor.fill(msg, raw)
        publisher.publish(msg)

    def _before_settings(self, sensor: Sensor, sample: Sample) -> Sample:
        """The reader has applied the units, axes and mounting, and the nodes will again. So undo them."""
        if isinstance(sample, Imu):
            return Imu(sample.t, *(self._to_raw @ sample[1:]).tolist())
        if isinstance(sample, MagneticField) and self._log.geometry:
            return sample  # TF then holds its frame, level with base_link, so the IMU's settings do not reach it
        return sensor.before_settings(sample, self._settings) if sensor.before_settings else sample
