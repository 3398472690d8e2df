"""From the messages that drivers really send to the navigator's samples."""

import math
from collections.abc import Sequence
from math import inf, nan
from typing import Any

import numpy as np

from ..core.inertial.mounting import FLIP, imu_matrices, rotation_from_quaternion
from ..core.maths.vector import Array, Vector
from ..core.records.samples import Aid, Airspeed, Fix, Geometry, Heading, Imu, MagneticField, Pressure, Sample, Velocity
from ..settings import Settings
from .atmosphere import Atmosphere
from .px4 import as_standard, heading_in_fix, interference_in_fix
from .sensors import OPTIONAL_SENSORS
from .sensors.compass import COMPASS
from .sensors.declaration import largest_sigma
from .sensors.gps import fix_sigmas, velocity_in_fix
from .sensors.heading import HEADING, heading_of
from .sensors.pitot import PITOT, is_calibrated
from .transforms import FrameTree

REPEATED_VELOCITY = "velocity: sent twice for one fix"

_STATUS_UNKNOWN = -2
_FIX_LIFETIME = 5.0
"""Seconds of silence on the fix topic after which the receiver counts as having no fix."""
_SAME_EPOCH = 0.5
_ORIENTATION_PERIOD = 1.0
"""An IMU's own yaw errs slowly, so fusing it at every sample would only make the filter overconfident."""
_THINNED = (COMPASS.role, PITOT.role)
_THINNED_RATE = 10.0
_OPTIONAL = {sensor.role: sensor for sensor in OPTIONAL_SENSORS}


def seconds(stamp: Any) -> float:
    time: float = stamp.sec + stamp.nanosec / 1e9
    return time


class Decoder:
    """Applies units, axes and mounting, and leaves out what a message itself marks as invalid."""

    def __init__(self, settings: Settings) -> None:
        self.dropped: dict[str, int] = {}
        """Messages that could not be used, by reason."""
        self.warnings: set[str] = set()
        """What the user should know of the messages so far, each with its cure."""
        self.geometry: Geometry | None = None
        """The places of the sensors, once TF gives either. None leaves them to the settings."""
        self.revision = 0
        """Goes up whenever the geometry or the IMU's rotation changes."""
        self.in_tf: dict[str, bool] = {}
        """For the frames of the IMU and the antenna, whether TF links them to base_link."""
        self.fix_fault = ""
        """Why the latest NavSatFix held no position. Empty if it held one."""
        self.velocity_in_fix = False
        """Whether the latest good fix brought its own velocity."""
        self.retimed: set[str] = set()
        """The roles of which a message was timed by arrival, as its stamp was beyond max_stamp_offset."""
        self._settings = settings
        limit = settings.max_stamp_offset
        self._max_offset = limit if abs(settings.gps.time_offset) < limit else inf
        self._by_arrival = settings.use_arrival_time
        self._use_orientation = settings.imu.use_orientation
        self._tree = FrameTree()
        self._atmosphere = Atmosphere()
        self._imu_frame: str | None = None
        self._antenna_frame: str | None = None
        self._gyro, self._accel = self._matrices(None)
        self._compass_frame = ""
        self._compass: Array | None = None
        self._latest = dict.fromkeys(_THINNED, -inf)
        self._imu_time = -inf
        self._imu_clock_ahead = 0.0
        self._orientation_time = -inf
        self._fix_arrival = self._velocity_arrival = -inf
        self._receiver = ""
        self._receiver_arrival = -inf
        self._early_velocity: Velocity | None = None
        self._last_velocity: Velocity | None = None

    def decode(self, role: str, msg: Any, arrival: float) -> Sequence[Sample]:
        """The samples in a message from the sensor of that role. ``arrival`` is in seconds."""
        from_px4 = not hasattr(msg, "header")
        if from_px4 and isinstance(msg := as_standard(role, msg, self._settings.imu.axes == "frd"), str):
            return self._drop(f"{role}: {msg}")
        if role == "imu":
            return self._imu(msg, arrival)
        t = self._time(role, msg, arrival)
        if role == "fix":
            if self._of_spare_receiver(msg, arrival):
                return self._drop("fix: from a spare receiver")
            interference = interference_in_fix(msg, t) if from_px4 else []  # a jammed receiver may have no fix
            samples = self._fix(msg, t, arrival)
            return (*samples, *self._within_fix(msg, t, arrival, from_px4), *interference) if samples else interference
        if role == "velocity":
            return self._velocity(msg, t, arrival)
        if role in _THINNED and self._too_soon(role, t):
            return ()
        decoded = _OPTIONAL[role].decode(msg, t, self._settings)
        if isinstance(decoded, MagneticField):
            decoded = self._in_vehicle_axes(decoded, msg.header.frame_id)
        elif isinstance(decoded, Airspeed) and is_calibrated(msg):
            decoded = self._atmosphere.true_airspeed(decoded)
        elif isinstance(decoded, Heading) and not self._is_from_imu(msg):
            decoded = decoded._replace(t=self._on_imu_clock(t))
        elif isinstance(decoded, Pressure):
            self._atmosphere.observe(decoded, arrival)
        return self._kept(role, decoded)

    def add_transforms(self, tf_message: Any) -> None:
        """Take in a message from /tf_static."""
        for _ in range(self._tree.add(tf_message)):
            self._drop("tf_static: invalid transform")
        self._locate_sensors()

    def _time(self, role: str, msg: Any, arrival: float) -> float:
        arrived, stamped = arrival + self._imu_clock_ahead, seconds(msg.header.stamp)
        if self._by_arrival:
            return arrived
        if abs(stamped - arrived) > self._max_offset and self._imu_frame is not None:
            self.retimed.add(role)
            return arrived
        return stamped

    def _on_imu_clock(self, gps_time: float) -> float:
        """For a GPS's heading. The navigator itself moves only fixes and velocities."""
        return gps_time + self._settings.gps.time_offset

    def _is_from_imu(self, msg: Any) -> bool:
        """Whether a message on the heading topic is an IMU's: it holds an acceleration, or has the IMU's own frame."""
        force = getattr(msg, "linear_acceleration", None)
        if force is not None and math.hypot(force.x, force.y, force.z) > 0.0:
            return True
        frame = msg.header.frame_id
        return frame == self._imu_frame and frame not in ("", self._antenna_frame, self._settings.frames.base_link)

    def _drop(self, reason: str) -> Sequence[Sample]:
        self.dropped[reason] = self.dropped.get(reason, 0) + 1
        return ()

    def _kept(self, role: str, decoded: Aid | str) -> Sequence[Sample]:
        return self._drop(f"{role}: {decoded}") if isinstance(decoded, str) else (decoded,)

    def _too_soon(self, role: str, t: float) -> bool:
        """The first message in each period stays, and so do all that come not much faster than that."""
        before, self._latest[role] = self._latest[role], t
        now, then = t * _THINNED_RATE, before * _THINNED_RATE
        return 0.0 < now - then < 0.75 and math.floor(now) == math.floor(then)

    def _in_vehicle_axes(self, field: MagneticField, frame: str) -> MagneticField:
        if self._compass is None or frame != self._compass_frame:
            self._compass_frame, self._compass = frame, self._compass_rotation(frame)
        return MagneticField(field.t, *(self._compass @ field[1:]).tolist())

    def _compass_rotation(self, frame: str) -> Array:
        """From TF if the compass has a frame of its own there. Otherwise it is mounted as the IMU is."""
        pose = self._tree.lookup(self._settings.frames.base_link, frame)
        if pose is not None and frame != self._imu_frame:
            return np.asarray(FLIP @ rotation_from_quaternion(pose.orientation))
        return np.asarray(np.reshape(self._gyro, (3, 3)) / math.hypot(*self._gyro[:3]))

    def _matrices(self, mounting: Array | None) -> list[list[float]]:
        return [matrix.ravel().tolist() for matrix in imu_matrices(self._settings, "flu", mounting)]

    def _locate_sensors(self) -> None:
        settings, base = self._settings, self._settings.frames.base_link
        self._compass = None
        frames = self._imu_frame, self._antenna_frame
        imu, antenna = poses = [self._tree.lookup(base, frame) if frame else None for frame in frames]
        self.in_tf = {frame: pose is not None for frame, pose in zip(frames, poses) if frame is not None}
        geometry = None
        if imu is not None or antenna is not None:
            geometry = Geometry.from_flu(
                settings.imu.position if imu is None else imu.position.parts(),
                settings.gps.antenna_position if antenna is None else antenna.position.parts(),
            )
        gyro, accel = self._matrices(None if imu is None else rotation_from_quaternion(imu.orientation))
        if (geometry, gyro) != (self.geometry, self._gyro):
            self.geometry, self._gyro, self._accel = geometry, gyro, accel
            self.revision += 1

    def _imu(self, msg: Any, arrival: float) -> Sequence[Sample]:
        header, rate, force = msg.header, msg.angular_velocity, msg.linear_acceleration
        p, q, r, x, y, z = rate.x, rate.y, rate.z, force.x, force.y, force.z
        t = seconds(header.stamp)
        if self._by_arrival:
            t = t or arrival
        self._imu_clock_ahead = t - arrival
        # A covariance of -1 should mean "disregard this field", but u-blox sets it on good data. Zeros settle it.
        if not (x or y or z) and msg.linear_acceleration_covariance[0] < 0:
            return self._drop("imu: no acceleration in the message")
        if not (p or q or r) and msg.angular_velocity_covariance[0] < 0:
            return self._drop("imu: no angular velocity in the message")
        if not (t or self._imu_time):  # once is the start of a simulation
            return self._drop("imu: no stamp; set use_arrival_time: true")
        self._imu_time = t
        if header.frame_id != self._imu_frame:
            self._imu_frame = header.frame_id
            self._locate_sensors()
        g, a = self._gyro, self._accel
        imu = Imu(
            t,
            g[0] * p + g[1] * q + g[2] * r,
            g[3] * p + g[4] * q + g[5] * r,
            g[6] * p + g[7] * q + g[8] * r,
            a[0] * x + a[1] * y + a[2] * z,
            a[3] * x + a[4] * y + a[5] * z,
            a[6] * x + a[7] * y + a[8] * z,
        )
        if self._use_orientation and abs(t - self._orientation_time) >= _ORIENTATION_PERIOD:
            self._orientation_time = t
            heading = heading_of(msg, t, Vector(g[0], g[1], g[2]), ned=self._settings.imu.axes == "frd")
            return imu, *self._kept(HEADING.role, heading)
        return (imu,)

    def _fix(self, msg: Any, t: float, arrival: float) -> Sequence[Sample]:
        early, self._early_velocity, self._last_velocity = self._early_velocity, None, None
        self.fix_fault = _fix_fault(msg)
        if self.fix_fault:
            self._fix_arrival = -inf
            return self._drop(f"fix: {self.fix_fault}")
        self._fix_arrival = arrival
        frame = msg.header.frame_id
        frame = f"GPS_{frame}" if frame.isdigit() else frame  # as ArduPilot's transforms name it
        if frame != self._antenna_frame:
            self._antenna_frame = frame
            self._locate_sensors()
        fix = Fix.from_degrees(t, msg.latitude, msg.longitude, msg.altitude, *fix_sigmas(msg))
        self._atmosphere.observe(fix, arrival)
        if early is not None and early.t == t:  # it overtook this, its own fix, so it was good after all
            self._undo_drop("velocity: no fix")
            return fix, early
        return (fix,)

    def _of_spare_receiver(self, msg: Any, arrival: float) -> bool:
        """ArduPilot's receivers share a topic, and are numbered in frame_id. One serves for as long as it has a fix."""
        if not (receiver := msg.header.frame_id).isdigit():
            return False
        if receiver != self._receiver and arrival - self._receiver_arrival < _FIX_LIFETIME:
            return True
        if not _fix_fault(msg):
            self._receiver, self._receiver_arrival = receiver, arrival
        return False

    def _within_fix(self, msg: Any, t: float, arrival: float, from_px4: bool) -> list[Sample]:
        """What a GPSFix, or PX4, gives beside the position. A velocity topic that is sending comes first."""
        topics, velocity = self._settings.topics, None
        if hasattr(msg, "track") and topics.velocity and arrival - self._velocity_arrival > _FIX_LIFETIME:
            velocity = velocity_in_fix(msg, t, enu=topics.track_axes == "enu" and not from_px4)
        self.velocity_in_fix = velocity is not None
        samples: list[Sample] = [velocity] if velocity else []
        if from_px4 and topics.heading and math.isfinite(msg.heading):
            heading, warning = heading_in_fix(msg, self._on_imu_clock(t), self._settings)
            samples += self._kept(HEADING.role, heading or "the antennas' angle is not known")
            if warning:
                self.warnings.add(warning)
        return samples

    def _undo_drop(self, reason: str) -> None:
        self.dropped[reason] -= 1
        if not self.dropped[reason]:
            del self.dropped[reason]

    def _velocity(self, msg: Any, t: float, arrival: float) -> Sequence[Sample]:
        self._velocity_arrival = arrival
        std_h = std_v = nan
        if hasattr(msg, "vector"):
            v = msg.vector
        elif hasattr(msg.twist, "covariance"):
            v, variance = msg.twist.twist.linear, msg.twist.covariance
            if variance[0] < 0:
                return self._drop("velocity: marked invalid (covariance -1)")
            std_h, std_v = largest_sigma(variance[0], variance[7]), largest_sigma(variance[14])
        else:
            v = msg.twist.linear
        north, east, down = (v.x, v.y, v.z) if self._settings.gps.velocity_axes == "ned" else (v.y, v.x, -v.z)
        velocity = Velocity(t, north, east, down, std_h, std_v)
        if arrival - self._fix_arrival > _FIX_LIFETIME:
            self._early_velocity = velocity
            return self._drop("velocity: no fix")
        last, self._last_velocity = self._last_velocity, velocity
        # nmea_navsat_driver publishes the same speed and course for both the RMC and the VTG sentence.
        like_nmea = down == 0 and math.isnan(std_h)
        if like_nmea and last and abs(t - last.t) < _SAME_EPOCH and math.hypot(north - last.vn, east - last.ve) < 1e-6:
            return self._drop(REPEATED_VELOCITY)
        return (velocity,)


def _fix_fault(msg: Any) -> str:
    """Why a NavSatFix holds no position. Empty if it holds one."""
    if msg.status.status == _STATUS_UNKNOWN:
        return "STATUS_UNKNOWN (-2); the driver must set status.status"
    if msg.status.status < 0:
        return "STATUS_NO_FIX (-1)"
    if not (abs(msg.latitude) <= 90.0 and abs(msg.longitude) <= 360.0):
        return "NaN or impossible latitude or longitude"
    return "" if msg.latitude or msg.longitude else "at 0°, 0°"
