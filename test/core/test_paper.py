"""The published scheme and its conventional baseline."""

import numpy as np
import pytest
from scenarios import Result, adding, edited, flight, none

from sinsgps_ros import Navigator, Settings
from sinsgps_ros.simulation.simulator import Scenario, simulate

BOTH = pytest.mark.parametrize("name", ["paper", "ekf"])


def started(name, seconds):
    navigator = Navigator(Settings(filter=name))
    for sample in flight(duration=seconds).samples():
        navigator.push(sample)
    return navigator


@pytest.mark.slow
def test_the_default_flight_is_within_table_3_in_attitude_velocity_and_horizontal_position():
    result = Result(simulate(Scenario()), filter="paper")
    aligned = result.trajectory["t"][result.trajectory["aligned"] > 0][0] + 0.1
    limits = {"roll": 1.97, "pitch": 2.04, "yaw": 11.0, "north": 9.6, "east": 11.3, "vn": 0.62, "ve": 0.64, "vd": 0.41}
    assert {state: result.rms(state, aligned) <= limit for state, limit in limits.items()} == dict.fromkeys(
        limits, True
    )


def test_the_published_filters_have_ten_and_five_states_and_the_baseline_nine():
    paper, ekf = started("paper", 2.0).loop.state.filter, started("ekf", 2.0).loop.state.filter
    assert [len(each.covariance) for each in (paper.horizontal, paper.vertical, ekf)] == [10, 5, 9]


@pytest.mark.slow
def test_a_height_step_reaches_the_central_filters_attitude_far_more_than_the_published_one():
    def moved(name):
        clean, faulty = (Result(log, filter=name) for log in (flight(), edited(flight(), fixes=adding(3, 100.0, 80.0))))
        return np.abs(clean.error - faulty.error)[:, 6:8].max()

    assert moved("ekf") > 5 * moved("paper")


@BOTH
def test_at_rest_it_levels_and_measures_the_gyro_bias(name):
    navigator, rows = started(name, 29.0), flight(duration=29.0).imu.rows()
    assert navigator.status().gyro_bias == pytest.approx(rows[:, 1:4].mean(axis=0), abs=5e-4)
    ax, ay, az = rows[:, 4:].mean(axis=0)
    state = navigator.push(list(flight(duration=29.0).samples())[-1]._replace(t=29.0))
    assert state.euler[:2] == pytest.approx((np.arctan2(-ay, -az), np.arctan2(ax, np.hypot(ay, az))), abs=3e-3)
    assert not state.aligned


@BOTH
@pytest.mark.parametrize("speed", [5.0, 25.0])
def test_course_is_used_only_above_the_set_speed(name, speed):
    log = flight(duration=60.0)
    result, truth = Result(log, filter=name, course__min_speed=speed), log.reference.rows()
    reached = truth[np.argmax(np.hypot(truth[:, 4], truth[:, 5]) > speed), 0]
    assert result.trajectory["t"][result.trajectory["aligned"] > 0][0] == pytest.approx(reached + 0.5, abs=0.7)
    assert result.sigmas("yaw", 0, reached - 0.2).min() > 100.0
    assert result.worst("yaw", reached + 2) < 5.0


@BOTH
def test_a_coarse_start_in_flight_does_not_diverge(name):
    result = Result(flight(in_flight=True, duration=300.0), filter=name)
    assert result.rms("roll pitch yaw", 60) < 12.0
    assert result.rms("north east", 60) < 5.0


@pytest.mark.slow
@BOTH
def test_without_velocity_it_takes_the_course_from_its_own_track(name):
    assert Result(edited(flight(), velocities=none), filter=name).rms("yaw", 80) < 11.0


@pytest.mark.slow
@BOTH
def test_a_stated_lag_is_allowed_for(name):
    log = flight(lag=0.5)
    assert (
        Result(log, filter=name, gps__lag=0.5).rms("north east", 80)
        < 4.0
        < Result(log, filter=name).rms("north east", 80)
    )
