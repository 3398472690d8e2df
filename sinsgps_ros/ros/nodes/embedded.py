"""The node as a class, for a process and an executor that are the user's."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from .inbox import Inbox
from .node import MAIN_NODE, NavigationNode

_POLL_PERIOD = 0.005


class SinsgpsNode(Node):  # type: ignore[misc, unused-ignore]
    """``sinsgps_node`` for any rclpy executor. It takes the arguments of ``rclpy.node.Node``.

    Raises InputError for a bad or unknown parameter.
    """

    def __init__(self, node_name: str = MAIN_NODE, **options: Any) -> None:
        super().__init__(node_name, **options)
        self._navigation: NavigationNode | None = None
        try:
            self._navigation = navigation = NavigationNode(Inbox(self, spins=False), comparison=False)
        except Exception:
            self.destroy_node()
            raise
        # An executor would hand the inputs over out of order, so a timer fetches them. It must run without /clock.
        self.create_timer(_POLL_PERIOD, navigation.poll, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        if self._navigation:
            self._navigation.close()
            self._navigation = None
        super().destroy_node()
