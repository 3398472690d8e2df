"""The default filter with an IMU that drifts, clips, hangs or pauses. It must recover, say so, and blame no other."""

from dataclasses import replace

import numpy as np
import pytest
from scenarios import Result, adding, during, edited, flight
from troubles import barometer, blamed, column, hanging, kinds, share_within_3_sigmas

from sinsgps_ros.core.aids.adaptive import AdaptiveNoise
from sinsgps_ros.core.aids.steps import BiasMonitor
from sinsgps_ros.core.inertial.states import ACCEL_BIAS
from sinsgps_ros.core.maths.blocks import Layout
from sinsgps_ros.core.maths.estimator import Estimator
from sinsgps_ros.core.maths.vector import Vector
from sinsgps_ros.core.records.samples import ImuFlags
from sinsgps_ros.simulation.aerodynamics import leaning, needed_force_n
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler, multiply
from sinsgps_ros.simulation.simulator import GYRO, Scenario, simulate

G = 9.80665
STATES = "north east height vn ve vd roll pitch yaw"
STEP = np.array([*np.radians([0.4, -0.3, 0.5]), 0.15, -0.1, 0.2])
"""Between the biases of two calibrated IMUs."""


def stepping(start):
    return adding(slice(1, 7), STEP, start)


def assert_recovered(result, start):
    assert result.rms("vn ve vd", start) < 0.5
    assert result.rms("roll pitch", start) < 1.5
    assert result.rms("yaw", start) < 5.0
    assert result.status.restarts == 0


def banking(bank, rolling=np.zeros_like):
    """A plane at 25 m/s. It turns as ``bank`` demands, and ``rolling`` turns it about its nose besides."""

    def fly(t):
        yaw, zero = 1.0 + integral(t, G * np.tan(bank(t)) / 25.0), np.zeros(len(t))
        attitude = multiply(np.array(from_euler(bank(t), zero, yaw)), np.array(from_euler(rolling(t), zero, zero)))
        return Motion(25.0 * np.array([np.cos(yaw), np.sin(yaw), zero]), np.array(attitude))

    return fly


def outing(t):
    """A multirotor that flies from 20 to 100 s, is parked, and flies again from 200 s."""
    flying = ramp(t, 20.0, 5.0) - ramp(t, 95.0, 5.0) + ramp(t, 200.0, 5.0)
    velocity_n = flying * np.array([6.0 * np.sin(0.35 * t), 6.0 * np.sin(0.23 * t), 0.5 * np.sin(0.1 * t)])
    yaw = 2.0 + integral(t, 0.2 * flying * np.sin(0.15 * t))
    return Motion(velocity_n, np.array(from_euler(*leaning(needed_force_n(t, velocity_n), yaw))))


@pytest.mark.slow
def test_biases_that_drift_with_temperature_are_followed():
    def cooling(rows):
        rows[:, 1:] += np.outer(1.0 - np.exp(-rows[:, 0] / 500.0), [*np.radians([3.0, -2.0, 2.5]), 0.5, -0.7, 0.6])

    result = Result(edited(flight(duration=300.0, gps_rate=5.0), imu=cooling))
    assert share_within_3_sigmas(result, STATES, 80) >= 0.9
    assert_recovered(result, 270)
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
def test_an_unannounced_step_in_the_biases_is_recovered_from():
    result = Result(edited(flight(gps_rate=5.0), imu=stepping(100.0)))
    assert share_within_3_sigmas(result, STATES, 130) >= 0.95
    assert_recovered(result, 170)
    assert blamed(result) == {"IMU"}


def test_a_change_of_imu_that_the_log_records_is_covered_at_once():
    result = Result(edited(flight(), imu=stepping(100.0), extra=[(ImuFlags, np.array([[100.0, 0, 0, 1]]))]))
    assert share_within_3_sigmas(result, STATES, 100) >= 0.95
    assert_recovered(result, 170)
    assert "imu changed" in kinds(result)
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
def test_clipping_that_only_the_log_s_flags_show_is_named_and_does_not_move_the_height():
    log = flight(vehicle="multirotor", gps_rate=5.0)
    stamps = log.imu.rows()[during(log.imu.rows(), 100.0, 130.0), 0][::5]
    flags = np.column_stack([stamps, np.tile([0.0, 1.0, 0.0], (len(stamps), 1))])
    result = Result(edited(log, imu=adding(6, 1.5, 100.0, 130.0), extra=[(ImuFlags, flags)]))
    assert result.status.clipped == len(stamps)
    assert result.worst("height", 100) < 10.0
    assert share_within_3_sigmas(result, "height vd", 100) >= 0.95
    assert "accelerometer clipped" in kinds(result)
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.8, -3.0])
def test_aids_that_agree_outvote_a_z_bias_from_vibration(offset):
    log = flight(vehicle="multirotor", gps_rate=5.0)
    result = Result(edited(log, imu=adding(6, offset, 100.0, 150.0), extra=[barometer(log)]))
    assert result.worst("height", 100) < 10.0
    assert share_within_3_sigmas(result, "height vd", 100) >= 0.95
    assert_recovered(result, 170)
    assert blamed(result) == {"IMU"}


def test_the_climb_rate_allows_for_a_bias_that_comes_with_vibration():
    def shaken(rows):
        level = ramp(rows[:, 0], 60.0, 2.0)
        rows[:, 4:] += np.outer(level, [0.5, 0.5, 0.5]) * np.random.default_rng(0).standard_normal((len(rows), 3))
        rows[:, 6] += 0.3 * level

    result = Result(edited(flight(vehicle="multirotor", duration=90.0, gps_rate=5.0), imu=shaken))
    assert result.worst_in_sigmas("vd", 55) < 4.0


@pytest.mark.slow
def test_a_roll_beyond_the_gyro_s_range_is_recovered_from():
    scenario = Scenario(seed=3, duration=160.0, imu_rate=100.0, gps_rate=5.0, gyro=replace(GYRO, range=np.radians(250)))
    fly = banking(lambda t: 0.5 * np.sin(0.2 * t), lambda t: 2.0 * np.pi * ramp(t, 80.0, 1.4))
    result = Result(simulate(scenario, fly))
    assert share_within_3_sigmas(result, STATES, 80, 140) >= 0.95
    assert_recovered(result, 130)
    assert "gyro clipped" in kinds(result)
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
def test_a_shock_teaches_no_lag_and_no_bias():
    log = flight(lag=0.2, duration=130.0)
    clean, struck = Result(log), Result(edited(log, imu=adding(slice(4, 7), [-150.0, 60.0, -90.0], 119.99, 120.01)))
    assert (struck.status.position_lag, struck.status.velocity_lag) == pytest.approx((0.2, 0.2), abs=0.04)
    assert struck.status.accel_bias == pytest.approx(clean.status.accel_bias, abs=0.05)
    assert struck.status.gyro_bias == pytest.approx(clean.status.gyro_bias, abs=np.radians(0.05))
    assert struck.worst("vn ve vd", 125) < 0.5
    assert "shock" in kinds(struck)
    assert blamed(struck) == {"IMU"}


@pytest.mark.slow
def test_a_late_velocity_from_before_a_shock_does_not_take_away_the_doubt():
    log = flight(lag=0.3, duration=130.0, gps_rate=5.0)
    result = Result(edited(log, imu=adding(slice(4, 7), [-110.0, 60.0, -70.0], 110.01, 110.03)))
    assert result.worst_in_sigmas("vn ve vd", 110.3) < 4.0


@pytest.mark.slow
def test_vibration_that_clips_in_single_samples_is_named_and_covered():
    def shaken(rows):
        shaking = during(rows, 100.0, 120.0)
        rows[shaking, 6] += 16.0 * np.sin(2.0 * np.pi * 37.3 * rows[shaking, 0])
        rows[:, 4:] = np.clip(rows[:, 4:], -2.0 * G, 2.0 * G)

    result = Result(edited(flight(duration=140.0, imu_rate=100.0, gps_rate=5.0), imu=shaken))
    assert share_within_3_sigmas(result, STATES, 100) >= 0.95
    assert "accelerometer clipped" in kinds(result)


@pytest.mark.slow
def test_fixes_that_came_while_the_imu_was_away_are_not_held_against_the_gps():
    log = simulate(Scenario(seed=3, duration=100.0, gps_rate=5.0), banking(lambda t: 0.6 * np.sin(0.2 * t)))
    result = Result(edited(log, imu=lambda rows: rows[~during(rows, 64.0, 71.0)]))
    assert result.worst("north east", 71.5) < 10.0
    assert "GPS" not in blamed(result)


def test_a_frozen_imu_counts_as_absent():
    result = Result(edited(flight(), imu=hanging(110.0, 114.0)))
    assert share_within_3_sigmas(result, STATES, 110, 170) >= 0.95
    assert_recovered(result, 170)
    assert "imu frozen" in kinds(result)
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
def test_a_pause_keeps_the_biases_the_lags_and_the_heading():
    def until(end):
        def logged(rows):
            return rows[~during(rows, 110.0, 190.0) & (rows[:, 0] < end)]

        return Result(edited(log, imu=logged, fixes=logged, velocities=logged))

    log = simulate(Scenario(seed=2, duration=240.0, lag=0.3), outing)
    before, parked, flown = until(110.0), until(195.0), until(240.0)
    assert parked.status.gyro_bias == pytest.approx(before.status.gyro_bias, abs=np.radians(0.1))
    assert parked.status.accel_bias == pytest.approx(before.status.accel_bias, abs=0.05)
    assert (parked.status.position_lag, parked.status.velocity_lag) == pytest.approx((0.3, 0.3), abs=0.05)
    assert flown.worst("yaw", 192) < 5.0
    assert column(flown, "aligned", 215).all()


@pytest.mark.slow
def test_the_z_bias_stays_bounded_in_gentle_flight():
    result = Result(simulate(Scenario(seed=4, duration=600.0), banking(lambda t: 0.15 * np.sin(0.1 * t))))
    assert np.abs(result.trajectory.history["accel_bias_z"]).max() < 3.0 * 0.05 * G
    assert column(result, "aligned", 240).all()
    assert share_within_3_sigmas(result, STATES, 60) >= 0.9
    assert kinds(result) == set()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_gentle_cruise_teaches_no_false_lag_while_heading_is_sought(seed):
    result = Result(simulate(Scenario(seed=seed, duration=70.0), banking(lambda t: 0.15 * np.sin(0.1 * t))))
    history = result.trajectory.history
    assert np.all(np.abs(history["velocity_lag"]) < 3.0 * history["lag_std"])


def test_a_high_walk_is_told_of_only_once_the_bias_has_moved():
    states = Estimator(Layout([], [ACCEL_BIAS]))
    states.restart(ACCEL_BIAS, Vector(0.5, 0.0, 0.0), Vector.all(0.01))
    walk = AdaptiveNoise(start=0.1, least=0.1, most=2.0, time=4.0, target=1.0, gain=0.1)
    monitor = BiasMonitor(walk, high=1.0, told={ACCEL_BIAS: 0.3})
    assert not monitor._has_moved(0.0, states, False)
    walk.scale(400.0)
    states[ACCEL_BIAS] = Vector(0.7, 0.0, 0.0)
    assert not monitor._has_moved(0.0, states, False)
    states[ACCEL_BIAS] = Vector(0.5, 0.0, -0.4)
    assert monitor._has_moved(0.0, states, False)


@pytest.mark.slow
def test_the_sigmas_cover_a_steady_circle_in_which_lag_looks_like_heading():
    scenario = Scenario(seed=5, duration=420.0, lag=0.15)
    result = Result(simulate(scenario, banking(lambda t: 0.45 * ramp(t, 15.0, 4.0))))
    assert share_within_3_sigmas(result, STATES, 60) >= 0.95
    assert abs(result.status.velocity_lag - 0.15) < 3.0 * result.status.lag_std
    assert_recovered(result, 390)
    assert kinds(result) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("circle_from", "seed"), [(28.0, 5), (28.0, 6), (28.0, 10), (28.0, 17), (-9.0, 210), (-9.0, 245)]
)
def test_neither_faint_surges_nor_one_long_turn_settle_heading_or_lag(circle_from, seed):
    def surging(t):
        bank, zero = 0.4 * ramp(t, circle_from, 4.0), np.zeros(len(t))
        speed = 22.0 + 2.0 * np.sin(t / 7.0) * (circle_from > 0.0)
        yaw = 1.0 + integral(t, G * np.tan(bank) / speed)
        return Motion(speed * np.array([np.cos(yaw), np.sin(yaw), zero]), np.array(from_euler(bank, zero, yaw)))

    result = Result(simulate(Scenario(seed=seed, duration=120.0, lag=0.1, gps_rate=5.0, velocity_noise=0.08), surging))
    assert share_within_3_sigmas(result, STATES, 60) >= 0.95
    assert abs(result.status.velocity_lag - 0.1) < 3.0 * result.status.lag_std
    aligned = np.interp(result.t, result.trajectory["t"], result.trajectory["aligned"]) > 0.0
    assert np.all(np.abs(result.error[aligned, -1]) < 15.0)


@pytest.mark.slow
def test_parked_after_a_step_in_the_biases_the_heading_holds_still():
    def landed_on_another_imu(rows):
        motors = during(rows, 20.0, 100.0)
        rows[motors, 1:] += np.repeat([0.01, 0.2], 3) * np.random.default_rng(0).standard_normal((motors.sum(), 6))
        stepping(97.0)(rows)

    result = Result(edited(simulate(Scenario(seed=2, duration=195.0), outing), imu=landed_on_another_imu))
    assert result.status.at_rest
    assert np.ptp(np.unwrap(column(result, "yaw", 130), period=360.0)) < 2.0
    assert result.worst_in_sigmas("yaw", 130) < 3.0
    assert blamed(result) <= {"IMU"}


def test_a_fault_of_the_imu_so_large_that_it_realigns_the_filter_is_counted_and_named():
    result = Result(edited(flight(duration=100.0), imu=adding(4, 5.0, 70.0, 72.0)))
    assert result.status.aids["velocity"].resets >= 1
    assert "imu outvoted" in kinds(result)
