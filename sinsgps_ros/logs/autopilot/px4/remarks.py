"""PX4's flight modes, arming and photos."""

from collections.abc import Iterable

import numpy as np

from ...log import Log, Remark
from ..remarks import arming, modes, set_camera_events, set_remarks
from .topics import Topics, optional

_MODES = {
    **dict(enumerate(("Manual", "Altitude", "Position", "Mission", "Hold", "Return"))),
    10: "Acro",
    **dict(enumerate(("Descend", "Termination", "Offboard", "Stabilized", "Rattitude", "Takeoff", "Land"), 12)),
    **dict(enumerate(("Follow me", "Precision land", "Orbit", "VTOL takeoff"), 19)),
    **{23 + number: f"External {1 + number}" for number in range(8)},
}
"""By ``nav_state``. 6 to 9 and 11 are left out, as their meanings have changed between versions."""
_ARMED = 2


def add_remarks(log: Log, topics: Topics, messages: Iterable[Remark]) -> None:
    """A camera's feedback marks the shutter, and so comes before the commands to it."""
    states = optional(topics, "vehicle_status", "arming_state")
    armed = arming(np.column_stack([states[:, 0], states[:, 1] == _ARMED]))
    set_remarks(log, [*modes(optional(topics, "vehicle_status", "nav_state"), _MODES.get), *armed, *messages])
    captures = optional(topics, "camera_capture", "seq", "result")
    triggers = optional(topics, "camera_trigger", "seq", "feedback")
    set_camera_events(
        log,
        triggers[triggers[:, 2] == 1, :2],
        captures[captures[:, 2] != 0, :2],
        optional(topics, "camera_trigger", "seq"),
    )
