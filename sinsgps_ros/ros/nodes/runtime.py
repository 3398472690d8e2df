"""Starting and stopping rclpy. Safe to import where there is none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ...base.errors import InputError

CRASHED = 70
"""The exit code of a node that failed while it ran (EX_SOFTWARE). One that fails to start gives 1."""


def require_ros() -> None:
    """Raises InputError, with the cure, if ROS 2 cannot be imported."""
    try:
        for module in ("rclpy.node", "nav_msgs.msg", "sensor_msgs.msg", "tf2_msgs.msg"):
            import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 ({str(error).splitlines()[0]}). Source your ROS 2 installation, or on Linux x86_64 run "
            "scripts/setup. `sinsgps run` navigates a log without ROS."
        ) from None


@contextmanager
def ros_node(name: str, arguments: Sequence[str] = (), domain: int | None = None, **options: Any) -> Iterator[Any]:
    """An rclpy node in a context of its own. Signals are left to the caller."""
    import rclpy
    from rclpy.exceptions import NameValidationException

    context = rclpy.Context()
    try:
        rclpy.init(args=list(arguments), context=context, domain_id=domain)
        node = rclpy.create_node(name, context=context, **options)
    except (RuntimeError, NameValidationException) as error:
        context.try_shutdown()
        raise InputError(re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))) from None
    try:
        yield node
    finally:
        node.destroy_node()
        context.try_shutdown()
