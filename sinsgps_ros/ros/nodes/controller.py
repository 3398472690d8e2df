"""For a controller: odometry that never jumps, and a count of the jumps in the map."""

from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import UInt32

from ...core.records.state import State
from ...messages.jumps import is_jump
from ...messages.outbound import MapFrame, fill_pose
from ...messages.transforms import Pose
from .qos import advertise, latched
from .wire import OdometryWriter

_LEAST_JUMP = 1.0
_UNBOUNDED_VARIANCE = 1e6


class LocalOdometry:
    """~/odom_local. It shares its twist with the message in the map."""

    def __init__(self, node: Any, in_map: Any, odom: str, depth: int) -> None:
        msg = Odometry(child_frame_id=in_map.child_frame_id, twist=in_map.twist)
        msg.header.frame_id = odom
        msg.pose.covariance[::7] = _UNBOUNDED_VARIANCE
        self._pose, self._writer = msg.pose.pose, OdometryWriter(msg)
        self._publisher = advertise(node, Odometry, "~/odom_local", depth)

    def is_wanted(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def publish(self, stamp: Any, pose: Pose) -> None:
        fill_pose(self._pose, pose)
        self._publisher.publish(self._writer.write(stamp))


class Jumps:
    """~/jumps."""

    def __init__(self, node: Any) -> None:
        self._publisher = advertise(node, UInt32, "~/jumps", latched())
        self._state: State | None = None
        self._frame: MapFrame | None = None
        self.count = 0

    def resume(self, count: int) -> None:
        """Go on from the count of a run that has just ended. The gap is a jump."""
        self.count = count + 1

    def observe(self, state: State, frame: MapFrame) -> None:
        """Call for every state. Only a step of the filter, which brings a new covariance, can make it jump."""
        before, self._state = self._state, state
        if before is None or frame is not self._frame:
            self._frame = frame
            self._publish(self.count + (before is not None))
        elif state.covariance is not before.covariance and is_jump(before, state, frame, _LEAST_JUMP):
            self._publish(self.count + 1)

    def _publish(self, count: int) -> None:
        self.count = count % 2**32
        self._publisher.publish(UInt32(data=self.count))
