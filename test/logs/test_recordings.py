"""Recording folders, and CSV as people save it."""

import math
import tracemalloc

import numpy as np
import pytest
from log_makers import GNSS_HEADER, GNSS_ROWS, IMU_HEADER, IMU_ROWS, counts, recording, table
from numpy.testing import assert_allclose

from sinsgps_ros import Airspeed, Fix, Heading, Imu, InputError, MagneticField, Pressure, Settings, Velocity, read_log

IMU = table(IMU_HEADER, IMU_ROWS)
GNSS = table(GNSS_HEADER, GNSS_ROWS)


def assert_clean(log, start=0.0):
    gnss = np.array(GNSS_ROWS)
    gnss[:, 0] += start
    gnss[:, 1:3] *= math.pi / 180
    assert_allclose(log.imu.rows(), np.add(IMU_ROWS, [start] + [0] * 6), rtol=1e-15, atol=1e-12)
    assert_allclose(log.stream(Fix), gnss[:, [0, 1, 2, 3, 7, 8]], rtol=1e-15, atol=1e-12)
    assert_allclose(log.stream(Velocity), gnss[:, [0, 4, 5, 6, 9, 9]], rtol=1e-15, atol=1e-12)
    assert (log.warnings, log.dropped) == ([], {})


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def with_header(text, change):
    header, rest = text.split("\n", 1)
    return change(header) + "\n" + rest


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "western code page": lambda text: each_line(text, lambda line: line + ",Zürich 20°").encode("cp1252"),
    "Japanese code page": lambda text: ("飛行記録\n" + text).encode("cp932"),
    "decimal commas": european,
    "thousands points": lambda text: european(text).replace("1234,5", "1.234,5"),
    "thousands commas": lambda text: text.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": lambda text: each_line(european(text), lambda line: '"' + line.replace(";", '","') + '"'),
    "spaces": lambda text: each_line(text, lambda line: "  " + line.replace(",", "   ")),
    "space after comma": lambda text: text.replace(",", ", "),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "reversed columns": lambda text: each_line(text, lambda line: ",".join(line.split(",")[::-1])),
    "capitals": lambda text: with_header(text, lambda line: line.upper().replace("_", " ")),
    "numpy header": lambda text: "# " + text,
    "title": lambda text: "sep=,\nFlight 7, t, north field\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n  \n,,,\n"),
    "comments": lambda text: with_header(text, lambda line: line + "\n# engine on"),
    "header repeated": lambda text: text + text.splitlines(True)[0],
    "extra columns": lambda text: each_line(text, lambda line: f"x,{line},y,"),
    "notes over lines": lambda text: text.replace("\n", ',"a\nb"\n').replace('"a\nb"', "note", 1),
    "typographic minus": lambda text: text.replace("-", "−"),
    "row of units": lambda text: with_header(text, lambda line: line + "\n[s]" + "," * line.count(",")),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_file_gives_the_clean_result_however_it_was_saved(tmp_path, save):
    assert_clean(read_log(recording(tmp_path, save(IMU), save(GNSS))))


@pytest.mark.parametrize(
    "pattern", ["2024-03-05T10:00:{:05.2f}Z", "2024-03-05 10:00:{:09.6f}", "2024-03-05T15:30:{:05.2f}+05:30",
                "20240305T0500{:05.2f}-0500"]
)  # fmt: skip
def test_iso_times_become_unix_seconds(tmp_path, pattern):
    imu, gnss = ([[pattern.format(t), *rest] for t, *rest in rows] for rows in (IMU_ROWS, GNSS_ROWS))
    assert_clean(read_log(recording(tmp_path, table(IMU_HEADER, imu), table(GNSS_HEADER, gnss))), 1709632800.0)


def test_other_names_units_and_axes_come_from_the_settings(tmp_path):
    degrees = 180 / math.pi
    imu = np.array(IMU_ROWS) * [1e3, degrees, -degrees, -degrees, 1 / 9.80665, -1 / 9.80665, -1 / 9.80665]
    gnss = np.array(GNSS_ROWS)[:, [0, 1, 2, 3, 5, 4, 6, 7, 8, 9]] * [1e6, 1e7, 1e7, 1e3, 3.6, 3.6, -3.6, 1, 1, 3.6]
    (tmp_path / "a.csv").write_text(table(["ms", "p", "q", "r", *IMU_HEADER[4:]], imu.tolist()))
    (tmp_path / "b.csv").write_text(table(["us", "phi", *GNSS_HEADER[2:]], gnss.tolist()))
    units = {"time_unit": "us", "angle_unit": "degE7", "height_unit": "mm", "speed_unit": "km/h"}
    changes = {
        "csv.imu": {"file": "a.csv", "t": "ms", "time_unit": "ms", "gx": "p", "gy": "q", "gz": "r"},
        "csv.gnss": {"file": "b.csv", "t": "us", "lat": "phi", **units},
        "imu": {"gyro_unit": "deg/s", "accel_unit": "g", "axes": "flu"},
        "gps.velocity_axes": "enu",
    }
    assert_clean(read_log(tmp_path, Settings().updated(changes)))


@pytest.mark.parametrize("changes", [{}, {"imu.gyro_unit": "deg/s"}])
def test_a_unit_in_the_header_is_applied_once(tmp_path, changes):
    header = ["Time [ms]", "gx (°/s)", "gy (deg/s)", "gz (dps)", "ax (m/s²)", "ay (m/s^2)", "az"]
    rows = np.array(IMU_ROWS) * [1e3, *[180 / math.pi] * 3, 1, 1, 1]
    folder = recording(tmp_path, table(header, rows.tolist()).encode("cp1252"))
    assert_clean(read_log(folder, Settings().updated(changes)))


def test_an_unknown_unit_is_reported(tmp_path):
    log = read_log(recording(tmp_path, IMU.replace("ax", "ax (counts)")))
    assert "'counts' is not a known unit of ax" in log.warnings[0]


def test_speed_and_course_give_velocity(tmp_path):
    folder = recording(tmp_path, gnss="t,lat,lon,sog,cog\n0,47,8,10,150\n")
    log = read_log(folder, Settings().updated({"csv.gnss": {"speed": "sog", "course": "cog"}}))
    assert_allclose(log.stream(Velocity)[0, 1:4], [-math.sqrt(75), 5, math.nan])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"imu": IMU.replace("0.04,0.01", "0.04,oops")}, "imu.csv, line 4: 'oops' in column gx is not a number"),
        ({"imu": IMU.replace("0.04,0.01", "0.04,1_0")}, "line 4: '1_0' in column gx"),
        ({"imu": IMU.replace("0.04,0.01", "#REF!,0.01")}, "line 4: '#REF!' in column t"),
        ({"imu": IMU.replace("0.04,0.01", "0.04")}, "imu.csv, line 4: 6 cells, but the header has 7"),
        ({"imu": IMU.replace("0.04,0.01", "0.04,7,0.01")}, "line 4: 8 cells, but the header has 7"),
        ({"imu": IMU.replace("0.04,0.01", "0.04").replace("0.06,0.01", "0.06,7,0.01")}, "line 4: 6 cells"),
        ({"imu": IMU.replace(".", ",")}, "line 2: .* separate by semicolons"),
        ({"imu": IMU.replace("0.04,0.01", '0.04,"0.01')}, "line 4: broken quotes"),
        ({"imu": IMU.replace("0.04,0.01", "03/05/2024,0.01")}, "line 4: .* ISO 8601"),
        ({"imu": IMU.replace("gy", "pitch")}, "line 1: no column 'gy' .* set csv.imu.gy"),
        ({"imu": IMU.split("\n", 1)[1]}, "line 1: no column 't'"),
        ({"imu": each_line(IMU, lambda line: line + "," + line.split(",")[1])}, "columns 2 and 8 could each be 'gx'"),
        ({"imu": IMU.replace("-9.81", "")}, "column az has no values"),
        ({"imu": IMU.split("\n")[0]}, "no data below the header"),
        ({"imu": ""}, "imu.csv: the file is empty"),
        ({"imu": b"PK\x03\x04..."}, "save it as CSV"),
        ({"imu": IMU + "1" * 2_000_000}, "line 62: longer than the limit of 100,000"),
        ({"imu": IMU + "\0\0" + IMU}, "line 62: binary data"),
        ({"imu": table(IMU_HEADER, IMU_ROWS[::-1])}, "time runs backwards"),
        ({"imu": table(IMU_HEADER, [[t * 1e3, *r] for t, *r in IMU_ROWS])}, "0.05 Hz, .* set csv.imu.time_unit"),
        ({"imu": table(IMU_HEADER, [[t / 1e3, *r] for t, *r in IMU_ROWS])}, "50000 Hz, outside the limits"),
        ({"imu": table(IMU_HEADER, [[int(t), *r] for t, *r in IMU_ROWS])}, "each needs its own time"),
        ({"gnss": european(GNSS).replace("1234,5", "1.234")}, "gnss.csv, line 2: '1.234' in column alt is ambiguous"),
        ({"gnss": "t,lat,lon\n0,471234560,85432100\n"}, "set csv.gnss.angle_unit"),
        ({"gnss": "t,lat,lon,vn\n0,47,8,1\n"}, "needs both vn and ve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_in_one_line_with_place_and_cause(tmp_path, files, message):
    with pytest.raises(InputError, match=message) as error:
        read_log(recording(tmp_path, **files))
    assert "\n" not in str(error.value)


def test_a_column_that_the_settings_name_must_exist(tmp_path):
    for name in ("csv.gnss.alt", "csv.pressure"):
        with pytest.raises(InputError, match=f"'other'.*{name}"):
            read_log(recording(tmp_path), Settings().updated({name: "other"}))


@pytest.mark.parametrize("tail", ["1.2,0.01,-0.", "1.2,0.01,-0.02,0,0,0,-9" + "\0" * 600_000], ids=["cut", "zeros"])
def test_a_file_cut_by_a_power_loss_is_read_up_to_the_break(tmp_path, tail):
    log = read_log(recording(tmp_path, IMU + tail))
    assert len(log.imu) == 60
    assert log.warnings == [f"{tmp_path / 'imu.csv'}, line 62: the log is cut short; it was read up to the break"]


def test_empty_cells_are_unknown_and_unusable_rows_are_counted(tmp_path):
    gnss = "t,lat,lon,alt,vn,ve,vd\n1,47,8,,,,\n0.5,,,,1,2,n/a\n,47,8,1,1,1,1\n0.7,,,,,,\n"
    log = read_log(recording(tmp_path, IMU.replace("0.04,0.01", "0.04,"), gnss))
    assert counts(log) == (59, 1, 1, 0, 0)
    assert np.isnan(log.stream(Fix)[0, 3:]).all()
    assert log.dropped == {"incomplete IMU row": 1, "row without a time": 1, "GPS row without a position": 1}
    assert len(log.warnings) == 2


@pytest.mark.parametrize("offset", [0.0, -1.7e9])
def test_fixes_take_their_place_by_their_time_on_the_imu_clock(tmp_path, offset):
    gnss = table(GNSS_HEADER, [[t - offset, *rest] for t, *rest in GNSS_ROWS[::-1]])
    log = read_log(recording(tmp_path, gnss=gnss), Settings().updated({"gps.time_offset": offset}))
    places = [(after, aid.t + offset) for after, aid in log.arrivals() if isinstance(aid, Fix)]
    assert places == [(0, 0.0), (25, 0.5), (50, 1.0)]


def test_any_file_of_a_recording_stands_for_its_folder(tmp_path):
    recording(tmp_path)
    (tmp_path / "gnss.csv").rename(tmp_path / "GNSS.CSV")
    for name in ("imu.csv", "GNSS.CSV"):
        assert_clean(read_log(tmp_path / name))


@pytest.mark.parametrize("held", [False, True])
def test_one_file_may_hold_both_sensors(tmp_path, held):
    rows = [row + (GNSS_ROWS[k // 25][1:] if held or k % 25 == 0 else [""] * 9) for k, row in enumerate(IMU_ROWS)]
    (tmp_path / "flight.csv").write_text(table(IMU_HEADER + GNSS_HEADER[1:], rows))
    assert_clean(read_log(tmp_path / "flight.csv"))


def test_aids_come_from_columns_or_from_their_own_files(tmp_path):
    imu = table([*IMU_HEADER, "pressure"], [[*row, 95_000] for row in IMU_ROWS])
    recording(tmp_path, imu, table([*GNSS_HEADER, "heading"], [[*row, 90] for row in GNSS_ROWS]))
    log = read_log(tmp_path)
    assert counts(log)[3:] == (12, 3)  # 1.2 s of pressure at 10 Hz
    assert_allclose(log.stream(Heading)[1], [0.5, math.pi / 2, math.nan])
    (tmp_path / "baro.csv").write_text("t,pressure (hPa)\n0.3,900\n")
    (tmp_path / "heading.csv").write_text("t,heading,std\n0.4,180,1.8\n")
    log = read_log(tmp_path)
    assert_allclose(log.stream(Pressure), [[0.3, 90_000]])
    assert_allclose(log.stream(Heading), [[0.4, math.pi, math.pi / 100]])
    assert counts(read_log(tmp_path, Settings().updated({"csv.pressure": "", "csv.heading": ""})))[3:] == (0, 0)


@pytest.mark.parametrize(
    ("imu", "turned"),
    [
        ({}, [20, 10, 40]),
        ({"axes": "flu"}, [20, -10, -40]),
        ({"mount_rpy": (0, 0, 90), "gyro_unit": "deg/s"}, [10, -20, 40]),
    ],
)
def test_a_compass_is_mounted_as_the_imu_only_in_the_imus_file(tmp_path, imu, turned):
    recording(tmp_path, table([*IMU_HEADER, "mx", "my", "mz"], [[*row, 20, 10, 40] for row in IMU_ROWS]))
    settings = Settings().updated({"imu": imu})
    assert_allclose(read_log(tmp_path, settings).stream(MagneticField)[:, 1:] * 1e6, [turned] * 12)
    (tmp_path / "mag.csv").write_text("t,mx,my,mz\n0.3,20,10,40\n")
    assert_allclose(read_log(tmp_path, settings).stream(MagneticField), [[0.3, 20e-6, 10e-6, 40e-6]])


@pytest.mark.parametrize(
    ("unit", "tesla"), [("µT", 1e-6), ("microtesla", 1e-6), ("Tesla", 1), ("mT", 1e-3), ("G", 1e-4), ("mG", 1e-7)]
)
def test_the_units_of_a_compass_and_a_pitot_come_from_their_headers(tmp_path, unit, tesla):
    recording(tmp_path)
    (tmp_path / "mag.csv").write_bytes(f"t;mx ({unit});my ({unit});mz ({unit})\n0,3;2;-1,5;4\n".encode())
    (tmp_path / "airspeed.csv").write_text("t,TAS [mps]\n0.4,21.5\n")
    log = read_log(tmp_path)
    assert_allclose(log.stream(MagneticField), [[0.3, 2 * tesla, -1.5 * tesla, 4 * tesla]])
    assert (log.stream(Airspeed).tolist(), log.warnings) == ([[0.4, 21.5]], [])


def test_pressure_in_hectopascals_is_left_out_with_the_cure(tmp_path):
    (recording(tmp_path) / "baro.csv").write_text("t,pressure\n0.3,900\n")
    log = read_log(tmp_path)
    assert not len(log.stream(Pressure))
    assert "csv.pressure_unit: hPa" in log.warnings[0]


def test_a_reference_is_truth_only_if_the_recording_says_so(tmp_path):
    (recording(tmp_path) / "reference.csv").write_text("t,yaw\n0,10\n")
    assert read_log(tmp_path).reference_kind == "unstated"
    (tmp_path / "case.json").write_text('{"reference": "truth"}')
    log = read_log(tmp_path)
    assert log.reference_kind == "truth"
    assert_allclose(log.reference.rows(), [[0, *[math.nan] * 8, 10]])
    assert {path.name for path in log.files} == {"imu.csv", "gnss.csv", "reference.csv", "case.json"}


def test_lines_are_counted_and_quoted_cells_kept_whole_across_blocks(tmp_path):
    rows = [[k / 50, 0, 0, 0, 0, 0, -9.8, '"one\ntwo\nthree"'] for k in range(20_000)]
    assert len(read_log(recording(tmp_path, table([*IMU_HEADER, "note"], rows))).imu) == 20_000
    rows[19_000][2] = "x"
    with pytest.raises(InputError, match="line 57002: 'x'"):
        read_log(recording(tmp_path, table([*IMU_HEADER, "note"], rows)))


def test_memory_does_not_grow_with_the_length_of_the_imu_file(tmp_path):
    peaks = []
    for count in (100_000, 250_000):
        recording(tmp_path, ",".join(Imu._fields) + "\n" + "".join(f"{k / 50},0,0,0,0,0,-9.8\n" for k in range(count)))
        tracemalloc.start()
        assert len(read_log(tmp_path).imu) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 150_000 * 56 / 2  # half of what the further rows would take


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("missing", None, "No such file"),
        ("log.ulg", b"", "the file is empty"),
        ("photo.jpg", b"\xff\xd8\0\1", "not a log of a known format"),
        ("log.bag", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("gnss.csv", GNSS.encode(), "no imu.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_whole_log_is_explained(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / name)


def test_a_heading_column_that_is_only_the_course_is_left_out(tmp_path):
    log = read_log(recording(tmp_path, gnss=table([*GNSS_HEADER, "heading"], [[*row, 303.7] for row in GNSS_ROWS])))
    assert not len(log.stream(Heading))
    assert "equals the course" in log.warnings[0]


@pytest.mark.parametrize("spacing", [0.0, 1e-6])
def test_stamps_that_come_in_bursts_are_not_taken_for_an_impossible_rate(tmp_path, spacing):
    rows = [[k // 4 * 0.04 + k % 4 * spacing, *row[1:]] for k, row in enumerate(IMU_ROWS)]
    assert len(read_log(recording(tmp_path, table(IMU_HEADER, rows))).imu) == 60


def test_a_lone_file_without_gps_columns_points_to_its_folder(tmp_path):
    (tmp_path / "flight_imu.csv").write_text(IMU)
    with pytest.raises(InputError, match=r"no column 'lat'.*give their folder"):
        read_log(tmp_path / "flight_imu.csv")
