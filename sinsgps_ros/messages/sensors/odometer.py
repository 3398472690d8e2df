"""Visual or lidar odometry. Only the pose is read: some odometers leave the twist 0, or give it in the world's axes."""

import math
from typing import Any

from ...core.maths.rotation import Rotation
from ...core.maths.vector import Vector
from ...core.records.samples import OdometerPose
from ..transforms import Pose, read_quaternion
from ..units import LENGTH, NUMBER
from .declaration import LOST_VARIANCE, Context, Field, OptionalSensor

_HALF_TURN = Pose(orientation=Rotation(0.0, 1.0, 0.0, 0.0))
"""About x: from axes whose z is up to axes whose z is down, and back."""
_Z_DOWN = ("_ned", "_frd")
"""How the name of a frame whose z is down ends, by REP-103 and in mavros."""


def _decode(msg: Any, t: float, context: Context) -> OdometerPose:
    given = getattr(msg.pose, "pose", msg.pose)
    position, orientation = given.position, read_quaternion(given.orientation)
    variance = getattr(msg.pose, "covariance", (0.0,))[0]
    if not orientation or variance >= LOST_VARIANCE or not math.isfinite(position.x + position.y + position.z):
        return OdometerPose(t, *[math.nan] * 7)
    pose, child = Pose(Vector(position.x, position.y, position.z), orientation), getattr(msg, "child_frame_id", "")
    if mounting := context.mounting(child):
        pose = pose.without(mounting).then(_HALF_TURN)
    elif not child.endswith(_Z_DOWN):
        pose = pose.then(_HALF_TURN)
    if not msg.header.frame_id.endswith(_Z_DOWN):
        pose = _HALF_TURN.then(pose)
    w, x, y, z = pose.orientation.parts()
    sign = math.copysign(1.0, w)
    return OdometerPose(t, *pose.position.parts(), sign * w, sign * x, sign * y, sign * z)


def _fill(msg: Any, sample: OdometerPose) -> None:
    """Lost tracking is a null pose with a large variance, as from RTAB-Map."""
    p, q, lost = msg.pose.pose.position, msg.pose.pose.orientation, math.isnan(sum(sample))
    _, x, y, z, qw, qx, qy, qz = (0.0,) * 8 if lost else sample
    p.x, p.y, p.z, q.w, q.x, q.y, q.z = x, -y, -z, qw, qx, -qy, -qz
    msg.pose.covariance[::7] = LOST_VARIANCE * lost


ODOMETER = OptionalSensor(
    role="odometry",
    label="odometry",
    title="Odometry",
    kind=OdometerPose,
    message_types=(
        "nav_msgs/msg/Odometry",
        "geometry_msgs/msg/PoseStamped",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
    ),
    optional_types=("px4_msgs/msg/VehicleOdometry",),
    decode=_decode,
    fill=_fill,
    frame="odometer",
    found_by_type=False,
    file="odometry.csv",
    own_file_only=True,
    keeps_unknown=True,
    values=(*(Field(name, LENGTH, 5) for name in "xyz"), *(Field(f"q{name}", NUMBER, 8) for name in "wxyz")),
)
