"""From the navigator's states to ROS poses, twists and covariances."""

import math
from typing import Any

import numpy as np

from ..core.inertial.earth import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS
from ..core.inertial.mounting import FLIP
from ..core.maths.rotation import Rotation
from ..core.maths.vector import Array, Triple, Vector, skew
from ..core.records.state import State
from ..settings import Settings
from .transforms import Pose

NED_TO_ENU = Rotation(0.0, math.sqrt(0.5), math.sqrt(0.5), 0.0)
DEFAULT_RATE_VARIANCE = 1e-4
"""(rad/s)², for the angular part of a twist where the gyros' noise has not been measured."""

_POSITION_AND_ROTATION = np.ix_([0, 1, 2, 6, 7, 8], [0, 1, 2, 6, 7, 8])


class MapFrame:
    """The Cartesian east-north-up frame at a datum (radians, and metres above the ellipsoid), exact at any range."""

    def __init__(self, lat: float, lon: float, alt: float) -> None:
        self.datum = lat, lon, alt
        self._sin, self._cos = math.sin(lat), math.cos(lat)
        self._origin = _meridian_plane(lat, alt)
        self._from_earth = NED_TO_ENU * Rotation.from_euler(0.0, -lat - math.pi / 2, 0.0).inverse()

    @classmethod
    def from_settings(cls, settings: Settings) -> "MapFrame | None":
        """At the datum that the settings give, if they give one."""
        datum = settings.datum
        if not (datum.latitude or datum.longitude):
            return None
        return cls(math.radians(datum.latitude), math.radians(datum.longitude), datum.height)

    def position(self, lat: float, lon: float, alt: float) -> Vector:
        from_axis, polar = _meridian_plane(lat, alt)
        turn = lon - self.datum[1]
        outward, northward = from_axis * math.cos(turn) - self._origin[0], polar - self._origin[1]
        return Vector(
            from_axis * math.sin(turn),
            self._cos * northward - self._sin * outward,
            self._cos * outward + self._sin * northward,
        )

    def place(self, x: float, y: float, z: float) -> Triple:
        """The latitude, longitude and height of a point in this frame."""
        from pymap3d import enu2geodetic

        lat, lon, alt = enu2geodetic(x, y, z, *self.datum, deg=False)
        return float(lat), float(lon), float(alt)

    def rotation(self, lat: float, lon: float) -> Rotation:
        """From north-east-down at a place to this frame."""
        pitch, yaw = -0.5 * lat - math.pi / 4, 0.5 * (lon - self.datum[1])
        cp, sp, cy, sy = math.cos(pitch), math.sin(pitch), math.cos(yaw), math.sin(yaw)
        return self._from_earth * Rotation(cp * cy, -sp * sy, sp * cy, cp * sy)

    def pose(self, state: State) -> Pose:
        orientation = flu_orientation(self.rotation(state.lat, state.lon), state)
        return Pose(self.position(state.lat, state.lon, state.alt), orientation)


def _meridian_plane(lat: float, alt: float) -> tuple[float, float]:
    """Distance from the Earth's axis, and from the plane of the equator."""
    sine = math.sin(lat)
    transverse = EQUATORIAL_RADIUS / math.sqrt(1.0 - ECCENTRICITY_SQUARED * sine * sine)
    return (transverse + alt) * math.cos(lat), (transverse * (1.0 - ECCENTRICITY_SQUARED) + alt) * sine


def flu(frd: Triple) -> Vector:
    """From forward-right-down to forward-left-up."""
    forward, right, down = frd
    return Vector(forward, -right, -down)


def flu_orientation(from_ned: Rotation, state: State) -> Rotation:
    """The orientation of the forward-left-up body in the frame that ``from_ned`` leads to."""
    q = from_ned * Rotation(*state.attitude)
    return Rotation(-q.x, q.w, q.z, -q.y)  # times half a turn about x


def body_velocity(state: State) -> Vector:
    """Forward, left, up."""
    return flu(Rotation(*state.attitude).inverse().apply(Vector(*state.velocity_n)).parts())


def pose_covariance(state: State, from_ned: Rotation) -> Array:
    """6 × 6: position, then rotation about the fixed axes of the frame that ``from_ned`` leads to."""
    jacobian = np.zeros((6, 6))
    jacobian[:3, :3] = jacobian[3:, 3:] = from_ned.matrix().array()
    return _propagated(jacobian, state.covariance[_POSITION_AND_ROTATION])


def body_velocity_covariance(state: State) -> Array:
    """3 × 3, forward-left-up. An attitude error θ turns the velocity too: δv_b = C_nb' (δv + v × θ)."""
    to_body = FLIP @ Rotation(*state.attitude).matrix().array().T
    turning = skew(Vector(*state.velocity_n)).array()
    return _propagated(np.hstack([to_body, to_body @ turning]), state.covariance[3:, 3:])


def _propagated(jacobian: Array, covariance: Array) -> Array:
    result = jacobian @ covariance @ jacobian.T
    return 0.5 * (result + result.T)


def horizontal_sigma(state: State) -> float:
    """The root of the sum of the north and east variances."""
    return math.sqrt(state.covariance[0, 0] + state.covariance[1, 1])


def is_lost(state: State, max_sigma: float) -> bool:
    """Whether the position is too uncertain to count as a fix. A limit of 0 is none."""
    return 0.0 < max_sigma < horizontal_sigma(state)


def fix_status(state: State, max_sigma: float) -> int:
    """NavSatStatus's STATUS_NO_FIX or STATUS_FIX."""
    return -1 if is_lost(state, max_sigma) else 0


def stamp_fields(t: float) -> tuple[int, int]:
    """Seconds and nanoseconds."""
    whole = math.floor(t)
    carry, nanoseconds = divmod(round((t - whole) * 1e9), 1_000_000_000)
    return whole + carry, nanoseconds


def fill_vector(msg: Any, v: Vector) -> None:
    """Write into a geometry_msgs/Vector3 or Point."""
    msg.x, msg.y, msg.z = v.x, v.y, v.z


def fill_rotation(msg: Any, q: Rotation) -> None:
    """Write into a geometry_msgs/Quaternion."""
    msg.w, msg.x, msg.y, msg.z = q.w, q.x, q.y, q.z


def fill_pose(msg: Any, pose: Pose) -> None:
    """Write into a geometry_msgs/Pose."""
    fill_vector(msg.position, pose.position)
    fill_rotation(msg.orientation, pose.orientation)


def fill_transform(msg: Any, pose: Pose) -> None:
    """Write into a geometry_msgs/Transform."""
    fill_vector(msg.translation, pose.position)
    fill_rotation(msg.rotation, pose.orientation)


class OdometryFiller:
    """Writes state after state into one nav_msgs/Odometry, all but its header and frame names."""

    def __init__(self, msg: Any, frame: MapFrame) -> None:
        self.frame = frame
        self._pose, self._linear, self._angular = msg.pose.pose, msg.twist.twist.linear, msg.twist.twist.angular
        self._pose_covariance = msg.pose.covariance.reshape(6, 6)
        self._twist_covariance = msg.twist.covariance.reshape(6, 6)
        self._source: Array | None = None
        self.set_rate_variance((DEFAULT_RATE_VARIANCE,) * 3)

    def set_rate_variance(self, variance: Triple) -> None:
        self._twist_covariance[3:, 3:] = np.diag(variance)

    def fill(self, state: State) -> Pose:
        """Returns the pose in the map."""
        pose = self.frame.pose(state)
        fill_pose(self._pose, pose)
        fill_vector(self._linear, body_velocity(state))
        fill_vector(self._angular, flu(state.rate_b))
        if state.covariance is not self._source:
            self._source = state.covariance
            self._pose_covariance[:] = pose_covariance(state, self.frame.rotation(state.lat, state.lon))
            self._twist_covariance[:3, :3] = body_velocity_covariance(state)
        return pose
