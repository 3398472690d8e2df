"""What is published for each state. The messages are made once and refilled."""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

from ...core.maths.vector import Array
from ...core.records.state import State, Status
from ...messages.outbound import (
    DEFAULT_RATE_VARIANCE,
    NED_TO_ENU,
    MapFrame,
    OdometryFiller,
    fill_rotation,
    fill_vector,
    fix_status,
    flu,
    flu_orientation,
    pose_covariance,
)
from ...settings import Settings
from . import air
from .broadcaster import Broadcaster
from .controller import Jumps, LocalOdometry
from .inbox import Inbox
from .qos import advertise
from .tracks import Tracks
from .wire import OdometryWriter

_DEPTH = 1000
"""Messages kept for a reliable subscriber that has fallen behind."""
_THINNED_PERIOD = 0.1
_RATE_BIAS_VARIANCE = 1e-3**2
_FORCE_BIAS_VARIANCE = 0.05**2
"""Allowances for the bias that is left in the corrected IMU data."""


class Outputs:
    def __init__(self, node: Any, inbox: Inbox, settings: Settings) -> None:
        frames = settings.frames
        self.broadcaster = Broadcaster(node, inbox, settings)
        self.tracks = Tracks(node, frames.map, settings.gps.time_offset)
        self.air = air.Air(node, frames.map)
        self._odometry, self._fix, self._imu = Odometry(child_frame_id=frames.base_link), NavSatFix(), Imu()
        self._odometry.header.frame_id = frames.map
        self._writer = OdometryWriter(self._odometry)
        self._fix.header.frame_id = self._imu.header.frame_id = frames.base_link
        self._fix.status.service, self._max_sigma = NavSatStatus.SERVICE_GPS, settings.output.max_sigma
        self._fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_KNOWN
        self._imu.angular_velocity_covariance[::4] = DEFAULT_RATE_VARIANCE
        self._imu.linear_acceleration_covariance[::4] = _FORCE_BIAS_VARIANCE
        self._odometry_publisher = advertise(node, Odometry, "~/odom", _DEPTH)
        self._local, self._local_wanted = LocalOdometry(node, self._odometry, frames.odom, _DEPTH), False
        self.jumps = Jumps(node)
        self._fix_publisher = advertise(node, NavSatFix, "~/fix", _DEPTH)
        self._imu_publisher = advertise(node, Imu, "~/imu", _DEPTH)
        self._filler: OdometryFiller | None = None
        self._local_covariance_source: Array | None = None
        self._period = self._usual_period = 1.0 / settings.output.max_rate if settings.output.max_rate else 0.0
        self._due = self._t = self._air_due = -math.inf
        self._interval = 0.0

    def publish(self, state: State, stamp: Any, frame: MapFrame) -> None:
        t = state.t
        if 0.0 < (dt := t - self._t) < 1.0:
            self._interval += 0.05 * (dt - self._interval) if self._interval else dt
        self._t = t
        self.jumps.observe(state, frame)
        if dt >= 0.0 and t < self._due:
            self.broadcaster.step(state, frame, self._local_wanted)
            return
        # Keep to the grid of the cap, unless time has jumped off it.
        self._due = (self._due if 0.0 <= t - self._due < self._period else t - 1e-6) + self._period

        if t >= self._air_due or dt < 0.0:
            self._air_due = t + air.PERIOD - 1e-6
            self.air.publish(state, stamp, frame)
        if self._filler is None or self._filler.frame is not frame:
            self._filler = OdometryFiller(self._odometry, frame)
        pose = self._filler.fill(state)
        self._odometry_publisher.publish(self._writer.write(stamp))
        self._local_wanted = self._local.is_wanted()
        self.broadcaster.step(state, frame, self._local_wanted)
        if self._local_wanted and (in_odom := self.broadcaster.in_odom()):
            self._local.publish(stamp, in_odom)
        self.broadcaster.publish(t, stamp, pose)
        if self._fix_publisher.get_subscription_count():
            self._publish_fix(state, stamp)
        if self._imu_publisher.get_subscription_count():
            self._publish_imu(state, stamp)
        self.tracks.add_pose(t, stamp, pose, frame)

    def thin(self, wanted: bool) -> None:
        """Publishing costs more than navigating, so a node that is behind catches up by publishing less."""
        self._period = max(self._usual_period, _THINNED_PERIOD if wanted else 0.0)

    def draw(self) -> None:
        self.tracks.publish()
        self.air.draw(self.tracks.reach)

    def clear(self) -> None:
        self.tracks.erase()
        self.air.clear()

    def set_noise(self, status: Status) -> None:
        """Take the variance of one IMU sample from the noise that the navigator has measured."""
        if self._filler and self._interval:
            bias_variance = _RATE_BIAS_VARIANCE if status.aligned else DEFAULT_RATE_VARIANCE
            x, y, z = np.square(status.gyro_noise) / self._interval + bias_variance
            self._filler.set_rate_variance((x, y, z))
            self._imu.angular_velocity_covariance[::4] = x, y, z
            force_variance = np.square(status.accel_noise) / self._interval + _FORCE_BIAS_VARIANCE
            self._imu.linear_acceleration_covariance[::4] = force_variance

    def _fill_local_covariances(self, state: State) -> None:
        """NavSatFix and Imu refer to east, north and up at the vehicle, not at the datum."""
        if state.covariance is not self._local_covariance_source:
            self._local_covariance_source = state.covariance
            covariance = pose_covariance(state, NED_TO_ENU)
            self._fix.position_covariance[:] = covariance[:3, :3].ravel()
            self._fix.status.status = fix_status(state, self._max_sigma)
            self._imu.orientation_covariance[:] = covariance[3:, 3:].ravel()

    def _publish_fix(self, state: State, stamp: Any) -> None:
        msg = self._fix
        msg.header.stamp = stamp
        msg.latitude, msg.longitude, msg.altitude = math.degrees(state.lat), math.degrees(state.lon), state.alt
        self._fill_local_covariances(state)
        self._fix_publisher.publish(msg)

    def _publish_imu(self, state: State, stamp: Any) -> None:
        msg = self._imu
        msg.header.stamp = stamp
        fill_rotation(msg.orientation, flu_orientation(NED_TO_ENU, state))
        fill_vector(msg.angular_velocity, flu(state.rate_b))
        fill_vector(msg.linear_acceleration, flu(state.force_b))
        self._fill_local_covariances(state)
        self._imu_publisher.publish(msg)
