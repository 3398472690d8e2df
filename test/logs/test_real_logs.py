"""The real logs in ../shared, through the command line and with no options."""

import json
from contextlib import closing
from datetime import datetime, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymavlink.DFReader import DFReader_binary

from sinsgps_ros import Fix, OdometerPose, Range, Settings, Velocity, WheelSpeed, navigate, read_log
from sinsgps_ros.core.records.samples import ImuFlags, MagneticField


@pytest.mark.parametrize(
    ("name", "seconds", "datum"),
    [
        ("ardupilot_quad.bin", 200, "mean sea level"),
        ("husky_ros1.bag", 390, "WGS84 ellipsoid"),
        ("rosbag2_2025_08_24-13_10_17", 27, "WGS84 ellipsoid"),
        ("px4_old_fields.ulg", 4, "mean sea level"),
        ("px4_new_fields.ulg", 19, "mean sea level"),
    ],
)
def test_a_real_log_gives_a_trajectory_that_follows_its_fixes(shared, sinsgps, tmp_path, name, seconds, datum):
    done = sinsgps("run", shared / "logs" / name, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    rows = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)
    assert rows[-1, 0] - rows[0, 0] > seconds
    fixes = read_log(shared / "logs" / name).stream(Fix)
    north = (np.radians(np.interp(fixes[:, 0], rows[:, 0], rows[:, 1])) - fixes[:, 1]) * 6.37e6
    assert np.median(np.abs(north)) < 5
    assert json.loads((tmp_path / "summary.json").read_text())["input"]["height_datum"] == datum


def test_a_real_log_without_gps_gives_one_line_and_no_output(shared, sinsgps, tmp_path):
    done = sinsgps("run", shared / "logs" / "px4_no_gps.ulg", "--out", tmp_path / "out")
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "no GPS fix" in line
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def same_flight(shared):
    return read_log(shared / "logs" / "ardupilot_quad.bin"), read_log(shared / "recordings" / "quad_apm_log171")


def test_the_ardupilot_log_has_the_samples_of_its_independent_export(same_flight):
    binary, export = same_flight
    start = binary.imu["t"][0]
    assert_allclose(binary.imu.rows() - [start, 0, 0, 0, 0, 0, 0], export.imu.rows(), atol=1e-3)
    for kind, tolerance in ((Fix, 1e-9), (Velocity, 1e-3)):
        ours, theirs = binary.stream(kind), export.stream(kind)
        nearest = np.searchsorted(ours[:, 0], theirs[:, 0] + start - 1e-3)
        assert_allclose(ours[nearest, 1:3], theirs[:, 1:3], rtol=0, atol=tolerance)


def test_the_ardupilot_log_and_its_export_agree_in_flight(same_flight):
    binary, export = map(navigate, same_flight)
    times, start = np.arange(75.0, 227.0), same_flight[0].imu["t"][0]

    def difference(column):
        return np.interp(times + start, binary["t"], binary[column]) - np.interp(times, export["t"], export[column])

    assert np.hypot(difference("lat") * 111_000, difference("lon") * 91_000).max() < 1
    assert np.hypot(difference("roll"), difference("pitch"))[1:].max() < 1  # in the first second, other hypotheses lead


def test_real_logs_have_the_flags_and_aids_of_their_independent_exports(shared):
    flights = shared / "flights"
    for name, clipped, changes in (("quad_px4_f450", 1454, 0), ("plane_px4_dawn", 0, 13), ("quad_apm45_quiver", 0, 0)):
        files = list((flights / name / "original").iterdir())
        log = read_log(files[0] if len(files) == 1 else files[0].parent)
        assert (log.flagged_as_clipped(), log.stream(ImuFlags)[:, 3].sum(), log.warnings) == (clipped, changes, [])
        theirs = np.loadtxt(flights / name / "aids" / "mag.csv", delimiter=",", skiprows=1)
        assert_allclose(log.stream(MagneticField)[:, 1:].mean(0) * 1e6, theirs[:, 1:].mean(0), atol=0.3)


def test_each_output_of_a_real_log_has_the_height_that_its_format_defines(shared, sinsgps, tmp_path):
    exports = [f"--export={name}" for name in ("bag", "kml", "geojson")]
    done = sinsgps("run", shared / "logs" / "px4_old_fields.ulg", "--out", tmp_path, *exports)
    assert "should have heights" not in done.stderr
    height = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)[0, 3]
    track = json.loads((tmp_path / "trajectory.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert track[0][2] - height == pytest.approx(39.95, abs=0.02)


def test_the_files_made_to_match_their_programs(shared):
    made = shared / "logs" / "made"
    log = read_log(made / "ardupilot_two_receivers.bin")
    assert (len(log.stream(Fix)), log.stream(Fix)[0, 4]) == (100, 0.02)
    assert_allclose(log.geometry.antenna_b, (-0.3, 0, 0))
    assert read_log(made / "px4_1_18_lever_arm.ulg").geometry.antenna_b == (0.5, 0, 0)
    assert [len(read_log(made / f"{name}.mcap").imu) for name in ("no_message_index", "ros1_encoding")] == [2141] * 2
    assert len(read_log(made / "split_no_metadata").files) == 3


def test_a_real_ardupilot_log_reads_the_same_as_text(shared, tmp_path):
    source = shared / "flights" / "quad_apm45_quiver" / "original" / "00000130.BIN"
    with closing(DFReader_binary(str(source))) as reader, (tmp_path / "a.log").open("w") as file:
        while message := reader.recv_msg():
            print(message.get_type(), *(getattr(message, name) for name in message.fmt.columns), sep=", ", file=file)
    text, binary = read_log(tmp_path / "a.log"), read_log(source)
    assert_allclose(text.imu.rows(), binary.imu.rows())
    assert_allclose(text.aids.rows(), binary.aids.rows())


def test_the_huskys_odometry_gives_its_wheel_speed_and_its_pose(shared):
    topic = "husky_velocity_controller/odom"
    log = read_log(
        shared / "logs" / "husky_ros1.bag", Settings().updated({"topics": {"speed": topic, "odometry": topic}})
    )
    speeds, poses = log.stream(WheelSpeed), log.stream(OdometerPose)
    driven = (np.abs(speeds[1:, 1]) * np.diff(speeds[:, 0])).sum()
    assert driven == pytest.approx(np.linalg.norm(np.diff(poses[:, 1:3], axis=0), axis=1).sum(), rel=0.02)
    assert driven > 200


def test_a_real_rangefinder_is_that_of_its_independent_export(shared):
    flight = shared / "flights" / "quad_apm45_quiver_083"
    ours = read_log(flight / "original" / "00000083.BIN").stream(Range)
    assert_allclose(ours[:, 1], np.loadtxt(flight / "extra" / "range.csv", delimiter=",", skiprows=1)[:, 1], atol=1e-3)


def test_troubled_logs_keep_their_pause_and_their_words_and_lose_their_wild_stamp(shared):
    names = "00000081.BIN", "00000088.BIN", "log_25_2022-12-1-15-10-34.ulg"
    paused, anomaly, damaged = (read_log(shared / "logs" / "troubled" / name) for name in names)
    assert (np.diff(paused.imu["t"]).max(), paused.warnings) == (pytest.approx(109, abs=1), [])
    assert any("ground mag anomaly" in remark.text for remark in anomaly.remarks)
    assert np.diff(damaged.imu["t"]).max() < 1
    start = datetime.fromtimestamp(damaged.imu["t"][0] + damaged.utc_offset, timezone.utc)
    assert f"{start:%Y-%m-%d %M}" == "2022-12-01 09"  # its name has the local time of its end, 47 s later
