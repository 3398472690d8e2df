"""RTKLIB, UBX and NMEA files, each against the flight from which it was written."""

import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from receivers import GEOID, UNIX, flight, nmea, pos, sentence, ubx, ubx_frame

from sinsgps_ros import Fix, InputError, Settings, Velocity, read_log
from sinsgps_ros.logs.gnss.scales import gps_to_utc, leap_seconds

TIMES = np.arange(5.0, 40.0, 2.25)
TRUE = flight(TIMES)[0]
IN_UTC = Settings().updated({"csv.imu.time_scale": "utc"})
PLACES = st.tuples(st.floats(-80, 80), st.floats(-179, 179), st.floats(-100, 4000))
SEEDED = settings(max_examples=30, derandomize=True, deadline=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("receiver")
    (folder / "imu.csv").write_text(
        "t,gx,gy,gz,ax,ay,az\n" + "".join(f"{UNIX + k / 4},0,0,0,0,0,-9.8\n" for k in range(160))
    )

    def run(content, chosen=IN_UTC, name="rover.log"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(folder, chosen, gps=folder / name)

    return run


def assert_is(log, true, degrees=5e-9, drop=0.0):
    fixes = log.stream(Fix)
    assert_allclose(fixes[:, 0] - UNIX, true[:, 0], rtol=0, atol=1e-6)
    assert_allclose(np.degrees(fixes[:, 1:3]), true[:, 1:3], rtol=0, atol=degrees)
    assert_allclose(fixes[:, 3], true[:, 3] - drop, rtol=0, atol=6e-4)


@SEEDED
@given(
    place=PLACES,
    form=st.sampled_from(["deg", "dms", "ecef", "enu"]),
    scale=st.sampled_from(["GPST", "UTC", "JST"]),
    weeks=st.booleans(),
    separator=st.sampled_from([" ", ",", "\t", ";"]),
    velocity=st.booleans(),
)
@example(place=(-0.5, -0.5, 0.0), form="dms", scale="GPST", weeks=True, separator=" ", velocity=True)
@example(place=(61.0, -139.0, 0.0), form="enu", scale="GPST", weeks=False, separator=" ", velocity=True)
def test_every_form_of_an_rtklib_solution_gives_the_same_fixes(read, place, velocity, **form):
    true = flight(TIMES, place)[0]
    log = read(pos(true, velocity=velocity, **form))
    assert_is(log, true, degrees=1e-8)
    assert_allclose(log.stream(Fix)[:, 4:], [[0.02, 0.05]] * len(true), atol=5e-4)
    expected = np.column_stack([true[:, 4:], [[0.2, 0.5]] * len(true)])[: len(true) * velocity]
    assert_allclose(log.stream(Velocity)[:, 1:], expected, atol=1e-4)
    assert (log.height_datum, log.gps_quality[0, 1], log.utc_offset) == ("WGS84 ellipsoid", 12, 0)


@pytest.mark.parametrize("form", ["deg", "dms", "ecef"])
def test_a_solution_without_a_header_is_known_by_its_numbers(read, form):
    assert_is(read(pos(TRUE, form, header=False), IN_UTC.updated({"csv.gnss.time_scale": "gps"})), TRUE)


def test_a_backward_solution_is_sorted_and_one_cut_short_is_read_up_to_the_break(read):
    log = read(pos(TRUE[::-1]).replace("ellipsoidal", "geodetic")[:-150])
    assert_is(log, TRUE[1:])
    assert log.height_datum == "mean sea level"
    assert "cut short" in log.warnings[0]


@pytest.mark.parametrize(
    "content",
    [pos(TRUE, quality=2), b"".join(ubx(TRUE, flags=0x41)), nmea(TRUE, quality=5)],
    ids=["rtklib", "ubx", "nmea"],
)
def test_float_solutions_are_not_believed_to_centimetres(read, content):
    log = read(content)
    assert (log.stream(Fix)[:, 4:] >= 0.1).all()
    assert "16 of 16 solutions are float" in log.warnings[0]


@SEEDED
@given(place=PLACES, fine=st.booleans(), leap=st.sampled_from([18, 15]), between=st.binary(max_size=40))
def test_ubx_gives_its_fixes_whatever_lies_between_its_messages(read, place, fine, leap, between):
    true = flight(TIMES, place)[0]
    log = read((between + ubx_frame(b"\2\x15", between)).join(ubx(true, fine=fine, leap=leap)))
    assert_is(log, true, degrees=1e-9 if fine else 6e-8, drop=GEOID)
    assert_allclose(log.stream(Velocity)[:, 1:4], true[:, 4:], atol=6e-4)
    assert_allclose(log.stream(Fix)[0, 4:], [0.02, 0.05], atol=5e-4)
    assert (log.height_datum, log.geoid[0, 1]) == ("mean sea level", pytest.approx(GEOID, abs=1e-3))


@SEEDED
@given(
    place=PLACES,
    kinds=st.sampled_from(["RMC GGA", "GGA GST RMC", "GGA VTG ZDA", "GNS RMC", "GGA VTG"]).map(str.split),
    around=st.sampled_from(["{}", "NMEA,{},1699400577561", "12:00:00.123 -> {}"]),
)
def test_nmea_gives_its_fixes_across_midnight_with_a_date_or_without(read, place, kinds, around):
    true = flight(TIMES, place)[0]
    log = read(
        "\n".join(map(around.format, nmea(true, kinds).splitlines())), IN_UTC.updated({"csv.gnss.time_scale": "utc"})
    )
    assert_is(log, true, drop=GEOID)
    assert_allclose(log.stream(Velocity)[:, 1:4], true[:, 4:] * [1, 1, np.nan], atol=1e-3)
    assert_allclose([*log.gps_quality[0, 1:], log.geoid[0, 1]], [12, 0.8, GEOID])
    assert log.stream(Fix)[0, 5] == (0.05 if "GST" in kinds else 0.04)


def test_damaged_messages_and_dead_reckoning_are_left_out_and_counted(read):
    frames = ubx(TRUE[:1], fix_type=1) + ubx(TRUE[1:])
    frames[1] = frames[1][:40] + b"\xff" + frames[1][41:]
    log = read(b"".join(frames))
    assert_is(log, TRUE[2:], 6e-8, GEOID)
    assert log.dropped == {"damaged UBX message": 1, "GPS solution without a fix": 1}
    start = sentence("GPGGA,,,,,,0,,,,,,,,") + nmea(TRUE[:1], quality=6) + nmea(TRUE[1:2], ["GGA"]).replace(",N", "1,N")
    log = read(start + nmea(TRUE[2:]))
    assert_is(log, TRUE[2:], drop=GEOID)
    assert log.dropped == {"damaged NMEA sentence": 1, "GPS solution without a fix": 2}


@settings(SEEDED, max_examples=100)
@given(
    content=st.sampled_from(
        [pos(TRUE, "enu").encode(), pos(TRUE, weeks=True).encode(), b"".join(ubx(TRUE)), nmea(TRUE).encode()]
    ),
    start=st.floats(0, 1),
    length=st.integers(0, 3000),
    patch=st.binary(max_size=8) | st.sampled_from([b"nan", b"9" * 400, b" 1e999 ", b"\n"]),
)
def test_a_damaged_file_gives_fixes_or_an_input_error(read, content, start, length, patch):
    at = int(start * len(content))
    with suppress(InputError):
        assert np.isfinite(read(content[:at] + patch + content[at + length :]).stream(Fix)[:, :3]).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (pos(TRUE).split("2024")[0], "no solution below the header"),
        (pos(TRUE).replace("WGS84", "Tokyo"), "line 4: .*Tokyo"),
        (pos(TRUE).replace(" 12 ", " x ", 1), "line 6: .* is not a time and numbers"),
        (pos(TRUE, "enu").replace("ref pos", "other"), "need the base's position"),
        (pos(TRUE, "enu", header=False), "seems to hold baselines"),
        (pos(TRUE, quality=7), r"no GPS fix in the whole file \(dropped: GPS solution without a fix: 16"),
        (ubx_frame(b"\2\x15", bytes(16)), "raw measurements.*RTKLIB"),
        ('<?xml version="1.0"?><gpx>', "not a GPS file of a known format"),
        ("dear diary\n", "no column 't'.*expected an RTKLIB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_file_past_the_limit_is_refused_before_the_log_is_read(tmp_path):
    with (tmp_path / "big.ubx").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match=r"big\.ubx: 500 MB is over the limit"):
        read_log(tmp_path / "absent", gps=tmp_path / "big.ubx")


def test_a_missing_library_is_named(read, monkeypatch):
    monkeypatch.delitem(sys.modules, "sinsgps_ros.logs.gnss.ubx", raising=False)
    monkeypatch.setitem(sys.modules, "pyubx2", None)
    with pytest.raises(InputError, match="pip install pyubx2"):
        read(b"".join(ubx(TRUE)))


def test_leap_seconds_follow_the_date():
    july_2015, new_year_2017 = 1435708800, 1483228800
    assert [leap_seconds(t) for t in (july_2015 - 1, july_2015, new_year_2017 - 1, new_year_2017)] == [16, 17, 17, 18]
    assert [gps_to_utc(new_year_2017 + s) - new_year_2017 for s in (16, 18)] == [-1, 0]


def test_a_real_receivers_stream_and_its_pos_agree(shared):
    folder = shared / "logs" / "ppk_walk"
    columns = dict(zip(["t", "ax", "ay", "az", "gx", "gy", "gz"], range(1, 8)))
    chosen = Settings().updated({"csv.imu": columns, "imu": {"accel_unit": "g", "axes": "flu"}})
    logs = [
        read_log(folder / "imu_1730_sf.csv", chosen, gps=folder / name)
        for name in ("gnss_1730.ubx", "gnss_1730_sf.pos")
    ]
    assert_allclose(*(log.stream(Fix) * [1, 6.4e6, 6.4e6, 1, 1, 1] for log in logs), rtol=0, atol=1e-3)
    assert_allclose(*(log.stream(Velocity)[:, :4] for log in logs), rtol=0, atol=1e-3)
    assert [log.utc_offset for log in logs] == [-18, -18]
