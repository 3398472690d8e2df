"""Where the sensors sit and how they are turned: by TF where it links their frames, and else by the settings."""

import math

import numpy as np

from ..core.inertial.mounting import FLIP, imu_matrices, rotation_from_quaternion
from ..core.maths.vector import Array
from ..core.records.samples import Geometry, MagneticField
from ..settings import Settings
from .sensors.declaration import Context
from .transforms import Pose

Matrices = tuple[list[float], list[float]]
"""From an IMU's numbers to the vehicle's rates and specific force, each flattened by rows."""


class Placement:
    """Set ``frames``, and call ``locate`` whenever they or the transforms have changed."""

    def __init__(self, context: Context) -> None:
        self.frames: dict[str, str | None] = dict.fromkeys(("imu", "imu_2", "fix", "fix_2"))
        """By role. None while nothing has come."""
        self.geometry: Geometry | None = None
        self.in_tf: dict[str, bool] = {}
        self.matrices = dict.fromkeys(("imu", "imu_2"), _matrices(context.settings, None))
        self.leading = "imu"
        """The role of the IMU that was read first, whose place the geometry holds."""
        self._context = context
        self._compass_frame = ""
        self._compass: Array | None = None

    def locate(self) -> bool:
        """Tells whether the geometry or the rotation of the leading IMU has changed."""
        context, settings = self._context, self._context.settings
        before = self.geometry, self.matrices[self.leading]
        poses = {role: context.mounting(frame or "") for role, frame in self.frames.items()}
        self.in_tf = {frame: poses[role] is not None for role, frame in self.frames.items() if frame is not None}
        self.matrices = {role: _matrices(settings, poses[role]) for role in self.matrices}
        imu, antenna, antenna_2 = poses[self.leading], poses["fix"], poses["fix_2"]
        self.geometry = self._compass = None
        if imu or antenna or antenna_2:
            self.geometry = Geometry.from_flu(
                imu.position.parts() if imu else settings.imu.position,
                antenna.position.parts() if antenna else settings.gps.antenna_position,
                antenna_2.position.parts() if antenna_2 else None,
            )
        return before != (self.geometry, self.matrices[self.leading])

    def in_vehicle_axes(self, field: MagneticField, frame: str) -> MagneticField:
        if self._compass is None or frame != self._compass_frame:
            self._compass_frame, self._compass = frame, self._compass_rotation(frame)
        return MagneticField(field.t, *(self._compass @ field[1:]).tolist())

    def _compass_rotation(self, frame: str) -> Array:
        """From TF if the compass has a frame of its own there. Otherwise it is mounted as the IMU is."""
        if (pose := self._context.mounting(frame)) and frame != self.frames["imu"]:
            return np.asarray(FLIP @ rotation_from_quaternion(pose.orientation))
        gyro = self.matrices["imu"][0]
        return np.asarray(np.reshape(gyro, (3, 3)) / math.hypot(*gyro[:3]))


def _matrices(settings: Settings, pose: Pose | None) -> Matrices:
    gyro, accel = imu_matrices(settings, "flu", rotation_from_quaternion(pose.orientation) if pose else None)
    return gyro.ravel().tolist(), accel.ravel().tolist()
