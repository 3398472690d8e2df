"""The tree of frames that TF messages describe."""

import math
from typing import Any

import numpy as np

from ..core.rotations import Array
from ..mounting import rotation_from_quaternion


class FrameTree:
    """The latest transform from each frame to its parent. A leading slash in a name, as in ROS 1, is ignored."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, tuple[float, ...]]] = {}

    def add(self, tf_message: Any) -> int:
        """Take in a tf2_msgs/TFMessage. Returns how many of its transforms were invalid, and so left out."""
        invalid = 0
        for stamped in tf_message.transforms:
            p, q = stamped.transform.translation, stamped.transform.rotation
            if math.isfinite(p.x + p.y + p.z) and abs(math.hypot(q.x, q.y, q.z, q.w) - 1.0) < 0.1:
                parent, child = stamped.header.frame_id.lstrip("/"), stamped.child_frame_id.lstrip("/")
                self._links[child] = parent, (p.x, p.y, p.z, q.x, q.y, q.z, q.w)
            else:
                invalid += 1
        return invalid

    def lookup(self, target: str, source: str) -> Array | None:
        """The 4 × 4 pose of ``source`` in ``target``. None if they are one frame, or nothing links them."""
        up_target, up_source = self._lineage(target), self._lineage(source)
        common = next((frame for frame in up_source if frame in up_target), None)
        if common is None or up_target[0] == up_source[0]:
            return None
        poses = [self._chain(lineage[: lineage.index(common)]) for lineage in (up_target, up_source)]
        return np.asarray(np.linalg.solve(*poses), dtype=float)

    def _lineage(self, frame: str) -> list[str]:
        lineage = [frame.lstrip("/")]
        while (link := self._links.get(lineage[-1])) and link[0] not in lineage:
            lineage.append(link[0])
        return lineage

    def _chain(self, frames: list[str]) -> Array:
        pose = np.eye(4)
        for frame in frames:
            numbers, step = self._links[frame][1], np.eye(4)
            step[:3, 3], step[:3, :3] = numbers[:3], rotation_from_quaternion(*numbers[3:])
            pose = step @ pose
        return pose
