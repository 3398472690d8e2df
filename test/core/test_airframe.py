"""The airframe as a sensor. The simulator's aerodynamics and gusts differ from the filter's models."""

from functools import cache

import numpy as np
import pytest
from scenarios import Result, adding, edited, flight
from troubles import column, kinds, share_within_3_sigmas

from sinsgps_ros.core.records.state import VEHICLES
from sinsgps_ros.simulation.aids import Pitot
from sinsgps_ros.simulation.air import Air
from sinsgps_ros.simulation.aircraft import fixed_wing, multirotor
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler, multiply
from sinsgps_ros.simulation.simulator import Scenario, simulate

LOST, BACK = 180.0, 240.0
WINDY = {"duration": 250.0, "wind": 5.0, "gusts": 0.7, "aerodynamics": True, "outages": ((LOST, BACK - LOST),)}
SEEDS = (1, 2, 3, 4)
KINDS = {"fixed-wing": "plane", "multirotor": "multirotor", "ground": "ground"}
HORIZONTAL = ("lat", "lon", "vn", "ve", "roll", "pitch", "yaw")


@cache
def flown(vehicle, setting="auto", smooth=False, **choices):
    return Result(flight(vehicle=vehicle, **WINDY | choices), smooth, vehicle=setting)


def drift(result):
    return result.worst("north east", LOST, BACK)


def typical_drift(vehicle, setting):
    """One outage can be lucky."""
    return np.sqrt(np.mean([drift(flown(vehicle, setting, seed=seed)) ** 2 for seed in SEEDS]))


def share_as(result, kind, start, end):
    return np.mean(column(result, "vehicle", start, end) == VEHICLES.index(kind))


def assert_honest(result, end=BACK):
    assert share_within_3_sigmas(result, "north east", LOST, end) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", KINDS)
def test_the_kind_is_found_and_kept_through_an_outage(vehicle):
    assert share_as(flown(vehicle), KINDS[vehicle], 120, BACK) > 0.9  # the car takes its first real bend at 107 s


@pytest.mark.slow
def test_the_kind_follows_a_vtol_s_transitions():
    result = flown("vtol", duration=340.0, outages=())
    assert share_as(result, "multirotor", 70, 100) > 0.9
    assert share_as(result, "plane", 140, 255) > 0.9
    assert share_as(result, "multirotor", 305, 340) > 0.9
    assert share_as(result, "ground", 40, 340) == 0.0


@pytest.mark.slow
@pytest.mark.parametrize("aircraft", [fixed_wing, multirotor])
def test_wind_and_airspeed_are_learned(aircraft):
    truth = {}

    def fly(t):
        motion = aircraft(t, np.random.default_rng(3), Air(6.0, None, True), False)
        truth.update(t=t, wind_n=motion.wind_n, airspeed=np.linalg.norm(motion.velocity_n - motion.wind_n, axis=0))
        return motion

    result = Result(simulate(Scenario(duration=240.0), fly))
    t = column(result, "t", 180)
    for name, wind in zip(("wind_n", "wind_e"), truth["wind_n"]):
        error = np.abs(column(result, name, 180) - np.interp(t, truth["t"], wind))
        assert error.mean() < 1.5
        assert np.mean(error < 3.0 * column(result, "std_wind", 180)) >= 0.95
    assert column(result, "std_wind", 180).max() < 3.0
    assert np.abs(column(result, "airspeed", 180) - np.interp(t, truth["t"], truth["airspeed"])).mean() < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", KINDS)
def test_drift_is_below_that_of_the_imu_alone_and_the_sigmas_cover_it(vehicle):
    for seed in SEEDS:
        assert_honest(flown(vehicle, "auto", seed=seed))
    sigmas = [flown(vehicle, "auto", seed=seed).sigmas("north east", LOST, BACK).max() for seed in SEEDS]
    assert np.median(sigmas) < 5.0 * typical_drift(vehicle, "auto")
    assert typical_drift(vehicle, "auto") < 0.9 * typical_drift(vehicle, "none")


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", KINDS)
def test_with_gps_the_solution_is_that_of_no_airframe(vehicle):
    for name in (*HORIZONTAL, "alt", "vd"):
        learning, plain = (column(flown(vehicle, setting, seed=1), name, end=LOST) for setting in ("auto", "none"))
        assert np.abs(learning - plain).max() < 1e-9, name


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_with_gps_height_faults_cannot_reach_the_horizontal_solution(vehicle):
    log = flight(vehicle=vehicle, **WINDY)
    faulty = Result(edited(log, fixes=adding(3, 100.0, 90.0), velocities=adding(3, 3.0, 120.0)))
    assert faulty.worst("height", 90, LOST) > 50.0
    for name in HORIZONTAL:
        assert np.abs(column(faulty, name, end=LOST) - column(flown(vehicle), name, end=LOST)).max() < 1e-9, name


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["boat", "balloon"])
def test_a_vehicle_that_no_model_fits_is_no_worse_for_them(vehicle):
    assert typical_drift(vehicle, "auto") <= 1.1 * typical_drift(vehicle, "none")
    for seed in SEEDS:
        assert_honest(flown(vehicle, "auto", seed=seed))


@pytest.mark.slow
def test_a_wind_that_grows_with_height_is_followed_down_without_gps():
    def fly(t):
        height = 40.0 * np.cos(2.0 * np.pi * t / 120.0 + np.pi)
        wind_n = np.outer([1.0, 0.0, 0.0], 5.0 + 0.03 * height)
        turning, climb = 0.2 * np.sin(0.15 * t) + 0.1, np.gradient(height, t)
        yaw, bank = integral(t, turning), np.arctan(20.0 * turning / 9.81)
        air_n = np.array([20.0 * np.cos(yaw), 20.0 * np.sin(yaw), -climb])
        return Motion(air_n + wind_n, np.array(from_euler(bank, np.arctan(climb / 20.0), yaw)), wind_n)

    result = Result(simulate(Scenario(duration=365.0, outages=((300.0, 65.0),), pitot=Pitot()), fly))
    top, bottom = (column(result, "wind_n", at, at + 2.0).mean() for at in (298.0, 359.0))
    assert top - bottom == pytest.approx(2.4, abs=1.2)


@pytest.mark.slow
def test_a_stall_in_an_outage_does_no_harm():
    def fly(t):
        motion = fixed_wing(t, np.random.default_rng(3), Air(5.0, None, True), False)
        stalled = ramp(t, 200.0, 2.0) - ramp(t, 204.0, 3.0)
        velocity_n = motion.velocity_n * (1.0 - 0.2 * stalled) + np.outer([0.0, 0.0, 10.0], stalled)
        upset = np.array(from_euler(0.5 * stalled, 0.25 * stalled, 0.3 * stalled))
        return Motion(velocity_n, np.array(multiply(motion.attitude, upset)), motion.wind_n)

    log = simulate(Scenario(**WINDY), fly)
    result = Result(log)
    assert drift(result) <= 1.1 * drift(Result(log, vehicle="none"))
    assert_honest(result)


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_a_wind_that_shifts_in_the_outage_is_covered_by_the_sigmas(vehicle):
    result = flown(vehicle, wind_shift=(LOST + 10.0, 3.0))
    assert drift(result) < 3.0 * 50.0  # as far as the new wind carries it
    assert_honest(result)
    assert result.worst("north east", BACK + 3.0) < 8.0


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_after_five_minutes_attitude_is_bounded_and_the_fixes_are_taken_at_once(vehicle):
    result = flown(vehicle, duration=490.0, outages=((LOST, 300.0),))
    assert result.worst("roll pitch", LOST) < 3.0
    assert result.worst("yaw", LOST) < 15.0
    assert_honest(result, LOST + 300.0)
    assert result.worst("north east", LOST + 301.0) < 10.0
    assert result.status.aids["position"].rejected == result.status.aids["velocity"].rejected == 0
    assert kinds(result) == set()


@pytest.mark.slow
def test_a_named_kind_is_the_only_one_used_and_a_wrong_one_does_no_harm():
    named, wrong, plain = (flown("multirotor", setting, seed=1) for setting in ("multirotor", "ground", "none"))
    assert share_as(named, "multirotor", 100, BACK) > 0.9
    assert drift(named) < 1.5 * drift(flown("multirotor", "auto", seed=1))
    assert share_as(wrong, "multirotor", 0, BACK) == 0.0
    assert drift(wrong) <= 1.1 * drift(plain)
    assert share_as(plain, "none", 0, BACK) == 1.0


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_the_smoother_bridges_an_outage(vehicle):
    smoothed = flown(vehicle, smooth=True)
    assert drift(smoothed) < min(drift(flown(vehicle)), 15.0)
    assert_honest(smoothed)
