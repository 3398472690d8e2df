"""The files of the aids that stand in for GPS, of a second receiver and of spare IMUs."""

import math

import numpy as np
import pytest
from log_makers import GNSS_HEADER, GNSS_ROWS, IMU_HEADER, IMU_ROWS, counts, recording, table
from numpy.testing import assert_allclose

from sinsgps_ros import (
    Fix,
    InputError,
    OdometerPose,
    OpticalFlow,
    PositionFix,
    Range,
    SecondFix,
    SecondVelocity,
    Settings,
    Velocity,
    WheelSpeed,
    navigate,
    read_log,
)
from sinsgps_ros.core.records.samples import ImuFlags
from sinsgps_ros.offline.exports.recording import write_recording

nan = math.nan
FILES = {
    "position.csv": "t,lat,lon,std_h,t_arrival\n0.1,45,-90,15,0.9\n0.5,30,60,,\n0.6,,,,\n",
    "odometry.csv": "t,x,y,z,qw,qx,qy,qz\n0.1,1,2,3,0.6,0,0,0.8\n0.2,,,,,,,\n0.3,1,2,,1,0,0,0\n",
    "speed.csv": "t,speed (km/h)\n0.1,-36\n",
    "flow.csv": "t,flow_x,flow_y,quality\n0.1,0.25,-0.5,200\n0.2,0.25,-0.5,\n",
    "range.csv": "t,range\n0.1,4.5\n0.2,\n",
    "gnss_2.csv": "t,lat,lon,alt,vn,ve,vd\n0.25,45,90,10,1,2,3\n",
}
SAMPLES = {
    PositionFix: [[0.5, math.pi / 6, math.pi / 3, nan, nan, nan], [0.1, math.pi / 4, -math.pi / 2, nan, 15, nan]],
    OdometerPose: [[0.1, 1, 2, 3, 0.6, 0, 0, 0.8], [0.2, *[nan] * 7], [0.3, *[nan] * 7]],
    WheelSpeed: [[0.1, -10]],
    OpticalFlow: [[0.1, 0.25, -0.5, 200], [0.2, 0.25, -0.5, nan]],
    Range: [[0.1, 4.5]],
    SecondFix: [[0.25, math.pi / 4, math.pi / 2, 10, nan, nan]],
    SecondVelocity: [[0.25, 1, 2, 3, nan, nan]],
}


@pytest.fixture
def folder(tmp_path):
    recording(tmp_path / "in")
    for name, text in FILES.items():
        (tmp_path / "in" / name).write_text(text)
    return tmp_path / "in"


def places(log, kind):
    return [after for after, aid in log.arrivals() if type(aid) is kind]


@pytest.mark.parametrize("rewritten", [False, True])
def test_each_file_gives_its_samples_and_a_late_fix_keeps_its_stamp(folder, tmp_path, rewritten):
    log = read_log(folder)
    if rewritten:
        write_recording(tmp_path / "out", log)
        log = read_log(tmp_path / "out")
    for kind, rows in SAMPLES.items():
        assert_allclose(log.stream(kind), rows, err_msg=kind.__name__)
    assert (places(log, PositionFix), counts(log), log.warnings) == ([25, 45], (60, 3, 3, 0, 0), [])


def test_the_time_offset_moves_both_receivers_and_nothing_else(folder):
    log = read_log(folder, Settings().updated({"gps.time_offset": 0.5}))
    assert (places(log, SecondFix), places(log, SecondVelocity), places(log, Range)) == ([38], [38], [5])
    assert log.stream(SecondFix)[0, 0] == 0.25


def test_columns_of_the_same_names_in_other_files_are_not_those_aids(tmp_path):
    extra = ["speed", "range", "x", "y", "z", "qw", "qx", "qy", "qz"]
    imu = table(IMU_HEADER + extra, [row + [1] * 9 for row in IMU_ROWS])
    log = read_log(recording(tmp_path, imu, table(GNSS_HEADER + extra, [row + [1] * 9 for row in GNSS_ROWS])))
    assert {type(aid) for _, aid in log.arrivals()} == {Fix, Velocity}


def test_a_file_that_only_shares_an_aids_name_is_left_out_and_a_broken_one_is_refused(tmp_path):
    (recording(tmp_path) / "position.csv").write_text("t,north,east\n0,1,2\n")
    assert "no column 'lat'" in read_log(tmp_path).warnings[0]
    (tmp_path / "position.csv").write_text("t,lat,east\n0,1,2\n")
    with pytest.raises(InputError, match=r"position\.csv, line 1: no column 'lon'"):
        read_log(tmp_path)


@pytest.mark.parametrize("header_only", [False, True])
def test_a_recording_needs_no_gps_until_it_is_navigated_without_any_start(tmp_path, header_only):
    recording(tmp_path, gnss=table(GNSS_HEADER, []))
    if not header_only:
        (tmp_path / "gnss.csv").unlink()
    log = read_log(tmp_path)
    assert counts(log) == (60, 0, 0, 0, 0)
    assert "no GPS fix" in log.warnings[0]
    with pytest.raises(InputError, match="no GPS fix"):
        navigate(log)


def imu_file(path, number, dead=(0, 0), hung=False):
    """20 s at 50 Hz, with the IMU's number in ax."""
    rows = np.column_stack([np.arange(1000) / 50, np.random.default_rng(number).normal(0, 0.01, (1000, 6))])
    rows[:, 4] = number
    inside = (rows[:, 0] > dead[0]) & (rows[:, 0] < dead[1])
    rows[inside, 1:4] = 0
    path.write_text(table(IMU_HEADER, (rows if hung else rows[~inside]).tolist()))


@pytest.mark.parametrize("hung", [False, True])
@pytest.mark.parametrize(
    ("deaths", "changes"),
    [
        ([(0, 0), (5, 99), (0, 0)], {}),
        ([(5, 5.3), (0, 0), (0, 0)], {}),
        ([(5, 9), (5, 9), (5, 9)], {}),
        ([(5, 9), (0, 0), (0, 0)], {5: 2}),
        ([(5, 99), (2, 99), (0, 0)], {5: 3}),
        ([(5, 9), (12, 99), (0, 0)], {5: 2, 12: 1}),
    ],
    ids=["a spare dies", "a short gap", "logging pauses", "the first comes back", "two die", "back to the first"],
)
def test_another_imu_takes_over_only_where_the_one_in_use_dies(tmp_path, deaths, changes, hung):
    recording(tmp_path)
    for number, (name, dead) in enumerate(zip(["imu.csv", "imu_2.csv", "imu_3.csv"], deaths), 1):
        imu_file(tmp_path / name, number, dead, hung)
    log = read_log(tmp_path)
    t, used = log.imu["t"], log.imu["ax"]
    assert_allclose(log.stream(ImuFlags)[:, [0, 3]], np.reshape([[at + 0.02, 1] for at in changes], (-1, 2)))
    assert used.tolist() == np.array([1, *changes.values()])[np.searchsorted(list(changes), t)].tolist()
    if changes:
        assert_allclose(t, np.arange(1000) / 50)
