"""An aid that hangs or lies is named and does no harm. A sound one is never accused."""

import html
import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scenarios import METRE, Result, adding, during, edited, flight, steady
from troubles import barometer, blamed, hanging, kinds, share_within_3_sigmas, with_edited

from sinsgps_ros import Airspeed, Heading, MagneticField, Pressure
from sinsgps_ros.cli import cli
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.quaternions import from_euler, rotate
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, Scenario, simulate


def test_a_frozen_gps_counts_as_absent():
    result = Result(edited(flight(), fixes=hanging(110.0, 130.0), velocities=hanging(110.0, 130.0)))
    assert share_within_3_sigmas(result, "north east height vn ve vd roll pitch yaw", 110, 170) >= 0.95
    assert result.worst("north east", 110) < 40.0  # the frozen fix ends 900 m behind
    assert result.worst("north east", 135) < 8.0
    assert "GPS frozen" in kinds(result)
    assert blamed(result) == {"GPS"}


@pytest.mark.slow
def test_a_barometer_that_freezes_in_a_climb_counts_as_absent():
    _, rows = barometer(flight())
    hanging(70.0)(rows)
    result = Result(edited(flight(), extra=[(Pressure, rows)]))
    assert result.worst("height", 70) < 10.0
    assert share_within_3_sigmas(result, "height vd", 70) >= 0.95
    assert "barometer frozen" in kinds(result)
    assert blamed(result) == {"barometer"}


@pytest.mark.slow
def test_a_frozen_compass_counts_as_absent():
    result = Result(with_edited(flight(vehicle="multirotor", compass=Compass()), MagneticField, hanging(90.0)))
    assert result.worst("yaw", 90) < 3.0
    assert share_within_3_sigmas(result, "yaw", 90) >= 0.95
    assert "compass frozen" in kinds(result)
    assert blamed(result) == {"compass"}


@pytest.mark.slow
@pytest.mark.parametrize("fly", [None, steady([20.0, 0.0, 0.0])], ids=["take-off", "straight line"])
def test_a_noiseless_simulator_is_not_taken_for_frozen(fly):
    gyro, accel = (replace(s, turn_on_bias=0.0, bias_stability=0.0, noise_density=0.0) for s in (GYRO, ACCEL))
    exact = {"position_noise": 0.0, "position_wander": 0.0, "velocity_noise": 0.0, "compass": Compass(0.0, 0.0, 0.0)}
    log = simulate(Scenario(duration=80.0, gyro=gyro, accel=accel, **exact), fly)
    result = Result(edited(log, extra=[barometer(log, noise=0.0), (MagneticField, log.stream(MagneticField))]))
    assert kinds(result) == set()
    assert len(result.trajectory) > 0.98 * len(log.imu)


@pytest.mark.slow
def test_coarse_sensors_at_rest_are_not_taken_for_frozen():
    def rounded(*steps):
        def edit(rows):
            part = rows[:, 1 : 1 + len(steps)]
            part[:] = np.round(part / steps) * steps

        return edit

    log = simulate(Scenario(duration=120.0, position_noise=0.05), steady([0.0, 0.0, 0.0]))
    _, pressures = barometer(log)
    rounded(12.0)(pressures)
    imu, fixes = rounded(*[0.015] * 3, *[0.1] * 3), rounded(2.0 * METRE, 2.0 * METRE, 1.0)
    result = Result(edited(log, imu, fixes, rounded(0.5, 0.5, 0.5), [(Pressure, pressures)]))
    assert kinds(result) == set()


@pytest.mark.slow
def test_fixes_that_slide_away_from_a_true_velocity_are_named_and_not_followed():
    def sliding(rows):
        slid = during(rows, 110.0, 140.0)
        rows[slid, 1] += 5.0 * METRE * (rows[slid, 0] - 110.0)

    result = Result(edited(flight(gps_rate=5.0), fixes=sliding))
    assert blamed(result) == {"GPS"}
    assert result.worst("vn ve", 110) < 1.0
    assert result.worst("north east", 170) < 8.0
    assert share_within_3_sigmas(result, "north east", 110, 170) >= 0.95


@pytest.mark.slow
def test_antennas_along_the_wing_give_the_heading_in_a_climbing_bank():
    truth = flight().reference.rows()[::2]
    assert np.abs(truth[:, 7] * truth[:, 8]).max() > 100.0  # where the wing's bearing is not yaw plus 90°
    north, east, _ = rotate(np.array(from_euler(*np.radians(truth[:, 7:10].T))), np.array([0.0, 1.0, 0.0]))
    sigma = np.full(len(truth), np.radians(0.3))
    rows = np.column_stack([truth[:, 0], np.random.default_rng(0).normal(np.arctan2(east, north), sigma), sigma])
    result = Result(edited(flight(), extra=[(Heading, rows)]), heading__offset=-90.0)
    assert result.worst("yaw", 60) < 1.0
    assert share_within_3_sigmas(result, "roll pitch yaw", 20) >= 0.95
    assert kinds(result) == set()


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor", "vtol", "ground", "boat", "balloon"])
def test_a_sound_flight_raises_no_warning(vehicle):
    pitot = Pitot() if vehicle in ("fixed-wing", "vtol") else None
    air = {"wind": 5.0, "gusts": 1.0, "aerodynamics": True}
    log = flight(vehicle=vehicle, duration=150.0, lag=0.2, compass=Compass(), pitot=pitot, **air)
    streams = [(kind, log.stream(kind)) for kind in (MagneticField, Airspeed)]
    assert Result(edited(log, extra=[*streams, barometer(log)])).trajectory.warnings == []


@pytest.mark.slow
def test_run_check_and_the_report_tell_a_fault_in_the_same_words(tmp_path):
    log = edited(flight(duration=30.0, in_flight=True), fixes=hanging(20.0, 26.0), velocities=hanging(20.0, 26.0))
    (told,) = (trouble.told() for trouble in Result(log).status.troubles if trouble.kind == "GPS frozen")
    write_recording(tmp_path / "flight", log)
    run = CliRunner().invoke(cli, ["run", str(tmp_path / "flight"), "--out", str(tmp_path / "out"), "--report"])
    check = CliRunner().invoke(cli, ["check", str(tmp_path / "flight")])
    assert run.exit_code == 0, run.output
    assert told in json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))["warnings"]
    report = html.unescape((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    for text in (run.output, check.output, report):
        assert told.lower() in " ".join(text.lower().split())


@pytest.mark.slow
def test_a_height_that_is_held_while_the_place_moves_on_counts_as_absent():
    def two_dimensional(rows):
        held = during(rows, 70.0, 120.0)
        rows[held, 3] = rows[held][0, 3]

    log = flight(duration=140.0, gps_rate=5.0)
    assert np.ptp(log.reference.rows()[during(log.reference.rows(), 70.0, 120.0), 3]) > 20.0
    sound, result = Result(log), Result(edited(log, fixes=two_dimensional))
    assert share_within_3_sigmas(result, "height vd", 70) >= 0.95
    assert kinds(result) == {"height frozen"}
    assert np.array_equal(result.trajectory["lat"], sound.trajectory["lat"])


@pytest.mark.slow
def test_a_velocity_that_hangs_in_straight_flight_counts_as_absent():
    log = simulate(Scenario(seed=1, duration=60.0, gps_rate=5.0), steady([20.0, 5.0, 0.0]))
    assert kinds(Result(edited(log, velocities=hanging(30.0)))) == {"GPS frozen"}


@pytest.mark.slow
def test_a_climb_rate_that_jumps_does_not_outvote_the_imu():
    result = Result(edited(flight(duration=140.0, gps_rate=5.0), velocities=adding(3, 2.2, 100.0, 108.0)))
    assert result.worst("height", 100) < 8.0
    assert blamed(result) == {"GPS"}


def levelling_off(t):
    """Climbs at 3 m/s and speeds up for 40 s, then holds its height and speed. It keeps rocking."""
    going = np.clip((40.0 - t) / 2.0, 0.0, 1.0)
    motion = steady([0.0, 0.0, 0.0], wobble=3.0)(t)
    return motion._replace(velocity_n=np.array([10.0 + np.cumsum(going) * (t[1] - t[0]) * 0.3, 0.0 * t, -3.0 * going]))


def coarse_barometer(log):
    _, rows = barometer(log, noise=0.5)
    rows[:, 1] = np.round(rows[:, 1] / 12.0) * 12.0
    return rows[::5]


@pytest.mark.slow
def test_coarse_sensors_that_hold_still_in_steady_flight_are_not_taken_for_frozen():
    def rounded(rows):
        rows[:, 1:4] = np.round(rows[:, 1:4] * 2.0) / 2.0

    log = simulate(Scenario(seed=3, duration=90.0, gps_rate=5.0, velocity_noise=0.03), levelling_off)
    result = Result(edited(log, velocities=rounded, extra=[(Pressure, coarse_barometer(log))]))
    assert not [reason for reason in result.status.dropped if "frozen" in reason]


def test_a_coarse_barometer_that_holds_still_in_a_climb_is_frozen():
    log = simulate(Scenario(seed=3, duration=38.0, gps_rate=5.0), levelling_off)
    rows = coarse_barometer(log)
    hanging(20.0)(rows)
    assert "barometer frozen" in kinds(Result(edited(log, extra=[(Pressure, rows)])))


def test_a_warning_gives_the_count_and_total_time_of_its_episodes():
    def twice(rows):
        hanging(60.0, 66.1)(rows)
        hanging(100.0, 104.1)(rows)

    result = Result(edited(flight(duration=120.0, gps_rate=5.0), fixes=twice, velocities=twice))
    (told,) = (warning for warning in result.trajectory.warnings if "hung" in warning)
    assert told.endswith("(2 times, for 10 s in all, between t = 60 and 104 s)")
