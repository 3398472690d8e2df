"""Interface packages that need not be installed."""

from functools import cache
from importlib import import_module
from typing import Any


@cache
def interface(name: str) -> Any:
    """The class of a type such as ``px4_msgs/msg/SensorGps``. None if it is not installed."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), kind, None)
    except ImportError:
        return None


def not_installed(name: str) -> str:
    return f"{name} is not installed; install {name.partition('/')[0]}, source it and start again"
