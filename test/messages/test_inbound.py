"""What drivers send, as their sources say, against what it means."""

import math
from math import nan

import plain
import pytest
from plain import Plain
from pytest import approx

from sinsgps_ros.messages.inbound import Decoder
from sinsgps_ros.settings import Settings

HALF = math.sqrt(0.5)
LEVEL, QUARTER_LEFT, UPSIDE_DOWN = (0, 0, 0, 1), (0, 0, HALF, HALF), (1, 0, 0, 0)


def decoder(changes=None, fixed=False):
    result = Decoder(Settings().updated(changes or {}))
    if fixed:
        result.decode("fix", plain.fix(), 0.0)
    return result


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.1, -0.2, -0.3, 1, -2, -9)),
        ({"imu.axes": "frd"}, (0.1, 0.2, 0.3, 1, 2, 9)),
        ({"imu.mount_rpy": (0, 0, 90)}, (-0.2, -0.1, -0.3, -2, -1, -9)),  # its x points left
        ({"imu.mount_rpy": (90, 0, 90)}, (0.3, -0.1, -0.2, 9, -1, -2)),  # x left, y up, z forward
        (
            {"imu.gyro_unit": "deg/s", "imu.accel_unit": "g"},
            (0.00174533, -0.00349066, -0.00523599, 9.80665, -19.6133, -88.25985),
        ),
    ],
)
def test_imu_comes_out_in_si_and_the_vehicles_forward_right_down_axes(changes, expected):
    (sample,) = decoder(changes).decode("imu", plain.imu(t=1_700_000_000.25), 0.0)
    assert sample.t == 1_700_000_000.25
    assert sample[1:] == approx(expected, abs=1e-7)


def test_tf_chain_gives_mounting_and_places_in_preference_to_parameters():
    subject = decoder({"imu.mount_rpy": (0, 45, 0), "gps.antenna_position": (9, 9, 9)})
    subject.add_transforms(
        plain.tf(
            ("footprint", "base_link", (0, 0, 1), LEVEL),
            ("base_link", "tray", (1, 0, 0), QUARTER_LEFT),
            ("tray", "/imu", (2, 0, 0), UPSIDE_DOWN),
            ("footprint", "gps", (0, 0.5, 3), LEVEL),
        )
    )
    subject.decode("fix", plain.fix(frame="/gps"), 0.0)
    (sample,) = subject.decode("imu", plain.imu(), 0.0)  # x left, y forward, z down
    assert sample[4:] == approx((2, -1, 9))
    assert subject.geometry.imu_b == approx((1, -2, 0))
    assert subject.geometry.antenna_b == approx((0, -0.5, -2))


def test_parameters_serve_for_a_sensor_that_is_stamped_base_link_or_missing_from_tf():
    subject = decoder({"imu.mount_rpy": (180, 0, 0)})
    subject.add_transforms(plain.tf(("base_link", "camera", (1, 0, 0), LEVEL), ("a", "b", (0, 0, 0), LEVEL)))
    subject.add_transforms(plain.tf(("b", "a", (0, 0, 0), LEVEL), ("base_link", "c", (nan, 0, 0), LEVEL)))
    for frame in ("base_link", "a", "c", ""):
        assert subject.decode("imu", plain.imu(frame=frame), 0.0)[0][4:] == approx((1, 2, 9))
    assert subject.geometry is None
    assert subject.dropped == {"tf_static: invalid transform": 1}


def test_only_a_changed_transform_counts_as_a_new_mounting():
    subject = decoder()
    subject.decode("imu", plain.imu(), 0.0)
    for _ in range(3):
        subject.add_transforms(plain.tf(("base_link", "imu", (0, 0, 0), UPSIDE_DOWN)))
    assert subject.revision == 1


def test_imu_covariance_of_minus_one_drops_only_a_field_that_is_really_empty():
    subject, marked = decoder(), plain.diagonal(-1.0)
    ublox = plain.imu(angular_velocity_covariance=marked, linear_acceleration_covariance=marked)
    assert subject.decode("imu", ublox, 0.0)
    assert subject.decode("imu", plain.imu(rate=(0, 0, 0)), 0.0)
    assert not subject.decode("imu", plain.imu(force=(0, 0, 0), linear_acceleration_covariance=marked), 0.0)
    assert not subject.decode("imu", plain.imu(rate=(0, 0, 0), angular_velocity_covariance=marked), 0.0)
    assert sum(subject.dropped.values()) == 2


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"status": -1}, "NO_FIX"),
        ({"status": -2}, "STATUS_UNKNOWN"),
        ({"lat": 0.0, "lon": 0.0}, "0°"),
        ({"lat": nan}, "NaN"),
        ({"lon": math.inf}, "impossible"),
        ({"lat": 470_000_000.0}, "impossible"),
    ],
)
def test_invalid_fix_is_counted_by_name_and_silences_velocity(fields, reason):
    subject = decoder(fixed=True)
    assert not subject.decode("fix", plain.fix(**fields), 0.0)
    assert reason in next(iter(subject.dropped))
    assert not subject.decode("velocity", plain.twist(), 0.0)
    subject.decode("fix", plain.fix(t=2.0), 0.0)
    assert subject.decode("velocity", plain.twist(t=2.0), 0.0)


@pytest.mark.parametrize(
    ("variances", "sigmas"),
    [((4, 9, 16), (3, 4)), ((0, 0, 0), (nan, nan)), ((-1, 4, -1), (2, nan)), ((nan, math.inf, 1), (nan, 1))],
)
def test_fix_keeps_the_variances_that_are_valid(variances, sigmas):
    (fix,) = decoder().decode("fix", plain.fix(variances=variances, alt=nan), 0.0)
    assert fix[1:] == approx((math.radians(47), math.radians(8), nan, *sigmas), nan_ok=True)


@pytest.mark.parametrize(
    "msg",
    [
        plain.twist(frame="gps_ned"),
        plain.twist(variances=(0.04, 0.04, 0.09)),
        Plain(header=plain.header(1.0), vector=plain.vector(1.0, 2.0, 3.0)),
    ],
)
def test_velocity_axes_come_from_the_setting_whatever_the_type_or_frame(msg):
    assert decoder(fixed=True).decode("velocity", msg, 0.0)[0][:4] == (1, 2, 1, -3)
    assert decoder({"gps.velocity_axes": "ned"}, fixed=True).decode("velocity", msg, 0.0)[0][:4] == (1, 1, 2, 3)


def test_velocity_covariance_gives_sigmas_or_marks_it_invalid():
    subject = decoder(fixed=True)
    assert subject.decode("velocity", plain.twist(variances=(0.04, 0.01, 0.09)), 0.0)[0][4:] == approx((0.2, 0.3))
    assert not subject.decode("velocity", plain.twist(linear=(0, 0, 0), variances=(-1, 0, 0)), 0.0)


def test_velocity_that_overtakes_its_own_first_fix_is_kept():
    subject = decoder()
    assert not subject.decode("velocity", plain.twist(t=5.0), 0.0)
    assert [type(sample).__name__ for sample in subject.decode("fix", plain.fix(t=5.0), 0.0)] == ["Fix", "Velocity"]
    assert not subject.dropped


def test_velocity_is_ignored_once_fixes_have_stopped():
    subject = decoder(fixed=True)
    assert subject.decode("velocity", plain.twist(t=2.0), 1.0)
    assert not subject.decode("velocity", plain.twist(t=31.0), 30.0)


def test_nmea_velocity_counts_once_though_two_sentences_carry_it():
    subject = decoder(fixed=True)
    assert [len(subject.decode("velocity", plain.twist(t, (5, 6, 0)), 0.0)) for t in (1.05, 1.12, 2.05)] == [1, 0, 1]


def test_arrival_time_puts_aids_on_the_imu_clock():
    subject = decoder({"use_arrival_time": True})
    assert subject.decode("imu", plain.imu(t=100.0), 5000.0)[0].t == 100.0
    assert subject.decode("fix", plain.fix(t=1.7e9), 5000.004)[0].t == approx(100.004)
    assert subject.decode("imu", plain.imu(t=0.0), 5001.0)[0].t == 5001.0


def test_imu_without_stamps_names_the_cure():
    subject = decoder()
    assert [len(subject.decode("imu", plain.imu(t=0.0), 0.0)) for _ in range(2)] == [1, 0]
    assert "use_arrival_time" in next(iter(subject.dropped))


def test_heading_is_clockwise_from_north():
    thirty = 0, 0, math.sin(math.radians(15)), math.cos(math.radians(15))
    ublox = plain.imu(orientation=thirty, orientation_covariance=plain.diagonal(1000, 1000, 1e-4))
    assert decoder().decode("heading", ublox, 0.0)[0][1:] == approx((math.radians(60), 0.01))
    nmea = Plain(header=plain.header(1.0), quaternion=plain.quaternion(*thirty))
    assert decoder({"topics.heading_axes": "ned"}).decode("heading", nmea, 0.0)[0].yaw == approx(math.radians(30))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"orientation": (0, 0, nan, 1)},
        {"orientation": (0, HALF, 0, HALF)},
        {"orientation": QUARTER_LEFT, "orientation_covariance": plain.diagonal(-1)},
        {"orientation": QUARTER_LEFT, "orientation_covariance": plain.diagonal(1000, 1000, 1000)},
    ],
)
def test_unset_invalid_or_vertical_orientation_is_no_heading(fields):
    assert not decoder().decode("heading", plain.imu(**fields), 0.0)


def test_imu_orientation_is_a_heading_only_by_opt_in_and_through_the_mounting():
    facing_north = [plain.imu(t=1 + k / 100, orientation=QUARTER_LEFT) for k in range(50)]
    assert len(decoder().decode("imu", facing_north[0], 0.0)) == 1
    subject = decoder({"imu.use_orientation": True, "imu.mount_rpy": (0, 0, 90)})
    headings = [sample for msg in facing_north for sample in subject.decode("imu", msg, 0.0)[1:]]
    assert [heading.yaw for heading in headings] == approx([math.pi / 2])
