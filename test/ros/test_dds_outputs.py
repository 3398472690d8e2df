"""What the nodes publish."""

import math
import time
from dataclasses import replace
from types import SimpleNamespace

import imitations
import numpy as np
import pymap3d
import pytest
from nav_msgs.msg import Odometry, Path
from pytest import approx
from rig import degrees_between, errors_against_truth, matrix, stamp, truth_in_map, xyz
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import UInt32
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from sinsgps_ros.core.records.samples import Fix
from sinsgps_ros.ros.nodes.qos import latched
from sinsgps_ros.ros.nodes.tracks import Trail
from sinsgps_ros.simulation.simulator import Sensor, simulate


def links(tf, child):
    return [link for msg in tf for link in msg.transforms if link.child_frame_id == child]


def composed(outer, inner):
    rotation = matrix(outer.rotation)
    return xyz(outer.translation) + rotation @ xyz(inner.translation), rotation @ matrix(inner.rotation)


class TestBothNodes:
    @pytest.fixture(scope="class")
    @staticmethod
    def run(class_rig, flight):
        rig = class_rig
        topics = {"fix": NavSatFix, "imu": Imu, "path": Path, "gps_points": Marker, "odom_local": Odometry}
        heard = {name: rig.listen(kind, f"/sinsgps/{name}") for name, kind in topics.items()}
        tf = rig.listen(TFMessage, "/tf")
        heard["jumps"] = rig.listen(UInt32, "/sinsgps/jumps")
        main, ekf = rig.start(), rig.start("conventional_ekf_node", {"filter": "paper"})
        rig.connect(imitations.Driver().types())
        rig.send(imitations.Driver().messages(flight))
        rig.wait_for_odometry(flight.imu["t"][-1])
        rig.until(lambda: len(tf) == len(main.odometry) + len(ekf.odometry))
        rig.until(lambda: len(heard["fix"]) == len(heard["imu"]) == len(heard["odom_local"]) == len(main.odometry))
        rig.until(lambda: heard["path"] and stamp(heard["path"][-1]) > flight.imu["t"][-1] - 1)
        rig.wait_for_reports()
        return SimpleNamespace(main=main, ekf=ekf, tf=tf, **heard)

    def test_each_imu_sample_gives_one_odometry_with_its_stamp(self, run, flight):
        for node, child in ((run.main, "base_link"), (run.ekf, "base_link_ekf")):
            assert [stamp(msg) for msg in node.odometry] == approx(flight.imu["t"].tolist(), abs=1e-9)
            assert {(msg.header.frame_id, msg.child_frame_id) for msg in node.odometry} == {("map", child)}

    def test_every_frame_has_one_parent(self, run):
        assert {(link.header.frame_id, link.child_frame_id) for msg in run.tf for link in msg.transforms} == {
            ("map", "odom"),
            ("odom", "base_link"),
            ("map", "odom_ekf"),
            ("odom_ekf", "base_link_ekf"),
        }

    def test_tf_chain_ends_at_the_odometry_pose(self, run):
        for msg, outer, inner in list(zip(run.main.odometry, links(run.tf, "odom"), links(run.tf, "base_link")))[::10]:
            position, rotation = composed(outer.transform, inner.transform)
            assert outer.header.stamp == inner.header.stamp == msg.header.stamp
            assert position == approx(xyz(msg.pose.pose.position), abs=1e-6)
            assert rotation == approx(matrix(msg.pose.pose.orientation), abs=1e-9)

    def test_odom_is_continuous_while_the_map_pose_jumps(self, run):
        def worst_jumps(poses):
            places, turns = [xyz(place) for place, _ in poses], [matrix(turn) for _, turn in poses]
            return np.linalg.norm(np.diff(places, axis=0), axis=1).max(), max(map(degrees_between, turns, turns[1:]))

        in_odom = worst_jumps([(x.transform.translation, x.transform.rotation) for x in links(run.tf, "base_link")])
        in_map = worst_jumps([(msg.pose.pose.position, msg.pose.pose.orientation) for msg in run.main.odometry])
        fastest = max(np.linalg.norm(xyz(msg.twist.twist.linear)) for msg in run.main.odometry)
        assert in_odom[0] <= 1.001 * fastest * 0.02 < in_map[0]
        assert in_odom[1] < 1.0 < in_map[1]

    def test_local_odometry_is_the_transform_from_odom_with_the_same_twist(self, run):
        for local, in_map, link in zip(run.odom_local, run.main.odometry, links(run.tf, "base_link")):
            assert (local.header, local.child_frame_id, local.twist) == (link.header, "base_link", in_map.twist)
            assert (xyz(local.pose.pose.position) == xyz(link.transform.translation)).all()
            assert local.pose.pose.orientation == link.transform.rotation

    def test_steps_of_over_a_metre_or_five_degrees_in_the_map_are_counted(self, run):
        poses = [msg.pose.pose for msg in run.main.odometry]
        turns = [matrix(pose.orientation) for pose in poses]
        moved = [0.02 * turn @ xyz(msg.twist.twist.linear) for turn, msg in zip(turns, run.main.odometry)]
        metres = np.linalg.norm(np.diff([xyz(pose.position) for pose in poses], axis=0) - moved[1:], axis=1)
        sizes = np.maximum(metres, np.array(list(map(degrees_between, turns, turns[1:]))) / 5)
        assert [msg.data for msg in run.jumps] == list(range(len(run.jumps)))
        assert 0 < (sizes > 1.2).sum() <= run.jumps[-1].data <= (sizes > 0.95).sum()

    def test_datum_is_the_first_fix_and_reaches_a_late_subscriber(self, run, class_rig, flight):
        late = class_rig.listen(NavSatFix, "/sinsgps/datum", latched())
        class_rig.until(lambda: late)
        _, lat, lon, alt = flight.stream(Fix)[0, :4]
        assert (late[0].latitude, late[0].longitude, late[0].altitude) == approx((*np.degrees([lat, lon]), alt))

    def test_fused_fix_is_the_odometry_position(self, run):
        fix, odometry, datum = run.fix[-1], run.main.odometry[-1], run.main.datums[-1]
        place = pymap3d.geodetic2enu(
            fix.latitude, fix.longitude, fix.altitude, datum.latitude, datum.longitude, datum.altitude
        )
        assert place == approx(xyz(odometry.pose.pose.position), abs=1e-5)
        assert fix.status.status == 0
        assert fix.position_covariance[::4] == approx(odometry.pose.covariance[:15:7], rel=0.01)

    def test_imu_and_twist_have_the_bias_removed(self, run, scenario, flight):
        perfect = Sensor(0.0, 0.0, 0.0, math.inf)
        ideal = simulate(replace(scenario, gyro=perfect, accel=perfect)).imu.rows(-500)[:, 1:] * np.tile([1, -1, -1], 2)
        raw = flight.imu.rows(-500)[:, 1:] * np.tile([1, -1, -1], 2)
        corrected = np.array([[*xyz(msg.angular_velocity), *xyz(msg.linear_acceleration)] for msg in run.imu[-500:]])
        before, after = np.abs(np.mean(raw - ideal, axis=0)), np.abs(np.mean(corrected - ideal, axis=0))
        assert after[:3].max() < 0.002 < 0.02 < before[:3].max()
        assert after[3:].max() < 0.5 * before[3:].max()
        assert xyz(run.main.odometry[-1].twist.twist.angular) == approx(corrected[-1, :3])
        _, rotation, _ = truth_in_map(flight.reference.rows(-1)[0], run.main.datums[-1])
        assert degrees_between(matrix(run.imu[-5].orientation), rotation) < 2.0

    def test_covariances_are_positive_and_cover_the_error(self, run, flight):
        first, last = run.main.odometry[0], run.main.odometry[-5]
        for covariance in (last.pose.covariance.reshape(6, 6), last.twist.covariance.reshape(6, 6)):
            assert (covariance == covariance.T).all() and np.linalg.eigvalsh(covariance).min() > 0
        position, _, velocity = truth_in_map(flight.reference.rows(-1)[0], run.main.datums[-1])
        assert (abs(xyz(last.pose.pose.position) - position) < 4 * np.sqrt(last.pose.covariance[:15:7])).all()
        assert (abs(xyz(last.twist.twist.linear) - velocity) < 4 * np.sqrt(last.twist.covariance[:15:7])).all()
        assert last.pose.covariance[35] < math.radians(3) ** 2 < math.radians(30) ** 2 < first.pose.covariance[35]

    def test_path_and_fix_markers_cover_the_flight(self, run):
        path, end = run.path[-1], xyz(run.main.odometry[-1].pose.pose.position)
        assert stamp(path.poses[0]) == stamp(run.main.odometry[0])
        assert xyz(path.poses[-1].pose.position) == approx(end, abs=60)
        assert len(run.gps_points[-1].points) == 60
        assert xyz(run.gps_points[-1].points[-1]) == approx(end, abs=60)

    def test_diagnostics_give_mode_estimates_counts_and_each_aid(self, run, flight):
        values = run.main.values("navigation")
        modes = [part.values[0].value for part in run.main.reports("navigation")]
        flown = [mode for mode in modes if mode != "waiting"]  # it waits again once the IMU has stopped
        assert (flown[-1], values["filter"]) == ("navigating", "decomposed")
        assert run.ekf.values("navigation")["filter"] == "ekf"
        assert abs(float(values["velocity lag (s)"])) < 0.1
        removed = flight.imu.rows(-1)[0, 1:4] * (1, -1, -1) - xyz(run.imu[-1].angular_velocity)
        assert list(map(float, values["gyro bias (deg/s)"].split())) == approx(np.degrees(removed), abs=0.01)
        assert run.main.values("inputs")["imu messages"] == "3000"
        assert run.main.values("position aid").keys() == {"innovation ratio", "fused", "rejected", "resets", "trust"}


def test_looping_bag_and_reset_restart_the_filter_and_keep_the_datum(rig, flight):
    node, driver, path = rig.start(), imitations.Driver(), rig.listen(Path, "/sinsgps/path")
    rig.connect(driver.types())
    rig.send(driver.messages(flight, until=30))
    messages = list(driver.messages(flight))
    rig.send(messages[104:-104])  # from 2 s, so a new datum would differ
    rig.wait_for_odometry(flight.imu["t"][-101])
    rig.until(lambda: path and stamp(path[-1]) > flight.imu["t"][-200])
    assert stamp(path[-1].poses[0]) >= flight.imu["t"][100]
    assert node.odometry[-1].pose.covariance[35] < 0.01
    assert "jumped" in node.log

    assert rig.call(Trigger, "/sinsgps/reset", Trigger.Request()).success
    rig.send(messages[-104:])
    rig.wait_for_odometry(flight.imu["t"][-1])
    rig.wait_for_reports()
    assert node.odometry[-1].pose.covariance[35] > 0.25
    assert node.values("navigation")["restarts"] == "2"
    assert len(node.datums) == 1


def test_far_datum_rate_cap_and_no_tf_in_a_namespace(rig, flight):
    parameters = {"datum": {"latitude": 37, "longitude": 48, "height": 0}, "output": {"tf": "none", "max_rate": 10}}
    node = rig.start("sinsgps_node", parameters, "-r", "__ns:=/uav", "-r", "__node:=nav", name="uav/nav")
    driver = imitations.Driver()
    driver.topics = tuple("/uav" + topic for topic in driver.topics)
    rig.connect(driver.types())
    rig.send(driver.messages(flight))
    rig.wait_for_odometry(flight.reference["t"][-1])
    assert len(node.odometry) == 600
    assert np.linalg.norm(xyz(node.odometry[0].pose.pose.position)) > 195e3
    assert (errors_against_truth(node, flight) < (10.0, 1.4, 2.5)).all()  # the verticals differ by 1.8°
    assert rig.node.count_publishers("/tf") == 0


def test_only_map_to_odom_is_published_when_another_node_owns_odom(rig, flight):
    tf, local = rig.listen(TFMessage, "/tf"), rig.listen(Odometry, "/sinsgps/odom_local")
    node, driver = rig.start("sinsgps_node", {"output.tf": "map_to_odom"}), imitations.Driver()
    rig.connect(driver.types() | {"/tf": TFMessage})
    rig.until(lambda: "waiting for odom → base_link" in node.log)
    theirs = {}
    for topic, msg in driver.messages(flight, until=3):
        if isinstance(msg, Imu):
            link = imitations.transform("odom", "base_link", (stamp(msg), 5, 0), stamp(msg), z=0.6, w=0.8)
            theirs[stamp(msg)] = link.transform
            rig.publishers["/tf"].publish(TFMessage(transforms=[link]))
        rig.send([(topic, msg)])
    rig.until(lambda: len(links(tf, "odom")) == len(links(tf, "base_link")) == len(node.odometry) == 150)
    for msg, outer in zip(node.odometry, links(tf, "odom")):
        assert composed(outer.transform, theirs[stamp(msg)])[0] == approx(xyz(msg.pose.pose.position), abs=1e-3)
    assert xyz(local[-1].pose.pose.position) == approx(xyz(theirs[stamp(local[-1])].translation))


def test_ekf_that_starts_late_joins_the_main_nodes_map(rig, flight):
    main, driver = rig.start(), imitations.Driver()
    messages = list(driver.messages(flight, until=20))
    rig.connect(driver.types())
    rig.send(messages[:520])
    ekf = rig.start("conventional_ekf_node")
    rig.until(lambda: ekf.datums and all(each.get_subscription_count() == 2 for each in rig.publishers.values()))
    rig.connect({})
    rig.send(messages[520:])
    rig.wait_for_odometry(stamp(messages[-1][1]))
    assert xyz(ekf.odometry[-1].pose.pose.position) == approx(xyz(main.odometry[-1].pose.pose.position), abs=40)


def test_rig_waits_for_a_slow_listener(rig, flight):
    node, driver = rig.start(), imitations.Driver()
    tf = rig.listen(TFMessage, "/tf", 300)
    rig.inbox.subscribe(TFMessage, "/tf", lambda *_: time.sleep(0.002), 300)
    rig.connect(driver.types())
    rig.send(driver.messages(flight, until=12))
    rig.wait_for_odometry(flight.imu["t"][599])
    rig.until(lambda: tf and stamp(tf[-1].transforms[0]) == stamp(node.odometry[-1]))
    assert len(tf) == 600


def test_trail_stays_bounded_and_spans_ten_hours_evenly():
    trail = Trail()
    for t in np.arange(0.0, 36_000.0, 0.1).tolist():
        if trail.wants(t):
            trail.add(t, t)
    assert 500 <= len(trail.points) <= 1000
    assert trail.points[0] == 0.0
    assert np.diff([*trail.points, 36_000.0]).max() < 100.0
