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

from ...core.maths.vector import Array
from ...settings import Settings
from ..log import SEA_LEVEL, Log
from ..spool import Spool
from ..streams import count_dropped, cut_short
from .ardupilot import FIELDS, Tables, add_messages, ends_armed
from .streams import parsing

_NUMBERED = {
    "IMU2": ("IMU", 1),
    "IMU3": ("IMU", 2),
    "GPS2": ("GPS", 1),
    "GPA2": ("GPA", 1),
    "UBY1": ("UBX1", 1),
    "BAR2": ("BARO", 1),
    "BAR3": ("BARO", 2),
    "MAG2": ("MAG", 1),
    "MAG3": ("MAG", 2),
    "ASP2": ("ARSP", 1),
}
"""Before messages had an instance field, each further sensor had a name of its own."""
_INSTANCE_FIELDS = ("I", "C", "Instance", "IMU")
_BLOCK = 8192
_PADDING = 528
"""Bytes of filler with which a log from flash memory may end."""
_SECTOR = 512
"""The logger writes whole sectors, so switching off leaves a file that ends within a message."""


def read_dataflash(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="dataflash", height_datum=SEA_LEVEL, files=[path])
    with path.open("rb") as file:
        is_binary = b"\xa3\x95\x80" in file.read(4096)
    with parsing(path, "DataFlash log"), _no_native_messages(), np.errstate(all="ignore"):
        reader = _open(path, is_binary)
        with closing(reader):
            tables = _read_tables(log, reader, is_binary)
            parameters = {item.Name: item.Value for item in _messages(reader, "PARM")}
            if is_binary:
                log.warnings += _damage(path, reader, ends_armed(tables))
            elif reader.data_map[-1:] != b"\n":
                log.warnings.append(cut_short(path))
    with np.errstate(all="ignore"):
        add_messages(log, path, tables, parameters, settings)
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


def _damage(path: Path, reader: Any, armed: bool) -> list[str]:
    indexed = [(offsets, reader.formats[kind].len) for kind in reader.formats if len(offsets := reader.offsets[kind])]
    end = max((offsets[-1] + length for offsets, length in indexed), default=0)
    skipped = end - sum(len(offsets) * length for offsets, length in indexed)
    warnings = [f"{path}: the log is damaged; {skipped} unreadable bytes were skipped"] if skipped > 0 else []
    within_message = end > reader.data_len or re.match(b"\xa3(\x95|$)", reader.data_map[end : end + 2])
    switched_off = reader.data_len % _SECTOR == 0 and not armed
    if reader.data_len - end >= _PADDING or (within_message and not switched_off):
        warnings.append(cut_short(path))
    return warnings


def _read_tables(log: Log, reader: Any, is_binary: bool) -> Tables:
    """For each message and instance, rows of seconds since boot and its fields, with NaN for one that it lacks."""
    tables: Tables = defaultdict(dict)
    for message in (*FIELDS, *_NUMBERED):
        name, number = _NUMBERED.get(message, (message, 0))
        wanted = {*FIELDS[name], *_INSTANCE_FIELDS, "TimeUS", "TimeMS", "T"}
        for columns in (
            _binary_columns(reader, message, wanted) if is_binary else _text_columns(reader, message, wanted)
        ):
            unknown = np.full(max(map(len, columns.values()), default=0), nan)
            # In old GPS messages, TimeMS is the time of the GPS week.
            milliseconds = columns.get("T" if name == "GPS" else "TimeMS", unknown)
            seconds = columns["TimeUS"] / 1e6 if "TimeUS" in columns else milliseconds / 1e3
            rows = np.column_stack([seconds, *(columns.get(field, unknown) for field in FIELDS[name])])
            instances = next((columns[f] for f in _INSTANCE_FIELDS if f in columns), np.full(len(rows), number))
            usable = np.isfinite(seconds) & np.isfinite(instances)
            if name != "EV":  # old events have no time, and are no samples
                count_dropped(log, f"{name} message without a time since boot", int((~usable).sum()))
            for instance in np.unique(instances[usable]):
                table = tables[name].setdefault(int(instance), Spool(("t", *FIELDS[name])))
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
