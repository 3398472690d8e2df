"""Stamps on another clock, and what drivers leave unset in a GPSFix."""

import math

import plain
import pytest
from plain import Plain
from pytest import approx

from sinsgps_ros import Heading, Settings
from sinsgps_ros.messages.inbound import Decoder
from sinsgps_ros.messages.sensors.heading import HEADING


def decoder(**changes):
    return Decoder(Settings().updated(changes))


def gps_fix(**fields):
    unset = dict.fromkeys(("track", "speed", "climb", "err_horz", "err_vert", "err_speed", "err_climb"), 0.0)
    return Plain(**vars(plain.fix()) | unset | fields)


@pytest.mark.parametrize(
    ("fields", "topics", "velocity"),
    [
        ({"track": 30.0, "speed": 2.0, "climb": 1.0}, {}, [3**0.5, 1, -1]),
        ({"track": math.pi / 6, "speed": 2.0}, {"track_axes": "enu"}, [1, 3**0.5, 0]),
        ({"track": math.nan}, {}, [0, 0, 0]),
        ({"track": math.inf, "speed": 2.0}, {}, []),
        ({}, {}, []),
        ({"speed": 2.0}, {"velocity": ""}, []),
    ],
)
def test_velocity_of_a_gps_fix(fields, topics, velocity):
    _, *rest = decoder(topics=topics).decode("fix", gps_fix(**fields), 0.0)
    assert [value for sample in rest for value in sample[1:4]] == approx(velocity)


def test_a_velocity_topic_comes_before_that_of_a_gps_fix():
    subject = decoder()
    subject.decode("velocity", plain.twist(0.5), 0.0)
    assert [len(subject.decode("fix", gps_fix(speed=1.0), arrival)) for arrival in (1.0, 9.0)] == [1, 2]


@pytest.mark.parametrize(
    ("stamp", "offset", "t"), [(99.8, 0, 99.8), (1.7e9, 0, 100.01), (-8e8, 0, 100.01), (1.7e9, -1.7e9, 1.7e9)]
)
def test_only_a_stamp_far_from_the_imus_is_replaced(stamp, offset, t):
    subject = decoder(max_stamp_offset=10, gps={"time_offset": offset})
    subject.decode("imu", plain.imu(100.0), 5000.0)
    assert subject.decode("fix", plain.fix(stamp), 5000.01)[0].t == approx(t, abs=1e-6)


def test_the_heading_of_ublox_2_3_is_unmirrored_and_replays_the_same():
    settings = Settings().updated({"topics.heading_axes": "ublox_2.3"})
    half = math.radians(30 - 90) / 2
    msg = plain.imu(orientation=(0, 0, math.sin(half), math.cos(half)), orientation_covariance=plain.diagonal(0, 0, 25))
    expected = approx(Heading(1.0, math.radians(30), math.radians(0.5)))
    (heading,) = Decoder(settings).decode("heading", msg, 0.0)
    assert heading == expected
    HEADING.fill(msg, HEADING.before_settings(heading, settings))
    assert Decoder(settings).decode("heading", msg, 0.0)[0] == expected
    msg.orientation_covariance[8] = 1000.0
    assert not Decoder(settings).decode("heading", msg, 0.0)


@pytest.mark.parametrize(
    ("frame", "force", "t"),
    [("gps", 0.0, 100.0), ("base_link", 0.0, 100.0), ("imu", 0.0, 118.0), ("ahrs", 9.8, 118.0)],
)
def test_the_gps_time_offset_moves_a_heading_unless_it_is_an_imus(frame, force, t):
    subject = decoder(gps={"time_offset": -18.0})
    subject.decode("imu", plain.imu(100.0, frame="imu"), 0.0)
    msg = plain.imu(118.0, (0, 0, 0), (0, 0, force), frame, orientation=(0, 0, 0.6, 0.8))
    assert subject.decode("heading", msg, 0.0)[0].t == t


def test_the_gps_time_offset_leaves_the_imus_own_orientation_alone():
    subject = decoder(gps={"time_offset": -18.0}, imu={"use_orientation": True})
    _, heading = subject.decode("imu", plain.imu(100.0, orientation=(0, 0, 0.6, 0.8)), 0.0)
    assert heading.t == 100.0
