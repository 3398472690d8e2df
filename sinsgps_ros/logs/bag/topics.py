"""Which topic of a bag plays which role."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...base.errors import InputError
from ...settings import Settings
from ...settings.ros import VELOCITY_TYPES
from ..log import Log

IMU = "sensor_msgs/msg/Imu"
FIX = "sensor_msgs/msg/NavSatFix"
PRESSURE = "sensor_msgs/msg/FluidPressure"
TF = "tf2_msgs/msg/TFMessage"
REFERENCE = "std_msgs/msg/Float64MultiArray"
REFERENCE_TOPIC = "/sinsgps/reference"
"""Each message is one row of reference.csv, and the label of its one dimension is the kind of reference."""

_TYPES = {
    "imu": (IMU,),
    "fix": (FIX,),
    "velocity": tuple(f"geometry_msgs/msg/{name}" for name in VELOCITY_TYPES),
    "pressure": (PRESSURE,),
    "heading": (IMU, "geometry_msgs/msg/QuaternionStamped"),
}
_LABELS = {"imu": "IMU", "fix": "GPS fix", "velocity": "GPS velocity", "pressure": "barometer", "heading": "heading"}
_OWN_OUTPUT = r"/(sinsgps|ekf)/(fix|imu|datum)$"
_SOMETHING_ELSE = {
    "imu": r"heading",
    "velocity": r"cmd|command|setpoint|target|desired|wheel|odom|encoder|body|local|filter|angular|wind|air_?speed|dvl",
    "pressure": r"diff|dynamic|pitot|water|depth",
}
"""Names which say that a topic of the right type is not that sensor. Such a topic is used only if it is named."""
_OF_A_RECEIVER = r"gps|gnss|fix|navsat|ublox"


@dataclass
class BagLog(Log):
    topics: dict[str, str] = field(default_factory=dict)
    """The topic that was read for each role."""


def choose_topics(types: Mapping[str, str], settings: Settings, source: str, warnings: list[str]) -> dict[str, str]:
    """The topic of each role that has one. ``types`` has the message type of each topic that has messages."""
    chosen: dict[str, str] = {}
    defaults = Settings().topics
    for role, accepted in _TYPES.items():
        name = getattr(settings.topics, role)
        candidates = sorted(topic for topic, kind in types.items() if kind in accepted)
        if not name and role not in ("imu", "fix"):
            continue
        if named := [topic for topic in candidates if topic.strip("/") == name.strip("/")]:
            chosen[role] = named[0]
        elif name != getattr(defaults, role):
            problem = f"{source}: no {_LABELS[role]} messages on {name!r}; candidates: {_listed(candidates)}"
            if role in ("imu", "fix", "velocity"):
                raise InputError(problem)
            warnings.append(problem)  # presets name an aid that a vehicle may not have
        elif role != "heading":  # whose types say nothing of its convention
            chosen |= _by_type(role, candidates, types, chosen.get("fix", ""), source, warnings)
    return chosen


def _by_type(
    role: str, candidates: list[str], types: Mapping[str, str], fix: str, source: str, warnings: list[str]
) -> dict[str, str]:
    label = _LABELS[role]
    cure = "topics.pressure" if role == "pressure" else f"--{role}-topic"
    candidates = [t for t in candidates if not re.search(_OWN_OUTPUT, t)]
    if role == "velocity":  # most Vector3Stamped topics are angles or magnetic fields
        candidates = [t for t in candidates if "Vector3" not in types[t] or re.search("vel|speed", t, re.I)]
    likely = [t for t in candidates if role == "fix" or not re.search(_SOMETHING_ELSE[role], t, re.I)]
    if role == "velocity":
        beside_fix = [t for t in likely if t.startswith((fix, fix.rpartition("/")[0] + "/"))]
        likely = [t for t in beside_fix or likely if re.search(_OF_A_RECEIVER, t, re.I)] or beside_fix or likely
    if len(likely) == 1:
        if role == "velocity" and not re.search(_OF_A_RECEIVER, likely[0], re.I) and likely[0] != "/vel":
            warnings.append(f"{source}: took {_listed(likely)} as the {label}; if it is not, pass {cure} ''")
        return {role: likely[0]}
    if len(likely) > 1 and role != "pressure":
        raise InputError(f"{source}: several topics could be the {label}: {_listed(likely)}; choose one with {cure}")
    if role in ("imu", "fix"):
        wanted, topics = _TYPES[role][0], _listed(sorted(types))
        raise InputError(f"{source}: no {label} topic ({wanted}) in this bag, which has messages on: {topics}")
    if candidates:
        warnings.append(f"{source}: no {label} is used; if one of {_listed(candidates)} is that, name it with {cure}")
    return {}


def _listed(topics: list[str], most: int = 20) -> str:
    shown = (topic if topic.isprintable() else repr(topic) for topic in topics[:most])
    return (", ".join(shown) or "none") + (f" and {len(topics) - most} more" if len(topics) > most else "")
