"""What diagnostics say of each aid."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from ...core.records.state import AidStatus, Status

DISTRUSTED = {"suspect": "suspect", "refused": "refused", "probation": "on probation"}

_SENSOR_OF = dict.fromkeys(["position", "velocity", "height", "climb", "course"], "gps") | {
    "pressure": "barometer",
    "airspeed": "pitot",
    "position_fix": "position",
}
"""Its name in ``use.*``, where that is not the start of the aid's own."""
_STAND_INS = {
    "gps_2.position": ("the second GPS", 10.0),
    "position_fix": ("position fixes", 600.0),
    "odometry": ("odometry", 10.0),
    "speed": ("wheel speed", 10.0),
    "flow": ("optical flow", 10.0),
}
"""The aids that can take the GPS's place: their names, and the seconds for which one measurement counts."""


def stand_ins(status: Status, now: float, in_use: Mapping[str, bool]) -> list[str]:
    """Those of them on which the solution rests at that time of the IMU's."""
    return [
        label
        for name, (label, lasts) in _STAND_INS.items()
        if name in status.aids and abs(now - status.aids[name].last_fused) < lasts and _is_on(name, in_use)
    ]


def describe(name: str, aid: AidStatus, in_use: Mapping[str, bool]) -> tuple[bytes, str, dict[str, object]]:
    """The level, message and values of its status."""
    if not _is_on(name, in_use):
        level, text = DiagnosticStatus.OK, "turned off"
    elif aid.trust in DISTRUSTED or aid.ratio > 1.0:
        level, text = DiagnosticStatus.WARN, DISTRUSTED.get(aid.trust, "rejecting")
    else:
        level, text = DiagnosticStatus.OK, "in use" if aid.fused else "not used yet"
    values = {"innovation ratio": f"{aid.ratio:.2f}", "fused": aid.fused, "rejected": aid.rejected}
    return level, text, values | {"resets": aid.resets, "trust": aid.trust}


def _is_on(name: str, in_use: Mapping[str, bool]) -> bool:
    return in_use.get(_SENSOR_OF.get(name, name.partition(".")[0]), True)
