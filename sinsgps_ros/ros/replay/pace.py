"""Keeps a publisher from outrunning the sinsgps nodes, whose best-effort subscriptions cannot hold it back.

A node answers a service call only when its queues are empty, so an answer means that it has caught up.
"""

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor

from ..nodes.inputs import is_navigation_node

RECORDER = "sinsgps_recorder"
"""A subscriber of this name is waited for too. A deep queue would not do instead, as Fast DDS limits its length."""

_COMPARISON = "ekf"

_PATIENCE = 20.0
_OPTIONAL_PATIENCE = 2.0
"""Seconds. DDS takes 20 to miss a killed process, and the main node takes 3 to call its IMU dead."""
_ASK_AGAIN = 3.0
"""Seconds. A call can be lost while the two sides are still discovering each other."""
_SEARCH_PERIOD = 1.0


class Pace:
    """For the nodes that subscribe to the publisher's topic."""

    def __init__(self, node: Any, publisher: Any, tell: Callable[[str], object]) -> None:
        self._node, self._topic, self._tell = node, publisher.topic_name, tell
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._clients: dict[str, Any] = {}
        self._calls: dict[str, Any] = {}
        self._given_up: dict[str, Any] = {}
        """The last call to each node that is not waited for. Its answer brings the node back."""
        self._optional: set[str] = set()
        self._searched = -_SEARCH_PERIOD

    def meet_nodes(self, comparison_is_optional: bool = False) -> int:
        """How many there are. On return each has answered, and so knows every publisher made before now."""
        deadline = time.monotonic() + _ASK_AGAIN
        while not self._search() and time.monotonic() < deadline:
            time.sleep(0.05)
        self.finish()
        if comparison_is_optional:
            self._optional = {name for name in self._clients if name.endswith(f"/{_COMPARISON}")}
        return len(self._clients.keys() - {f"/{RECORDER}"})

    def mark(self) -> None:
        """Wait until the nodes have handled what was sent before the previous mark."""
        self._collect()
        if time.monotonic() - self._searched > _SEARCH_PERIOD:
            self._search()
        if self._given_up:
            self._executor.spin_once(timeout_sec=0)
            for name in [name for name, call in self._given_up.items() if call.done()]:
                del self._given_up[name]
                self._tell(f"{name} answers again")
        for name, client in self._clients.items():
            if name not in self._given_up and client.service_is_ready():
                self._calls[name] = client.call_async(GetParameters.Request())

    def finish(self) -> None:
        """Wait until the nodes have handled everything."""
        self.mark()
        self._collect()

    def _search(self) -> bool:
        """Whether every subscriber's name was known."""
        self._searched, known = time.monotonic(), True
        for subscriber in self._node.get_subscriptions_info_by_topic(self._topic):
            name = f"{subscriber.node_namespace.rstrip('/')}/{subscriber.node_name}"
            if "_UNKNOWN_" in name or not name.startswith("/"):
                known = False
            elif name not in self._clients and (name == f"/{RECORDER}" or is_navigation_node(self._node, name)):
                self._clients[name] = self._node.create_client(GetParameters, f"{name}/get_parameters")
                self._clients[name].wait_for_service(_ASK_AGAIN)
        return known

    def _collect(self) -> None:
        while self._calls:
            name, call = self._calls.popitem()
            client, asked = self._clients[name], time.monotonic()
            deadline = asked + (_OPTIONAL_PATIENCE if name in self._optional else _PATIENCE)
            while not call.done() and client.service_is_ready():
                self._executor.spin_once(timeout_sec=0.1)
                if time.monotonic() > deadline and not call.done():
                    self._tell(f"{name} no longer answers; playing on without waiting for it")
                    self._given_up[name] = call
                    break
                if time.monotonic() - asked > _ASK_AGAIN and not call.done():
                    call, asked = client.call_async(GetParameters.Request()), time.monotonic()
