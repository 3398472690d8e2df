"""Autopilots, GPSFix and robot_localization's services, with the packages and without them."""

import math
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import imitations
import numpy as np
import pymap3d
import pytest
from geometry_msgs.msg import Point
from pytest import approx
from rclpy.qos import DurabilityPolicy, qos_profile_sensor_data
from rig import errors_against_truth, matrix, stamp, xyz
from sensor_msgs.msg import FluidPressure, Imu, NavSatFix
from tf2_msgs.msg import TFMessage
from transforms3d.quaternions import quat2mat

from sinsgps_ros.ros.nodes.qos import best_effort

pytestmark = pytest.mark.skipif(
    not all(map(find_spec, ("px4_msgs", "gps_msgs", "mavros_msgs", "robot_localization"))),
    reason="needs the optional message packages, which scripts/setup generates",
)
CONFIG = Path(__file__).parents[2] / "config"
LIMITS = 10.0, 3.0, 2.5
"""Position (m), orientation (deg) and body velocity (m/s). A wrong axis costs tens of each."""


def start(rig, preset, **parameters):
    return rig.start("sinsgps_node", parameters, "--params-file", CONFIG / f"{preset}.yaml")


def fly(rig, driver, log, until=math.inf, qos=qos_profile_sensor_data):
    rig.connect(driver.types(), qos)
    rig.send(driver.messages(log, until))
    t = log.imu["t"]
    rig.wait_for_odometry(t[t - t[0] < until][-1])
    rig.wait_for_reports()


def fused(node, aid):
    return int(node.values(f"{aid} aid")["fused"])


def test_px4_is_navigated_and_gets_the_solution_back_in_its_own_axes(rig, flight):
    from px4_msgs.msg import VehicleOdometry

    node = start(rig, "px4", output={"px4_odometry": "fmu/in/vehicle_visual_odometry", "max_delay": 0})
    sent = rig.listen(VehicleOdometry, "/fmu/in/vehicle_visual_odometry", best_effort(4000))
    qos = best_effort(100)
    qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    fly(rig, imitations.Px4(), flight, qos=qos)
    assert (errors_against_truth(node, flight) < LIMITS).all()
    assert min(fused(node, aid) for aid in ("velocity", "climb", "pressure")) > 35
    assert {"dropped: airspeed: not from a pitot", "dropped: compass: zero or NaN"} <= node.values("inputs").keys()
    assert "position alone" not in node.log

    last = sent[-1]
    (ours,) = [msg for msg in node.odometry if abs(stamp(msg) - last.timestamp_sample / 1e6) < 1e-5]
    to_ned, rotation = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), matrix(ours.pose.pose.orientation)
    assert (last.pose_frame, last.velocity_frame) == (1, 1)
    assert last.position == approx(to_ned @ xyz(ours.pose.pose.position), abs=1.0)
    assert quat2mat(last.q) == approx(to_ned @ rotation @ np.diag([1, -1, -1]), abs=0.002)
    assert last.velocity == approx(to_ned @ rotation @ xyz(ours.twist.twist.linear), abs=0.1)
    assert last.position_variance == approx(ours.pose.covariance[[7, 0, 14]], rel=0.01)
    assert sent[0].timestamp / 1e6 > flight.imu["t"][0] + 1.0, "heading cannot be known yet"
    steps = [(a, b) for a, b in pairwise(sent) if b.timestamp - a.timestamp < 25_000]  # best effort may lose some
    assert all(b.reset_counter > a.reset_counter for a, b in steps if math.dist(a.position, b.position) > 4.0)
    assert last.reset_counter < 30


def test_a_bad_name_for_the_odometry_is_named(rig):
    node = start(rig, "px4", output={"px4_odometry": "not a topic"})
    assert node.process.wait(60) == 1
    assert "output.px4_odometry must be a ROS topic name" in node.log.splitlines()[-1]


def test_px4_heading_of_the_antennas_is_refused_with_its_cure(rig, flight):
    node, driver = start(rig, "px4"), imitations.Px4()
    rig.connect(driver.types())
    messages = list(driver.messages(flight, until=3))
    for topic, msg in messages:
        if topic == driver.topics[1]:
            msg.heading, msg.heading_offset = 1.0, math.nan
    rig.send(messages)
    rig.wait_for_reports()
    assert "set heading.offset to minus EKF2_GPS_YAW_OFF" in node.log
    assert node.values("inputs")["dropped: heading: the antennas' angle is not known"] == "3"


def test_failing_over_to_another_frame_on_the_same_topic_restarts_nothing(rig, flight):
    class FailingOver(imitations.Driver):
        def fix(self, sample, second):
            yield imitations.fix(sample, frame="gps" if second < 12 else "aft")

        def velocity(self, sample, second):
            for msg in super().velocity(sample, second):
                msg.header.frame_id = "gps" if second < 12 else "aft"
                yield msg

    node = rig.start("sinsgps_node")
    rig.latch("/tf_static", TFMessage(transforms=[imitations.transform("base_link", "aft", (-0.3, 0, 0))]))
    fly(rig, FailingOver(), flight, until=20)
    assert node.values("navigation")["restarts"] == "0"
    assert int(node.values("gps_2.position aid")["fused"]) > 0


def test_ardupilot_with_two_receivers_and_its_own_transforms(rig, flight):
    node = start(rig, "ardupilot")
    antenna = TFMessage(transforms=[imitations.transform("base_link", "GPS_0", (0.01, 0, 0))])
    rig.latch("/ap/tf_static", antenna)
    fly(rig, imitations.ArduPilot(), flight, until=10)
    rig.until(lambda: "'GPS_0' comes from /tf_static" in node.log)
    assert matrix(node.odometry[-1].pose.pose.orientation)[2, 2] > 0.5
    assert "'GPS_1' comes from the parameters" in node.log
    assert node.values("position aid")["rejected"] == "0"
    assert not rig.node.count_publishers("/fmu/in/vehicle_visual_odometry")


class Gpsd(imitations.Driver):
    topics = "/imu/data", "/gps/fix", "/gps/fix"

    def types(self):
        from gps_msgs.msg import GPSFix

        return dict(zip(self.topics, (Imu, GPSFix)))

    def fix(self, sample, second):
        self.place = {
            "latitude": math.degrees(sample.lat),
            "longitude": math.degrees(sample.lon),
            "altitude": sample.alt,
        }
        return ()

    def velocity(self, sample, second):
        track, speed = math.degrees(math.atan2(sample.ve, sample.vn)) % 360, math.hypot(sample.vn, sample.ve)
        msg = self.types()["/gps/fix"](**self.place, track=track, speed=speed, climb=-sample.vd, err_speed=0.2)
        yield imitations.stamped(msg, sample.t, "gps")


def test_gps_fix_gives_position_and_velocity(rig, flight):
    node = rig.start()
    fly(rig, Gpsd(), flight)
    assert (errors_against_truth(node, flight) < LIMITS).all()
    assert min(fused(node, "velocity"), fused(node, "climb")) > 50


class ReleasedUblox(imitations.Driver):
    topics = "/imu/data", "/fix", "/fix_velocity"


def test_ublox_2_3_with_its_topics_and_mirrored_heading(rig, flight):
    node = start(rig, "ublox", topics={"heading": "navheading", "heading_axes": "ublox_2.3"})
    driver, truth = ReleasedUblox(), flight.reference.rows()
    rig.connect(driver.types() | {"/navheading": Imu})

    def with_heading():
        for topic, msg in driver.messages(flight, until=8):
            yield topic, msg
            if topic == "/fix":
                heading, half = Imu(), math.radians(truth[np.searchsorted(truth[:, 0], stamp(msg)), 9] - 90) / 2
                heading.orientation.z, heading.orientation.w = math.sin(half), math.cos(half)
                heading.orientation_covariance[::4] = 1000.0, 1000.0, 25.0
                yield "/navheading", heading

    rig.send(with_heading())
    rig.wait_for_reports()
    last = node.odometry[-1]
    east, north, _ = matrix(last.pose.pose.orientation)[:, 0]
    yaw = math.radians(truth[np.searchsorted(truth[:, 0], stamp(last)), 9])
    assert (north, east) == approx((math.cos(yaw), math.sin(yaw)), abs=0.2)
    assert fused(node, "heading") and int(node.values("inputs")["velocity messages"]) == 8


def test_mavros_with_gps_on_utc_and_pressure_in_hectopascals(rig, flight):
    from mavros_msgs.msg import VfrHud

    node, driver = start(rig, "mavros"), imitations.Mavros()
    rig.connect(driver.types() | {"/mavros/imu/static_pressure": FluidPressure, "/mavros/vfr_hud": VfrHud})

    def quirky():
        for topic, msg in driver.messages(flight, until=12):
            if isinstance(msg, NavSatFix):
                pressure = FluidPressure(fluid_pressure=imitations.pascals(msg.altitude) / 100)
                yield "/mavros/imu/static_pressure", imitations.stamped(pressure, stamp(msg), "base_link")
                yield "/mavros/vfr_hud", imitations.stamped(VfrHud(airspeed=math.nan), stamp(msg), "")
            if not isinstance(msg, Imu):
                msg.header.stamp.sec += 1_700_000_000
            yield topic, msg

    rig.send(quirky())
    rig.wait_for_reports()
    assert min(fused(node, aid) for aid in ("position", "velocity", "pressure")) > 5
    assert "raw/fix is not stamped on the IMU's clock" in node.log
    assert "dropped: airspeed: NaN" in node.values("inputs")


def test_services_convert_as_the_map_does_and_move_the_datum_of_both_nodes(rig, flight):
    from geographic_msgs.msg import GeoPoint, GeoPose
    from robot_localization.srv import FromLL, SetDatum, ToLL

    def from_ll(lat, lon, alt=0.0):
        request = FromLL.Request(ll_point=GeoPoint(latitude=lat, longitude=lon, altitude=alt))
        return xyz(rig.call(FromLL, "/fromLL", request).map_point)

    def set_datum(lat, lon, alt):
        pose = GeoPose(position=GeoPoint(latitude=lat, longitude=lon, altitude=alt))
        rig.call(SetDatum, "/datum", SetDatum.Request(geo_pose=pose))

    nodes = [rig.start(name, {"output.geo_services": True}) for name in ("sinsgps_node", "conventional_ekf_node")]
    first = next(sample for sample in flight.samples() if isinstance(sample, imitations.samples.Fix))
    lat, lon = math.degrees(first.lat), math.degrees(first.lon)
    datum = lat + 0.1, lon, 500.0
    set_datum(*datum)
    set_datum(math.nan, 0.0, 0.0)
    rig.until(lambda: all(node.datums for node in nodes))
    fly(rig, imitations.Driver(), flight, until=0.5)
    expected = pymap3d.geodetic2enu(lat, lon, first.alt, *datum)
    assert from_ll(lat, lon, first.alt) == approx(expected, abs=1e-6)
    assert from_ll(lat, lon) == approx(pymap3d.geodetic2enu(lat, lon, 500.0, *datum), abs=1e-6)
    for node in nodes:
        assert xyz(node.odometry[0].pose.pose.position) == approx(expected, abs=10.0)
    assert np.isnan(from_ll(91.0, 8.0)).all()
    place = rig.call(ToLL, "/toLL", ToLL.Request(map_point=Point(**dict(zip("xyz", map(float, expected)))))).ll_point
    assert (place.latitude, place.longitude, place.altitude / 1e4) == approx((lat, lon, first.alt / 1e4), abs=1e-7)
    assert "/fromLL" not in dict(rig.node.get_service_names_and_types_by_node("ekf", "/"))


@pytest.mark.parametrize(("remap", "name"), [((), "/uav/fromLL"), (("-r", "fromLL:=/fromLL"), "/fromLL")])
def test_conversions_are_offered_only_from_the_first_good_fix(rig, remap, name):
    from geographic_msgs.msg import GeoPoint
    from robot_localization.srv import FromLL

    def offered():
        return dict(rig.node.get_service_names_and_types_by_node("sinsgps", "/uav")).keys()

    def send_fix(lat, sigma):
        fix = imitations.samples.Fix.from_degrees(1.0, lat, 8.0, 500.0)
        rig.send([("/uav/gps/fix", imitations.fix(fix, (sigma**2,) * 3))])

    node = rig.start("sinsgps_node", {"output.geo_services": True}, "-r", "__ns:=/uav", *remap, name="uav/sinsgps")
    rig.connect({"/uav/imu/data": Imu, "/uav/gps/fix": NavSatFix})
    rig.until(lambda: "/uav/datum" in offered())
    send_fix(47.1, sigma=5000.0)  # the next fix will move this datum by 11 km
    rig.until(lambda: node.datums)
    rig.wait_for_reports()
    assert not {name, "/uav/toLL"} & offered()
    send_fix(47.0, sigma=2.0)
    rig.until(lambda: {name, "/uav/toLL"} <= offered())
    answer = rig.call(FromLL, name, FromLL.Request(ll_point=GeoPoint(latitude=47.001, longitude=8.002)))
    assert xyz(answer.map_point) == approx(pymap3d.geodetic2enu(47.001, 8.002, 500, 47, 8, 500), abs=1e-6)
    assert ("/fromLL:=/uav/fromLL" in node.log) == (not remap)


def test_without_a_package_the_node_names_it_and_navigates_on(rig, flight, monkeypatch):
    from gps_msgs.msg import GPSFix
    from px4_msgs.msg import VehicleAirData

    for package in ("px4_msgs", "gps_msgs", "robot_localization"):
        (rig.folder / f"{package}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(rig.folder), prepend=":")
    output = {"geo_services": True, "px4_odometry": "fmu/in/vehicle_visual_odometry"}
    node = rig.start(parameters={"output": output, "topics": {"fix": "extended_fix, gps/fix", "pressure": "air"}})
    rig.driver.create_publisher(GPSFix, "/extended_fix", 1)
    rig.driver.create_publisher(VehicleAirData, "/air", 1)
    said = (
        "geo_services is off: robot_localization/srv/FromLL is not installed",
        "px4_odometry is off: px4_msgs/msg/VehicleOdometry is not installed",
        "/air is not used: its type px4_msgs/msg/VehicleAirData is not installed",
    )
    rig.until(lambda: all(line in node.log for line in said))
    rig.until(lambda: any("install gps_msgs" in report.message for report in node.reports("inputs")))
    fly(rig, imitations.Driver(), flight, until=1)
