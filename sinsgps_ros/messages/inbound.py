"""From the messages that drivers really send to the navigator's samples."""

import math
from collections.abc import Sequence
from math import inf
from typing import Any

from ..core.maths.vector import Triple, Vector
from ..core.records.samples import (
    Aid,
    Airspeed,
    Geometry,
    Heading,
    Imu,
    ImuFlags,
    MagneticField,
    OpticalFlow,
    Pressure,
    Range,
    Sample,
)
from ..settings import Settings
from .atmosphere import Atmosphere
from .outbound import MapFrame
from .placement import Placement
from .px4 import as_standard, from_gps_raw, heading_in_fix, interference_in_fix
from .receivers import TWICE, Receivers
from .sensors import SENSORS
from .sensors.compass import COMPASS
from .sensors.declaration import Context, OptionalSensor
from .sensors.heading import HEADING, heading_of
from .sensors.pitot import PITOT, is_calibrated
from .standby import Standby

REPEATED_VELOCITY = f"velocity: {TWICE}"

_IMUS = ("imu", "imu_2")
_ORIENTATION_PERIOD = 1.0
"""An IMU's own yaw errs slowly, so fusing it at every sample would only make the filter overconfident."""
_THINNED = (COMPASS.role, PITOT.role)
_THINNED_RATE = 10.0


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
        self.revision = 0
        """Goes up whenever the geometry or the rotation of the IMU that was read first changes."""
        self.retimed: set[str] = set()
        """The roles of which a message was timed by arrival, as its stamp was beyond max_stamp_offset."""
        self.imu_role = "imu"
        """That of the IMU whose samples are passed on."""
        self._settings = settings
        given = MapFrame.from_settings(settings)
        self._context = Context(settings, datum=given.datum if given else None)
        self._placement = Placement(self._context)
        self._receivers = Receivers(settings, self._count)
        self._standby = Standby() if settings.topics.imu_2 else None
        limit = settings.max_stamp_offset
        self._max_offset = limit if abs(settings.gps.time_offset) < limit else inf
        self._by_arrival = settings.use_arrival_time
        self._use_orientation = settings.imu.use_orientation
        self._atmosphere = Atmosphere()
        self._latest = dict.fromkeys(_THINNED, -inf)
        self._stamps = dict.fromkeys(_IMUS, -inf)
        self._imu_time = self._orientation_time = -inf
        self._imu_clock_ahead = 0.0

    @property
    def geometry(self) -> Geometry | None:
        """The places of the sensors, once TF gives any. None leaves them to the settings."""
        return self._placement.geometry

    @property
    def in_tf(self) -> dict[str, bool]:
        """For the frames of the IMUs and the antennas, whether TF links them to base_link."""
        return self._placement.in_tf

    @property
    def fix_fault(self) -> str:
        """Why the first receiver's latest message held no position. Empty if it held one."""
        return self._receivers.first.fault

    @property
    def velocity_in_fix(self) -> bool:
        """Whether the first receiver's latest good fix brought its own velocity."""
        return self._receivers.first.velocity_in_fix

    @property
    def datum(self) -> Triple | None:
        """The origin of map in radians and metres, for position fixes in that frame. At first that of the settings."""
        return self._context.datum

    @datum.setter
    def datum(self, datum: Triple | None) -> None:
        self._context.datum = datum

    def decode(self, role: str, msg: Any, arrival: float) -> Sequence[Sample]:
        """The samples in a message from the sensor of that role. ``arrival`` is in seconds."""
        from_px4 = not hasattr(msg, "header")
        if from_px4 and isinstance(msg := as_standard(role, msg, self._settings.imu.axes == "frd"), str):
            return self._drop(f"{role}: {msg}")
        if role in _IMUS:
            return self._imu(role, msg, arrival)
        t, sensor = self._time(role, msg, arrival), SENSORS[role]
        if isinstance(sensor, OptionalSensor):
            return self._optional(sensor, msg, t, arrival)
        if role in ("fix", "fix_2"):
            return self._fix(role, msg, t, arrival, from_px4)
        return self._receivers.of_velocity(role, msg, arrival).velocity(msg, t, arrival)

    def add_transforms(self, tf_message: Any) -> None:
        """Take in a message from /tf_static."""
        self._count("tf_static: invalid transform", self._context.tree.add(tf_message))
        self.revision += self._placement.locate()

    def _time(self, role: str, msg: Any, arrival: float) -> float:
        arrived, stamped, latest = arrival + self._imu_clock_ahead, seconds(msg.header.stamp), SENSORS[role].latest
        if self._by_arrival or (not stamped and 0.0 < latest < arrived):  # a fix that is typed by hand has no stamp
            return arrived
        if max(stamped - arrived, arrived - latest - stamped) > self._max_offset and self._imu_time > -inf:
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
        frame, frames = msg.header.frame_id, self._placement.frames
        return frame == frames["imu"] and frame not in ("", frames["fix"], self._settings.frames.base_link)

    def _count(self, reason: str, more: int) -> None:
        self.dropped[reason] = self.dropped.get(reason, 0) + more
        if not self.dropped[reason]:
            del self.dropped[reason]

    def _drop(self, reason: str) -> Sequence[Sample]:
        self._count(reason, 1)
        return ()

    def _kept(self, role: str, decoded: Aid | str) -> Sequence[Sample]:
        return self._drop(f"{role}: {decoded}") if isinstance(decoded, str) else (decoded,)

    def _too_soon(self, role: str, t: float) -> bool:
        """The first message in each period stays, and so do all that come not much faster than that."""
        before, self._latest[role] = self._latest[role], t
        now, then = t * _THINNED_RATE, before * _THINNED_RATE
        return 0.0 < now - then < 0.75 and math.floor(now) == math.floor(then)

    def _optional(self, sensor: OptionalSensor, msg: Any, t: float, arrival: float) -> Sequence[Sample]:
        if sensor.role in _THINNED and self._too_soon(sensor.role, t):
            return ()
        decoded = sensor.decode(msg, t, self._context)
        if isinstance(decoded, MagneticField):
            decoded = self._placement.in_vehicle_axes(decoded, msg.header.frame_id)
        elif isinstance(decoded, Airspeed) and is_calibrated(msg):
            decoded = self._atmosphere.true_airspeed(decoded)
        elif isinstance(decoded, Heading) and not self._is_from_imu(msg):
            decoded = decoded._replace(t=self._on_imu_clock(t))
        elif isinstance(decoded, Pressure):
            self._atmosphere.observe(decoded, arrival)
        elif isinstance(decoded, OpticalFlow) and not self._settings.topics.range and 0.0 < msg.distance < inf:
            return Range(decoded.t, float(msg.distance)), decoded
        return self._kept(sensor.role, decoded)

    def _imu(self, role: str, msg: Any, arrival: float) -> Sequence[Sample]:
        header, rate, force, placement = msg.header, msg.angular_velocity, msg.linear_acceleration, self._placement
        p, q, r, x, y, z = rate.x, rate.y, rate.z, force.x, force.y, force.z
        t = seconds(header.stamp)
        if self._by_arrival:
            t = t or arrival
        # A covariance of -1 should mean "disregard this field", but u-blox sets it on good data. Zeros settle it.
        if not (x or y or z) and msg.linear_acceleration_covariance[0] < 0:
            return self._drop(f"{role}: no acceleration in the message")
        if not (p or q or r) and msg.angular_velocity_covariance[0] < 0:
            return self._drop(f"{role}: no angular velocity in the message")
        if not (t or self._stamps[role]):  # once is the start of a simulation
            return self._drop(f"{role}: no stamp; set use_arrival_time: true")
        self._stamps[role] = t
        if header.frame_id != placement.frames[role]:
            placement.frames[role] = header.frame_id
            self.revision += placement.locate()
        g, a = placement.matrices[role]
        imu = Imu(
            t,
            g[0] * p + g[1] * q + g[2] * r,
            g[3] * p + g[4] * q + g[5] * r,
            g[6] * p + g[7] * q + g[8] * r,
            a[0] * x + a[1] * y + a[2] * z,
            a[3] * x + a[4] * y + a[5] * z,
            a[6] * x + a[7] * y + a[8] * z,
        )
        samples = (imu,) if self._standby is None else self._of_two(self._standby, role, imu, arrival)
        if not samples:
            return samples
        self._imu_time = t = samples[0].t
        self._imu_clock_ahead = t - arrival
        if self._use_orientation and role == "imu" and abs(t - self._orientation_time) >= _ORIENTATION_PERIOD:
            self._orientation_time = t
            heading = heading_of(msg, t, Vector(g[0], g[1], g[2]), ned=self._settings.imu.axes == "frd")
            return *samples, *self._kept(HEADING.role, heading)
        return samples

    def _of_two(self, standby: Standby, role: str, imu: Imu, arrival: float) -> Sequence[Sample]:
        number = _IMUS.index(role)
        changed = standby.takes_over(number, imu, arrival)
        if number != standby.active:
            return ()
        imu = imu._replace(t=imu.t + standby.pulses[number].shift)
        if not changed:
            return (imu,)
        dead, living = (SENSORS[each].topic(self._settings) for each in (self.imu_role, role))
        self.warnings.add(f"the IMU on {dead} fell silent or hung, so the one on {living} took over")
        self.imu_role = role
        if self._imu_time > -inf:
            return imu, ImuFlags(imu.t, changed=1.0)
        self._placement.leading = role
        self.revision += self._placement.locate()
        return (imu,)

    def _fix(self, role: str, msg: Any, t: float, arrival: float, from_px4: bool) -> Sequence[Sample]:
        if is_raw := hasattr(msg, "fix_type"):
            msg = from_gps_raw(msg)
        receiver = self._receivers.of_fix(role, msg, arrival)
        if receiver is None:
            return self._drop(f"{role}: from a spare receiver")
        frames, own = self._placement.frames, f"fix{receiver.suffix}"
        if frames[own] != receiver.frame:
            frames[own] = receiver.frame
            self.revision += self._placement.locate()
        if samples := receiver.fix(msg, t, arrival, own_track=from_px4 or is_raw):
            self._atmosphere.observe(samples[0], arrival)
        if not from_px4 or receiver is not self._receivers.first:
            return samples
        if samples and self._settings.topics.heading and math.isfinite(msg.heading):
            heading, warning = heading_in_fix(msg, self._on_imu_clock(t), self._settings)
            samples += self._kept(HEADING.role, heading or "the antennas' angle is not known")
            if warning:
                self.warnings.add(warning)
        return *samples, *interference_in_fix(msg, t)  # a jammed receiver may have no fix
