"""Which topic of a bag plays which role."""

import re
from collections.abc import Mapping

from ...base.errors import InputError
from ...messages.sensors import SENSORS
from ...messages.sensors.declaration import Sensor, is_version_of
from ...messages.sensors.gps import FIX, FIX_2
from ...messages.sensors.position import POSITION
from ...settings import Settings

TF = "tf2_msgs/msg/TFMessage"
REFERENCE = "std_msgs/msg/Float64MultiArray"
DATUM_TOPIC = "/sinsgps/datum"
REFERENCE_TOPIC = "/sinsgps/reference"
"""Each message is one row of reference.csv, and the label of its one dimension is the kind of reference."""

_MAIN_ROLES = ("imu", "fix", "velocity")
"""Each has a command-line option, and doubt about its topic is an error, not a warning."""
_OWN_OUTPUT = r"/(sinsgps|ekf)/(fix|imu|datum|wind|airspeed)$"
_OF_A_RECEIVER = r"gps|gnss|fix|navsat|ublox"


def choose_topics(types: Mapping[str, str], settings: Settings, source: str, warnings: list[str]) -> dict[str, str]:
    """The topic of each role that has one. ``types`` has the message type of each topic that has messages."""
    defaults = Settings()
    named = {role: topic for role, sensor in SENSORS.items() if (topic := _named(sensor, types, settings))}
    is_set = {role for role, sensor in SENSORS.items() if sensor.topic(settings) != sensor.topic(defaults)}
    claimed = {topic for role, topic in named.items() if role in is_set}
    taken = {*named.values(), *(each.written_topic for each in (POSITION, FIX_2))}
    chosen: dict[str, str] = {}
    for role, sensor in SENSORS.items():
        name, candidates = sensor.topic(settings), _of_its_types(sensor, types)
        if role in named:
            if role in is_set or role in _MAIN_ROLES or named[role] not in claimed:
                chosen[role] = named[role]
        elif not name and role != "imu":
            continue
        elif role in is_set:
            problem = f"{source}: no {sensor.label} messages on {name!r}; candidates: {_listed(candidates)}"
            if role in _MAIN_ROLES:
                raise InputError(problem)
            warnings.append(problem)  # presets name an aid that a vehicle may not have
        elif sensor.found_by_type and not (role == "velocity" and _has_no_velocity_topic(types, chosen)):
            free = [topic for topic in candidates if topic not in taken]
            chosen |= _by_type(role, free, types, chosen.get("fix", ""), source, warnings)
    return chosen


def _of_its_types(sensor: Sensor, types: Mapping[str, str]) -> list[str]:
    return sorted(topic for topic, kind in types.items() if kind in sensor.message_types + sensor.optional_types)


def _named(sensor: Sensor, types: Mapping[str, str], settings: Settings) -> str:
    """The topic that the settings name. An aid that is off by default is also found where sinsgps writes it."""
    wanted = [name for name in sensor.topics(settings) if name] + [sensor.written_topic] * (
        not sensor.topic(Settings())
    )
    candidates = _of_its_types(sensor, types)
    return next(
        (topic for name in wanted for topic in candidates if is_version_of(name.strip("/"), topic.strip("/"))), ""
    )


def _has_no_velocity_topic(types: Mapping[str, str], chosen: Mapping[str, str]) -> bool:
    """Whether there is no GPS, or one whose fixes hold its velocity."""
    return "fix" not in chosen or types[chosen["fix"]] in FIX.optional_types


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
        problem = f"{source}: no {label} topic ({wanted}) in this bag, which has messages on: {topics}"
        if role == "imu":
            raise InputError(problem)
        warnings.append(problem)
    elif candidates:
        warnings.append(f"{source}: no {label} is used; if one of {_listed(candidates)} is that, name it with {cure}")
    return {}


def _listed(topics: list[str], most: int = 20) -> str:
    shown = (topic if topic.isprintable() else repr(topic) for topic in topics[:most])
    return (", ".join(shown) or "none") + (f" and {len(topics) - most} more" if len(topics) > most else "")
