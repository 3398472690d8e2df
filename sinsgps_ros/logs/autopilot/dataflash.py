"""ArduPilot DataFlash logs, binary or text, through pymavlink."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...core.records.samples import Pressure
from ...settings import Settings
from ..log import Log
from ..spool import Spool
from ..streams import count_dropped, cut_short
from .streams import SEA_LEVEL, add_aids, add_imu, no_such_instance, parsing, positive, set_geometry, set_reference

_VELOCITY = ("VN", "VE", "VD")
_FIELDS = {
    "IMU": ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ"),
    "GPS": ("Status", "Lat", "Lng", "Alt", "Spd", "GCrs", "VZ"),
    "GPA": ("HAcc", "VAcc", "SAcc", "VV"),
    "UBX3": ("hAcc", "vAcc", "sAcc", "VV"),
    "BARO": ("Press",),
    "ATT": ("Roll", "Pitch", "Yaw"),
    "POS": ("Lat", "Lng", "Alt"),
    **dict.fromkeys(["XKF1", "NKF1", "EKF1"], _VELOCITY),
}
_NUMBERED = {"IMU2": ("IMU", 1), "IMU3": ("IMU", 2), "GPS2": ("GPS", 1), "GPA2": ("GPA", 1), "BAR2": ("BARO", 1)}
"""Before messages had an instance field, each further sensor had a name of its own."""
_INSTANCE_FIELDS = ("I", "C", "Instance")
_SAME_EPOCH = 0.1
"""Seconds between a GPS message and the accuracies that belong to it."""
_BLOCK = 8192
_PADDING = 528
"""Bytes of filler with which a log from flash memory may end."""

_Tables = dict[str, dict[int, Spool]]


def read_dataflash(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="dataflash", height_datum=SEA_LEVEL, files=[path])
    with path.open("rb") as file:
        is_binary = b"\xa3\x95\x80" in file.read(4096)
    with parsing(path, "DataFlash log"), _no_native_messages(), np.errstate(all="ignore"):
        reader = _open(path, is_binary)
        with closing(reader):
            log.warnings += _damage(path, reader) if is_binary else [cut_short(path)] * (reader.data_map[-1:] != b"\n")
            tables = _read_tables(log, reader, is_binary)
            parameters = {item.Name: item.Value for item in _messages(reader, "PARM")}
    imu = _imu_instance(path, tables, settings.log.imu_instance)
    gps = _gps_instance(path, tables, settings.log.gps_instance)
    with np.errstate(all="ignore"):
        for block in tables["IMU"][imu].blocks():
            add_imu(log, block, settings)
        t, status, lat, lon, alt, speed, course, down = tables["GPS"][gps].rows().T
        std_h, std_v, std_speed, has_down = _accuracies(tables, gps, t).T
        north, east = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
        fixes = np.column_stack([t, lat, lon, alt, std_h, std_v])
        velocities = np.column_stack([t, north, east, np.where(has_down == 0, nan, down), std_speed, std_speed])
        add_aids(log, fixes, velocities, status >= 3, {Pressure: positive(_first(tables, "BARO"))}, settings)
        set_reference(log, _first(tables, "ATT"), _first(tables, "POS"), _first(tables, "XKF1", "NKF1", "EKF1"))
    set_geometry(log, parameters, f"INS_POS{imu + 1}_", [f"GPS_POS{gps + 1}_", f"GPS{gps + 1}_POS_"], settings)
    return log


def _open(path: Path, is_binary: bool) -> Any:
    """A reader that skips the search for UTC, which is slow without a fix and fails on some logs."""
    base = DFReader.DFReader_binary if is_binary else DFReader.DFReader_text
    return type("Reader", (base,), {"init_clock": lambda _: None})(str(path))


@contextmanager
def _no_native_messages() -> Iterator[None]:
    """pymavlink's compiled indexer writes a line to the process's standard error for every damaged byte."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as null:
            os.dup2(null.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _damage(path: Path, reader: Any) -> list[str]:
    indexed = [(offsets, reader.formats[kind].len) for kind in reader.formats if len(offsets := reader.offsets[kind])]
    end = max((offsets[-1] + length for offsets, length in indexed), default=0)
    skipped = end - sum(len(offsets) * length for offsets, length in indexed)
    warnings = [f"{path}: the log is damaged; {skipped} unreadable bytes were skipped"] if skipped > 0 else []
    if not 0 <= reader.data_len - end < _PADDING or re.match(b"\xa3(\x95|$)", reader.data_map[end : end + 2]):
        warnings.append(cut_short(path))
    return warnings


def _read_tables(log: Log, reader: Any, is_binary: bool) -> _Tables:
    """For each message and instance, rows of seconds since boot and its fields, with NaN for one that it lacks."""
    tables: _Tables = defaultdict(dict)
    for message in (*_FIELDS, *_NUMBERED):
        name, number = _NUMBERED.get(message, (message, 0))
        wanted = {*_FIELDS[name], *_INSTANCE_FIELDS, "TimeUS", "TimeMS", "T"}
        for columns in (
            _binary_columns(reader, message, wanted) if is_binary else _text_columns(reader, message, wanted)
        ):
            unknown = np.full(max(map(len, columns.values()), default=0), nan)
            # In old GPS messages, TimeMS is the time of the GPS week.
            milliseconds = columns.get("T" if name == "GPS" else "TimeMS", unknown)
            seconds = columns["TimeUS"] / 1e6 if "TimeUS" in columns else milliseconds / 1e3
            rows = np.column_stack([seconds, *(columns.get(field, unknown) for field in _FIELDS[name])])
            instances = next((columns[f] for f in _INSTANCE_FIELDS if f in columns), np.full(len(rows), number))
            usable = np.isfinite(seconds) & np.isfinite(instances)
            count_dropped(log, f"{name} message without a time since boot", int((~usable).sum()))
            for instance in np.unique(instances[usable]):
                table = tables[name].setdefault(int(instance), Spool(("t", *_FIELDS[name])))
                table.extend(rows[usable & (instances == instance)])
    return tables


def _binary_columns(reader: Any, message: str, wanted: set[str]) -> Iterator[dict[str, Array]]:
    """In blocks, by pymavlink's index and its description of the message: far quicker than one object each."""
    if message not in reader.name_to_id:
        return
    form = reader.formats[reader.name_to_id[message]]
    codes = [DFReader.FORMAT_TO_STRUCT[letter][0] for letter in form.msg_fmts]
    layout = np.dtype(
        [(f"f{n}", f"S{code[:-1]}" if code.endswith("s") else f"<{code}") for n, code in enumerate(codes)]
    )
    offsets = reader.offsets[form.type]
    for start in range(0, len(offsets), _BLOCK):
        whole = (offset for offset in offsets[start : start + _BLOCK] if offset + form.len <= reader.data_len)
        records = np.frombuffer(b"".join(reader.data_map[at + 3 : at + form.len] for at in whole), layout)
        yield {
            field: records[f"f{n}"].astype(float) * (form.msg_mults[n] or 1.0)
            for n, field in enumerate(form.columns[: len(codes)])
            if field in wanted
        }


def _text_columns(reader: Any, message: str, wanted: set[str]) -> Iterator[dict[str, Array]]:
    def number(item: Any, field: str) -> float:
        try:
            return float(getattr(item, field))
        except ValueError:
            return nan

    items = _messages(reader, message)
    while block := list(islice(items, _BLOCK)):
        yield {f: np.array([number(item, f) for item in block]) for f in wanted & set(block[0].fmt.columns)}


def _messages(reader: Any, message: str) -> Iterator[Any]:
    reader.rewind()
    while message in reader.name_to_id and (item := reader.recv_match(type=message, strict=True)) is not None:
        yield item


def _imu_instance(path: Path, tables: _Tables, wanted: int) -> int:
    if not tables["IMU"]:
        raise InputError(f"{path}: no IMU messages in this log; turn on IMU logging in the autopilot's LOG_BITMASK")
    if wanted >= 0 and wanted not in tables["IMU"]:
        raise no_such_instance(path, "IMU", wanted, list(tables["IMU"]))
    return wanted if wanted >= 0 else min(tables["IMU"])


def _gps_instance(path: Path, tables: _Tables, wanted: int) -> int:
    present = sorted(tables["GPS"])
    if not present:
        raise InputError(f"{path}: no GPS data with a time since boot; position cannot be found from an IMU alone")
    if wanted >= 0 and wanted not in present:
        raise no_such_instance(path, "GPS", wanted, present)
    with_fix = (instance for instance in present if (tables["GPS"][instance]["Status"] >= 3).any())
    return wanted if wanted >= 0 else next(with_fix, present[0])


def _accuracies(tables: _Tables, instance: int, times: Array) -> Array:
    """At each time, the fields of the nearest accuracy message; NaN if none is near."""
    source = tables["GPA"].get(instance) or tables["UBX3"].get(instance)
    if source is None:
        return np.full((len(times), 4), nan)
    rows = source.rows()
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    nearest = rows[np.searchsorted((rows[1:, 0] + rows[:-1, 0]) / 2, times)]
    return np.where(np.abs(nearest[:, :1] - times[:, None]) <= _SAME_EPOCH, nearest[:, 1:], nan)


def _first(tables: _Tables, *names: str) -> Array:
    """The rows of the lowest instance of the first of these messages that the log has."""
    instances = next((tables[name] for name in names if tables[name]), None)
    return instances[min(instances)].rows() if instances else np.empty((0, 1 + len(_FIELDS[names[0]])))
