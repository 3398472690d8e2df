"""The solution as external odometry for PX4."""

from typing import Any

from ...base.errors import InputError
from ...core.maths.rotation import Rotation
from ...core.records.state import State
from ...messages.jumps import flat_position_n, is_jump
from ...messages.outbound import MapFrame
from .optional import interface, not_installed
from .qos import advertise, best_effort

_TYPE = "px4_msgs/msg/VehicleOdometry"
_NED = 1
_PERIOD = 0.02
_LEAST_JUMP = 2.0
"""Metres. PX4 must reset to a larger step, or it would reject it."""


def open_feedback(node: Any, topic: str) -> "Feedback | None":
    if topic and not interface(_TYPE):
        node.get_logger().error(f"output.px4_odometry is off: {not_installed(_TYPE)}")
        return None
    return Feedback(node, topic) if topic else None


class Feedback:
    """North-east-down from the datum, as PX4's world is flat. Nothing is sent until heading is known."""

    def __init__(self, node: Any, topic: str) -> None:
        kind = interface(_TYPE)
        suffix = f"_v{version}" if (version := getattr(kind, "MESSAGE_VERSION", 0)) else ""
        try:
            node.resolve_topic_name(topic)
        except (RuntimeError, ValueError):
            raise InputError(f"output.px4_odometry must be a ROS topic name, not {topic!r}") from None
        self._publisher = advertise(node, kind, topic.removesuffix(suffix) + suffix, best_effort(100))
        self._msg = kind(pose_frame=_NED, velocity_frame=_NED)
        self._sent: tuple[State, MapFrame] | None = None
        node.get_logger().warning(
            f"sending odometry to {self._publisher.topic_name}; PX4 must not also fuse the sensors that this node uses"
        )

    def publish(self, state: State, frame: MapFrame) -> None:
        if not state.aligned or (self._sent and 0.0 <= state.t - self._sent[0].t < _PERIOD - 1e-4):
            return
        msg, covariance = self._msg, state.covariance
        if self._sent and (frame is not self._sent[1] or is_jump(self._sent[0], state, frame, _LEAST_JUMP)):
            msg.reset_counter = (msg.reset_counter + 1) % 256
        self._sent = state, frame
        msg.timestamp = msg.timestamp_sample = max(round(state.t * 1e6), 0)
        msg.position[:], msg.q[:] = flat_position_n(state, frame).parts(), state.attitude
        msg.velocity[:], msg.angular_velocity[:] = state.velocity_n, state.rate_b
        mat_nb = Rotation(*state.attitude).matrix().array()
        msg.position_variance[:], msg.velocity_variance[:] = covariance.diagonal()[:6].reshape(2, 3)
        msg.orientation_variance[:] = (mat_nb.T @ covariance[6:, 6:] @ mat_nb).diagonal()
        self._publisher.publish(msg)
