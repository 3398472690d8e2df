"""A second receiver and a second IMU."""

import math

import numpy as np
import plain
import pytest
from plain import Plain
from pytest import approx

from sinsgps_ros import Fix, Imu, SecondFix, SecondVelocity, Settings, Velocity
from sinsgps_ros.core.records.samples import ImuFlags
from sinsgps_ros.messages.inbound import Decoder

LEVEL, UPSIDE_DOWN = (0, 0, 0, 1), (1, 0, 0, 0)
FRAMES = plain.tf(
    ("base_link", "GPS_0", (1, 0, 0), LEVEL),
    ("base_link", "GPS_1", (-1, 0, 0), LEVEL),
    ("base_link", "spare", (0.2, 0, 0), UPSIDE_DOWN),
)


def decoder(**topics):
    subject = Decoder(Settings().updated({"topics": topics}))
    subject.add_transforms(FRAMES)
    return subject


def kinds(subject, role, msg, arrival=0.0):
    return [type(sample) for sample in subject.decode(role, msg, arrival)]


def test_each_receivers_velocity_goes_by_its_own_fix():
    subject = decoder(fix_2="b/fix", velocity_2="b/vel")
    assert kinds(subject, "fix", plain.fix(status=-1, frame="GPS_0")) == []
    assert kinds(subject, "fix_2", plain.fix(frame="GPS_1")) == [SecondFix]
    assert kinds(subject, "velocity", plain.twist()) == []
    assert kinds(subject, "velocity_2", plain.twist()) == [SecondVelocity]
    assert subject.geometry[1:] == ((1, 0, 0), (-1, 0, 0))


@pytest.mark.parametrize("frames", [("0", "1"), ("GPS_0", "GPS_1")])
def test_another_frame_on_the_same_topic_is_the_second_receiver(frames):
    subject, seen = decoder(), []
    for t in range(1, 21):
        seen += kinds(subject, "fix", plain.fix(t, frame=frames[t > 10]), t)
        seen += kinds(subject, "velocity", plain.twist(t, frame=frames[t > 10]), t)
    assert seen == [Fix, Velocity] * 10 + [SecondFix, SecondVelocity] * 10
    assert subject.geometry[1:] == ((1, 0, 0), (-1, 0, 0))


def test_a_third_receiver_serves_only_once_the_first_has_failed():
    subject, used = decoder(), []
    for t in range(10):
        for frame, status in (("0", -(t > 2)), ("1", 0), ("2", 0)):
            if kinds(subject, "fix", plain.fix(t, status=status, frame=frame), t) == [Fix]:
                used.append((t, frame))
    assert used == [(0, "0"), (1, "0"), (2, "0"), (7, "2"), (8, "2"), (9, "2")]


def test_mavros_gives_its_second_receiver_in_mavlinks_integers():
    place = {"lat": 470_000_000, "lon": 80_000_000, "alt": 400_000, "alt_ellipsoid": 448_000}
    raw = Plain(header=plain.header(1.0), fix_type=3, **place, h_acc=1500, v_acc=0, vel=250, cog=9000, vel_acc=300)
    fix, velocity = decoder(fix_2="gps2/raw", track_axes="enu").decode("fix_2", raw, 0.0)
    assert fix == approx((1, math.radians(47), math.radians(8), 448, 1.5, math.nan), nan_ok=True)
    assert velocity[:5] == approx((1, 0, 2.5, 0, 0.3))
    raw.fix_type = 2
    assert not decoder(fix_2="gps2/raw").decode("fix_2", raw, 0.0)


def two_imus(first, clock=0.0):
    """Six seconds at 100 Hz. ``first`` turns the time and a live force into the first IMU's, or None."""
    subject, rng, samples = decoder(imu_2="spare/imu"), np.random.default_rng(0), []
    for t in np.arange(600) / 100 + 1:
        force, rate = rng.normal((0, 0, 9.8), 0.05), rng.normal(0, 0.01, 3)
        if (given := first(t, force)) is not None:
            samples += subject.decode("imu", plain.imu(t, rate, given), t)
        samples += subject.decode("imu_2", plain.imu(t + 0.003 + clock, rate, -force, frame="spare"), t + 0.003)
    return (
        subject,
        [each for each in samples if type(each) is Imu],
        [each for each in samples if type(each) is ImuFlags],
    )


@pytest.mark.parametrize("clock", [0.0, 1.7e9])
@pytest.mark.parametrize("dead", [None, (0.1, 0.0, 9.8), (0.0, 0.0, 0.0), (math.nan, 0.0, 0.0)])
def test_the_second_imu_takes_over_for_good_in_its_own_mounting(dead, clock):
    subject, samples, flags = two_imus(lambda t, force: dead if 3 <= t < 5 else force, clock)
    assert [(flag.changed, 3.15 < flag.t < 3.4) for flag in flags] == [(1, True)]
    after = np.array([sample for sample in samples if sample.t >= flags[0].t])
    assert np.diff(after[:, 0]) == approx(0.01, abs=1e-5)
    assert after[-1, 0] == approx(6.993, abs=1e-5)
    assert after[:, 6] == approx(-9.8, abs=0.3)
    assert (subject.imu_role, subject.revision) == ("imu_2", 0)


def test_a_short_pause_or_a_late_start_of_the_first_imu_changes_nothing():
    subject, samples, flags = two_imus(lambda t, force: None if t < 2 or 4 < t < 4.1 else force)
    assert (subject.imu_role, flags, len(samples)) == ("imu", [], 491)


def test_a_second_imu_that_is_the_only_one_gives_the_place():
    subject, samples, flags = two_imus(lambda t, force: None)
    assert (subject.geometry.imu_b, flags) == ((0.2, 0, 0), [])
    assert samples[0].t == approx(4, abs=0.02)
