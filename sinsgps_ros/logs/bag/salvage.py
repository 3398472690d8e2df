"""Messages from bag files that rosbags refuses, as it does any that a power loss left without an index,
and any MCAP file of ROS 1.

Each scanner goes through its file from the start, and raises an exception where it can go no further.
"""

import bz2
import io
import sqlite3
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_LARGEST_RECORD = 1 << 30
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = range(2, 7)
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


class Record(NamedTuple):
    topic: str
    type: str
    arrival: int
    """Nanoseconds."""
    data: bytes
    encoding: str = "cdr"


def unpacked(data: bytes, compression: bytes) -> bytes:
    """As much as the data holds, even if its end is missing."""
    if compression in (b"", b"none"):
        return data
    return bytes(_DECOMPRESSORS[compression]().decompress(data, _LARGEST_RECORD))


def unpack_file(source: Path, target: Path) -> bool:
    """Undo Zstandard compression. False if the file's end is missing or damaged."""
    with zstd.open(source) as packed, target.open("wb") as file:
        try:
            while data := packed.read1(1 << 16):
                file.write(data)
        except (EOFError, zstd.ZstdError):
            return False
    return True


def scan_sqlite(path: Path) -> Iterator[Record]:
    with closing(sqlite3.connect(path.resolve().as_uri() + "?immutable=1", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # lets a file be shorter than its header says
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        for topic, arrival, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
            yield Record(topics[topic][0], topics[topic][1], arrival, data)


def scan_mcap(path: Path) -> Iterator[Record]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str, str]] = {}
    with path.open("rb") as file:
        file.seek(8)
        for operation, body in _mcap_records(file):
            if operation == _MCAP_FOOTER:
                return
            if operation == _MCAP_SCHEMA:
                schema = _number(body, 2)
                schemas[schema] = _sized(body).decode()
            elif operation == _MCAP_CHANNEL:
                channel, schema = _number(body, 2), _number(body, 2)
                topic, encoding, kind = _sized(body).decode(), _sized(body).decode(), schemas.get(schema, "")
                channels[channel] = topic, kind.replace("/", "/msg/") if kind.count("/") == 1 else kind, encoding
            elif operation == _MCAP_MESSAGE:
                channel, _, arrival, _ = struct.unpack("<HIQQ", body.read(22))
                topic, kind, encoding = channels[channel]
                yield Record(topic, kind, arrival, body.read(), encoding)
    raise EOFError


def _mcap_records(file: BinaryIO) -> Iterator[tuple[int, BinaryIO]]:
    while operation := file.read(1):
        size = _number(file, 8)
        if operation[0] == _MCAP_CHUNK:
            body = io.BytesIO(file.read(min(size, _LARGEST_RECORD)))
            body.seek(28)  # times, size and checksum
            compression = _sized(body)
            yield from _mcap_records(io.BytesIO(unpacked(body.read()[8:], compression)))
        elif operation[0] == 0:
            raise EOFError
        else:
            yield operation[0], io.BytesIO(_exactly(file, size))


def scan_ros1(path: Path) -> Iterator[Record]:
    connections: dict[bytes, tuple[str, str]] = {}
    with path.open("rb") as file:
        if file.readline(20) != b"#ROSBAG V2.0\n":
            raise ValueError("only version 2.0 of ROS 1 bags is known")
        for header, data in _ros1_records(file):
            if header[b"op"] == _ROS1_CONNECTION:
                kind = _ros1_fields(data)[b"type"].decode().replace("/", "/msg/")
                connections[header[b"conn"]] = header[b"topic"].decode(), kind
            elif header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield Record(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data, "ros1")
    raise EOFError  # had the index been there, rosbags would have read the file


def _ros1_records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while start := file.read(4):
        header = _ros1_fields(_exactly(file, int.from_bytes(start, "little")))
        if header[b"op"] == _ROS1_CHUNK:
            size = _number(file, 4) or _LARGEST_RECORD  # it is filled in only when the chunk is closed
            yield from _ros1_records(
                io.BytesIO(unpacked(file.read(min(size, _LARGEST_RECORD)), header[b"compression"]))
            )
        else:
            yield header, _sized(file)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    file, fields = io.BytesIO(data), {}
    while file.tell() < len(data):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def _exactly(file: BinaryIO, size: int) -> bytes:
    if size > _LARGEST_RECORD or len(data := file.read(size)) < size:
        raise EOFError
    return data


def _number(file: BinaryIO, size: int) -> int:
    return int.from_bytes(_exactly(file, size), "little")


def _sized(file: BinaryIO) -> bytes:
    return _exactly(file, _number(file, 4))
