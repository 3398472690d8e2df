"""The real logs in ../shared, through the command line and with no options."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sinsgps_ros import Fix, Velocity, navigate, read_log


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
    assert "no GPS data" in line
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
    assert np.hypot(difference("roll"), difference("pitch")).max() < 1
