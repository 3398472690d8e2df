"""ArduPilot DataFlash logs, binary or text, through pymavlink."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import islice
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from ...core.maths.vector import Array
from ...settings import Settings
from ..log import SEA_LEVEL, Log, Remark
from ..spool import Spool
from ..streams import count_dropped, cut_short
from .ardupilot.flight import add_messages
from .ardupilot.remarks import add_remarks, armed_states
from .ardupilot.tables import FIELDS, Tables
from .remarks import message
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
_EVENTS = ("EV", "ERR", "MODE", "CAM", "MSG")
"""In old logs these have no time, so they take that of the IMU's messages around them."""
_TIMES = ("TimeUS", "TimeMS", "T")
_TEXT, _PLACE = "Message", "place in the file"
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
            source = _Source(reader, _binary_columns if is_binary else _text_columns)
            tables, messages = _read_tables(log, source), _read_texts(source)
            parameters = {item.Name: item.Value for item in _messages(reader, "PARM")}
            if is_binary:
                log.warnings += _damage(path, reader, bool(armed_states(tables)[-1:, 1].any()))
            elif reader.data_map[-1:] != b"\n":
                log.warnings.append(cut_short(path))
    with np.errstate(all="ignore"):
        add_messages(log, path, tables, parameters, settings)
        add_remarks(log, tables, messages)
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


class _Source:
    """The messages of a binary log or a text log, as blocks of columns."""

    def __init__(self, reader: Any, read: Callable[[Any, str, set[str]], Iterator[dict[str, Array]]]) -> None:
        self._reader, self._read = reader, read

    def blocks(self, name: str, fields: set[str]) -> Iterator[tuple[Array, dict[str, Array]]]:
        """Each with its seconds since boot, or NaN."""
        for columns in self._read(self._reader, name, {*fields, *_TIMES}):
            # In old GPS messages, TimeMS is the time of the GPS week.
            milliseconds = columns.get("T" if name.startswith("GPS") else "TimeMS")
            if "TimeUS" in columns:
                yield columns["TimeUS"] / 1e6, columns
            elif milliseconds is not None:
                yield milliseconds / 1e3, columns
            elif name in _EVENTS and len(self._clock):
                yield np.interp(columns[_PLACE], *self._clock.T), columns
            else:
                yield columns[_PLACE] * nan, columns

    @cached_property
    def _clock(self) -> Array:
        """Rows of a place in the file and the IMU's time there."""
        parts = (np.column_stack([columns[_PLACE], seconds]) for seconds, columns in self.blocks("IMU", set()))
        return np.concatenate([np.empty((0, 2)), *parts])


def _read_tables(log: Log, source: _Source) -> Tables:
    """For each message and instance, rows of seconds since boot and its fields, with NaN for one that it lacks."""
    tables: Tables = defaultdict(dict)
    for logged in (*FIELDS, *_NUMBERED):
        name, number = _NUMBERED.get(logged, (logged, 0))
        for seconds, columns in source.blocks(logged, {*FIELDS[name], *_INSTANCE_FIELDS}):
            rows = np.column_stack([seconds, *(columns.get(field, seconds * nan) for field in FIELDS[name])])
            instances = next((columns[f] for f in _INSTANCE_FIELDS if f in columns), np.full(len(rows), number))
            usable = np.isfinite(seconds) & np.isfinite(instances)
            count_dropped(log, f"{name} message without a time since boot", int((~usable).sum()))
            for instance in np.unique(instances[usable]):
                table = tables[name].setdefault(int(instance), Spool(("t", *FIELDS[name])))
                table.extend(rows[usable & (instances == instance)])
    return tables


def _read_texts(source: _Source) -> list[Remark]:
    """From 4.7 on, a long text comes in parts that Seq numbers."""
    texts: list[tuple[float, str]] = []
    for seconds, columns in source.blocks("MSG", {_TEXT, "Seq"}):
        for t, text, part in zip(seconds.tolist(), columns.get(_TEXT, ()), columns.get("Seq", 0 * seconds)):
            if part > 0 and texts:
                texts[-1] = texts[-1][0], texts[-1][1] + str(text)
            else:
                texts.append((t, str(text)))
    return [message(t, text) for t, text in texts]


def _binary_columns(reader: Any, name: str, wanted: set[str]) -> Iterator[dict[str, Array]]:
    """In blocks, by pymavlink's index and its description of the message: far quicker than one object each."""
    if name not in reader.name_to_id:
        return
    form = reader.formats[reader.name_to_id[name]]
    codes = [DFReader.FORMAT_TO_STRUCT[letter][0] for letter in form.msg_fmts]
    layout = np.dtype(
        [(f"f{n}", f"S{code[:-1]}" if code.endswith("s") else f"<{code}") for n, code in enumerate(codes)]
    )
    offsets = reader.offsets[form.type]
    for start in range(0, len(offsets), _BLOCK):
        whole = [offset for offset in offsets[start : start + _BLOCK] if offset + form.len <= reader.data_len]
        records = np.frombuffer(b"".join(reader.data_map[at + 3 : at + form.len] for at in whole), layout)
        yield {_PLACE: np.array(whole, float)} | {
            field: _decoded(records[f"f{n}"])
            if field == _TEXT
            else records[f"f{n}"].astype(float) * (form.msg_mults[n] or 1.0)
            for n, field in enumerate(form.columns[: len(codes)])
            if field in wanted
        }


def _decoded(texts: Array) -> Array:
    return np.array([bytes(text).partition(b"\0")[0].decode(errors="replace") for text in texts])


def _text_columns(reader: Any, name: str, wanted: set[str]) -> Iterator[dict[str, Array]]:
    def value(item: Any, field: str) -> float | str:
        try:
            return str(getattr(item, field)) if field == _TEXT else float(getattr(item, field))
        except ValueError:
            return nan

    items = ((reader.offset, item) for item in _messages(reader, name))
    while block := list(islice(items, _BLOCK)):
        columns = {f: np.array([value(item, f) for _, item in block]) for f in wanted & set(block[0][1].fmt.columns)}
        yield columns | {_PLACE: np.array([place for place, _ in block], float)}


def _messages(reader: Any, name: str) -> Iterator[Any]:
    reader.rewind()
    while name in reader.name_to_id and (item := reader.recv_match(type=name, strict=True)) is not None:
        yield item
