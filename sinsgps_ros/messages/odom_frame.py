"""The odom frame of REP-105: continuous, free to drift, and tied to the map by map → odom."""

import math
from collections import deque
from typing import Any, NamedTuple

from ..core.maths.rotation import Rotation
from ..core.maths.vector import ZERO, Vector, Z
from ..core.records.state import State
from .inbound import seconds
from .outbound import MapFrame, body_velocity, flu
from .transforms import FrameTree, Pose

_LONGEST_STEP = 1.0
"""Seconds. Motion over a longer gap is unknown, and is left to map → odom."""
_TILT_GAIN = 0.5
"""Per second."""
_FASTEST_SLEW = math.radians(5.0)
"""Per second."""
_HISTORY = 1.0
"""Seconds by which another node's odometry may be older or newer than the IMU."""


class LastMotion(NamedTuple):
    """Where dead reckoning stood, for another process to go on from."""

    t: float
    pose: Pose
    velocity: Vector
    """In odom."""
    to_odom: Rotation | None
    """From the map's axes, if heading was known."""


class DeadReckoning:
    """odom → base_link from the body's rate and velocity alone, so that no correction makes it jump.

    It starts at the pose in the map. Its tilt follows the navigator's slowly, which keeps odom level.
    """

    def __init__(self) -> None:
        self.pose = Pose()
        self._t: float | None = None
        self._rate = ZERO
        self._velocity = ZERO
        self.earlier: LastMotion | None = None
        """Of a run that ended seconds ago. Set before the first step, it is where this one starts."""

    def last_motion(self, state: State, frame: MapFrame) -> LastMotion | None:
        """Given the latest state. None if that was not stepped."""
        if self._t != state.t:
            return None
        to_odom = self.pose.without(frame.pose(state)).orientation if state.aligned else None
        return LastMotion(state.t, self.pose, self._velocity, to_odom)

    def step(self, state: State, frame: MapFrame) -> None:
        if self._t is None:
            in_map = frame.pose(state)
            self.pose, self._t = _bridged(self.earlier, state, in_map) if self.earlier else in_map, state.t
        dt = state.t - self._t
        if not 0.0 < dt < _LONGEST_STEP:
            dt = 0.0
        position, orientation = self.pose
        rate = flu(state.rate_b)
        orientation = orientation * Rotation.about((rate + self._rate) * (0.5 * dt))

        down_b = Rotation(*state.attitude).inverse().apply(Z)
        true_up, up = Vector(-down_b.x, down_b.y, down_b.z), orientation.inverse().apply(Z)
        axis = true_up.cross(up)
        if (sine := axis.norm()) > 1e-12:
            slew = min(_TILT_GAIN * math.atan2(sine, true_up.dot(up)), _FASTEST_SLEW)
            orientation = orientation * Rotation.about(axis * (slew * dt / sine))
        orientation = orientation.normalised()

        velocity = orientation.apply(body_velocity(state))
        self.pose = Pose(position + (velocity + self._velocity) * (0.5 * dt), orientation)
        self._t, self._rate, self._velocity = state.t, rate, velocity


def _bridged(earlier: LastMotion, state: State, in_map: Pose) -> Pose:
    """Across the gap between two runs, by the mean of their velocities: the place in the map may have jumped."""
    to_odom = earlier.to_odom if state.aligned else None
    orientation = earlier.pose.orientation if to_odom is None else to_odom * in_map.orientation
    velocity = (earlier.velocity + orientation.apply(body_velocity(state))) * 0.5
    return Pose(earlier.pose.position + velocity * (state.t - earlier.t), orientation)


class ForeignOdom:
    """map → odom where another node owns odom → base_link. The two poses are compared at the same instant."""

    def __init__(self, odom: str, base_link: str) -> None:
        self._odom, self._base_link = odom, base_link
        self._tree = FrameTree()
        self._ours: deque[tuple[float, Pose]] = deque(maxlen=10_000)
        self._theirs: deque[tuple[float, Pose]] = deque(maxlen=10_000)
        self._correction: Pose | None = None
        self._matched_at = -math.inf

    def add_transforms(self, tf_message: Any) -> None:
        """Take in a message from /tf or /tf_static."""
        self._tree.add(tf_message)
        for stamped in tf_message.transforms:
            if stamped.header.frame_id.lstrip("/") == self._odom and (pose := self.latest()):
                self._theirs.append((seconds(stamped.header.stamp), pose))

    def latest(self) -> Pose | None:
        """odom → base_link, if it has been heard."""
        return self._tree.lookup(self._odom, self._base_link)

    def map_to_odom(self, t: float, in_map: Pose) -> Pose | None:
        ours, theirs = self._ours, self._theirs
        while ours and not t - _HISTORY < ours[0][0] <= ours[-1][0] < t:
            ours.popleft()
        ours.append((t, in_map))
        while theirs and not t < theirs[0][0] < t + _HISTORY:
            stamp, pose = theirs.popleft()
            if ours[0][0] <= stamp <= t:
                self._correction, self._matched_at = self._ours_at(stamp).without(pose), t
        if abs(t - self._matched_at) > _HISTORY:  # it is static, has stopped, or is on another clock
            latest = self.latest()
            self._correction = latest and in_map.without(latest)
        return self._correction

    def _ours_at(self, t: float) -> Pose:
        after_t, after = self._ours[-1]
        for before_t, before in reversed(self._ours):
            if before_t <= t:
                break
            after_t, after = before_t, before
        share = (t - before_t) / (after_t - before_t) if after_t > before_t else 0.0
        return before.toward(after, share)
