"""Poses, and the tree of frames that TF messages describe."""

import math
from typing import Any, NamedTuple

from ..core.maths.rotation import IDENTITY, Rotation
from ..core.maths.vector import ZERO, Vector


class Pose(NamedTuple):
    """A frame in its parent."""

    position: Vector = ZERO
    orientation: Rotation = IDENTITY

    def then(self, child: "Pose") -> "Pose":
        """The pose of this frame's child in this frame's parent."""
        return Pose(self.position + self.orientation.apply(child.position), self.orientation * child.orientation)

    def without(self, child: "Pose") -> "Pose":
        """The pose p for which ``p.then(child)`` is this one."""
        orientation = self.orientation * child.orientation.inverse()
        return Pose(self.position - orientation.apply(child.position), orientation)

    def toward(self, other: "Pose", share: float) -> "Pose":
        """That share of the way to another pose."""
        position = self.position + (other.position - self.position) * share
        return Pose(position, self.orientation.toward(other.orientation, share))


class FrameTree:
    """The latest transform from each frame to its parent. A leading slash in a name, as in ROS 1, is ignored."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Pose]] = {}

    def add(self, tf_message: Any) -> int:
        """Take in a tf2_msgs/TFMessage. Returns how many of its transforms were invalid, and so left out."""
        invalid = 0
        for stamped in tf_message.transforms:
            p, orientation = stamped.transform.translation, read_quaternion(stamped.transform.rotation)
            if orientation and math.hypot(p.x, p.y, p.z) < 1e9:
                parent, child = stamped.header.frame_id.lstrip("/"), stamped.child_frame_id.lstrip("/")
                self._links[child] = parent, Pose(Vector(p.x, p.y, p.z), orientation)
            else:
                invalid += 1
        return invalid

    def lookup(self, target: str, source: str) -> Pose | None:
        """The pose of ``source`` in ``target``. None if they are one frame, or nothing links them."""
        up_target, up_source = self._lineage(target), self._lineage(source)
        common = next((frame for frame in up_source if frame in up_target), None)
        if common is None or up_target[0] == up_source[0]:
            return None
        in_common = [self._chain(lineage[: lineage.index(common)]) for lineage in (up_target, up_source)]
        return Pose().without(in_common[0]).then(in_common[1])

    def _lineage(self, frame: str) -> list[str]:
        lineage = [frame.lstrip("/")]
        while (link := self._links.get(lineage[-1])) and link[0] not in lineage:
            lineage.append(link[0])
        return lineage

    def _chain(self, frames: list[str]) -> Pose:
        pose = Pose()
        for frame in frames:
            pose = self._links[frame][1].then(pose)
        return pose


def read_quaternion(q: Any) -> Rotation | None:
    """From a geometry_msgs/Quaternion. None if it is NaN or far from unit length."""
    return Rotation(q.w, q.x, q.y, q.z).normalised() if abs(math.hypot(q.w, q.x, q.y, q.z) - 1.0) < 0.1 else None
