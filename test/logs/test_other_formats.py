"""Bags that rosbags cannot read, files that are recognised and not read, and libraries that are missing."""

import struct
import sys

import numpy as np
import pytest
from log_makers import Messages, counts
from mcap.writer import IndexType, Writer

from sinsgps_ros import InputError, read_log


def mcap(path, start=100, ros1=False, encoding=None, **options):
    messages, channels = Messages(ros1), {}
    serialize = messages.store.serialize_ros1 if ros1 else messages.store.serialize_cdr
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=4096, **options)
        writer.start("" if encoding else "ros1" if ros1 else "ros2")
        for arrival, topic, message in sorted(messages.flight(start), key=lambda row: row[0]):
            kind, stamp = message.__msgtype__, round(arrival * 1e9)
            if topic not in channels:
                name = kind.replace("/msg/", "/") if ros1 else kind
                schema = writer.register_schema(name, "ros1msg" if ros1 else "ros2msg", b"")
                channels[topic] = writer.register_channel(topic, encoding or ("ros1" if ros1 else "cdr"), schema)
            writer.add_message(channels[topic], stamp, bytes(serialize(message, kind)), stamp)
        writer.finish()
    return path


@pytest.mark.parametrize(
    "options", [{"index_types": IndexType.CHUNK}, {"use_chunking": False}, {"ros1": True}], ids=str
)
def test_every_kind_of_mcap_is_read_whole(tmp_path, options):
    log = read_log(mcap(tmp_path / "a.mcap", **options))
    assert (counts(log), log.warnings) == ((100, 2, 2, 0, 0), [])


def test_an_mcap_of_other_messages_is_named(tmp_path):
    with pytest.raises(InputError, match="holds 'protobuf' messages"):
        read_log(mcap(tmp_path / "a.mcap", encoding="protobuf"))


def test_parts_with_the_newer_names_are_one_bag_in_their_order(tmp_path):
    for number in range(11):
        mcap(tmp_path / f"{number}_flight_2026_07_01-10_{number:02}_00.mcap", 100 + 2 * number)
    assert np.allclose(np.diff(read_log(tmp_path).imu["t"]), [0.02] * 1099)
    mcap(tmp_path / "0_flight_2026_07_02-09_00_00.mcap")
    with pytest.raises(InputError, match="several bags"):
        read_log(tmp_path)


SDLOG2 = b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", 129, 11, b"TIME", b"Q", b"StartTime")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (SDLOG2, r"\.px4log.*sdlog2_dump"),
        (b"ULogEnc\x01" + bytes(30), "encrypted ULog"),
        (b"2025-03-01 10:00:00.12: FMT {Type : 128}\n", "mavlogdump"),
        (b"$GNGGA,120000.00,4700.0,N\r\n", "NMEA.*no IMU"),
        (b"\xb5\x62\x01\x07\x5c\x00", "UBX"),
        (b'<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, content, name):
    (tmp_path / "a.log").write_bytes(content)
    with pytest.raises(InputError, match=f"this is .*{name}"):
        read_log(tmp_path / "a.log")


@pytest.mark.parametrize(
    ("library", "module", "content", "advice"),
    [
        ("pyulog", "ulog", b"ULog\x01\x12\x35", "pip install --no-deps pyulog"),
        ("pymavlink", "dataflash", b"\xa3\x95\x80", f"pip install pymavlink numpy=={np.__version__}"),
    ],
)
def test_advice_to_install_a_library_leaves_numpy_alone(tmp_path, monkeypatch, library, module, content, advice):
    monkeypatch.delitem(sys.modules, f"sinsgps_ros.logs.autopilot.{module}", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError) as error:
        read_log(tmp_path / "a")
    assert str(error.value).endswith(advice)
