"""Position, velocity and attitude from a low-cost IMU and a GPS.

The names in ``__all__`` are the public API (docs/library.md), with ``SinsgpsNode`` (docs/interface.md), which is left
out of it because it needs ROS. Every other name and module is internal.

Samples and states are in SI units and radians. The navigation frame ``n`` is north-east-down on WGS84 and the body
frame ``b`` is forward-right-down. A vector's name ends in its frame, and quaternions are (w, x, y, z), body to
navigation. Trajectories, like the files they are written to, give angles in degrees.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .base.compiled import install as _prefer_compiled_core

if TYPE_CHECKING:
    from .base.errors import InputError
    from .core.navigator import Navigator
    from .core.records.samples import (
        Airspeed,
        Fix,
        Heading,
        Imu,
        Interference,
        MagneticField,
        OdometerPose,
        OpticalFlow,
        PositionFix,
        Pressure,
        Range,
        SecondFix,
        SecondVelocity,
        Velocity,
        WheelSpeed,
    )
    from .core.records.saved import SavedState
    from .core.records.state import State
    from .logs.detect import read_log
    from .offline.navigate import navigate
    from .offline.trajectory import Trajectory
    from .ros.nodes.embedded import SinsgpsNode as SinsgpsNode
    from .settings import Settings
    from .settings.config import read_config

_prefer_compiled_core()

__version__ = "1.2.0"
__all__ = [
    "Airspeed",
    "Fix",
    "Heading",
    "Imu",
    "InputError",
    "Interference",
    "MagneticField",
    "Navigator",
    "OdometerPose",
    "OpticalFlow",
    "PositionFix",
    "Pressure",
    "Range",
    "SavedState",
    "SecondFix",
    "SecondVelocity",
    "Settings",
    "State",
    "Trajectory",
    "Velocity",
    "WheelSpeed",
    "navigate",
    "read_config",
    "read_log",
]

# Names load on first use, so that `--help` and the nodes import only what they need.
_HOMES = dict.fromkeys(__all__, "core.records.samples") | {
    "InputError": "base.errors",
    "Navigator": "core.navigator",
    "SavedState": "core.records.saved",
    "Settings": "settings",
    "SinsgpsNode": "ros.nodes.embedded",
    "State": "core.records.state",
    "Trajectory": "offline.trajectory",
    "navigate": "offline.navigate",
    "read_config": "settings.config",
    "read_log": "logs.detect",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
