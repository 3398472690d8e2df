"""The default filter finds its heading from nothing, and never claims one that it cannot know."""

from dataclasses import replace

import numpy as np
import pytest
from scenarios import Result, adding, during, edited, flight, none, steady
from transforms3d import euler

from sinsgps_ros import Fix, Heading, navigate
from sinsgps_ros.core.filters.decomposed import fit
from sinsgps_ros.core.filters.decomposed.coarse import CoarseAligner
from sinsgps_ros.core.inertial.preintegration import Preintegration
from sinsgps_ros.core.maths.rotation import IDENTITY
from sinsgps_ros.core.maths.vector import Vector
from sinsgps_ros.simulation.motion import Motion, ramp
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, Scenario, simulate

ATTITUDE = "roll pitch yaw"


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_it_aligns_in_flight_although_the_nose_does_not_follow_the_track(vehicle):
    result = Result(flight(vehicle=vehicle, in_flight=True, wind=10.0))
    assert result.rms("roll pitch", 120) < 0.3
    assert result.rms("yaw", 120) < 1.0
    assert result.status.mode == "navigating"


def test_it_publishes_from_the_first_fix_with_a_large_heading_sigma():
    trajectory = navigate(edited(flight(duration=80.0), fixes=lambda rows: rows[5:]))
    assert trajectory["t"][0] == 5.0
    waiting = trajectory["t"] < 30.0
    assert trajectory["std_yaw"][waiting].min() > 60.0
    assert not trajectory["aligned"][waiting].any()
    assert trajectory["aligned"][-1]


@pytest.mark.parametrize("axis", [1, 2, 3])
@pytest.mark.parametrize("in_flight", [False, True])
@pytest.mark.slow
def test_it_aligns_with_a_gyro_bias_of_ten_degrees_a_second(axis, in_flight):
    log = flight(vehicle="multirotor", in_flight=in_flight, gyro=replace(GYRO, turn_on_bias=0.0))
    result = Result(edited(log, imu=adding(axis, np.radians(10.0))))
    assert result.rms(ATTITUDE, 140) < 1.5
    assert np.degrees(result.status.gyro_bias[axis - 1]) == pytest.approx(10.0, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("mounting", [(180, 0, 0), (0, 90, 0), (90, 0, 90), (140, -50, 20)])
def test_it_aligns_with_any_mounting(mounting):
    log, mat_bs = flight(in_flight=True), euler.euler2mat(*np.radians(mounting))

    def remount(rows):
        rows[:, 1:4], rows[:, 4:] = rows[:, 1:4] @ mat_bs, rows[:, 4:] @ mat_bs

    found = navigate(edited(log, imu=remount)).table.rows()[-5]
    truth = log.reference.rows()[-1]
    assert found[0] == truth[0]
    apart = euler.euler2mat(*np.radians(found[7:10])).T @ euler.euler2mat(*np.radians(truth[7:])) @ mat_bs
    assert np.degrees(np.arccos((np.trace(apart) - 1) / 2)) < 1.5


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 58])
@pytest.mark.slow
def test_it_aligns_from_a_start_in_a_banked_turn(seed):
    log = flight(in_flight=True, seed=seed, duration=240.0)
    result = Result(edited(log, imu=lambda rows: rows[during(rows, 15.0)]))
    assert result.rms(ATTITUDE, 170) < 1.0


@pytest.mark.slow
@pytest.mark.parametrize(("velocity_n", "wobble"), [((0, 0, 0), 0.0), ((0, 0, 0), 2.0), ((30, 20, 0), 1.0)])
def test_rest_hovering_and_straight_flight_teach_it_no_heading(velocity_n, wobble):
    result = Result(simulate(Scenario(duration=200.0, seed=3), steady(velocity_n, wobble)))
    assert result.sigmas("yaw").min() > 60.0
    assert result.worst_in_sigmas("roll pitch vn ve", 10) < 4.5
    assert "heading was never found" in " ".join(result.trajectory.warnings)


@pytest.mark.slow
def test_heading_sigma_grows_again_over_a_long_straight_leg():
    def fly(t):
        east = 20.0 * (ramp(t, 35.0, 8.0) - ramp(t, 50.0, 8.0))
        return Motion(np.array([40.0 * ramp(t, 20.0, 12.0), east, 0 * t]), np.array(from_euler(0 * t, 0 * t, 0 * t)))

    result = Result(simulate(Scenario(duration=400.0, seed=2), fly))
    assert result.sigmas("yaw", 390).min() > 3 * result.sigmas("yaw", 55, 60).max()
    assert result.worst_in_sigmas("yaw") < 3.5


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [30, 90, 180])
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_it_aligns_again_when_its_heading_turns_out_wrong(vehicle, degrees):
    false_turn = adding(3, np.radians(degrees), 100.0, 101.0)
    result = Result(edited(flight(vehicle=vehicle, duration=300.0), imu=false_turn))
    assert result.worst("yaw", 101, 103) > 0.7 * degrees
    assert result.rms(ATTITUDE, 220) < 1.5
    assert result.worst_in_sigmas(ATTITUDE, 220) < 4.0


@pytest.mark.slow
def test_a_huge_accelerometer_bias_does_not_realign_it_for_ever():
    log = flight(vehicle="multirotor", duration=300.0, accel=replace(ACCEL, turn_on_bias=0.0))
    result = Result(edited(log, imu=adding(4, 2.3)))
    assert result.rms(ATTITUDE, 220) < 1.5
    assert result.status.accel_bias[0] == pytest.approx(2.3, abs=0.1)


def test_it_aligns_on_position_alone():
    result = Result(edited(flight(duration=300.0, wind=6.0), velocities=none))
    assert result.rms(ATTITUDE, 150) < 1.0
    assert result.rms("vn ve", 150) < 0.5
    assert result.nees(150).max() < 3.0


@pytest.mark.parametrize(
    ("vehicle", "seed"), [("fixed-wing", 0), ("fixed-wing", 1), ("fixed-wing", 2), ("multirotor", 2)]
)
@pytest.mark.slow
def test_it_aligns_on_position_alone_from_a_start_in_the_air(vehicle, seed):
    result = Result(edited(flight(vehicle=vehicle, seed=seed, in_flight=True, duration=240.0), velocities=none))
    assert result.rms(ATTITUDE, 180) < 2.5
    assert result.worst_in_sigmas("yaw") < 4.0


def test_the_coarse_alignment_takes_nothing_from_height():
    log = edited(flight(in_flight=True, duration=100.0), velocities=none)
    clean, faulty = Result(log), Result(edited(log, fixes=adding(3, 100.0, 20.0)))
    assert clean.worst("yaw", 90) < 20.0
    assert np.abs(clean.error - faulty.error)[:, 6:].max() < 1e-9


def test_a_coarse_fit_is_turned_on_by_the_time_that_it_took(monkeypatch):
    def begin(*arrays):
        fitted.append(sums.now.t)
        return fit.Fit(*arrays, None, 0)

    def facing_north(_):
        return fit.Coarse(IDENTITY, 0.0, 0.0, Vector(0.0, 0.0, 0.1), 0.0)

    monkeypatch.setattr(fit, "begin", begin)
    monkeypatch.setattr(fit, "iterate", facing_north)
    turning = Vector(0.0, 0.0, 0.5), Vector(0.0, 0.0, -9.81)
    aligner, sums, fitted, found = CoarseAligner(), Preintegration(0.0, *turning), [], None
    for t in np.arange(0.25, 30.0, 0.25).tolist():
        start = sums.now
        sums.add(t, *turning)
        aligner.add_fix(Fix(t, 2e-7 * t * t, 0.0))
        if found := aligner.step(sums, start, sums.now):
            break
        aligner.work_ahead()
    assert 0.0 < t - fitted[0] < 1.0
    assert found.attitude.euler().z == pytest.approx((0.5 - 0.1) * (t - fitted[0]), abs=1e-5)


def test_a_fast_gps_is_thinned_only_while_heading_is_open():
    result = Result(flight(duration=80.0, gps_rate=10.0))
    innovations = result.trajectory.innovations
    fused = innovations["t"][innovations["aid"] == list(result.status.aids).index("position")]
    assert np.histogram(fused, [9.95, 19.95, 69.95, 78.95])[0][::2].tolist() == [20, 90]


def headings(log, offset=0.0):
    truth = log.reference.rows()[::2]
    noise = np.random.default_rng(0).normal(offset, 0.5, len(truth))
    return Heading, np.column_stack([truth[:, 0], np.radians(truth[:, 9] + noise), np.radians(0.5 + 0 * noise)])


def test_a_true_heading_aligns_it_in_a_hover():
    log = simulate(Scenario(duration=60.0), steady((0, 0, 0), 1.0))
    result = Result(edited(log, extra=[headings(log)]))
    assert result.rms("yaw", 20) < 1.0
    assert result.status.aligned


def test_a_heading_offset_is_added_to_the_measurement():
    log = simulate(Scenario(duration=30.0), steady((0, 0, 0), 1.0))
    assert Result(edited(log, extra=[headings(log, -90.0)]), heading__offset=90).rms("yaw", 20) < 1.0


def test_motion_overrules_a_heading_that_is_wrong_from_the_start():
    log = flight(vehicle="multirotor", duration=260.0)
    result = Result(edited(log, extra=[headings(log, 90.0)]))
    assert result.rms("yaw", 180) < 2.0
    assert "heading measurements were rejected" in " ".join(result.trajectory.warnings)


def test_motion_overrules_a_heading_that_goes_wrong_later():
    log = flight(vehicle="multirotor")
    kind, rows = headings(log)
    adding(1, 1.0, 120.0)(rows)
    assert Result(edited(log, extra=[(kind, rows)])).worst("yaw", 100) < 3.0


@pytest.mark.parametrize("seed", [219, 314, 380])
def test_a_lull_in_a_hover_is_not_taken_for_rest(seed):
    result = Result(simulate(Scenario("multirotor", seed, 30.0, in_flight=True)))
    assert not result.trajectory.history["at_rest"].any()
    assert result.worst_in_sigmas("yaw", 0.0) < 3.5
