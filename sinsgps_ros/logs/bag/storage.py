"""The files of a rosbag2 or a ROS 1 bag, as topics and serialised messages."""

import re
import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import yaml
from rosbags import rosbag1, rosbag2

from ...base.errors import InputError
from ...base.text import excerpt
from ..scratch import temporary_folder
from ..streams import cut_short
from .salvage import ZSTD_MAGIC, Record, scan_mcap, scan_ros1, scan_sqlite, unpack_file

_KINDS: dict[bytes, tuple[str, Callable[[Path], Iterator[Record]]]] = {
    b"#ROS": (".bag", scan_ros1),
    b"SQLi": (".db3", scan_sqlite),
    b"\x89MCA": (".mcap", scan_mcap),
}
_PARTS = (
    r"(?P<number>\d+)_(?P<bag>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d\.(?:db3|mcap)(?:\.zstd)?",
    r"(?P<bag>.*?)(?:_(?P<number>\d+))?\.(?:db3|mcap)(?:\.zstd)?",
)
"""How rosbag2 names the parts of a bag, now and formerly."""


class BagFile:
    """One file, read by rosbags if it can be, and else scanned for what can be saved."""

    def __init__(self, path: Path, stack: ExitStack, warnings: list[str]) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        """The message type of each topic that has messages."""
        self.definitions: dict[str, str] = {}
        """The text of each type, where the file has it."""
        self._warnings = warnings
        scratch = stack.enter_context(temporary_folder())
        self._plain = self._prepare(scratch)
        self.is_ros1 = self._plain.suffix == ".bag"
        self._scan = _KINDS[_magic(self._plain)][1]
        self._reader: Any = None
        try:
            self._reader = stack.enter_context((rosbag1 if self.is_ros1 else rosbag2).Reader(self._plain))
        except Exception as error:  # on a damaged file, its parsers and SQLite fail in many ways
            self._survey()
            if not self.types:
                cause = str(error).replace(str(self._plain), path.name)
                raise InputError(f"{path}: no message could be read from this damaged bag ({cause})") from None
        else:
            self.types = {c.topic: c.msgtype for c in self._reader.connections if c.msgcount}
            self.definitions = {c.msgtype: c.msgdef.data for c in self._reader.connections}
            if self._plain.suffix == ".mcap" and not _is_indexed(self._reader):
                self._survey()

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """In the order of arrival."""
        if self._reader is None:
            yield from (record for record in self._until_break(self._scan(self._plain)) if record.topic in topics)
        elif connections := [c for c in self._reader.connections if c.topic in topics]:
            messages = self._reader.messages(connections)
            yield from self._until_break(Record(c.topic, c.msgtype, arrival, data) for c, arrival, data in messages)

    def _survey(self) -> None:
        """Do without rosbags."""
        self._reader, self.types, encodings = None, {}, set()
        for record in self._until_break(self._scan(self._plain)):
            self.types[record.topic] = record.type
            encodings.add(record.encoding)
        if encodings and not encodings & {"cdr", "ros1"}:
            kinds = " and ".join(sorted(map(excerpt, encodings)))
            raise InputError(f"{self.path}: this MCAP file holds {kinds} messages, and only ROS messages are read")
        self.is_ros1 = "cdr" not in encodings

    def _until_break(self, records: Iterator[Record]) -> Iterator[Record]:
        try:
            yield from records
        except Exception:  # as above
            self._warn_of_break()

    def _warn_of_break(self) -> None:
        if cut_short(self.path) not in self._warnings:
            self._warnings.append(cut_short(self.path))

    def _prepare(self, scratch: Path) -> Path:
        """The file unpacked, under a plain name: rosbags goes by the suffix, and reads ?, # and % as in a URI."""
        source = self.path
        if _magic(source) == ZSTD_MAGIC:
            source = scratch / "unpacked"
            if not unpack_file(self.path, source):
                self._warn_of_break()
        if _magic(source) not in _KINDS:
            raise InputError(f"{self.path}: " + ("not a bag file" if source.stat().st_size else "the file is empty"))
        plain = scratch / f"part{_KINDS[_magic(source)][0]}"
        journal = Path(f"{source}-wal")
        if journal.is_file() and journal.stat().st_size:  # the last messages before a power loss are in here
            shutil.copyfile(source, plain)
            shutil.copyfile(journal, f"{plain}-wal")
            with suppress(sqlite3.Error), closing(sqlite3.connect(plain)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
            self._warn_of_break()
            return plain
        try:
            plain.symlink_to(source.resolve())
        except OSError:
            shutil.copyfile(source, plain)
        return plain


def _is_indexed(mcap: Any) -> bool:
    """rosbags passes over a chunk without a message index, and refuses loose messages that are out of order."""
    chunks = getattr(mcap.storage, "chunks", ())
    return bool(chunks) and all(chunk.message_index_offsets for chunk in chunks)


def bag_files(path: Path, warnings: list[str]) -> list[Path]:
    """The file itself, or the parts of a rosbag2 folder in their order."""
    if path.is_file():
        return [path]
    parts: dict[tuple[str, int], Path] = {}
    for file in sorted(path.iterdir(), reverse=True):  # playing a compressed bag leaves an unpacked copy beside it
        match = next(filter(None, (re.fullmatch(pattern, file.name) for pattern in _PARTS)), None)
        if match and not file.name.startswith("."):
            first = parts.setdefault((match["bag"], int(match["number"] or 0)), file)
            if _stem(first) != _stem(file):
                parts[_stem(file), 0] = file  # the same part of another recording
    listed = _listed_files(path / "metadata.yaml")
    if listed is None:
        if len({name for name, _ in parts}) > 1:
            raise InputError(f"{path}: holds several bags; name one, such as {parts[min(parts)].name}")
        files = [parts[key] for key in sorted(parts)]
    else:
        files = []
        for name in listed:
            present = [file for file in (path / name, path / name.removesuffix(".zstd")) if file.is_file()]
            files += present[:1]
            if not present:
                warnings.append(f"{path}: its part {name!r} is missing")
        files = files or [parts[key] for key in sorted(parts)]  # they were renamed
    if not files:
        raise InputError(f"{path}: no .db3 or .mcap file in this bag")
    return files


def _stem(part: Path) -> str:
    return Path(part.name.removesuffix(".zstd")).stem


def _listed_files(metadata: Path) -> list[str] | None:
    """None if there is no readable metadata, which is written only when recording ends."""
    try:
        content = yaml.load(metadata.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return [Path(name).name for name in content["rosbag2_bagfile_information"]["relative_file_paths"]]
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return None


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)
