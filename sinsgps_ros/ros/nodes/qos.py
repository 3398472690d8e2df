"""Quality of service: the usual profiles, and the ``qos_overrides`` parameters that change them."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, HistoryPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy

_PREFIX = "qos_overrides."
_CHOICES = {
    "reliability": (ReliabilityPolicy, ("reliable", "best_effort", "system_default")),
    "durability": (DurabilityPolicy, ("volatile", "transient_local", "system_default")),
    "history": (HistoryPolicy, ("keep_last", "keep_all", "system_default")),
    "liveliness": (LivelinessPolicy, ("automatic", "manual_by_topic", "system_default")),
}
_DURATIONS = ("deadline", "lifespan", "liveliness_lease_duration")
_DEEPEST = 1_000_000


def latched(depth: int = 1) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> Any:
    """Matches reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def advertise(node: Any, message_type: Any, topic: str, qos: Any) -> Any:
    """A publisher that obeys the overrides."""
    return node.create_publisher(message_type, topic, overridden(node, topic, "publisher", qos))


def overridden(node: Any, topic: str, side: str, qos: Any) -> Any:
    """The profile, or depth, with the node's valid overrides for that side of the topic."""
    profile = QoSProfile(depth=qos) if isinstance(qos, int) else copy(qos)
    for name, value in _overrides(node):
        if name.rpartition(".")[0] == f"{_PREFIX}{node.resolve_topic_name(topic)}.{side}" and not _fault(name, value):
            policy = name.rpartition(".")[2]
            if not node.has_parameter(name):
                node.declare_parameter(name, value, ParameterDescriptor(read_only=True))
            if policy in _CHOICES:
                value = _CHOICES[policy][0][value.upper()]
            setattr(profile, policy, Duration(nanoseconds=value) if policy in _DURATIONS else value)
    return profile


def unusable_overrides(node: Any) -> list[str]:
    """A line for each that can have no effect."""
    return [f"{name} is ignored: {fault}" for name, value in _overrides(node) if (fault := _fault(name, value))]


def _overrides(node: Any) -> Iterator[tuple[str, Any]]:
    return ((name, given.value) for name, given in node._parameter_overrides.items() if name.startswith(_PREFIX))


def _fault(name: str, value: Any) -> str:
    _, topic, side, policy = parts if len(parts := name.split(".")) == 4 else [""] * 4
    if not topic.startswith("/") or side not in ("publisher", "subscription"):
        return "write qos_overrides./full/topic.publisher.POLICY, or .subscription.POLICY"
    if policy in _CHOICES:
        choices = _CHOICES[policy][1]
        return "" if str(value).lower() in choices else f"it must be one of {', '.join(choices)}"
    if policy == "depth":
        return "" if type(value) is int and 0 < value <= _DEEPEST else f"it must be from 1 to {_DEEPEST}"
    if policy in _DURATIONS:
        return "" if type(value) is int and value >= 0 else "it must be a whole number of nanoseconds"
    return f"the policies are {', '.join([*_CHOICES, 'depth', *_DURATIONS])}"
