"""The time of day, photos, flight modes, messages and the GPS's quality in ULog and DataFlash files."""

import struct
from datetime import datetime, timezone

import numpy as np
import pytest
from log_makers import dataflash, ulog
from numpy.testing import assert_allclose
from test_autopilot_logs import GPS_US, NEW, new_ardupilot, px4_gps, px4_topics

from sinsgps_ros import Settings, read_log
from sinsgps_ros.logs.utc import from_gps_time


def unix(*parts):
    return datetime(*parts, tzinfo=timezone.utc).timestamp()


@pytest.mark.parametrize(
    ("week", "seconds", "utc"),
    [
        (1930, 16, (2016, 12, 31, 23, 59, 59)),
        (1930, 18, (2017, 1, 1)),
        (2048, 0, (2019, 4, 6, 23, 59, 42)),
        (1024, 0, (1999, 8, 21, 23, 59, 47)),
    ],
)
def test_gps_time_loses_its_leap_seconds(week, seconds, utc):
    assert from_gps_time(np.array([week]), np.array([seconds])) == [unix(*utc)]


def test_ardupilot_time_of_day_withstands_wild_and_unset_weeks(tmp_path):
    weeks = [0, 0, 0, 2048, 2048, 3000, 2048, 65535, 2048, 2048]
    rows = [(t, 3, *NEW[1], t // 1000, week, 14, 0.8) for t, week in zip(GPS_US, weeks)]
    gps = "QBLLeIHBc", "TimeUS,Status,Lat,Lng,Alt,GMS,GWk,NSats,HDop", rows
    log = read_log(
        dataflash(tmp_path / "a.bin", new_ardupilot() | {"GPS": gps}), Settings().updated({"gps.time_offset": -0.25})
    )
    assert log.utc_offset == pytest.approx(unix(2019, 4, 6, 23, 59, 42) + 0.25, abs=1e-3)
    assert_allclose(log.gps_quality[0], [9.75, 14, 0.8])


@pytest.mark.parametrize("text", [False, True], ids=["binary", "text"])
def test_ardupilot_modes_arming_errors_and_messages(tmp_path, text):
    words = [(9_000_000, 0, "ArduPlane V4.7.0"), (10_200_000, 0, "Begun \x1b"), (10_200_001, 1, " and ended")]
    messages = {
        "MSG": ("QBZ", "TimeUS,Seq,Message", words),
        "MODE": ("QB", "TimeUS,ModeNum", [(10_000_000, 5), (10_100_000, 5), (11_000_000, 11), (11_100_000, 99)]),
        "ARM": ("QB", "TimeUS,ArmState", [(10_400_000, 1)]),
        "EV": ("QB", "TimeUS,Id", [(10_400_100, 10), (10_500_000, 25), (11_900_000, 11)]),
        "ERR": ("QBB", "TimeUS,Subsys,ECode", [(10_600_000, 5, 1), (10_800_000, 5, 0), (2**63, 12, 1)]),
    }
    assert read_log(dataflash(tmp_path / "a.bin", new_ardupilot() | messages, text)).remarks == [
        (9.0, "message", "ArduPlane V4.7.0"),
        (10.0, "mode", "FBWA"),
        (10.2, "message", "Begun and ended"),
        (10.4, "arming", "armed"),
        (10.6, "message", "Error: radio failsafe, code 1"),
        (10.8, "message", "Error cleared: radio failsafe"),
        (11.0, "mode", "RTL"),
        (11.1, "mode", "mode 99"),
        (11.9, "arming", "disarmed"),
    ]


@pytest.mark.parametrize("text", [False, True], ids=["binary", "text"])
def test_an_old_event_without_a_time_takes_that_of_its_place_in_the_file(tmp_path, text):
    log = read_log(dataflash(tmp_path / "a.bin", new_ardupilot() | {"EV": ("B", "Id", [(10,), (11,)])}, text))
    assert [(round(remark.t, 1), remark.text) for remark in log.remarks] == [(10.0, "armed"), (11.0, "disarmed")]


def test_a_log_whose_first_word_on_arming_is_a_disarming_began_armed(tmp_path):
    path = dataflash(tmp_path / "a.bin", new_ardupilot() | {"ARM": ("QB", "TimeUS,ArmState", [(11_500_000, 0)])})
    assert read_log(path).remarks == [(10.0, "arming", "armed"), (11.5, "arming", "disarmed")]


def test_ardupilot_photos_are_at_the_shutter_where_that_was_logged(tmp_path):
    commands = {"TRIG": ("QH", "TimeUS,Img", [(10_500_000, 7), (11_500_000, 8)])}
    for more, expected in (({}, [[10.5, 7], [11.5, 8]]), ({"CAM": ("Q", "TimeUS", [(11_580_000,)])}, [[11.58, 1]])):
        assert_allclose(
            read_log(dataflash(tmp_path / "a.bin", new_ardupilot() | commands | more)).camera_events, expected
        )


def test_px4_time_of_day_quality_modes_arming_and_messages(tmp_path):
    names, rows = px4_gps()
    start = round(unix(2024, 5, 31) * 1e6)
    rows = [(*row, 2**62 if k == 4 else start + row[0], 14, 0.75) for k, row in enumerate(rows)]
    topics = px4_topics() | {
        ("vehicle_gps_position", 0): (f"{names};uint64_t time_utc_usec;uint8_t satellites_used;float hdop", rows),
        ("vehicle_status", 0): ("uint8_t nav_state;uint8_t arming_state", [(t, 2 + 3 * (t > 11e6), 2) for t in GPS_US]),
    }
    path, body = ulog(tmp_path / "a.ulg", topics), struct.pack("<cQ", b"4", 11_500_000) + b"Low battery\t"
    path.write_bytes(path.read_bytes() + struct.pack("<Hc", len(body), b"L") + body)
    log = read_log(path)
    assert log.utc_offset == pytest.approx(unix(2024, 5, 31), abs=1e-3)
    assert_allclose(log.gps_quality[0], [10, 14, 0.75])
    assert log.remarks == [
        (10, "mode", "Position"),
        (10, "arming", "armed"),
        (11.2, "mode", "Return"),
        (11.5, "message", "Low battery"),
    ]


@pytest.mark.parametrize(("feedback", "expected"), [(False, [[10.5, 0]]), (True, [[10.6, 0]])])
def test_px4_photos_are_at_the_cameras_feedback_where_there_is_any(tmp_path, feedback, expected):
    triggers = [(10_500_000, 0, False), *[(10_600_000, 0, True)] * feedback]
    topics = px4_topics() | {
        ("camera_trigger", 0): ("uint32_t seq;bool feedback", triggers),
        ("camera_capture", 0): ("uint32_t seq;int8_t result", [(10_500_000, 0, -1), (11_000_000, 1, 0)]),
    }
    assert_allclose(read_log(ulog(tmp_path / "a.ulg", topics)).camera_events, expected)
