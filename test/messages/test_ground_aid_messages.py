"""Position fixes, odometry, wheel speed, flow and range, as their publishers send them."""

import math
from math import inf, nan

import numpy as np
import plain
import pytest
from plain import Plain
from pytest import approx

from sinsgps_ros import OdometerPose, OpticalFlow, PositionFix, Range, Settings, WheelSpeed
from sinsgps_ros.messages.inbound import Decoder

HALF = math.sqrt(0.5)
QUARTER_LEFT = (0, 0, HALF, HALF)


def decode(role, msg, *links, **changes):
    decoder = Decoder(Settings().updated(changes))
    decoder.add_transforms(plain.tf(*links))
    return list(decoder.decode(role, msg, 0.0))


def posed(place, orientation=(0, 0, 0, 1), variances=(), frame="odom", **fields):
    pose = Plain(position=plain.vector(*place), orientation=plain.quaternion(*orientation))
    return Plain(
        header=plain.header(1.0, frame), pose=Plain(pose=pose, covariance=plain.diagonal(*variances, size=6)), **fields
    )


def test_a_position_fix_is_not_a_gps_fix():
    (fix,) = decode("position", plain.fix())
    assert type(fix) is PositionFix
    assert fix == approx((1, math.radians(47), math.radians(8), 400, 2, 3))
    assert not decode("position", plain.fix(status=-1))


def test_a_pose_in_map_needs_the_datum_and_has_a_height_only_with_a_variance():
    decoder, click = Decoder(Settings()), posed((1000, 2000, 0), variances=(25, 25), frame="map")
    assert not decoder.decode("position", click, 0.0)
    assert "datum" in next(iter(decoder.dropped))
    decoder.datum = 0.0, 1.0, 50.0
    expected = 1, 2000 / 6_335_489, 1 + 1000 / 6_378_187, nan, 5, nan  # the radii at the equator, plus 50 m
    assert decoder.decode("position", click, 0.0)[0] == approx(expected, abs=1e-9, nan_ok=True)
    beacon = posed((0, 0, 7), variances=(1, 1, 4), frame="map")
    assert decoder.decode("position", beacon, 0.0)[0][3:] == approx((57, 1, 2))
    assert not decoder.decode("position", posed((0, 0, 0), frame="odom"), 0.0)


@pytest.mark.parametrize(("stamp", "t"), [(75.0, 75.0), (0.0, 100.0), (1.7e9, 100.0)])
def test_a_late_position_fix_keeps_its_stamp_unless_it_is_on_another_clock(stamp, t):
    decoder = Decoder(Settings().updated({"max_stamp_offset": 10}))
    decoder.decode("imu", plain.imu(100.0), 5000.0)
    assert decoder.decode("position", plain.fix(stamp), 5000.0)[0].t == t


def test_an_odometers_pose_turns_from_z_up_to_z_down():
    expected = approx(OdometerPose(1, 1, -2, -3, HALF, 0, 0, -HALF))
    odometry = posed((1, 2, 3), QUARTER_LEFT, child_frame_id="base_link")
    stamped = Plain(header=odometry.header, pose=odometry.pose.pose)
    z_down = posed((1, -2, -3), (0, 0, -HALF, HALF), frame="odom_ned", child_frame_id="base_link_frd")
    px4 = Plain(timestamp=10**6, position=np.array([1, -2, -3.0]), q=np.array([HALF, 0, 0, -HALF]))
    assert [decode("odometry", msg)[0] for msg in (odometry, stamped, z_down, px4)] == [expected] * 4


def test_the_pose_of_a_camera_in_tf_becomes_that_of_the_vehicle():
    looking_left = "base_link", "camera", (0.5, 0, 0), QUARTER_LEFT
    (pose,) = decode("odometry", posed((10.5, 0, 0), QUARTER_LEFT, child_frame_id="camera"), looking_left)
    assert pose == approx((1, 10, 0, 0, 1, 0, 0, 0))


@pytest.mark.parametrize(
    "msg", [posed((0, 0, 0), (0, 0, 0, 0)), posed((1, 2, 3), variances=[9999]), posed((nan, 0, 0))]
)
def test_lost_tracking_is_passed_on_as_nan(msg):
    (pose,) = decode("odometry", msg)
    assert pose == approx((1, *[nan] * 7), nan_ok=True)


def test_wheel_speed_is_the_twist_along_the_nose():
    odometry = Plain(**vars(plain.twist(variances=(0, 0, 0), frame="odom")), child_frame_id="axle")
    assert decode("speed", plain.twist(linear=(-1.5, 0, 0))) == [WheelSpeed(1, -1.5)]
    assert decode("speed", odometry) == [WheelSpeed(1, 1)]
    assert decode("speed", odometry, ("base_link", "axle", (0, 0, 0), QUARTER_LEFT))[0] == approx((1, -2))
    assert not decode("speed", plain.twist(variances=(9999, 0, 0)))


def test_flow_is_a_rate_in_forward_right_down_axes_at_the_middle_of_its_integration():
    angles = {"integrated_x": 0.01, "integrated_y": -0.02, "integration_time_us": 100_000}
    mavros = Plain(header=plain.header(1.0), **angles, quality=200, distance=4.0)
    px4 = Plain(
        timestamp=10**6, pixel_flow=np.array([0.01, 0.02]), integration_timespan_us=100_000, quality=200, distance_m=4.0
    )
    flow = approx(OpticalFlow(0.95, 0.1, 0.2, 200))
    for msg in (mavros, px4):
        assert decode("flow", msg) == [approx(Range(0.95, 4)), flow]
        assert decode("flow", msg, topics={"range": "lidar"}) == [flow]
    mavros.distance = -1.0
    assert decode("flow", mavros) == [flow]
    mavros.integration_time_us = 0
    assert not decode("flow", mavros)


@pytest.mark.parametrize(
    ("distance", "limits", "valid"),
    [(3, (0.2, 8), 1), (3, (0, 0), 1), (0.1, (0.2, 8), 0), (8, (0.2, 8), 0), (inf, (0, 0), 0), (nan, (0.2, 8), 0)],
)
def test_a_range_counts_only_within_its_limits(distance, limits, valid):
    msg = Plain(header=plain.header(1.0), range=distance, min_range=limits[0], max_range=limits[1])
    assert decode("range", msg) == [Range(1, 3)] * valid


@pytest.mark.parametrize(("orientation", "quality", "valid"), [(25, -1, 1), (25, 80, 1), (25, 0, 0), (0, 80, 0)])
def test_px4s_distance_sensor_must_face_down_and_have_a_signal(orientation, quality, valid):
    limits = {"min_distance": 0.1, "max_distance": 9.0}
    msg = Plain(timestamp=10**6, current_distance=3.0, **limits, orientation=orientation, signal_quality=quality)
    assert decode("range", msg) == [Range(1, 3)] * valid
