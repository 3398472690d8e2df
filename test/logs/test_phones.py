"""Phones' exports, each written from one flight in the app's own axes, signs and units."""

import shutil
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from log_makers import recording, table
from numpy.testing import assert_allclose
from receivers import UNIX, flight

from sinsgps_ros import Fix, InputError, MagneticField, Pressure, Settings, Velocity, navigate, read_log
from sinsgps_ros.logs import archive

T = np.arange(0, 3, 0.02)
FIXES = flight(np.arange(3.0))[0]
SPEED, COURSE = np.hypot(FIXES[:, 4], FIXES[:, 5]), np.degrees(np.arctan2(FIXES[:, 5], FIXES[:, 4])) % 360
UP = np.array([0, 0, 9.81])
SEEDED = settings(max_examples=20, derandomize=True, deadline=None)


def gyro(t):
    """The phone lies screen up, with its top forward. The vehicle rolls right, pitches up and turns right."""
    return np.tile([0.2, 0.1, -0.3], (len(t), 1))


def force(t):
    forward, right, down = flight(t)[1][:, 4:].T
    return np.column_stack([right, forward, -down])


def field(t):
    return np.tile([5.0, 20.0, -40.0], (len(t), 1))


def phyphox(folder, gravity="kept", words=True, separator=",", late=0.007):
    def write(name, header, *columns):
        rows = [[f"{x:.12E}" for x in row] for row in np.column_stack(columns)]
        text = table([f'"{cell}"' for cell in ["Time (s)", *header]], rows, separator)
        (folder / name).write_text(text.replace(".", ",") if separator == ";" else text)

    def triad(name, quantity, unit, t, values):
        write(name, [f"{quantity} {x} ({unit})" if words else f"{x.upper()} ({unit})" for x in "xyz"], t, values(t))

    (folder / "meta").mkdir(parents=True)
    events = f'"event","experiment time","system time","system time text"\n"START",0.0E0,{UNIX},"a"\n'
    (folder / "meta" / "time.csv").write_text(events + f'"PAUSE",3.1E0,{UNIX + 3.1},"b"\n')
    triad("Gyroscope.csv", "Gyroscope", "rad/s", T, gyro)
    triad("Magnetometer.csv", "Magnetic field", "µT", T, field)
    triad("Linear Acceleration.csv", "Linear Acceleration", "m/s^2", T + late, lambda t: force(t) - UP)
    if gravity == "kept":
        triad("Raw Data.csv", "Acceleration", "m/s^2", T + late, force)
    elif gravity == "apart":
        triad("Gravity.csv", "Gravity", "m/s^2", T, lambda t: np.tile(UP, (len(t), 1)))
    write("Pressure.csv", ["Pressure (hPa)" if words else "X (hPa)"], [1.0], [950.0])
    header = ["Latitude (°)", "Longitude (°)", "Altitude (m)", "Altitude WGS84 (m)", "Speed (m/s)", "Direction (°)"]
    header += ["Horizontal Accuracy (m)", "Vertical Accuracy (m)", "Satellites"]
    write("Location.csv", header, FIXES[:, :3], FIXES[:, 3] - 47, FIXES[:, 3], SPEED, COURSE, [[3.02, 5, 9]] * 3)
    return folder


def sensor_logger(folder, platform="android", standardised=False, source="Gravity", metadata=True):
    def write(name, header, t, values):
        rows = [[int(UNIX) * 10**9 + round(at * 1e9), at, *row] for at, row in zip(t, np.asarray(values).tolist())]
        (folder / f"{name}.csv").write_text(table(["time", "seconds_elapsed", *header], rows))

    folder.mkdir()
    sign = -1 if platform == "ios" and not standardised else 1
    others = {
        "Gravity": np.tile(UP, (len(T), 1)),
        "TotalAcceleration": force(T),
        "AccelerometerUncalibrated": force(T) / (9.80665 if sign < 0 else 1),
    }
    write("Accelerometer", "zyx", T, sign * (force(T) - UP)[:, ::-1])
    write(source, "zyx", T, sign * others[source][:, ::-1])
    write("Gyroscope", "zyx", T, gyro(T)[:, ::-1])
    write("Magnetometer", "zyx", T, field(T)[:, ::-1])
    write("Barometer", ["relativeAltitude", "pressure"], [1.0], [[0, 950]])
    header = (
        "bearingAccuracy speedAccuracy verticalAccuracy horizontalAccuracy speed bearing altitude longitude latitude"
    )
    write(
        "Location",
        header.split(),
        FIXES[:, 0],
        np.column_stack([[[1, 0.3, 5, 3.02]] * 3, SPEED, COURSE, FIXES[:, 3:0:-1]]),
    )
    (folder / "Annotation.csv").write_text("")
    if metadata:
        (folder / "Metadata.csv").write_text(
            f"version,platform,standardisation\n3,{platform},{str(standardised).lower()}"
        )
    return folder


def gnss_logger(folder, old=False):
    """The phone booted 1000 s before, and its own clock is half a second ahead, unless it is ``old``."""
    fix = "Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,AccuracyMeters,BearingDegrees"
    fix += ",UnixTimeMillis"
    lines = [
        "# ",
        "# Header Description:",
        "# " + fix + ",elapsedRealtimeNanos" * (not old) + ",VerticalAccuracyMeters",
    ]
    for kind, unit, values in (("Accel", "Mps2", force), ("Gyro", "RadPerSec", gyro), ("Mag", "MicroT", field)):
        names = [
            f"{start}{axis}{unit}"
            for start in (f"Uncal{kind}", "Drift" if kind == "Gyro" else "Bias")
            for axis in "XYZ"
        ]
        lines.insert(2, ",".join([f"# Uncal{kind},utcTimeMillis,elapsedRealtimeNanos", *names]))
        for t, row in zip(T, values(T) + 0.25):
            cells = [round((UNIX + t + 0.5 * (not old)) * 1e3), round((1000 + t) * 1e9), *row, 0.25, 0.25, 0.25]
            lines.append(",".join(map(str, [f"Uncal{kind}", *cells])))
    for (t, lat, lon, alt), speed, course in zip(FIXES[:, :4], SPEED, COURSE):
        clocks = [round((UNIX + t) * 1e3), round((1000 + t) * 1e9)][: 2 - old]
        for provider, error in (("GPS", 0), ("NLP", 0.01)):
            lines.append(",".join(map(str, ["Fix", provider, lat + error, lon, alt, speed, 3.02, course, *clocks, 5])))
    folder.mkdir()
    (folder / "gnss_log.txt").write_text("\n".join(lines) + "\n")
    return folder


def zipped(folder, within=True):
    base = folder.parent / "export"
    return shutil.make_archive(base, "zip", *((folder.parent, folder.name) if within else (folder,)))


def assert_is_the_flight(log):
    imu, fixes = log.imu.rows()[1:-1], log.stream(Fix)
    t = imu[:, 0] + log.utc_offset - UNIX
    assert_allclose(t, T[1:-1], atol=1e-5)
    assert_allclose(imu[:, 1:4], [[0.1, 0.2, 0.3]] * len(imu))
    assert_allclose(imu[:, 4:], flight(t)[1][:, 4:], atol=1e-3)
    assert_allclose(fixes[:, 0] + log.utc_offset - UNIX, FIXES[:, 0], atol=1e-5)
    assert_allclose(np.degrees(fixes[:, 1:3]), FIXES[:, 1:3], rtol=1e-11)
    assert_allclose(fixes[:, 3:], np.column_stack([FIXES[:, 3], [[2, 5]] * 3]))
    assert_allclose(log.stream(Velocity)[:, 1:3], FIXES[:, 4:6])
    assert_allclose(log.stream(MagneticField)[0, 1:], [20e-6, 5e-6, 40e-6])
    assert log.height_datum == "WGS84 ellipsoid"


@SEEDED
@given(
    gravity=st.sampled_from(["kept", "apart"]),
    words=st.booleans(),
    separator=st.sampled_from(",;\t"),
    late=st.floats(0, 0.019),
)
def test_phyphox_in_each_of_its_forms(tmp_path_factory, **form):
    log = read_log(phyphox(tmp_path_factory.mktemp("phone") / "walk", **form))
    assert_is_the_flight(log)
    assert (log.stream(Pressure)[0, 1], log.geoid[0, 1], log.warnings) == (95_000, pytest.approx(47), [])


@SEEDED
@given(
    platform=st.sampled_from(["ios", "android"]),
    standardised=st.booleans(),
    source=st.sampled_from(["Gravity", "TotalAcceleration", "AccelerometerUncalibrated"]),
    metadata=st.booleans(),
)
def test_sensor_logger_on_each_platform(tmp_path_factory, platform, source, **form):
    platform = "android" if source == "TotalAcceleration" else platform
    log = read_log(sensor_logger(tmp_path_factory.mktemp("phone") / "walk", platform, source=source, **form))
    assert_is_the_flight(log)
    assert log.stream(Pressure)[0, 1] == 95_000


@pytest.mark.parametrize("old", [False, True])
def test_gnsslogger_is_joined_on_the_time_since_boot(tmp_path, old):
    assert_is_the_flight(read_log(gnss_logger(tmp_path / "walk", old) / "gnss_log.txt"))


@pytest.mark.parametrize("within", [False, True])
@pytest.mark.parametrize("export", [phyphox, sensor_logger, gnss_logger])
def test_an_export_opens_as_a_zip(tmp_path, export, within):
    log = read_log(zipped(export(tmp_path / "walk"), within))
    assert_is_the_flight(log)
    assert (log.name, log.files) == ("export.zip", [tmp_path / "export.zip"])


def test_a_zipped_recording_opens_and_its_faults_are_placed_in_the_archive(tmp_path):
    assert len(read_log(zipped(recording(tmp_path / "flight"))).imu) == 60
    with pytest.raises(InputError, match=r"export\.zip/flight/gnss\.csv, line 2"):
        read_log(zipped(recording(tmp_path / "flight", gnss="t,lat,lon\n0,x,8\n")))


def test_a_pause_of_phyphox_becomes_a_gap(tmp_path):
    events = [["START", 0, UNIX], ["PAUSE", 1.51, UNIX + 1.51], ["START", 1.51, UNIX + 61.51], ["PAUSE", 3, UNIX + 63]]
    (phyphox(tmp_path) / "meta" / "time.csv").write_text(table(["event", "experiment time", "system time"], events))
    assert_allclose(read_log(tmp_path).stream(Fix)[:, 0], [0, 1, 62])


def test_what_a_phone_marks_as_unknown_is_not_a_velocity(tmp_path):
    rows = [[0, 47, 8, -1, -1], [1, 47, 8, 2, -1], [2, 47, 8, 0.1, -1], [2.5, 47, 8, 2, 90]]
    header = ["Time (s)", "Latitude (°)", "Longitude (°)", "Velocity (m/s)", "Direction (°)"]
    (phyphox(tmp_path) / "Location.csv").write_text(table(header, rows))
    assert_allclose(read_log(tmp_path / "Location.csv").stream(Velocity)[:, :3], [[2, 0, 0], [2.5, 0, 2]], atol=1e-12)


def test_an_export_that_lacks_gravity_or_the_gyroscope_says_what_to_record(tmp_path):
    with pytest.raises(InputError, match=r"gravity has been removed.*acceleration with g"):
        read_log(phyphox(tmp_path / "a", gravity="absent"))
    (sensor_logger(tmp_path / "b") / "Gyroscope.csv").unlink()
    with pytest.raises(InputError, match="no gyroscope samples"):
        read_log(tmp_path / "b")


def test_an_archive_is_refused_by_its_unpacked_size_before_anything_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2_000_000)
    monkeypatch.delattr(zipfile.ZipFile, "extract")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for name in ("Accelerometer.csv", "Gyroscope.csv", "Gravity.csv"):
            file.writestr(name, "0" * 1_000_000)
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        read_log(tmp_path / "a.zip")


@settings(SEEDED, max_examples=60)
@given(
    export=st.sampled_from([phyphox, sensor_logger, gnss_logger, lambda folder: zipped(phyphox(folder))]),
    which=st.integers(0, 20),
    start=st.floats(0, 1),
    length=st.sampled_from([0, 1, 30, 10**6]),
    patch=st.binary(max_size=6),
)
def test_a_damaged_export_gives_samples_or_an_input_error(tmp_path_factory, export, which, start, length, patch):
    top = tmp_path_factory.mktemp("phone")
    source = top / export(top / "walk")
    files = sorted(path for path in source.rglob("*") if path.is_file()) if source.is_dir() else [source]
    content = (path := files[which % len(files)]).read_bytes()
    path.write_bytes(content[: (at := int(start * len(content)))] + patch + content[at + length :])
    with suppress(InputError):
        assert np.isfinite(read_log(source).imu.rows()).all()


def test_a_real_walk_with_a_poor_gps_stays_near_its_fixes(shared):
    log = read_log(shared / "logs" / "phyphox")
    trajectory, fixes = navigate(log), log.stream(Fix)[2:]
    north = np.radians(np.interp(fixes[:, 0], trajectory["t"], trajectory["lat"])) - fixes[:, 1]
    assert np.abs(north * 6.4e6 / fixes[:, 4]).max() < 3
    assert max(np.abs(trajectory[name]).max() for name in ("vn", "ve", "vd")) < 10
    assert len(read_log(shared / "logs" / "android").stream(Fix)) > 5


def test_the_mounting_of_an_upright_phone_gives_the_vehicles_axes(tmp_path):
    folder = phyphox(tmp_path)
    rows = [[t, 0.0, 9.8, -1.0] for t in T]  # its top is up, and the car speeds up away from its screen
    (folder / "Raw Data.csv").write_text(table(["Time (s)", *(f"{x} (m/s^2)" for x in "XYZ")], rows))
    log = read_log(folder, Settings().updated({"imu.mount_rpy": [0, -90, 0]}))
    assert_allclose(log.imu.rows()[0, 4:], [1, 0, -9.8], atol=1e-12)
