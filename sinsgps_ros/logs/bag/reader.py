"""rosbag2 and ROS 1 bags, converted exactly as the nodes convert live messages."""

import math
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...core.records.samples import Fix, Imu, PositionFix
from ...messages.inbound import Decoder
from ...messages.sensors import SENSORS
from ...messages.sensors.declaration import is_version_of
from ...messages.sensors.flow import OPTICAL_FLOW_RAD
from ...messages.sensors.gps import FIX
from ...messages.sensors.pitot import ROS1_VFR_HUD, VFR_HUD
from ...settings import Settings
from ..log import ELLIPSOID, REFERENCE_COLUMNS, SEA_LEVEL, Log
from ..spool import Spool
from ..streams import check_imu_rate, count_dropped
from ..utc import find_utc_offset
from .definitions import store_for, undefined
from .salvage import ZSTD_MAGIC, Record, unpacked
from .storage import BagFile, bag_files
from .topics import DATUM_TOPIC, REFERENCE, REFERENCE_TOPIC, TF, choose_topics

_UNREADABLE = "message that could not be decoded"
_EARLY_CHECK = 1000
"""IMU samples after which their rate is checked."""
_CLOCK_STEP = 100
_VFR_HUD = """std_msgs/Header header
float32 airspeed
float32 groundspeed
int16 heading
float32 throttle
float32 altitude
float32 climb"""
_OPTICAL_FLOW_RAD = """std_msgs/Header header
uint32 integration_time_us
float32 integrated_x
float32 integrated_y
float32 integrated_xgyro
float32 integrated_ygyro
float32 integrated_zgyro
int16 temperature
uint8 quality
uint32 time_delta_distance_us
float32 distance"""
_RANGE = "sensor_msgs/msg/Range"
_MAY_SHARE = {"odometry", "speed"}
"""An Odometry message holds both."""


@cache
def typestore(is_ros1: bool = False) -> Any:
    """The definitions that are the same in every distribution, so that a bag needs none of its own."""
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    if TF not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    store.register(get_types_from_msg(_VFR_HUD, ROS1_VFR_HUD if is_ros1 else VFR_HUD))
    store.register(get_types_from_msg(_OPTICAL_FLOW_RAD, OPTICAL_FLOW_RAD))
    return store


def read_bag(path: Path, settings: Settings) -> Log:
    path = path.parent if path.name == "metadata.yaml" else path
    log = Log(name=path.resolve().name, format="rosbag2", height_datum=ELLIPSOID)
    decoder = Decoder(settings)
    clock: list[tuple[float, float]] = []
    with ExitStack() as stack:
        files = _open(path, log, stack)
        types = {topic: kind for file in files for topic, kind in file.types.items()}
        _choose(log, files, types, settings, path)
        if "/ap/navsat" in log.topics.get("fix", ""):
            log.height_datum = SEA_LEVEL  # ArduPilot's, against the definition of NavSatFix
        static = [topic for topic, kind in types.items() if kind == TF and topic.rpartition("/")[2] == "tf_static"]
        for _, message in _messages(log, files, _nearest(static, log.topics["imu"])):
            decoder.add_transforms(message)
        roles = _roles(log, path)
        if "position" in log.topics and decoder.datum is None and types.get(DATUM_TOPIC) == FIX.written_type:
            for _, datum in _messages(log, files, [DATUM_TOPIC]):
                decoder.datum = math.radians(datum.latitude), math.radians(datum.longitude), datum.altitude
        for record, message in _messages(log, files, roles):
            for role in roles[record.topic]:
                for sample in decoder.decode(role, message, record.arrival / 1e9):
                    log.add(sample)
                    if isinstance(sample, Imu) and len(log.imu) % _CLOCK_STEP == 1:
                        clock.append((sample.t, record.arrival / 1e9))
                    elif isinstance(sample, Fix | PositionFix) and decoder.datum is None:
                        decoder.datum = sample.lat, sample.lon, sample.alt if math.isfinite(sample.alt) else 0.0
            if len(log.imu) == _EARLY_CHECK:
                _check_stamps(log, path)
        _check_stamps(log, path)
        if types.get(REFERENCE_TOPIC) == REFERENCE:
            _read_reference(log, files)
    log.geometry, log.utc_offset = decoder.geometry, _utc_offset(log, np.reshape(clock, (-1, 2)), settings)
    log.warnings += [f"{path}: {warning}" for warning in sorted(decoder.warnings)]
    for reason, count in decoder.dropped.items():
        count_dropped(log, reason, count)
    if _UNREADABLE in log.dropped:
        log.warnings.append(f"{path}: messages that could not be decoded were left out: {log.dropped[_UNREADABLE]}")
    return log


def _open(path: Path, log: Log, stack: ExitStack) -> list[BagFile]:
    paths = bag_files(path, log.warnings)
    log.files = paths + [file for file in [paths[0].parent / "metadata.yaml"] if file.is_file()]
    files = []
    for part in paths:
        try:
            files.append(BagFile(part, stack, log.warnings))
        except InputError as error:
            if len(paths) == 1:
                raise
            log.warnings.append(f"{error}; the bag's other parts were read")
    if not files:
        raise InputError(f"{path}: none of this bag's {len(paths)} parts could be read")
    if files[0].is_ros1:
        log.format = "rosbag1"
    return files


def _choose(log: Log, files: list[BagFile], types: dict[str, str], settings: Settings, path: Path) -> None:
    """Among the topics that can be decoded."""
    optional = {kind for sensor in SENSORS.values() for kind in sensor.optional_types}
    unknown = {kind for file in files for kind in optional & set(file.types.values()) if not _store(file, kind)}
    doubts = [undefined(kind) for kind in sorted(unknown)]
    known = {topic: "" if kind in unknown else kind for topic, kind in types.items()}
    try:
        log.topics = choose_topics(known, settings, str(path), log.warnings)
    except InputError as error:
        raise InputError("; ".join([str(error), *doubts[-1:]])) from None
    named = {name.strip("/") for sensor in SENSORS.values() for name in sensor.topics(settings)}
    missed = [topic for topic in types if not known[topic] and any(is_version_of(n, topic.strip("/")) for n in named)]
    log.warnings += [f"{path}: {topic} is not read: {undefined(types[topic])}" for topic in missed]


def _store(file: BagFile, kind: str) -> Any:
    standard = typestore(file.is_ros1)
    return (
        standard
        if kind in standard.types
        else None
        if file.is_ros1
        else store_for(kind, file.definitions.get(kind, ""))
    )


def _roles(log: Log, path: Path) -> dict[str, list[str]]:
    """The roles of each topic."""
    roles: dict[str, list[str]] = {}
    for role, topic in log.topics.items():
        roles.setdefault(topic, []).append(role)
        if (first := roles[topic][0]) != role and {first, role} != _MAY_SHARE:
            cure = "to use its yaw, set imu.use_orientation" if (first, role) == ("imu", "heading") else "name another"
            raise InputError(f"{path}: topics.{role} is the {SENSORS[first].label}'s topic; {cure}")
    return roles


def _nearest(static: list[str], imu_topic: str) -> list[str]:
    """Where each robot has its own /tf_static, the one in the IMU's namespace."""
    return [topic for topic in static if imu_topic.startswith(topic.removesuffix("tf_static"))] or static


def _messages(log: Log, files: list[BagFile], topics: Collection[str]) -> Iterator[tuple[Record, Any]]:
    for file in files:
        stores = {topic: _store(file, file.types[topic]) for topic in topics if topic in file.types}
        for record in file.records(topics) if stores else ():
            if record.type != file.types[record.topic]:
                count_dropped(log, "message of another type on the same topic", 1)
                continue
            try:
                store = stores[record.topic]
                deserialize = store.deserialize_ros1 if file.is_ros1 else store.deserialize_cdr
                is_packed = not file.is_ros1 and record.data[:4] == ZSTD_MAGIC
                data = unpacked(record.data, b"zstd") if is_packed else record.data
                message = _range(data) if record.type == _RANGE and not file.is_ros1 else deserialize(data, record.type)
            except Exception:  # the generated parsers fail in many ways on damaged bytes
                count_dropped(log, _UNREADABLE, 1)
            else:
                yield record, message


def _utc_offset(log: Log, clock: Array, settings: Settings) -> float | None:
    """By the first of these that are dates: the GPS's stamps, the IMU's, and the times at which those were recorded."""
    fixes = log.stream(Fix)[:, 0]
    pairs = [(fixes + settings.gps.time_offset, fixes)] * bool(settings.gps.time_offset)
    offsets = (find_utc_offset(*pair) for pair in (*pairs, (clock[:, 0], clock[:, 0]), (clock[:, 0], clock[:, 1])))
    return next((offset for offset in offsets if offset is not None), None)


def _range(data: bytes) -> Any:
    """Humble's message lacks the last field, the variance."""
    try:
        return typestore().deserialize_cdr(data, _RANGE)
    except Exception:  # as on damaged bytes
        return typestore().deserialize_cdr(bytes(data) + bytes(4), _RANGE)


def _check_stamps(log: Log, path: Path) -> None:
    times = log.imu.rows(0, _EARLY_CHECK)[:, 0]
    if len(times) > 1 and not times.any():
        raise InputError(f"{path}: the messages on {log.topics['imu']} have no stamps; set use_arrival_time: true")
    check_imu_rate(times, f"{path}, {log.topics['imu']}")


def _read_reference(log: Log, files: list[BagFile]) -> None:
    log.reference, log.reference_kind = Spool(REFERENCE_COLUMNS), "unstated"
    for _, message in _messages(log, files, [REFERENCE_TOPIC]):
        if len(message.data) == len(REFERENCE_COLUMNS):
            log.reference.append(message.data.tolist())
            if message.layout.dim and message.layout.dim[0].label in ("truth", "onboard"):
                log.reference_kind = message.layout.dim[0].label
