"""map → odom → base_link on /tf."""

from typing import Any

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from ...core.records.state import State
from ...messages.odom_frame import DeadReckoning, ForeignOdom
from ...messages.outbound import MapFrame, fill_transform
from ...messages.transforms import Pose
from ...settings import Settings
from .claims import Claims
from .inbox import Inbox
from .qos import advertise, best_effort


class Broadcaster:
    """Publishes what ``output.tf`` asks for."""

    def __init__(self, node: Any, inbox: Inbox, settings: Settings) -> None:
        frames, mode = settings.frames, settings.output.tf
        self._frames = frames
        self.dead_reckoning = DeadReckoning()
        self._own = self.dead_reckoning if mode == "full" else None
        self._foreign = ForeignOdom(frames.odom, frames.base_link) if mode == "map_to_odom" else None
        self._links = [_link(frames.map, frames.odom)] + [_link(frames.odom, frames.base_link)] * bool(self._own)
        self._msg = TFMessage(transforms=self._links)
        self._claims = None
        if mode != "none":
            self._claims = Claims(inbox, [link.child_frame_id for link in self._links])
            self._publisher = advertise(node, TFMessage, "/tf", 1000)
        if self._foreign:
            inbox.subscribe(TFMessage, "/tf", self.add_transforms, best_effort(1000))

    def add_transforms(self, tf_message: Any, _arrival: float) -> None:
        if self._foreign:
            self._foreign.add_transforms(tf_message)

    def problem(self) -> str:
        """Call once a second. What is missing for a transform to be published, or who else publishes it."""
        conflict = self._claims.exchange() if self._claims else ""
        if self._foreign and not self._foreign.latest():
            link = f"{self._frames.odom} → {self._frames.base_link}"
            return f"waiting for {link} on /tf; if no other node publishes it, set output.tf: full"
        return conflict

    def step(self, state: State, frame: MapFrame, wanted: bool) -> None:
        """Call for every state, published or not. ``wanted`` says whether anything but TF needs the pose in odom."""
        if self._own or (wanted and not self._foreign):
            self.dead_reckoning.step(state, frame)

    def in_odom(self) -> Pose | None:
        """odom → base_link. Where another node owns it, it is the latest heard."""
        return self._foreign.latest() if self._foreign else self.dead_reckoning.pose

    def publish(self, t: float, stamp: Any, in_map: Pose) -> None:
        if self._own:
            poses = [in_map.without(self._own.pose), self._own.pose]
        elif self._foreign and (correction := self._foreign.map_to_odom(t, in_map)):
            poses = [correction]
        else:
            return
        for link, pose in zip(self._links, poses):
            link.header.stamp = stamp
            fill_transform(link.transform, pose)
        self._publisher.publish(self._msg)


def _link(parent: str, child: str) -> Any:
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id = parent
    return link
