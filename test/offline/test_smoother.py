import numpy as np
import pytest
from scenarios import METRE, Result, adding, during, edited, flight, steady

from benchmarks.monte_carlo import scenario
from sinsgps_ros import InputError, Settings, navigate
from sinsgps_ros.simulation.simulator import Scenario, simulate


@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_smoothing_cuts_errors_and_keeps_sigmas_honest(vehicle):
    log, *others = (
        flight(vehicle=vehicle, duration=500.0, lag=0.3, outages=((300.0, 30.0),), seed=s) for s in (7, 8, 9)
    )
    forward, smoothed = Result(log), Result(log, smooth=True)
    assert smoothed.rms("vn ve", 120, 300) < 0.7 * forward.rms("vn ve", 120, 300)
    assert smoothed.rms("vd", 120, 300) < 0.8 * forward.rms("vd", 120, 300)
    assert smoothed.rms("yaw", 120) < 0.8 * forward.rms("yaw", 120)
    assert smoothed.worst("north east", 300, 330) < 4.0
    assert (smoothed.sigma.mean(axis=0) < forward.sigma.mean(axis=0)).all()
    nees = np.mean([smoothed.nees(), *(Result(other, smooth=True).nees() for other in others)], axis=0)[3:]
    assert 0.15 < nees.min() < nees.max() < 2.0  # the smoothed tilt of one flight is little more than one draw


@pytest.mark.parametrize("seed", [1022, 1024])
def test_a_hover_before_the_first_turn_leaves_no_tilt_in_the_smoothed_flight(seed):
    log = simulate(scenario("multirotor", seed, duration=300.0))
    assert Result(log, smooth=True).rms("roll pitch", 160) < Result(log).rms("roll pitch", 160)


@pytest.mark.parametrize("in_flight", [False, True])
def test_alignment_and_lag_reach_back_to_the_first_sample(in_flight):
    smoothed = Result(flight(in_flight=in_flight, lag=0.6), smooth=True)
    assert smoothed.t[0] == 0.0
    assert smoothed.trajectory["aligned"].all()
    assert smoothed.worst("roll pitch yaw", 0, 10) < 1.5
    assert smoothed.worst("north east", 0, 10) < 5.0


def largest_steps(trajectory):
    """Between two rows: of north and of height beyond what velocity explains, and of velocity."""
    dt, velocity = np.diff(trajectory["t"]), trajectory.table.select("vn", "vd")
    moved = np.diff([np.radians(trajectory["lat"]) * 6.361e6, -trajectory["alt"]]).T
    unexplained = moved - dt[:, None] * (velocity[1:] + velocity[:-1]) / 2
    return *np.abs(unexplained).max(axis=0), np.abs(np.diff(velocity, axis=0)).max()


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: flight(duration=640.0), id="sound"),
        pytest.param(lambda: edited(flight(), imu=adding(6, 2.0, 150.0)), id="vertical bias step"),
        pytest.param(lambda: edited(flight(), imu=adding(4, 2.0, 150.0)), id="forward bias step"),
        pytest.param(lambda: edited(flight(), fixes=adding(1, 30 * METRE, 150.0)), id="fixes jump"),
        pytest.param(lambda: edited(flight(), fixes=adding(3, 30.0, 150.0)), id="heights jump"),
        pytest.param(lambda: simulate(Scenario(duration=40.0), steady((20, 0, 0), 1.0)), id="no heading"),
    ],
)
def test_the_smoothed_track_has_no_steps(make):
    north, height, velocity = largest_steps(navigate(make(), smooth=True))
    assert max(north, height) < 0.05
    assert velocity < 0.3  # 1.5 g for one sample


def test_an_error_that_grew_unnoticed_is_taken_out_before_it_was_noticed():
    log = edited(flight(), imu=adding(6, 2.0, 150.0))
    forward, smoothed = Result(log), Result(log, smooth=True)
    assert smoothed.worst("vd", 145, 165) < 0.5 * forward.worst("vd", 145, 165)


def test_smoothing_keeps_the_channels_isolated():
    clean = navigate(flight(), smooth=True)
    faulty = navigate(edited(flight(), fixes=adding(3, 100.0, 80.0)), smooth=True)
    assert np.abs(clean["alt"] - faulty["alt"]).max() > 90.0
    for name in ("lat", "lon", "roll", "pitch", "yaw"):
        assert np.abs(clean[name] - faulty[name]).max() < 1e-9


def test_each_side_of_a_restart_is_smoothed_on_its_own():
    log = edited(flight(duration=300.0), imu=lambda rows: rows[~during(rows, 120.0, 140.0)])
    smoothed = Result(log, smooth=True)
    assert smoothed.status.restarts == 1
    assert smoothed.worst("roll pitch yaw") < 5.0


def test_a_realignment_does_not_spoil_what_came_before_it():
    log = edited(flight(duration=300.0), imu=adding(3, 2.0, 150.0, 151.0))
    smoothed = Result(log, smooth=True)
    assert smoothed.worst("yaw", 0, 120) < 2.0
    assert smoothed.worst("yaw", 250) < 2.0


def test_smoothing_invents_no_heading():
    trajectory = navigate(simulate(Scenario(duration=40.0), steady((20, 0, 0), 1.0)), smooth=True)
    assert trajectory["std_yaw"].min() > 60.0
    assert "only height and climb rate could be smoothed" in " ".join(trajectory.warnings)


def test_other_filters_refuse_to_smooth():
    with pytest.raises(InputError, match="decomposed only"):
        navigate(flight(duration=5.0), Settings(filter="paper"), smooth=True)
