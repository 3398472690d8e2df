"""Which topic of a bag plays which role."""

import re
from collections.abc import Mapping

from ...base.errors import InputError
from ...messages.sensors import SENSORS
from ...messages.sensors.declaration import is_version_of
from ...messages.sensors.gps import FIX
from ...settings import Settings

TF = "tf2_msgs/msg/TFMessage"
REFERENCE = "std_msgs/msg/Float64MultiArray"
REFERENCE_TOPIC = "/sinsgps/reference"
"""Each message is one row of reference.csv, and the label of its one dimension is the kind of reference."""

_MAIN_ROLES = ("imu", "fix", "velocity")
"""Each has a command-line option, and doubt about its topic is an error, not a warning."""
_OWN_OUTPUT = r"/(sinsgps|ekf)/(fix|imu|datum|wind|airspeed)$"
_OF_A_RECEIVER = r"gps|gnss|fix|navsat|ublox"


def choose_topics(types: Mapping[str, str], settings: Settings, source: str, warnings: list[str]) -> dict[str, str]:
    """The topic of each role that has one. ``types`` has the message type of each topic that has messages."""
    chosen: dict[str, str] = {}
    defaults = Settings().topics
    for role, sensor in SENSORS.items():
        name = sensor.topic(settings)
        candidates = sorted(
            topic for topic, kind in types.items() if kind in sensor.message_types + sensor.optional_types
        )
        if not name and role not in ("imu", "fix"):
            continue
        wanted = [each.strip("/") for each in sensor.topics(settings)]
        if named := [topic for each in wanted for topic in candidates if is_version_of(each, topic.strip("/"))]:
            chosen[role] = named[0]
        elif name != getattr(defaults, role):
            problem = f"{source}: no {sensor.label} messages on {name!r}; candidates: {_listed(candidates)}"
            if role in _MAIN_ROLES:
                raise InputError(problem)
            warnings.append(problem)  # presets name an aid that a vehicle may not have
        elif sensor.found_by_type and not (role == "velocity" and types[chosen["fix"]] in FIX.optional_types):
            chosen |= _by_type(role, candidates, types, chosen.get("fix", ""), source, warnings)
    return chosen


def _by_type(
    role: str, candidates: list[str], types: Mapping[str, str], fix: str, source: str, warnings: list[str]
) -> dict[str, str]:
    label, other_topics = SENSORS[role].label, SENSORS[role].other_topics
    cure = f"--{role}-topic" if role in _MAIN_ROLES else f"topics.{role}"
    candidates = [t for t in candidates if not re.search(_OWN_OUTPUT, t)]
    candidates = [t for t in candidates if types[t] in SENSORS[role].message_types] or candidates
    if role == "velocity":  # most Vector3Stamped topics are angles or magnetic fields
        candidates = [t for t in candidates if "Vector3" not in types[t] or re.search("vel|speed", t, re.I)]
    likely = [t for t in candidates if not (other_topics and re.search(other_topics, t, re.I))]
    if role == "velocity":
        beside_fix = [t for t in likely if t.startswith((fix, fix.rpartition("/")[0] + "/"))]
        likely = [t for t in beside_fix or likely if re.search(_OF_A_RECEIVER, t, re.I)] or beside_fix or likely
    if len(likely) == 1:
        if role == "velocity" and not re.search(_OF_A_RECEIVER, likely[0], re.I) and likely[0] != "/vel":
            warnings.append(f"{source}: took {_listed(likely)} as the {label}; if it is not, pass {cure} ''")
        return {role: likely[0]}
    if len(likely) > 1 and role in _MAIN_ROLES:
        raise InputError(f"{source}: several topics could be the {label}: {_listed(likely)}; choose one with {cure}")
    if role in ("imu", "fix"):
        wanted, topics = SENSORS[role].message_types[0], _listed(sorted(types))
        raise InputError(f"{source}: no {label} topic ({wanted}) in this bag, which has messages on: {topics}")
    if candidates:
        warnings.append(f"{source}: no {label} is used; if one of {_listed(candidates)} is that, name it with {cure}")
    return {}


def _listed(topics: list[str], most: int = 20) -> str:
    shown = (topic if topic.isprintable() else repr(topic) for topic in topics[:most])
    return (", ".join(shown) or "none") + (f" and {len(topics) - most} more" if len(topics) > most else "")
