"""A bias of the IMU steps and no log says so. The sigmas must cover it within seconds, with whatever aids there are."""

import numpy as np
import pytest
from scenarios import METRE, Result, adding, edited, flight, none
from troubles import barometer, blamed, column, share_within_3_sigmas

STATES = "north east height vn ve vd roll pitch yaw"
GYROS, ACCELEROMETERS = slice(1, 4), slice(4, 7)
AT = 100.0


def short_flight(vehicle="fixed-wing"):
    return flight(vehicle=vehicle, duration=160.0, gps_rate=5.0)


def without_climb_rate(rows):
    rows[:, 3] = np.nan


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.parametrize(
    ("sensors", "step"),
    [(GYROS, np.radians([1.2, -0.8, 1.0])), (ACCELEROMETERS, [0.7, -0.9, 0.5])],
    ids=["gyros", "accelerometers"],
)
def test_a_step_is_covered_and_named(sensors, step, vehicle):
    result = Result(edited(short_flight(vehicle), imu=adding(sensors, step, AT)))
    assert share_within_3_sigmas(result, STATES, AT + 5.0) >= 0.95
    assert blamed(result) == {"IMU"}


def test_a_step_too_small_for_any_gate_is_covered():
    result = Result(edited(short_flight(), imu=adding(GYROS, np.radians([0.3, -0.2, 0.2]), AT)))
    assert share_within_3_sigmas(result, STATES, AT + 6.0) >= 0.95


@pytest.mark.slow
def test_the_fixes_alone_show_a_step():
    step = [*np.radians([0.4, -0.3, 0.3]), 0.2, -0.2, 0.2]
    result = Result(edited(short_flight(), imu=adding(slice(1, 7), step, AT), velocities=none))
    assert share_within_3_sigmas(result, "north east vn ve roll pitch yaw", AT + 12.0) >= 0.95
    assert share_within_3_sigmas(result, "height vd", AT + 20.0) >= 0.95
    assert result.worst("north east", AT) < 10.0
    assert blamed(result) <= {"IMU"}


@pytest.mark.slow
def test_heights_and_pressure_outvote_the_imu_where_there_is_no_climb_rate():
    log = short_flight("multirotor")
    result = Result(edited(log, imu=adding(6, 1.5, AT), velocities=without_climb_rate, extra=[barometer(log)]))
    assert result.worst("height", AT) < 10.0
    assert share_within_3_sigmas(result, "height vd", AT + 5.0) >= 0.95
    assert blamed(result) == {"IMU"}


@pytest.mark.slow
def test_a_far_step_under_a_proved_heading_does_not_start_alignment_again():
    result = Result(edited(short_flight("multirotor"), imu=adding(ACCELEROMETERS, [1.0, 0.0, 2.8], AT)))
    assert [notice.text for notice in result.trajectory.notices if notice.kind == "reset"] == []
    assert column(result, "aligned", 150.0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "edits",
    [
        {"velocities": adding(slice(1, 3), [0.9, -0.8], AT, AT + 6.0)},
        {"fixes": adding(1, 12.0 * METRE, AT, AT + 8.0), "velocities": none},
    ],
    ids=["velocities", "fixes"],
)
def test_a_jump_of_the_gps_is_not_taken_for_one(edits):
    result = Result(edited(short_flight(), **edits))
    assert result.worst("roll pitch", AT) < 2.0
    assert "IMU" not in blamed(result)


@pytest.mark.slow
def test_a_step_under_violent_vibration_is_not_held_against_the_gyros():
    def shaken(rows):
        rows[:, 4:] += 1.5 * np.random.default_rng(0).standard_normal((len(rows), 3))
        adding(ACCELEROMETERS, [1.5, -1.0, 0.0], AT)(rows)

    result = Result(edited(short_flight(), imu=shaken))
    assert column(result, "aligned", AT).all()
    assert result.sigmas("yaw", AT).max() < 8.0
