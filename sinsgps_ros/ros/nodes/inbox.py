"""Subscriptions whose messages are handled in the order they were sent, across topics.

An rclpy executor takes one message from each topic in turn. With a queue of IMU samples waiting, a fix would jump
ahead of them, and the result would depend on the machine's load. The executor also costs more for each message
than the navigator does. So the inputs get a wait set of their own, and the executor is left the services.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

from .qos import overridden

Handler = Callable[[Any, float], object]
"""Takes a message, and the wall time of its arrival in seconds."""

_LONGEST_SERVICE_DELAY = 2.0


class _HiddenFromExecutor(ReentrantCallbackGroup):  # type: ignore[misc, unused-ignore]
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """Spins one node. Services are answered once the messages sent before the call have been handled.

    Unless it ``spins``, the node is left to another executor, from which ``drain`` must be called.
    """

    def __init__(self, node: Any, spins: bool = True) -> None:
        self.node = node
        self._group = _HiddenFromExecutor()
        if spins:
            self._executor = SingleThreadedExecutor(context=node.context)
            self._executor.add_node(node)
        self._subscriptions: list[Any] = []
        self._heads: dict[Any, tuple[int, int, Any]] = {}
        """The oldest message of each subscription, with the times at which it was sent and received."""
        self._served = time.monotonic()

    def subscribe(self, message_type: Any, topic: str, handler: Handler, qos: Any, raw: bool = False) -> Any:
        subscription = self._hidden(message_type, topic, qos, raw)
        subscription.callback = handler
        self._subscriptions.append(subscription)
        return subscription

    def mailbox(self, message_type: Any, topic: str, qos: Any) -> Callable[[], Iterator[Any]]:
        """A function that gives what has arrived. Nothing waits on the topic, so it costs the others nothing."""
        handle = self._hidden(message_type, topic, qos, False).handle
        return lambda: (taken[0] for taken in iter(lambda: handle.take_message(message_type, False), None))

    def sequence_number(self, subscription: Any) -> int | None:
        """The publisher's count at the latest message handled, if the middleware gives it."""
        number = subscription.latest_info.get("publication_sequence_number")
        return number - (subscription in self._heads) if number else None

    def unsubscribe(self, subscription: Any) -> None:
        self._subscriptions.remove(subscription)
        self._heads.pop(subscription, None)
        self.node.destroy_subscription(subscription)

    def spin_for(self, seconds: float, linger: float = 0.0) -> bool:
        """Handle messages and services for so long, and tell whether the queues were ever all empty.

        It waits up to ``linger`` longer for a last message, so that the caller has the whole pause after that one.
        Handlers must not subscribe or unsubscribe.
        """
        handles = [subscription.handle for subscription in self._subscriptions]
        services = [service.handle for service in self.node.services]
        wait_set = rclpy_implementation.WaitSet(len(handles), 0, 0, 0, len(services), 0, self.node.context.handle)

        def handle_next(timeout: float) -> bool:
            """A message, or else the services. Says whether there was a message."""
            wait_set.clear_entities()
            for handle in handles:
                wait_set.add_subscription(handle)
            for service in services:
                wait_set.add_service(service)
            wait_set.wait(0 if self._heads else int(timeout * 1e9))
            for index, subscription in enumerate(self._subscriptions):
                if wait_set.is_ready("subscription", index) and subscription not in self._heads:
                    self._take(subscription)
            if self._handle_oldest():
                return True
            if self._has_other_work() or any(wait_set.is_ready("service", index) for index in range(len(services))):
                self._serve()
            self._served = time.monotonic()
            return False

        deadline, caught_up = time.monotonic() + seconds, False
        while (left := deadline - time.monotonic()) > 0.0:
            caught_up |= not handle_next(left + linger)
        if linger:
            caught_up |= not handle_next(0.0)
        if time.monotonic() - self._served > _LONGEST_SERVICE_DELAY:
            self._serve()
        return caught_up

    def drain(self, seconds: float) -> bool:
        """Handle the messages that are waiting, for at most so long, and tell whether that was all of them."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            for subscription in self._subscriptions:
                if subscription not in self._heads:
                    self._take(subscription)
            if not self._handle_oldest():
                return True
        return False

    def _handle_oldest(self) -> bool:
        """Says whether there was a message."""
        heads = self._heads
        if not heads:
            return False
        oldest = min(heads, key=lambda subscription: heads[subscription][0])
        _, received, message = heads.pop(oldest)
        oldest.callback(message, received / 1e9)
        return True

    def _has_other_work(self) -> bool:
        """Whether the executor may have any but services. It takes a millisecond to find that it has none."""
        return bool(self.node.get_clock().ros_time_is_active or [*self.node.clients, *self.node.timers])

    def _hidden(self, message_type: Any, topic: str, qos: Any, raw: bool) -> Any:
        qos = overridden(self.node, topic, "subscription", qos)
        subscription = self.node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=self._group, raw=raw
        )
        subscription.latest_info = {}
        return subscription

    def _take(self, subscription: Any) -> None:
        if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
            message, info = taken
            subscription.latest_info = info
            received = info["received_timestamp"] or time.time_ns()  # not every middleware fills these in
            self._heads[subscription] = info["source_timestamp"] or received, received, message

    def _serve(self) -> None:
        """One service call, or the newest message on /clock, which is thus read only a few times a second."""
        self._served = time.monotonic()
        self._executor.spin_once(timeout_sec=0)
