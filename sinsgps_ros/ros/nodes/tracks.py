"""The path flown and the GPS fixes, for viewers."""

import math
import time
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from ...core.records.samples import Fix
from ...core.records.state import Refusal
from ...messages.outbound import MapFrame, fill_pose
from ...messages.transforms import Pose
from .qos import advertise, latched

MOST_POINTS = 1000
_FIRST_SPACING = 0.25
_PUBLISH_PERIOD = 1.0
_MOST_POINTS_A_SECOND = 400
"""A long trail is sent less often, since serialising it holds up the IMU samples."""
_USED, _REFUSED = ColorRGBA(r=1.0, g=1.0, b=1.0, a=0.7), ColorRGBA(r=1.0, g=0.15, b=0.2, a=1.0)


@dataclass
class _FixPoint:
    t: float
    """On the IMU's clock."""
    place: Any
    refused: bool = False


class Trail:
    """Covers the whole flight with a bounded number of points: when full, it keeps every second one."""

    def __init__(self) -> None:
        self._published = -math.inf
        self.clear()

    def clear(self) -> None:
        self.points: list[Any] = []
        self.changed = False
        self._spacing, self._last = _FIRST_SPACING, -math.inf

    def wants(self, t: float) -> bool:
        return abs(t - self._last) >= 0.9 * self._spacing

    def add(self, t: float, point: Any) -> None:
        if len(self.points) >= MOST_POINTS:
            del self.points[1::2]
            self._spacing *= 2.0
        self.points.append(point)
        self._last, self.changed = t, True

    def take_turn(self, publisher: Any) -> bool:
        """Whether to publish now: there is news, someone listens, and the last time is long enough ago."""
        now, period = time.monotonic(), max(_PUBLISH_PERIOD, len(self.points) / _MOST_POINTS_A_SECOND)
        if not (self.changed and now - self._published >= period and publisher.get_subscription_count()):
            return False
        self._published, self.changed = now, False
        return True


class Tracks:
    """Both start afresh when the datum changes or time jumps back."""

    def __init__(self, node: Any, map_name: str, gps_time_offset: float) -> None:
        self._gps_time_offset = gps_time_offset
        self._marked: Refusal | None = None
        self._path = Path()
        self._marker = Marker(type=Marker.POINTS, ns="gps", color=_USED)
        self._path.header.frame_id = self._marker.header.frame_id = map_name
        self._path_publisher = advertise(node, Path, "~/path", latched())
        self._marker_publisher = advertise(node, Marker, "~/gps_points", latched())
        self._poses = Trail()
        self._fixes = Trail()
        self.reach = 0.0
        """The furthest that the path has been from its start, in metres."""
        self._frame: MapFrame | None = None
        self._t = -math.inf

    def clear(self) -> None:
        self._poses.clear()
        self._fixes.clear()
        self.reach = 0.0

    def erase(self) -> None:
        """Clear both, and replace what is latched and what viewers show."""
        self.clear()
        self._path.poses, self._marker.points = [], []
        self._path_publisher.publish(self._path)
        self._marker_publisher.publish(Marker(header=self._marker.header, ns=self._marker.ns, action=Marker.DELETE))

    def add_pose(self, t: float, stamp: Any, pose: Pose, frame: MapFrame) -> None:
        if t < self._t or frame is not self._frame:
            self._frame = frame
            self.clear()
        self._t = t
        if self._poses.wants(t):
            point = PoseStamped()
            point.header.frame_id = self._path.header.frame_id
            point.header.stamp = self._path.header.stamp = stamp
            fill_pose(point.pose, pose)
            self._poses.add(t, point)
            start = self._poses.points[0].pose.position
            self.reach = max(self.reach, math.dist(pose.position.parts(), (start.x, start.y, start.z)))

    def add_fix(self, fix: Fix, frame: MapFrame) -> None:
        if frame is not self._frame:
            self._frame = frame
            self.clear()
        if self._fixes.wants(fix.t):
            height = fix.alt if abs(fix.alt) < 1e6 else frame.datum[2]
            x, y, z = frame.position(fix.lat, fix.lon, height).parts()
            self._fixes.add(fix.t, _FixPoint(fix.t + self._gps_time_offset, Point(x=x, y=y, z=z)))

    def mark(self, refusal: Refusal) -> None:
        """Colour the fixes of the latest refusal, back to its start."""
        if refusal != self._marked or math.isnan(refusal.end):
            self._marked = refusal
            for point in takewhile(lambda point: point.t >= refusal.start, reversed(self._fixes.points)):
                if not (point.refused or point.t >= refusal.end):
                    point.refused = self._fixes.changed = True

    def publish(self) -> None:
        """At most one of the two in a call, as each holds up the next IMU sample."""
        if self._poses.take_turn(self._path_publisher):
            self._path.poses = self._poses.points
            self._path_publisher.publish(self._path)
        elif self._fixes.take_turn(self._marker_publisher):
            fixes = self._fixes.points
            self._marker.points = [fix.place for fix in fixes]
            mixed = any(fix.refused for fix in fixes)
            self._marker.colors = [_REFUSED if fix.refused else _USED for fix in fixes] if mixed else []
            # A marker's size is in metres, so it has to grow with the flight to stay visible.
            self._marker.scale.x = self._marker.scale.y = max(0.2, self.reach / 300.0)
            self._marker_publisher.publish(self._marker)
