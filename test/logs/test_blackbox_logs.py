"""INAV and Betaflight logs: raw, from blackbox_decode and from Blackbox Explorer."""

import math

import numpy as np
import pytest
from log_makers import table
from numpy.testing import assert_allclose

from sinsgps_ros import Fix, InputError, Pressure, Settings, Velocity, read_log
from sinsgps_ros.core.records.samples import MagneticField
from sinsgps_ros.logs.blackbox.encodings import plan

PRODUCT = "Blackbox flight data recorder by Nicholas Sherlock"
AXES = [f"{name}[{axis}]" for name in ("gyroADC", "accSmooth", "magADC") for axis in range(3)]
MAIN = ["loopIteration", "time", "vbat", *AXES, "BaroAlt"]
GPS = ["GPS_numSat", "GPS_coord[0]", "GPS_coord[1]", "GPS_altitude", "GPS_speed", "GPS_ground_course"]
INAV = ["GPS_fixType", "GPS_eph", "GPS_epv", "GPS_velned[0]", "GPS_velned[1]", "GPS_velned[2]"]
HOME = 470_000_000, -80_000_000


def main_row(k, start=10_000_000):
    return [k, start + 10_000 * k, 120, k % 7 - 3, 90, -180, 256, 512, 2048, 300, -400, -1200, 100]


def gps_row(k, inav):
    return [9, HOME[0] + k, HOME[1] - 5, 500 if inav else 5000, 500, 900, *[2, 150, 250, 0, 500, -50] * inav]


def unsigned(value):
    return bytes([value & 127 | 128]) + unsigned(value >> 7) if value > 127 else bytes([value])


def signed(*values):
    return b"".join(unsigned(2 * value if value >= 0 else -2 * value - 1) for value in values)


def raw(inav=True, count=200, start=10_000_000, fix=gps_row, **more):
    names = ["time", *GPS, *INAV * inav]
    headers = {
        "Product": PRODUCT,
        "Data version": 2,
        "gyro_scale": "0x3f800000",
        "acc_1G": 2048,
        "Firmware revision": "INAV 8.0.0" if inav else "Betaflight 4.5.1",
        "Field I name": MAIN,
        "Field I predictor": [0] * 13,
        "Field I encoding": [1, 1, 3] + [0] * 10,
        "Field P predictor": [6, 2, 1] + [3] * 6 + [1] * 4,
        "Field P encoding": [9] + [0] * 8 + [6] * 4,
        "Field H name": ["GPS_home[0]", "GPS_home[1]"],
        "Field H predictor": [0, 0],
        "Field H encoding": [0, 0],
        "Field G name": names,
        "Field G encoding": [1, 0, 0, 0, 1] + [0] * (len(names) - 5),
        "Field G predictor": [10, 0, 7, 7] + [0] * (len(names) - 4),
        **more,
    }
    lines = (f"H {key}:{','.join(map(str, v)) if isinstance(v, list) else v}\n" for key, v in headers.items())
    data, last, before = "".join(lines).encode(), [], []
    for k in range(count):
        row = main_row(k, start)
        if k % 10 == 0:
            data += b"I" + unsigned(k) + unsigned(row[1] % 2**32) + unsigned(5) + signed(*row[3:])
            data += b"H" + signed(*HOME) + b"E\x1e\x01\x00" if k == 0 else b""
            last = before = row
        else:
            means = (row[n] - int((last[n] + before[n]) / 2) for n in range(3, 9))
            data += b"P" + signed(row[1] - 2 * last[1] + before[1], 0, *means) + b"\0"
            last, before = row, last
        if k % 20 < 2:  # each fix twice
            satellites, _, _, height, *rest = fix(k, inav)
            data += b"G" + unsigned(0) + signed(satellites, k // 20 * 20, -5) + unsigned(height) + signed(*rest)
    return data + b"E\xffEnd of log\0"


def assert_flight(log, inav):
    assert (len(log.imu), len(log.stream(Fix)), log.warnings, log.height_datum) == (200, 10, [], "mean sea level")
    assert_allclose(np.degrees(log.imu["gx"]), np.arange(200) % 7 - 3, atol=1e-9)
    assert_allclose(log.imu.rows()[3], [10.03, 0, -math.pi / 2, math.pi, 1.2258, -2.4517, -9.8066], atol=1e-4)
    sigmas = [1.5, 2.5] if inav else [math.nan] * 2
    assert_allclose(log.stream(Fix)[1], [10.2, *np.radians([47.000002, -8.0000005]), 500, *sigmas], rtol=1e-12)
    assert_allclose(log.stream(Velocity)[1, :4], [10.2, 0, 5, -0.5 if inav else math.nan], atol=1e-9)
    assert_allclose(log.stream(Pressure)[0, 1], 95_449, atol=1)  # 501 m
    field = log.stream(MagneticField)[0, 1:]
    assert_allclose(field / np.linalg.norm(field), np.divide([3, 4, 12], 13))
    assert 40e-6 < np.linalg.norm(field) < 55e-6


@pytest.fixture
def read(tmp_path):
    def run(data, name="LOG00001.TXT", **settings):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_log(tmp_path / name, Settings().updated(settings))

    return run


@pytest.mark.parametrize("inav", [True, False], ids=["INAV", "Betaflight"])
def test_a_raw_log_gives_the_flight(read, inav):
    assert_flight(read(raw(inav) + b"\xff" * 500), inav)


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("inav", [True, False], ids=["INAV", "Betaflight"])
def test_the_files_of_blackbox_decode_give_the_flight(read, tmp_path, inav, merged):
    def decoded(k):
        satellites, lat, lon, alt, speed, course, *rest = gps_row(k // 20 * 20, inav)
        return [satellites, f"{lat / 1e7:.7f}", f"{lon / 1e7:.7f}", alt, speed / 100, course / 10, *rest]

    gps = [*GPS[:4], "GPS_speed (m/s)", GPS[5], *INAV * inav]
    header = [MAIN[0], "time (us)", *MAIN[2:-1], "BaroAlt (cm)", "flightModeFlags (flags)", *gps * merged]
    rows = [[*main_row(k), "ANGLE_MODE|ARM", *decoded(k) * merged] for k in range(200)]
    if not merged:
        fixes = [[main_row(k)[1], *decoded(k)] for k in range(0, 200, 20)]
        (tmp_path / "a.01.gps.csv").write_text(table(["time (us)", *gps], fixes, ", "))
    assert_flight(read(table(header, rows, ", "), "a.01.csv"), inav)
    if not merged:
        assert_flight(read_log(tmp_path / "a.01.gps.csv"), inav)
        (tmp_path / "a.01.gps.csv").unlink()
        assert "no a.01.gps.csv beside it" in read_log(tmp_path / "a.01.csv").warnings[0]


def test_the_export_of_blackbox_explorer_gives_the_flight(read):
    settings = f'"Product","{PRODUCT}"\n"acc_1G",2048\n' + "".join(f'"setting_{n}","1,2"\n' for n in range(300))
    rows = [[*main_row(k), *gps_row(k // 20 * 20, False)] for k in range(200)]
    assert_flight(read(settings + table([f'"{name}"' for name in MAIN + GPS], rows), "a.bbl.csv"), False)


def in_form(form, fix, revision):
    """The file's content and name: raw, or as Blackbox Explorer exports it."""
    inav = revision.startswith("INAV")
    if form == "raw":
        return raw(inav, fix=fix, **{"Firmware revision": revision}), "LOG00001.TXT"
    rows = [[*main_row(k), *fix(k // 20 * 20, inav)] for k in range(200)]
    return f'"Product","{PRODUCT}"\n"Firmware revision","{revision}"\n' + table(MAIN + GPS + INAV * inav, rows), "a.csv"


@pytest.mark.parametrize("form", ["raw", "csv"])
def test_the_fixes_that_inav_dead_reckons_are_left_out(read, form):
    log = read(*in_form(form, lambda k, inav: [99 if k >= 120 else 9, *gps_row(k, inav)[1:]], "INAV 8.0.0"))
    for kind in Fix, Velocity:
        assert_allclose(log.stream(kind)[:, 0], [10, 10.2, 10.4, 10.6, 10.8, 11])


@pytest.mark.parametrize("form", ["raw", "csv"])
@pytest.mark.parametrize(
    ("revision", "logged", "metres"),
    [
        ("Betaflight 3.1.7", 500, 500),
        ("Betaflight 3.3.3 (4d5f00d40) OMNIBUSF4", 500, 500),
        ("Betaflight 3.4.0", 50_000, 500),
        ("Betaflight 3.5.7", 65_000, 650),
        ("Betaflight 4.0.0", 5000, 500),
        ("Betaflight 2025.12.0", 5000, 500),
        ("Cleanflight 2.3.0", 500, 500),
        ("Cleanflight 2.5.0", 50_000, 500),
        ("Cleanflight 4.2.0", 5000, 500),
        ("Betaflight 3.3.3", 2**16 - 5, -5),
        ("Betaflight 3.5.7", 2**32 - 500, -5),
        ("Betaflight 4.4.3", 2**32 - 50, -5),
        ("INAV 2.6.1", 2**32 - 5, -5),
    ],
)
def test_height_is_in_metres_whatever_the_version_logs(read, form, revision, logged, metres):
    log = read(*in_form(form, lambda k, inav: [*gps_row(k, inav)[:3], logged, *gps_row(k, inav)[4:]], revision))
    assert_allclose(log.stream(Fix)[:, 3], [metres] * 10)


def test_high_resolution_has_ten_counts_to_a_degree(read):
    assert_allclose(read(raw(blackbox_high_resolution=1)).imu["gz"], math.pi / 10)


def test_the_longest_flight_of_a_file_is_read_unless_another_is_chosen(read):
    data = raw(count=50) + raw() + raw(count=70)
    log = read(data)
    assert (len(log.imu), "3 flights, of which number 2" in log.warnings[0]) == (200, True)
    assert len(read(data, **{"log.flight": 3}).imu) == 70
    with pytest.raises(InputError, match=r"no flight number 4 \(the file has 3\)"):
        read(data, **{"log.flight": 4})


def test_time_runs_on_where_its_counter_wraps(read):
    assert_allclose(np.diff(read(raw(start=2**32 - 1_000_500)).imu["t"]), [0.01] * 199, atol=1e-9)


def test_damage_costs_the_frames_up_to_the_next_key_frame(read):
    data = raw()
    log = read(data[:-900] + data[-895:-40])
    assert 180 < len(log.imu) < 200
    assert_allclose(log.imu["az"], -9.80665)
    assert ["damaged" in log.warnings[0], "cut short" in log.warnings[1]] == [True, True]


def test_a_log_cut_anywhere_gives_samples_or_a_message(read):
    data, outcomes = raw(count=60), set()
    for length in range(45, len(data), 37):
        try:
            outcomes.add(len(read(data[:length]).imu) > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("headers", "cause"), [({"acc_1G": 0}, "no accelerometer"), ({"Field P encoding": [4] * 13}, "blackbox_decode")]
)
def test_what_cannot_be_used_is_named(read, headers, cause):
    with pytest.raises(InputError, match=cause):
        read(raw(**headers))


@pytest.mark.parametrize(
    ("encoding", "data", "values"),
    [
        (7, "1b", [1, -2, -1]),
        (7, "47 8f", [7, -8, -1]),
        (7, "9f 20 3f", [31, -32, -1]),
        (7, "e4 80 0001 ffff7f", [-128, 256, 2**23 - 1]),
        (8, "e4 f8 01 23 40", [0, -1, -128, 0x1234]),
        (6, "05 03 d804", [-2, 0, 300]),
    ],
)
def test_packed_groups_of_numbers(encoding, data, values):
    data = bytes.fromhex(data)
    ((unpack, _),) = plan([encoding] * len(values), range(len(values)))
    assert unpack(data, 0) == (values, len(data))


@pytest.mark.parametrize(
    ("start", "offset"), [("2024-01-01T02:00:10.000+02:00", 1_704_067_200), ("0000-01-01T00:00:00.000", None)]
)
def test_the_header_gives_the_time_of_day_and_the_frames_the_satellites_and_the_disarming(read, start, offset):
    log = read(raw(**{"Log start datetime": start}).replace(b"E\xffEnd", b"E\x0f\x04E\xffEnd"))
    assert log.utc_offset == offset
    assert_allclose(log.gps_quality[1], [10.2, 9, math.nan])
    assert log.remarks == [(11.99, "arming", "disarmed")]
