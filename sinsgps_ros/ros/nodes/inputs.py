"""The sensor topics: subscribing, finding their types from the graph, and saying why one is silent."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from sensor_msgs.msg import Imu

from ...base.errors import InputError
from ...messages.sensors import SENSORS
from ...messages.sensors.declaration import is_version_of
from ...settings import Settings
from .inbox import Inbox
from .optional import interface, not_installed
from .qos import best_effort
from .wire import ImuReader

IMUS = ("imu", "imu_2")

_IMU_DEPTH = 4000
_AID_DEPTH = 1000
_SILENT_AFTER = 3.0
_SEARCH_PERIOD = 0.5
"""For an input that already has a subscription, which most often is the right one."""

Receiver = Callable[[str, Any, float], object]
"""Takes the role, the message and its arrival time."""


def message_classes(role: str) -> dict[str, Any]:
    """The standard ones that a sensor's topic may carry, by full name."""
    return {name: interface(name) for name in SENSORS[role].message_types}


def resolve(node: Any, role: str, name: str) -> str:
    """The topic's full name, after remapping."""
    try:
        return str(node.resolve_topic_name(name))
    except (RuntimeError, ValueError):
        raise InputError(f"topics.{role} must be a ROS topic name, not {name!r}") from None


def is_navigation_node(node: Any, full_name: str) -> bool:
    """Whether a node of that name is one of this package's two."""
    return bool(node.count_publishers(f"{full_name}/gps_points"))


class Input:
    """One sensor. While it is silent, the publishers show which of its topics and types to subscribe to."""

    def __init__(self, node: Any, inbox: Inbox, settings: Settings, role: str, receiver: Receiver) -> None:
        self.role = role
        self.count = 0
        self.lost = 0
        """Messages published but never handled. Known for a lone publisher, if the middleware numbers them."""
        self.arrival = 0.0
        """The wall time at which the latest message handled had arrived."""
        self._node, self._inbox, self._receiver = node, inbox, receiver
        self._names = {resolve(node, role, name): name for name in SENSORS[role].topics(settings)}
        self.topic = next(iter(self._names))
        self.missing_type = ""
        """One that is published on its topic, and would be read if it were installed."""
        self._optional_types = SENSORS[role].optional_types
        chosen = settings.topics.velocity_type if role.startswith("velocity") else "auto"
        self._types = {name: kind for name, kind in message_classes(role).items() if chosen in ("auto", kind.__name__)}
        self._subscription: Any = None
        self._heard, self._counted = -_SILENT_AFTER, 0
        self._searched = -_SEARCH_PERIOD
        self._unhandled: int | None = None
        self._publishers: list[bytes] = []
        if len(self._types) == 1:
            self._subscribe(self.topic, *self._types.values())

    @property
    def silent(self) -> bool:
        return self.count == self._counted and time.monotonic() - self._heard >= _SILENT_AFTER

    def review(self) -> None:
        """Call a few times a second."""
        if self.count != self._counted:
            self._heard, self._counted = time.monotonic(), self.count
            self._count_losses()
        if self.silent and not (self._subscription and time.monotonic() - self._searched < _SEARCH_PERIOD):
            self._searched, offers = time.monotonic(), self._offers()
            if offers and not (self._subscription and (self.topic, self._subscription.msg_type) in offers):
                self._subscribe(*offers[0])

    def why_silent(self) -> str:
        if self.missing_type:
            return f"its type {not_installed(self.missing_type)}"
        published, readable = self._published_types(self.topic), {*self._types, *self._optional_types}
        if published & readable:
            return "it has a publisher, but no messages arrive"
        if published:
            return f"it carries {', '.join(sorted(published))}, but {' or '.join(self._types)} is needed"
        candidates = [
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if readable & set(types)
            and self._published_types(topic)
            and not is_navigation_node(self._node, topic.rpartition("/")[0])
        ]
        hint = f". Of that type there is {', '.join(candidates[:5])}: set topics.{self.role}" if candidates else ""
        return "nothing publishes it" + hint

    def _offers(self) -> list[tuple[str, Any]]:
        """The topics and types that are published and can be read, the preferred first."""
        topics = list(self._names)
        if any("fmu/" in name for name in topics):
            known = sorted(topic for topic, _ in self._node.get_topic_names_and_types())
            topics = [topic for name in topics for topic in known if is_version_of(name, topic)]
        kinds = *self._types, *self._optional_types
        found = [
            (t, kind) for t in topics for published in [self._published_types(t)] for kind in kinds if kind in published
        ]
        offers = [(topic, interface(kind)) for topic, kind in found if interface(kind)]
        self.missing_type = found[0][1] if found and not offers else ""
        return offers

    def _count_losses(self) -> None:
        number = self._inbox.sequence_number(self._subscription)
        if number is None or (unhandled := number - self.count) == self._unhandled:
            return
        publishers = [bytes(each.endpoint_gid) for each in self._node.get_publishers_info_by_topic(self.topic)]
        if self._unhandled is not None and len(publishers) == 1 and publishers == self._publishers:
            self.lost += max(unhandled - self._unhandled, 0)
        self._unhandled, self._publishers = unhandled, publishers

    def _published_types(self, topic: str) -> set[str]:
        return {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(topic)}

    def _subscribe(self, topic: str, message_type: Any) -> None:
        if self._subscription:
            self._inbox.unsubscribe(self._subscription)
        qos = best_effort(_IMU_DEPTH if self.role in IMUS else _AID_DEPTH)
        name, raw = self._names.get(topic, topic), message_type is Imu
        handler = partial(self._read, ImuReader()) if raw else self._receive
        self._subscription = self._inbox.subscribe(message_type, name, handler, qos, raw)
        self.topic = topic

    def _read(self, reader: ImuReader, data: bytes, arrival: float) -> None:
        if (msg := reader.read(data)) is not None:
            self._receive(msg, arrival)

    def _receive(self, msg: Any, arrival: float) -> None:
        self.count += 1
        self.arrival = arrival
        self._receiver(self.role, msg, arrival)


def open_inputs(node: Any, inbox: Inbox, settings: Settings, receiver: Receiver) -> dict[str, Input]:
    """Every input that the settings leave on, by role."""
    roles = [role for role, sensor in SENSORS.items() if role == "imu" or sensor.topic(settings)]
    return {role: Input(node, inbox, settings, role, receiver) for role in roles}
