"""The default filter with a GPS that is late, wrong or absent."""

import numpy as np
import pytest
from scenarios import METRE, Result, adding, during, edited, flight, none

from sinsgps_ros import Imu, Navigator, Pressure, Settings, navigate, read_log
from sinsgps_ros.simulation.motion import Motion, ramp
from sinsgps_ros.simulation.simulator import Scenario, simulate


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0.0, 0.3, 0.7])
def test_lag_is_estimated(lag):
    result = Result(flight(lag=lag))
    assert (result.status.position_lag, result.status.velocity_lag) == pytest.approx((lag, lag), abs=0.04)
    assert result.rms("vn ve", 120) < 0.12


def test_position_and_velocity_may_lag_differently():
    status = Result(edited(flight(lag=0.2), velocities=adding(0, 0.15))).status
    assert (status.position_lag, status.velocity_lag) == pytest.approx((0.2, 0.35), abs=0.04)


def test_a_fixed_lag_is_used_and_kept():
    result = Result(flight(lag=0.4), gps__estimate_lag=False, gps__lag=0.4)
    assert result.status.position_lag == result.status.velocity_lag == 0.4
    assert result.rms("north east", 35) < 3.0


def test_late_and_out_of_order_measurements_are_fused_at_their_own_time():
    log, rng = flight(duration=150.0), np.random.default_rng(0)
    arrivals = [(s.t + (0.0 if isinstance(s, Imu) else rng.uniform(0.1, 2.0)), s) for s in log.samples()]
    navigator = Navigator(Settings().updated({"gps.estimate_lag": False}))
    states = {s.t: navigator.push(s) for _, s in sorted(arrivals, key=lambda pair: pair[0])}
    truth = log.reference.rows()[1005::10]
    error = [np.subtract(states[row[0]].velocity_n, row[4:7]) for row in truth]
    assert np.sqrt(np.mean(np.square(error))) < 0.15
    assert navigator.status().aids["velocity"].rejected == 0
    assert navigator.status().aids["velocity"].fused >= 147


def ramping(rows):
    rows[:, 3] += 3.0 * np.maximum(rows[:, 0] - 80.0, 0.0)


def setting(value, start):
    def edit(rows):
        rows[during(rows, start), 3] = value

    return edit


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        {"fixes": adding(3, 100.0, 80.0)},
        {"fixes": ramping, "velocities": adding(3, -3.0, 80.0)},
        {"fixes": setting(np.nan, 80.0), "velocities": setting(np.nan, 80.0)},
        {"fixes": setting(0.0, 80.0)},
        {"velocities": setting(0.0, 0.0)},
        {"velocities": adding(3, 50.0, 10.0)},
    ],
)
@pytest.mark.parametrize(("vehicle", "outages"), [("auto", ()), ("none", ((150.0, 30.0),))])
def test_height_faults_leave_the_horizontal_solution_and_attitude_alone(fault, vehicle, outages):
    """Only an airframe that is in use, without GPS, reads the climb rate."""
    log, settings = flight(outages=outages), Settings(vehicle=vehicle)
    clean, faulty = navigate(log, settings), navigate(edited(log, **fault), settings)
    assert np.abs(clean["alt"] - faulty["alt"]).max() > 0.3
    for name in ("lat", "lon", "vn", "ve", "roll", "pitch", "yaw"):
        assert np.abs(clean[name] - faulty[name]).max() < 1e-9


def test_a_climb_rate_stuck_at_zero_is_not_believed():
    result = Result(edited(flight(), velocities=setting(0.0, 0.0)))
    assert result.status.aids["climb"].fused == 0
    assert result.rms("vd", 60) < 0.4


@pytest.mark.slow
def test_a_long_climb_does_not_spoil_the_horizontal_position():
    def fly(t):
        velocity_n = [220 * ramp(t, 10, 60), 40 * ramp(t, 80, 20), -20 * (ramp(t, 60, 20) - ramp(t, 600, 20))]
        return Motion(np.array(velocity_n), np.outer([1.0, 0, 0, 0], np.ones(len(t))))

    result = Result(simulate(Scenario(duration=800.0), fly))
    assert result.worst_in_sigmas("north east", 100) < 3.5
    assert result.rms("north east", 100) < 5.0


def test_a_jump_in_position_is_rejected():
    result = Result(edited(flight(), fixes=adding(1, 60 * METRE, 120.0, 130.0)))
    assert result.worst("north", 100) < 5.0
    assert result.status.aids["position"].rejected == 10 + 2  # the probation takes 2 s


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [3.0, 40.0])
def test_a_false_speed_is_rejected_for_as_long_as_the_fixes_disprove_it(seconds):
    result = Result(edited(flight(), velocities=adding(1, 20.0, 120.0, 120.0 + seconds)))
    assert result.worst("vn ve", 100) < 1.5
    assert result.worst("yaw", 100) < 2.0


def test_a_false_climb_rate_is_rejected_for_as_long_as_the_heights_disprove_it():
    assert Result(edited(flight(), velocities=adding(3, 10.0, 120.0, 160.0))).worst("vd", 100) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("state", "seconds"), [("north", 1.0), ("north", 25.0), ("height", 1.0), ("height", 100.0)])
def test_good_fixes_are_not_locked_out_after_bad_ones(state, seconds):
    """A horizontal jump once the flight is under way looks like a spoofer's: see test_false_gps.py."""
    column, amount = (1, 500 * METRE) if state == "north" else (3, 500.0)
    result = Result(edited(flight(), fixes=adding(column, amount, 0.0, seconds)))
    assert result.worst(state, 0.0, 1.0) > 400.0
    assert result.worst(state, seconds + 15.0) < 10.0
    assert result.rms("yaw", 130) < 1.0


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.parametrize("velocities", [None, none])
def test_it_coasts_honestly_through_two_minutes_and_converges_again(vehicle, velocities):
    log = edited(flight(vehicle=vehicle, duration=320.0, outages=((150.0, 120.0),)), velocities=velocities)
    unaided, result = Result(log, vehicle="none"), Result(log)
    assert unaided.worst("north east", 260, 270) > 20.0
    assert unaided.worst_in_sigmas("north east vn ve", 150, 270) < 3.5
    assert unaided.worst("north east", 280) < 7.0
    assert result.worst_in_sigmas("north east vn ve", 150, 270) < 3.5
    assert result.worst_in_sigmas("north east", 275) < 3.0
    assert result.worst("north east", 290) < 7.0
    assert result.trajectory.history["coasting"].sum() == pytest.approx(118, abs=5)


@pytest.mark.slow
def test_height_alone_recovers_from_a_wrong_climb_rate():
    result = Result(edited(flight(), imu=adding(6, 30.0, 100.0, 101.0), velocities=none))
    assert result.worst("vd", 101, 103) > 20.0
    assert result.status.aids["height"].resets <= 3
    assert result.worst("height", 150) < 8.0


def test_the_false_speed_of_a_real_glitch_does_not_reach_the_output(shared):
    trajectory = navigate(read_log(shared / "recordings/quad_px4_gps_glitch"))
    assert np.hypot(trajectory["vn"], trajectory["ve"]).max() < 20.0


@pytest.mark.slow
def test_an_antenna_lever_arm_is_allowed_for_in_position_and_velocity():
    log = flight(vehicle="multirotor", antenna_b=(2.0, -1.0, -1.5), position_noise=0.02, position_wander=0.02)
    stated = edited(log)
    stated.geometry = None
    known, unknown = Result(stated, gps__antenna_position=[2.0, 1.0, 1.5]), Result(stated)
    assert known.rms("north east height", 100) < 0.1 < 1.0 < unknown.rms("north east height", 100)
    assert known.rms("vn ve", 100) < 0.06 < 0.2 < unknown.rms("vn ve", 100)


def test_the_output_is_that_of_the_vehicles_origin_and_not_of_the_imu():
    log = edited(flight(duration=20.0))
    shifted = Result(log, imu__position=[0, 0, 2], gps__antenna_position=[0, 0, 2])
    assert np.median(shifted.error[:, 2] - Result(log).error[:, 2]) == pytest.approx(-2.0, abs=0.02)


def pressures(log, step=0.0):
    truth = log.reference.rows()
    height = (
        1.03 * truth[:, 3] - 140.0 + np.random.default_rng(0).normal(0.0, 0.3, len(truth)) + step * during(truth, 100)
    )
    return Pressure, np.column_stack([truth[:, 0], 101325.0 * (1 - 2.25577e-5 * height) ** 5.25588])


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.0, 50.0])
def test_a_barometer_holds_height_through_an_outage_and_touches_nothing_else(step):
    log = flight(duration=300.0, outages=((170.0, 130.0),))
    plain, aided = Result(log, vehicle="none"), Result(edited(log, extra=[pressures(log, step)]), vehicle="none")
    assert aided.worst("height", 90) < 6.0 < plain.worst("height", 90)
    for name in ("lat", "lon", "roll", "yaw"):
        assert np.array_equal(plain.trajectory[name], aided.trajectory[name])


def test_fixes_without_any_height_give_a_huge_height_sigma_and_a_warning():
    result = Result(edited(flight(duration=60.0), fixes=setting(np.nan, 0.0)))
    assert result.worst_in_sigmas("height") < 1.0
    assert "no fix has a height" in " ".join(result.trajectory.warnings)


def test_reported_accuracies_have_a_floor():
    def boast(rows):
        rows[:, 4:] = 1e-6

    log = flight(duration=100.0, position_noise=0.03, position_wander=0.03, velocity_noise=0.05)
    result = Result(edited(log, fixes=boast, velocities=boast))
    assert result.sigmas("north east").min() > 0.045  # 90% of the floors in docs/filter.md
    assert result.sigmas("height").min() > 0.09
    assert not any(result.status.aids[name].rejected for name in ("position", "velocity", "height", "climb"))
