"""What is written, as its own tools read it."""

import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from evo.tools import file_interface
from made_tracks import COUNT, NAME, START, northbound
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from numpy.testing import assert_allclose
from rosbags.rosbag2 import Reader

from sinsgps_ros import Fix, Heading, Imu, InputError, Pressure, Settings, Velocity, read_log
from sinsgps_ros.core.records.samples import Geometry
from sinsgps_ros.logs.log import REFERENCE_COLUMNS, Log
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.offline.exports.results import write_results
from sinsgps_ros.offline.exports.table import format_rows

FORMATS = ["bag", "tum", "kml", "geojson"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "run #1?"
    folder.mkdir()
    write_results(folder, *northbound(), FORMATS)
    return folder


def test_numbers_are_written_as_python_would_write_them():
    random = np.random.default_rng(0)
    values = random.normal(size=2000) * 10.0 ** random.integers(-8, 11, 2000)
    values = np.r_[values, 0.0, 9999.9999999, -0.99999999, 10_000.0, 1e8, 100_000_001.0]
    for places in range(11):
        written = format_rows(values[:, None], [places]).decode().split()
        expected = [f"{value:.{places}f}" for value in values]
        assert written == [text if float(text) else text.lstrip("-") for text in expected]
    assert format_rows(np.array([[math.nan, 1.5, -math.inf]]), [2, 1, 2]) == b",1.5,\n"


def test_trajectory_csv_has_the_promised_columns_and_enough_digits(results):
    with (results / "trajectory.csv").open() as file:
        rows = list(csv.DictReader(file))
    sigmas = "std_n,std_e,std_d,std_vn,std_ve,std_vd,std_roll,std_pitch,std_yaw"
    air = "wind_n,wind_e,std_wind,airspeed,vehicle"
    assert ",".join(rows[0]) == f"t,lat,lon,alt,vn,ve,vd,roll,pitch,yaw,{sigmas},aligned,{air},gps"
    assert (len(rows), rows[1]["t"], rows[0]["lat"], rows[0]["aligned"]) == (
        COUNT,
        "1700000000.020001",
        "47.000000000",
        "1",
    )
    assert float(rows[0]["std_roll"]) > 0


def test_summary_is_strict_json_whose_settings_can_be_used_again(results):
    summary = json.loads((results / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["input"]["name"]) == (1, NAME)
    assert summary["input"]["height_datum"] == "mean sea level"
    assert summary["lag"] == {"position_s": 0.25, "velocity_s": 0.0, "std_s": None}
    assert (summary["counts"]["rows"], summary["counts"]["samples"]["fix"]) == (COUNT, 1)
    assert Settings().updated(summary["settings"]) == Settings()
    assert {*summary["outputs"], "summary.json"} == {path.name for path in results.iterdir()}


@pytest.mark.parametrize("export", ["tum", "bag"])
def test_evo_finds_the_flight_in_east_north_up(results, export):
    if export == "tum":
        poses = file_interface.read_tum_trajectory_file(results / "trajectory.tum")
    else:
        with Reader(results / "trajectory_bag") as reader:
            poses = file_interface.read_bag_trajectory(reader, "/sinsgps/odom")
    assert poses.check()[0]
    assert poses.num_poses == COUNT
    assert_allclose(poses.timestamps[-1], START + 4, rtol=0, atol=1e-6)
    assert_allclose(poses.positions_xyz[-1], [0, 40, 4], atol=1e-3)
    assert_allclose(poses.poses_se3[-1][:3, :3], [[0, -1, 0], [1, 0, 0], [0, 0, 1]], atol=1e-4)


def test_mcap_decodes_odometry_path_and_tf_from_the_file_alone(results):
    with (results / "trajectory_bag" / "trajectory.mcap").open("rb") as file:
        messages = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        last = {channel.topic: message for _, channel, _, message in messages}
    odometry, (transform,), path = last["/sinsgps/odom"], last["/tf"].transforms, last["/sinsgps/path"]
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("map", "base_link")
    assert (transform.header.frame_id, transform.child_frame_id) == ("map", "base_link")
    twist = odometry.twist.twist
    assert_allclose(
        [twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z], [10, 0, 1, -math.pi / 10], atol=1e-9
    )
    assert_allclose(np.array(odometry.pose.covariance)[[0, 7, 14, 35]], [9, 4, 16, (math.pi / 100) ** 2], rtol=1e-4)
    northings = [transform.transform.translation.y, path.poses[0].pose.position.y, path.poses[-1].pose.position.y]
    assert_allclose(northings, [40, 0, 40], atol=1e-3)
    assert last["/sinsgps/datum"].latitude == pytest.approx(47)
    assert list(last["/sinsgps/fix"].position_covariance)[::4] == [9, 4, 16]


@pytest.mark.parametrize(("limit", "status"), [(0.0, 0), (3.7, 0), (3.5, -1)])
def test_a_bags_fix_is_no_fix_beyond_the_limit_on_the_horizontal_sigma(tmp_path, limit, status):
    """That is √(2² + 3²), or 3.6 m."""
    log, trajectory = northbound()
    trajectory.settings = Settings().updated({"output.max_sigma": limit})
    write_results(tmp_path, log, trajectory, ["bag"])
    with (tmp_path / "trajectory_bag" / "trajectory.mcap").open("rb") as file:
        fixes = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages(["/sinsgps/fix"])
        assert {message.status.status for *_, message in fixes} == {status}


def test_kml_holds_the_track_and_keeps_the_logs_name_as_text(results):
    document = ElementTree.parse(results / "trajectory.kml").getroot()[0]
    assert document.find("{*}name").text == NAME.replace("\x01", "\ufffd")
    points = document.find(".//{*}coordinates").text.split()
    assert (points[0], points[-1].split(",")[2]) == ("8.00000000,47.00000000,500.00", "504.00")


def test_geojson_is_longitude_first(results):
    (feature,) = json.loads((results / "trajectory.geojson").read_text())["features"]
    assert (feature["geometry"]["type"], feature["geometry"]["coordinates"][0]) == ("LineString", [8, 47, 500])


def test_geojson_is_cut_at_the_date_line(tmp_path):
    write_results(tmp_path, *northbound(lon=(np.linspace(179.99, 180.012, COUNT) + 180) % 360 - 180), ["geojson"])
    west, east = json.loads((tmp_path / "trajectory.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert [west[0][0], west[-1][0], east[0][0], east[-1][0]] == [179.99, 180, -180, -179.988]
    assert west[-1][1:] == east[0][1:]


def test_a_time_that_ros_cannot_stamp_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot hold the time -5 s"):
        write_results(tmp_path, *northbound(start=-5.0), ["bag"])


def sensor_log():
    log = Log("sensors", "simulated", reference=Spool(REFERENCE_COLUMNS), reference_kind="truth")
    for step in range(30):
        t = step / 50
        if step % 10 == 0:
            log.add(Fix(t, 0.8, -2.1, 100.0, 2.0, 3.0))
            log.add(Velocity(t, 1.0, 2.0, 3.0, 0.25, 0.25))
            log.add(Pressure(t, 95_000.5))
            log.add(Heading(t, 1.25, 0.01))
            log.reference.append([t, 45.8, -120.3, 100, 1, 2, 3, 4, 5, math.nan])
        log.add(Imu(t, 0.01, 0.02, 0.03, 0.1, 0.2, -9.8))
    return log


@pytest.mark.parametrize("write", [write_recording, write_sensor_bag])
def test_a_written_log_reads_back_with_its_order_and_its_truth(tmp_path, write):
    log = sensor_log()
    write(tmp_path / "flight #1", log)
    back = read_log(tmp_path / "flight #1")
    assert_allclose(back.imu.rows(), log.imu.rows(), atol=1e-9)
    assert_allclose(back.aids.rows(), log.aids.rows(), rtol=0, atol=1e-7)
    assert_allclose(back.reference.rows(), log.reference.rows(), rtol=0, atol=1e-9)
    assert (back.reference_kind, back.warnings, back.dropped) == ("truth", [], {})


def test_a_sensor_bag_carries_the_lever_arm_as_a_static_transform(tmp_path):
    log = sensor_log()
    log.geometry = Geometry((0.1, 0.0, 0.0), (0.0, 0.2, -0.3))
    write_sensor_bag(tmp_path, log)
    assert_allclose(read_log(tmp_path).geometry[:2], log.geometry[:2])


@pytest.mark.parametrize("geoid", [40.0, None])
def test_each_export_has_the_height_that_its_format_defines_or_says_that_it_has_not(tmp_path, geoid):
    log, trajectory = northbound()
    log.geoid = geoid and np.array([[START, geoid]])
    write_results(tmp_path, log, trajectory, FORMATS)
    with (tmp_path / "trajectory_bag" / "trajectory.mcap").open("rb") as file:
        messages = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        last = {channel.topic: message for _, channel, _, message in messages}
    (feature,) = json.loads((tmp_path / "trajectory.geojson").read_text())["features"]
    ellipsoidal = last["/sinsgps/datum"].altitude, last["/sinsgps/fix"].altitude - 4
    assert_allclose([*ellipsoidal, feature["geometry"]["coordinates"][0][2]], 500 + (geoid or 0), atol=0.01)
    assert last["/sinsgps/odom"].pose.pose.position.z == pytest.approx(4, abs=0.01)
    assert ",47.00000000,500.00" in (tmp_path / "trajectory.kml").read_text()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["height_datums"]["trajectory_bag"] == ("WGS84 ellipsoid" if geoid else "mean sea level")
    warned = [warning.partition(" should have heights")[0] for warning in summary["warnings"]]
    assert warned == ([] if geoid else ["trajectory_bag", "trajectory.geojson"])
