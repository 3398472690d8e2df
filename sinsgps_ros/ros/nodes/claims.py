"""Finds other sinsgps nodes that publish the same frames. Reading /tf would tell too, at a cost for every sample."""

import time
from collections.abc import Sequence
from uuid import uuid4

from std_msgs.msg import String

from .inbox import Inbox

_FORGOTTEN_AFTER = 3.5


class Claims:
    """Each node repeats the frames that it places, on a hidden topic beside its /tf, wherever that is remapped to."""

    def __init__(self, inbox: Inbox, frames: Sequence[str]) -> None:
        node = inbox.node
        topic = node.resolve_topic_name("/tf") + "/_sinsgps_frames"
        self._frames = frames
        self._msg = String(data="\n".join([uuid4().hex, node.get_fully_qualified_name(), *frames]))
        self._publisher = node.create_publisher(String, topic, 1)
        self._collect = inbox.mailbox(String, topic, 100)
        self._heard, self._conflict = 0.0, ""

    def exchange(self) -> str:
        """Call once a second. Returns the conflict, if there is one."""
        self._publisher.publish(self._msg)
        for msg in self._collect():
            lines = msg.data.split("\n")
            if msg.data != self._msg.data and (shared := [frame for frame in self._frames if frame in lines[2:]]):
                self._heard = time.monotonic()
                self._conflict = (
                    f"{lines[1]} also publishes {' and '.join(shared)} on /tf: "
                    "launch each vehicle with its own frame_prefix, or set frames.*"
                )
        return self._conflict if time.monotonic() - self._heard < _FORGOTTEN_AFTER else ""
