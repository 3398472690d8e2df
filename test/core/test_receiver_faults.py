"""What real receivers do wrong: fall behind, flip the climb rate, roam indoors, and hold their course."""

from dataclasses import replace

import numpy as np
import pytest
from scenarios import METRE, Result, adding, during, edited, flight, steady
from troubles import barometer, blamed, kinds, share_within_3_sigmas

from sinsgps_ros import Velocity
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, Scenario, simulate

G = 9.81


def hard_turns(t):
    """Gentle turns at 20 m/s, and from 70 s on three of 5 g."""
    hard = sum(sign * (ramp(t, at, 0.5) - ramp(t, at + 3.0, 0.5)) for sign, at in [(1, 70.0), (-1, 82.0), (1, 94.0)])
    bank = (1.0 - abs(hard)) * 0.5 * np.sin(0.2 * t) * ramp(t, 3.0, 3.0) + np.arccos(1 / 5) * hard
    yaw = integral(t, G * np.tan(bank) / 20.0)
    return Motion(20.0 * np.array([np.cos(yaw), np.sin(yaw), 0 * t]), np.array(from_euler(bank, 0 * t, yaw)))


@pytest.mark.slow
@pytest.mark.parametrize("tracked", [3.0 * G, np.inf], ids=["falls behind", "keeps up"])
def test_hard_turns_leave_the_attitude_right_and_only_a_receiver_that_falls_behind_is_named(tracked):
    log = simulate(Scenario(duration=110.0, imu_rate=100.0, gps_rate=5.0), hard_turns)
    true = log.stream(Velocity)
    lagging, behind = true.copy(), np.zeros((len(true), 2))
    for k in range(1, len(true)):
        change = true[k, 1:3] - lagging[k - 1, 1:3]
        lagging[k, 1:3] = lagging[k - 1, 1:3] + change * min(1.0, 0.2 * tracked / np.hypot(*change))
        behind[k] = 0.95 * behind[k - 1] + 0.2 * (lagging[k, 1:3] - true[k, 1:3])

    def shift(rows):
        rows[:, 1:3] += METRE * behind / [1.0, np.cos(rows[0, 1])]

    result = Result(edited(log, fixes=shift, velocities=lambda _: lagging))
    assert result.worst("roll pitch", 70) < 3.0
    assert result.worst("vn ve", 70) < 3.0
    assert kinds(result) == ({"GPS behind"} if tracked < np.inf else set())


@pytest.mark.slow
@pytest.mark.parametrize("with_barometer", [False, True])
def test_a_climb_rate_of_the_wrong_sign_is_named_and_left_out(with_barometer):
    def flip(rows):
        rows[:, 3] *= -1.0

    log = flight(gps_rate=5.0, duration=140.0)
    result = Result(edited(log, velocities=flip, extra=[barometer(log)] if with_barometer else []))
    assert result.worst("height", 80) < 10.0
    assert result.worst("vd", 80) < 1.5
    assert "climb false" in kinds(result)
    assert blamed(result) == {"GPS"}


def roaming(log, until):
    """Its fixes swing by 25 m and its velocities by 1 m/s, far beyond what they claim."""

    def swing(rows, period):
        return during(rows, 0.0, until)[:, None] * np.sin(2 * np.pi * rows[:, :1] / period + [1.0, 2.5, 4.0])

    def fixes(rows):
        rows[:, 1:4] += 25.0 * swing(rows, 90.0) * [METRE, METRE, 1.0]

    def velocities(rows):
        rows[:, 1:4] += swing(rows, np.array([11.0, 8.0, 14.0]))

    return edited(log, fixes=fixes, velocities=velocities, extra=[barometer(log)])


@pytest.mark.slow
def test_a_gps_that_roams_indoors_is_named_and_left_out_until_it_is_sound():
    result = Result(roaming(simulate(Scenario(duration=110.0, gps_rate=5.0), steady([0.0, 0.0, 0.0])), until=50.0))
    assert result.worst("vn ve vd", 25) < 0.5
    assert result.worst("roll pitch", 10) < 5.0
    assert share_within_3_sigmas(result, "north east height", 15) >= 0.95
    assert result.worst("north east height", 100) < 8.0
    assert "GPS roams" in kinds(result)
    assert blamed(result) == {"GPS"}


@pytest.mark.slow
@pytest.mark.parametrize("gps_rate", [1.0, 5.0])
def test_a_smooth_start_with_a_noisy_gps_is_not_taken_for_roaming(gps_rate):
    def glide(t):
        speed = integral(t, 0.1 * ramp(t, 40.0, 5.0))
        return Motion(np.array([speed, 0 * t, 0 * t]), np.array(from_euler(0 * t, 0 * t, 0 * t)))

    result = Result(simulate(Scenario(duration=75.0, gps_rate=gps_rate, velocity_noise=0.5), glide))
    assert kinds(result) == set()
    assert share_within_3_sigmas(result, "vn ve") >= 0.95


def test_a_still_imu_shows_its_gyro_bias_while_it_moves_slowly():
    gyro, accel = (replace(sensor, turn_on_bias=0.0, bias_stability=0.0) for sensor in (GYRO, ACCEL))
    scenario = Scenario(duration=8.0, gps_rate=5.0, velocity_noise=1.0, gyro=gyro, accel=accel)
    result = Result(edited(simulate(scenario, steady([2.0, 0.0, 0.0])), imu=adding(1, 0.02)))
    np.testing.assert_allclose(result.status.gyro_bias[:2], [0.02, 0.0], atol=0.002)


@pytest.mark.slow
def test_a_course_that_is_held_in_a_hover_does_not_drag_the_position():
    def hold(rows):
        rows[:, 1:3] = np.outer(np.hypot(rows[:, 1], rows[:, 2]), [0.6, -0.8])

    scenario = Scenario(duration=150.0, gps_rate=5.0, position_wander=0.5, velocity_noise=0.15)
    log = simulate(scenario, steady([0.0, 0.0, 0.0], wobble=1.0))
    result = Result(edited(log, velocities=hold))
    assert result.worst("north east", 20) < 3.0
    assert share_within_3_sigmas(result, "north east vn ve", 20) >= 0.95


def test_a_slow_straight_run_of_a_noiseless_simulator_keeps_its_velocity():
    result = Result(simulate(Scenario(duration=25.0, gps_rate=5.0, velocity_noise=0.0), steady([0.5, 0.0, 0.0])))
    assert result.worst("vn ve", 10) < 0.1


@pytest.mark.slow
def test_a_rocket_that_drag_slows_is_not_taken_to_be_upside_down():
    def rocket(t):
        climb = integral(t, 100.0 * (ramp(t, 10.0, 0.3) - ramp(t, 14.0, 0.3)) - 16.0 * ramp(t, 14.0, 0.3))
        return Motion(np.array([0 * t, 0 * t, -climb]), np.array(from_euler(0 * t, 0 * t, 0 * t)))

    result = Result(simulate(Scenario(duration=35.0, imu_rate=100.0), rocket))
    assert result.worst("roll pitch", 10) < 10.0


def test_a_setting_cures_a_climb_rate_that_is_positive_up():
    def flip(rows):
        rows[:, 3] *= -1.0

    cured = Result(edited(flight(), velocities=flip), gps__climb_up=True)
    assert cured.worst("vd", 20.0) < 0.3
    assert blamed(cured) == set()
