"""/clock, which only one publisher may drive."""

import time
from collections.abc import Callable
from typing import Any

from rosgraph_msgs.msg import Clock

from ...messages.outbound import stamp_fields

_REVIEW_PERIOD = 1.0


class SharedClock:
    """Publishes while no other node does. Of two replays that begin together, the first by name keeps it."""

    def __init__(self, node: Any, tell: Callable[[str], object]) -> None:
        self._node, self._tell = node, tell
        self._publisher: Any = None
        self._msg = Clock()
        self._reviewed, self._told = 0.0, False

    def negotiate(self) -> None:
        self._reviewed, own = time.monotonic(), (self._node.get_namespace(), self._node.get_name())
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name("/clock"))
        others = [name for each in publishers if (name := (each.node_namespace, each.node_name)) != own]
        if not others:
            self._publisher = self._publisher or self._node.create_publisher(Clock, "/clock", 10)
            return
        if self._publisher and any(other < own or other[1] != own[1] for other in others):
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        if not (self._publisher or self._told):
            self._told = True
            self._tell("another node publishes /clock, so this replay does not; navigation goes by the stamps")

    def publish(self, t: float) -> None:
        if time.monotonic() - self._reviewed > _REVIEW_PERIOD:
            self.negotiate()
        if self._publisher and t >= 0.0:  # ROS time cannot be negative
            self._msg.clock.sec, self._msg.clock.nanosec = stamp_fields(t)
            self._publisher.publish(self._msg)
