"""~/mode and ~/gps_state, each published when it changes."""

from typing import Any

from std_msgs.msg import String

from ...core.records.state import Status
from .qos import advertise, latched


class Modes:
    def __init__(self, node: Any, status: Status) -> None:
        self._publishers = [advertise(node, String, topic, latched()) for topic in ("~/mode", "~/gps_state")]
        self._published = "", ""
        self.publish(status)

    def publish(self, status: Status) -> None:
        words = status.mode, status.gps_state
        for publisher, word, before in zip(self._publishers, words, self._published):
            if word != before:
                publisher.publish(String(data=word))
        self._published = words
