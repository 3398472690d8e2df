"""Poses, twists and covariances against pymap3d, transforms3d and sampling."""

import math

import numpy as np
import plain
import pymap3d
import pytest
from pytest import approx
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import quat2mat

from sinsgps_ros.core.maths.rotation import Rotation
from sinsgps_ros.core.maths.vector import Vector
from sinsgps_ros.core.records.state import State
from sinsgps_ros.messages.odom_frame import DeadReckoning, ForeignOdom
from sinsgps_ros.messages.outbound import MapFrame, OdometryFiller, stamp_fields
from sinsgps_ros.messages.transforms import Pose

HOME = math.radians(47.0), math.radians(8.0), 400.0


def state(t=0.0, place=HOME, velocity=(0, 0, 0), rpy=(0, 0, 0), rate=(0, 0, 0), covariance=None):
    attitude = tuple(euler2quat(*np.radians(rpy)).tolist())
    return State(
        t, *place, velocity, attitude, rate, (0, 0, -9.8), np.eye(9) if covariance is None else covariance, True
    )


def filled(subject):
    msg = plain.odometry()
    OdometryFiller(msg, MapFrame(*HOME)).fill(subject)
    return msg


@pytest.mark.parametrize(
    ("datum", "place"),
    [((47, 8, 400), (48.2, 10.1, 3000)), ((-17, 179.5, 0), (-18, -179, 100)), ((86, 0, 0), (86.5, 25, 0))],
)
def test_map_is_exact_east_north_up_200_km_away(datum, place):
    frame = MapFrame(*np.radians(datum[:2]), datum[2])
    pose = frame.pose(state(place=(*np.radians(place[:2]), place[2])))
    assert pose.position.parts() == approx(pymap3d.geodetic2enu(*place, *datum), abs=1e-6)
    forward_left_up = [(0, 1, 0), (-1, 0, 0), (0, 0, 1)]  # level, facing north
    axes = [pymap3d.uvw2enu(*pymap3d.enu2uvw(*axis, *place[:2]), *datum[:2]) for axis in forward_left_up]
    assert approx(np.array(axes), abs=1e-12) == quat2mat(pose.orientation.parts()).T


def test_pose_and_twist_are_in_ros_axes():
    msg = filled(state(rpy=(20, 10, 30)))
    q = msg.pose.pose.orientation
    assert np.degrees(quat2euler((q.w, q.x, q.y, q.z))) == approx((20, -10, 60))
    twist = filled(state(rpy=(0, 0, 90), velocity=(2, 30, -1), rate=(0.1, 0.2, 0.3))).twist.twist
    assert vars(twist.linear) == approx({"x": 30, "y": 2, "z": 1})
    assert vars(twist.angular) == approx({"x": 0.1, "y": -0.2, "z": -0.3})


def test_pose_covariance_is_east_north_up_with_its_cross_terms():
    covariance = np.diag([1.0, 2, 3, 4, 5, 6, 7, 8, 9])
    covariance[0, 8] = covariance[8, 0] = 0.5  # north with clockwise heading
    expected = np.diag([2.0, 1, 3, 8, 7, 9])
    expected[1, 5] = expected[5, 1] = -0.5
    assert filled(state(covariance=covariance)).pose.covariance == approx(expected.ravel(), abs=1e-12)


def test_twist_covariance_matches_the_scatter_of_body_velocity():
    random = np.random.default_rng(1)
    root = random.normal(size=(9, 9)) * np.repeat([1.0, 0.1, 0.004], 3)[:, None]
    truth = state(velocity=(30.0, -20.0, 3.0), rpy=(25, 10, -50), covariance=root @ root.T)
    estimates = [
        (axangle2mat(error[6:], np.linalg.norm(error[6:])) @ quat2mat(truth.attitude)).T
        @ (truth.velocity_n + error[3:6])
        for error in random.normal(size=(8000, 9)) @ root.T
    ]
    scatter = np.cov((np.array(estimates) * (1, -1, -1)).T)
    reported = filled(truth).twist.covariance.reshape(6, 6)
    assert reported[:3, :3] == approx(scatter, abs=0.04 * scatter.max())
    assert np.linalg.eigvalsh(reported).min() > 0


@pytest.mark.parametrize(
    ("t", "fields"), [(1.25, (1, 250_000_000)), (0.9999999999, (1, 0)), (-0.25, (-1, 750_000_000))]
)
def test_nanoseconds_stay_within_a_second(t, fields):
    assert stamp_fields(t) == fields


def test_dead_reckoning_closes_a_circle():
    odom, frame, turn = DeadReckoning(), MapFrame(*HOME), math.tau / 20
    for k in range(1001):
        yaw = turn * k / 50
        velocity = 20 * math.cos(yaw), 20 * math.sin(yaw), 0
        odom.step(state(k / 50, velocity=velocity, rpy=(0, 0, math.degrees(yaw)), rate=(0, 0, turn)), frame)
        if k == 500:
            assert odom.pose.position.parts() == approx((2 * 20 / turn, 0, 0), abs=0.01)
    assert odom.pose.position.parts() == approx((0, 0, 0), abs=0.01)


def test_odom_ignores_jumps_in_position_heading_and_time_and_follows_tilt_slowly():
    odom, frame = DeadReckoning(), MapFrame(*HOME)
    odom.step(state(500.0), frame)
    angles = [np.degrees(quat2euler(odom.pose.orientation.parts()))]
    for k in range(1000):
        odom.step(state(k / 50, place=(HOME[0] + 1e-4, *HOME[1:]), rpy=(20, 0, 120)), frame)
        angles.append(np.degrees(quat2euler(odom.pose.orientation.parts())))
    assert odom.pose.position.parts() == approx((0, 0, 0))
    assert np.abs(np.diff(angles, axis=0)).max() < 0.11
    assert angles[-1] == approx((20, 0, 90), abs=0.01)


@pytest.mark.parametrize(("aligned", "yaw"), [(True, 70), (False, 90)])
def test_a_new_run_goes_on_in_the_same_odom_though_the_map_has_jumped(aligned, yaw):
    frame, first, second = MapFrame(*HOME), DeadReckoning(), DeadReckoning()
    first.step(state(0.0, velocity=(20, 0, 0)), frame)
    last = state(0.5, velocity=(0, 20, 0), rpy=(0, 0, 90))  # it finds that it flies east, and odom stays as it is
    first.step(last, frame)
    second.earlier = first.last_motion(last, frame)
    velocity = 20 * math.cos(math.radians(110)), 20 * math.sin(math.radians(110)), 0
    second.step(state(2.5, (HOME[0] + 1e-4, *HOME[1:]), velocity, (0, 0, 110))._replace(aligned=aligned), frame)
    chord = 20 * np.array([math.cos(math.radians(yaw)), 1 + math.sin(math.radians(yaw)), 0])
    assert second.pose.position.parts() == approx(np.add((0, 10, 0), chord), abs=0.01)
    assert np.degrees(quat2euler(second.pose.orientation.parts())) == approx((0, 0, yaw), abs=0.01)


@pytest.mark.parametrize("delay", [0.11, -0.11])
def test_map_to_odom_compares_another_nodes_odometry_at_its_own_stamp(delay):
    subject = ForeignOdom("odom", "base_link")
    assert subject.map_to_odom(9.0, Pose()) is None
    subject.add_transforms(plain.tf(("footprint", "base_link", (0, 0, 1), (0, 0, 0, 1))))
    for k in range(100):
        t = 10 + k / 50
        if k % 5 == 0:
            subject.add_transforms(plain.tf(("odom", "footprint", (40 * (t - delay), 0, 0), (0, 0, 0, 1)), t=t - delay))
        correction = subject.map_to_odom(
            t, Pose(Vector(100.0, 40 * t, 1.0), Rotation.of(euler2quat(0, 0, math.pi / 2)))
        )
    assert correction.position.parts() == approx((100, 0, 0), abs=1e-5)
    assert quat2euler(correction.orientation.parts()) == approx((0, 0, math.pi / 2))
