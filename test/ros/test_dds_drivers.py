"""Both nodes behind imitations of real drivers, against the truth in ROS axes."""

from dataclasses import replace
from pathlib import Path

import imitations
import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from rig import errors_against_truth, xyz
from tf2_msgs.msg import TFMessage

from sinsgps_ros.simulation.simulator import simulate

CONFIG = Path(__file__).parents[2] / "config"
# Position (m), orientation (deg) and body velocity (m/s). A wrong axis costs tens of each.
LIMITS = {"sinsgps": (10.0, 3.0, 2.5), "ekf": (15.0, 12.0, 8.0)}


def fly(rig, driver, log, *arguments, qos=1000, limits=LIMITS, mounting=None):
    nodes = [rig.start(program, None, *arguments) for program in ("sinsgps_node", "conventional_ekf_node")]
    if mounting:
        rig.latch("/tf_static", TFMessage(transforms=[mounting]))
    rig.connect(driver.types(), qos)
    rig.send(driver.messages(log))
    rig.wait_for_odometry(log.imu["t"][-1])
    rig.wait_for_reports()
    for node in nodes:
        assert (errors_against_truth(node, log) < limits[node.name]).all(), node.log
        for msg in node.odometry:
            numbers = [*xyz(msg.pose.pose.position), *xyz(msg.twist.twist.linear), msg.pose.pose.orientation.w]
            assert np.isfinite([*numbers, *msg.pose.covariance, *msg.twist.covariance]).all()
        assert "[ERROR]" not in node.log
    assert nodes[0].datums[-1].altitude == nodes[1].datums[-1].altitude
    return nodes[0]


def preset(name):
    return "--params-file", CONFIG / f"{name}.yaml"


def test_mavros_best_effort_with_no_climb_rate(rig, flight):
    node = fly(rig, imitations.Mavros(), flight, *preset("mavros"), qos=qos_profile_sensor_data)
    assert node.values("climb aid")["fused"] == "0"
    assert int(node.values("velocity aid")["fused"]) > 50
    assert node.values("inputs")["dropped: imu: no acceleration in the message"] == "5"


def test_ublox_on_utc_with_an_upside_down_imu(rig, scenario, flight):
    upside_down = imitations.transform("base_link", "imu_link", (0, 0, 0), x=1.0, w=0.0)
    node = fly(rig, imitations.Ublox(), flight, *preset("ublox"), mounting=upside_down)
    assert node.values("inputs")["dropped: velocity: no fix"] == "3"
    assert node.datums[-1].latitude == pytest.approx(scenario.lat, abs=0.01)


def test_far_antenna_is_taken_from_tf_static(rig, scenario):
    """Timed by stamps: with so long an arm, the jitter of arrival times can decide whether a minute aligns it."""
    antenna = imitations.transform("base_link", "gps", (-20, 0, 1))
    fly(rig, imitations.Driver(), simulate(replace(scenario, antenna_b=(-20.0, 0.0, -1.0))), mounting=antenna)


def test_nmea_whose_first_fixes_have_no_height(rig, flight):
    node = fly(rig, imitations.Nmea(), flight, *preset("nmea"))
    assert node.datums[-1].altitude == pytest.approx(flight.reference["alt"][40], abs=15)
    assert max(abs(msg.pose.pose.position.z) for msg in node.odometry[:500]) < 100
    assert 45 < int(node.values("velocity aid")["fused"]) < 60


def test_septentrio_in_north_east_down_with_nan_and_unknown_variances(rig, flight):
    node = fly(rig, imitations.Septentrio(), flight, "-p", "gps.velocity_axes:=ned")
    assert node.values("inputs")["dropped: fix: NaN or impossible latitude or longitude"] == "6"
    assert int(node.values("climb aid")["fused"]) > 35


def test_gazebo_classic_from_time_zero_with_zero_covariance(rig, scenario):
    node = fly(rig, imitations.GazeboClassic(), simulate(replace(scenario, start_time=0.0)), *preset("gazebo"))
    assert int(node.values("climb aid")["fused"]) > 50


def test_new_gazebo_with_no_velocity_topic(rig, flight):
    limits = dict.fromkeys(LIMITS, (15.0, 25.0, 20.0))  # a minute of positions alone gives only a rough heading
    node = fly(rig, imitations.NewGazebo(), flight, *preset("gazebo"), limits=limits)
    assert node.values("inputs")["velocity messages"] == "0"
