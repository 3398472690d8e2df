"""Odometry, flow, wheels, position fixes and a second GPS: learned with GPS, steering without, and refused if false."""

from functools import cache

import numpy as np
import pytest
from scenarios import METRE, Result, adding, changed, during, flight
from troubles import blamed, column

from sinsgps_ros import (
    Fix,
    Imu,
    InputError,
    Navigator,
    OdometerPose,
    OpticalFlow,
    PositionFix,
    SecondFix,
    Settings,
    WheelSpeed,
    navigate,
    read_log,
)
from sinsgps_ros.simulation.attacks import Spoofer
from sinsgps_ros.simulation.ground_aids import Flow, Odometer, PositionFixes, Rangefinder, Terrain, Wheels
from sinsgps_ros.simulation.simulator import SecondGps

LOST, END = 150.0, 300.0
FLOW = {"flow": Flow(), "rangefinder": Rangefinder(max_range=300.0), "terrain": Terrain(clearance=10.0)}
AIDS = {
    "odometry": ("multirotor", {"odometer": Odometer()}),
    "flow": ("multirotor", FLOW),
    "speed": ("ground", {"wheels": Wheels()}),
}


def sound(vehicle="multirotor", **choices):
    return flight(vehicle=vehicle, duration=END, aerodynamics=True, wind=4.0, gusts=1.0, **choices)


def jammed(vehicle="multirotor", **choices):
    return sound(vehicle, outages=((LOST, END),), **choices)


def flown(log):
    truth = log.reference.rows()
    return np.hypot(*truth[during(truth, LOST), 4:6].T).mean() * (END - LOST)


@cache
def plain(vehicle):
    return Result(sound(vehicle))


@pytest.mark.parametrize("aid", AIDS)
def test_an_aid_of_velocity_holds_the_drift_to_two_per_cent_and_leaves_a_flight_with_gps_alone(aid):
    vehicle, choices = AIDS[aid]
    log = jammed(vehicle, **choices)
    result = Result(log)
    assert result.worst("north east", LOST) < 5.0 + 0.02 * flown(log)
    assert result.worst_in_sigmas("north east", LOST) < 3.5
    assert result.rms("vn ve", 60.0, LOST) == pytest.approx(plain(vehicle).rms("vn ve", 60.0, LOST), rel=0.01)
    assert blamed(result) == set()


@pytest.mark.slow
def test_an_odometers_scale_lag_and_drift_are_learned():
    odometer = Odometer(scale=0.9, lag=0.2, drift=np.radians(2.0) / 60.0)
    learned = Result(sound("fixed-wing", odometer=odometer)).status.calibration
    assert learned["odometer scale"][0] == pytest.approx(0.9, abs=0.01)
    assert learned["odometer lag, s"][0] == pytest.approx(0.2, abs=0.04)
    assert abs(learned["odometer drift, °/min"][0]) == pytest.approx(2.0, abs=0.4)


@pytest.mark.slow
def test_an_odometers_resets_and_losses_of_tracking_are_bridged():
    result = Result(jammed(odometer=Odometer(resets=(100.0, 180.0, 232.0), losses=((200.0, 4.0), (230.0, 5.0)))))
    assert result.worst("north east", LOST) < 30.0
    assert result.worst_in_sigmas("north east", LOST) < 3.5
    assert result.status.aids["odometry"].resets == 0


@pytest.mark.slow
def test_poor_flow_and_slipping_wheels_are_left_out():
    poor = Result(jammed(**FLOW | {"flow": Flow(poor=((200.0, 10.0),))}))
    assert poor.status.dropped["opticalflow: poor quality"] == 100
    slipping = Result(jammed("ground", wheels=Wheels(slips=((200.0, 4.0),))))
    for result in poor, slipping:
        assert result.worst("north east", LOST) < 35.0
        assert result.worst_in_sigmas("north east", LOST) < 3.5


def scaling(columns, factors):
    def edit(rows):
        rows[:, columns] *= factors

    return edit


def swapping(rows):
    rows[:, [1, 2]] = rows[:, [2, 1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("aid", "kind", "edit", "sensor", "words"),
    [
        ("speed", WheelSpeed, scaling([1], 3.6), "wheel speed", "scale of 3."),
        ("speed", WheelSpeed, scaling([1], -1.0), "wheel speed", "wrong sign"),
        ("odometry", OdometerPose, scaling([1, 2, 3], 0.3), "odometer", "scale of 0.3"),
        ("odometry", OdometerPose, scaling([2, 3, 6, 7], -1.0), "odometer", "ax"),
        ("flow", OpticalFlow, scaling([1, 2], -1.0), "optical flow", "sign"),
        ("flow", OpticalFlow, swapping, "optical flow", "ax"),
    ],
)
def test_a_wrong_scale_sign_or_axis_is_named_and_leaves_the_sigmas_honest(aid, kind, edit, sensor, words):
    vehicle, choices = AIDS[aid]
    result = Result(changed(jammed(vehicle, **choices), kind, edit))
    assert blamed(result) == {sensor}
    assert any(words in trouble.text for trouble in result.status.troubles)
    assert result.worst_in_sigmas("north east", LOST) < 3.5


@pytest.mark.slow
def test_an_odometer_that_freezes_without_gps_is_refused():
    def freeze(rows):
        rows[during(rows, 200.0), 1:4] = rows[during(rows, 200.0)][0, 1:4]

    result = Result(changed(jammed("fixed-wing", odometer=Odometer()), OdometerPose, freeze))
    assert blamed(result) == {"odometer"}
    assert result.worst_in_sigmas("north east", LOST) < 3.5


def test_late_position_fixes_do_what_prompt_ones_do_once_they_have_come():
    prompt, late = (Result(jammed("fixed-wing", position_fixes=PositionFixes(first=20.0, late=s))) for s in (0.0, 28.0))
    assert late.status.aids["position_fix"].fused == prompt.status.aids["position_fix"].fused == 5
    assert late.sigmas("north", 285.0, 286.0).min() > 1.5 * prompt.sigmas("north", 285.0, 286.0).max()
    assert np.median(np.abs(column(late, "lat", 295.0) - column(prompt, "lat", 295.0))) * 111e3 < 1.0


@pytest.mark.slow
def test_the_smoother_takes_late_fixes_and_odometry():
    log = jammed(position_fixes=PositionFixes(first=20.0, late=20.0, noise=2.0), odometer=Odometer(noise=0.3))
    forward, smoothed = Result(log), Result(log, smooth=True)
    assert smoothed.rms("north east", LOST) < forward.rms("north east", LOST)
    assert np.abs(np.diff(column(smoothed, "lat"), 2)).max() * 111e3 < 0.05


@pytest.mark.slow
def test_a_wild_position_fix_is_rejected():
    log = jammed("fixed-wing", position_fixes=PositionFixes(first=20.0))
    result = Result(changed(log, PositionFix, adding(1, 3000 * METRE, 190.0, 210.0)))
    assert result.status.aids["position_fix"].rejected == 1
    assert result.worst_in_sigmas("north east", LOST) < 3.5


def test_failing_over_to_a_second_gps_makes_no_restart_and_no_step():
    result = Result(jammed("fixed-wing", second_gps=SecondGps(offset_n=(3.0, -2.0, 40.0), lag=0.4)))
    assert (result.status.mode, result.status.restarts, result.status.troubles) == ("navigating", 0, [])
    assert result.status.calibration["second GPS lag, s"][0] == pytest.approx(0.4, abs=0.05)
    errors = result.error[(result.t > LOST - 1.0) & (result.t < LOST + 6.0), :3]
    assert np.abs(np.diff(errors, axis=0)).max() < 0.5
    assert result.worst("north east height", LOST) < 10.0
    assert set(column(result, "gps", LOST + 5.0)) == {1}


@pytest.mark.slow
def test_a_false_second_gps_is_refused():
    result = Result(changed(sound(second_gps=SecondGps()), SecondFix, adding(1, 300 * METRE, 100.0)))
    assert (blamed(result), result.status.refusals) == ({"second GPS"}, [])
    assert result.worst("north east", 60.0) < 10.0


@pytest.mark.slow
@pytest.mark.parametrize(
    "witness",
    [{"odometer": Odometer()}, {"second_gps": SecondGps()}, {"position_fixes": PositionFixes(20.0, noise=5.0)}],
)
def test_a_witness_catches_a_slow_pull(witness):
    result = Result(sound("fixed-wing", attacks=(Spoofer(LOST, 150.0, pull=0.15),), **witness))
    assert len(result.status.refusals) == 1
    assert result.worst("north east", END - 30.0) < 150.0  # the pull has reached 1,700 m


@pytest.mark.slow
def test_a_spoofer_of_both_receivers_is_still_caught():
    def jump(rows):
        rows[during(rows, LOST), 1] += 3000 * METRE

    result = Result(changed(changed(sound(second_gps=SecondGps()), Fix, jump), SecondFix, jump))
    assert result.worst("north east", LOST, LOST + 60.0) < 100.0


def test_a_sensor_can_be_turned_off_and_on():
    navigator, fused = Navigator(), {}
    for sample in sound(odometer=Odometer()).excerpt(0.0, 131.0).samples():
        navigator.push(sample)
        if isinstance(sample, Imu) and sample.t in (100.0, 101.0, 120.0, 130.0):
            navigator.use("odometry", sample.t >= 120.0)
            fused[sample.t] = navigator.status().aids["odometry"].fused
    assert 0 < fused[101.0] == fused[120.0] < fused[130.0]
    with pytest.raises(InputError, match="no sensor is called 'lidar'"):
        navigator.use("lidar", False)


def test_wheels_show_the_heading_of_a_slow_robot(shared):
    settings = Settings().updated({"topics.speed": "husky_velocity_controller/odom", "imu.mount_rpy": [90, 0, -90]})
    log = read_log(shared / "logs" / "husky_ros1.bag", settings)
    found, fixes = navigate(log, settings), log.stream(Fix)[::10]
    steps = np.diff(fixes[:, 1]) + 1j * np.diff(fixes[:, 2]) * np.cos(fixes[0, 1])
    middle = (fixes[1:, 0] + fixes[:-1, 0]) / 2
    driving = (np.abs(steps) > 3.5 * METRE) & (middle > middle[0] + 60.0)
    yaw = np.interp(middle, found["t"], np.unwrap(np.radians(found["yaw"])))
    assert np.median(np.abs(np.angle(steps * np.exp(-1j * yaw))[driving])) < np.radians(10.0)
    assert found["aligned"].mean() > 0.8
    assert (found.warnings, found["vehicle"][-1]) == ([], 3)
