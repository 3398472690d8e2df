"""The default filter's sigmas, its use of rest, and the edges of where it works."""

from dataclasses import replace

import numpy as np
import pytest
from scenarios import Result, during, edited, flight, steady, with_noise

from benchmarks import monte_carlo
from benchmarks.heading_bound import least_heading_sigma
from sinsgps_ros import Fix, InputError, navigate
from sinsgps_ros.simulation import quaternions as r
from sinsgps_ros.simulation.motion import Motion, ramp
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, Scenario, simulate

ALL = "north east height vn ve vd roll pitch yaw"


@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.slow
def test_monte_carlo_holds_on_a_few_seeds(vehicle):
    summary = monte_carlo.summarise(monte_carlo.fly(monte_carlo.scenario(vehicle, seed)) for seed in range(5))
    assert monte_carlo.holds(summary), summary


@pytest.mark.parametrize("rate", [50.0, 400.0])
@pytest.mark.parametrize("factor", [1.0, 6.0])
def test_imu_noise_is_measured(rate, factor):
    log = flight(duration=20.0, imu_rate=rate, gyro=with_noise(GYRO, factor), accel=with_noise(ACCEL, factor))
    status = navigate(log).status
    assert np.mean(status.gyro_noise) == pytest.approx(factor * np.radians(1.9) / 60, rel=0.25)
    assert np.mean(status.accel_noise) == pytest.approx(factor * 0.2 / 60, rel=0.25)


@pytest.mark.slow
def test_sigmas_widen_with_a_noisy_imu_and_stay_honest():
    quiet = Result(flight(duration=400.0))
    noisy = Result(flight(duration=400.0, gyro=with_noise(GYRO, 10), accel=with_noise(ACCEL, 20)))
    assert noisy.sigmas("roll", 120).mean() > 2.5 * quiet.sigmas("roll", 120).mean()
    assert noisy.nees(120)[3:].max() < 3.0


@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.slow
def test_sigmas_cover_gyro_scale_errors_of_one_percent(vehicle):
    # Part of the tilt error is one constant draw for the whole flight, so a single seed says little.
    gyro = replace(GYRO, scale_error=0.01)
    results = [Result(flight(vehicle=vehicle, seed=seed, duration=400.0, gyro=gyro)) for seed in range(4, 8)]
    assert np.mean([result.nees(120) for result in results], axis=0).max() < 2.0
    assert max(result.rms("roll pitch yaw", 120) for result in results) < 1.5


def test_a_fast_gps_does_not_average_away_its_wandering_error():
    result = Result(flight(duration=120.0, gps_rate=10.0))
    assert result.sigmas("north east").min() > 1.2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1000, 1001, 1002])
def test_the_heading_bound_is_a_little_below_the_filter_s_own_sigma(seed):
    case = monte_carlo.scenario("fixed-wing", seed, in_flight=True, duration=100.0)
    log = simulate(case)
    least = least_heading_sigma(case, log.reference.rows(), 99.0)
    assert least < Result(log).sigmas("yaw", 98.0, 99.0).mean() < 5.0 * least


@pytest.mark.slow
def test_a_gps_that_understates_its_velocity_noise_is_found_out():
    def understate(rows):
        rows[:, 4:] = 0.1

    result = Result(edited(flight(duration=300.0, velocity_noise=0.35), velocities=understate))
    assert result.nees(120)[3:].max() < 2.5
    assert result.rms("yaw", 150) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0.4, 3.0])
def test_an_imu_gap_in_a_manoeuvre_widens_the_sigmas(seconds):
    log = flight()
    rows = log.imu.rows()
    start = rows[np.argmax(np.abs(rows[:, 1] - np.median(rows[:, 1])) * during(rows, 100, 150)), 0] - seconds / 2
    result = Result(edited(log, imu=lambda rows: rows[~during(rows, start, start + seconds)]))
    end = start + seconds
    assert result.sigmas("roll", end, end + 0.7).max() > 3 * result.sigmas("roll", start - 2, start).max()
    assert result.worst_in_sigmas(ALL, end + 0.05) < 4.0
    assert result.status.gaps == 1


def aerobatics(t):
    """Turns, then a roll at up to 340°/s, a loop, and flight upside down."""
    loop = 2 * np.pi * ramp(t, 120.0, 14.0)
    roll = 2 * np.pi * ramp(t, 100.0, 2.0) + np.pi * (ramp(t, 145.0, 3.0) - ramp(t, 175.0, 3.0))
    yaw = 1.5 * np.sin(t / 9) * ramp(t, 20.0, 10.0)
    speed = 40.0 * ramp(t, 8.0, 12.0)
    velocity_n = speed * np.array([np.cos(loop) * np.cos(yaw), np.cos(loop) * np.sin(yaw), -np.sin(loop)])
    return Motion(velocity_n, np.array(r.from_euler(roll, loop, yaw)))


def attitude_error(log, trajectory):
    truth = log.reference.rows()
    found = trajectory.table.rows()[::5]
    a, b = (r.from_euler(*np.radians(rows[:, 7:10].T)) for rows in (found, truth))
    return truth[:, 0], np.degrees(2 * np.arccos(np.minimum(np.abs(np.sum(np.multiply(a, b), axis=0)), 1.0)))


def test_it_is_right_through_rolls_loops_and_inverted_flight():
    log = simulate(Scenario(duration=200.0, gyro=replace(GYRO, range=np.inf)), aerobatics)
    trajectory = navigate(log)
    t, error = attitude_error(log, trajectory)
    assert trajectory["pitch"].max() > 88.0
    assert error[t > 90].max() < 2.5
    assert np.isfinite(trajectory.table.rows()).all()


@pytest.mark.parametrize("stated", [0.0, 300.0])
def test_clipping_widens_the_sigmas(stated):
    result = Result(simulate(Scenario(duration=119.0), aerobatics), imu__gyro_range=stated)
    assert result.status.clipped > 10
    assert result.worst("roll", 101.5, 103) > 3.0
    assert result.worst_in_sigmas("roll vn ve", 102.2) < 4.0
    assert result.worst("roll", 112) < 1.5


def test_rest_stops_velocity_and_measures_all_three_gyro_biases():
    log = flight(duration=29.0)
    result = Result(log)
    assert result.status.at_rest
    assert result.worst("vn ve", 10) < 0.04
    assert result.status.gyro_bias == pytest.approx(log.imu.rows()[:, 1:4].mean(axis=0), abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("velocity_n", "wobble"), [((40, 0, 0), 0), ((0.4, 0, 0), 0), ((0, 0, 0), 0.5)])
def test_steady_flight_and_hovering_are_not_taken_for_rest(velocity_n, wobble):
    log = simulate(Scenario(duration=100.0), steady(velocity_n, wobble))
    assert navigate(log).status.aids["rest"].fused == 0


def test_even_a_perfect_hover_after_take_off_is_not_taken_for_rest():
    def fly(t):
        climb = 2.0 * (ramp(t, 20.0, 2.0) - ramp(t, 30.0, 2.0))
        return Motion(np.array([0 * t, 0 * t, -climb]), np.outer([1.0, 0, 0, 0], np.ones(len(t))))

    assert 15.0 < navigate(simulate(Scenario(duration=100.0), fly)).status.aids["rest"].last_fused < 21.5


def test_a_steady_climb_is_not_stopped_by_rest():
    assert Result(simulate(Scenario(duration=60.0), steady((0, 0, -1.0)))).worst("vd", 10) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["decomposed", "paper", "ekf"])
@pytest.mark.parametrize("place", [{"lon": 179.999}, {"lon": -179.999}, {"start_time": 1.8e9}, {"lat": -87.0}])
def test_the_date_line_epoch_stamps_and_high_latitudes_change_little(place, name):
    home, away = Result(flight(duration=130.0), filter=name), Result(flight(duration=130.0, **place), filter=name)
    late = home.t > 100.0
    assert np.abs(home.error - away.error)[late].max() < 0.5
    assert np.abs(away.trajectory["lon"]).max() <= 180.0


@pytest.mark.parametrize("name", ["decomposed", "paper", "ekf"])
def test_fixes_that_scatter_to_both_sides_of_the_date_line_are_all_fused(name):
    log = simulate(Scenario(duration=30.0, lon=180.0, position_wander=0.0), steady((20.0, 0.0, 0.0)))
    assert 5 < (log.stream(Fix)[:, 2] < 0).sum() < 25
    result = Result(log, filter=name)
    assert result.status.aids["position"].fused == 30
    assert result.worst("east") < 10.0


def test_beyond_the_latitude_limit_it_refuses():
    with pytest.raises(InputError, match="beyond 88° of latitude"):
        navigate(flight(duration=10.0, lat=88.5))
