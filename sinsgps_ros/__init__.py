"""Position, velocity and attitude from a low-cost IMU and a GPS.

The names in ``__all__`` are the public API (docs/library.md). Every other name and module is internal.

Samples and states are in SI units and radians. The navigation frame ``n`` is north-east-down on WGS84 and the body
frame ``b`` is forward-right-down. A vector's name ends in its frame, and quaternions are (w, x, y, z), body to
navigation. Trajectories, like the files they are written to, give angles in degrees.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.offline import navigate
    from .analysis.trajectory import Trajectory
    from .core.navigator import Navigator
    from .core.samples import Fix, Heading, Imu, Pressure, Velocity
    from .core.state import State
    from .errors import InputError
    from .logs.config import read_config
    from .logs.detect import read_log
    from .settings import Settings

__version__ = "1.0.0"
__all__ = [
    "Fix",
    "Heading",
    "Imu",
    "InputError",
    "Navigator",
    "Pressure",
    "Settings",
    "State",
    "Trajectory",
    "Velocity",
    "navigate",
    "read_config",
    "read_log",
]

# Names load on first use, so that `--help` and the nodes import only what they need.
_HOMES = {
    **dict.fromkeys(["Fix", "Heading", "Imu", "Pressure", "Velocity"], "core.samples"),
    "InputError": "errors",
    "Navigator": "core.navigator",
    "Settings": "settings",
    "State": "core.state",
    "Trajectory": "analysis.trajectory",
    "navigate": "analysis.offline",
    "read_config": "logs.config",
    "read_log": "logs.detect",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
