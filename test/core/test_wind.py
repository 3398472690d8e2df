"""The wind stays within its sigmas where it is hard to see."""

import numpy as np
import pytest
from scenarios import Result
from troubles import column

from sinsgps_ros.simulation.aerodynamics import leaning, needed_force_n
from sinsgps_ros.simulation.motion import Motion, integral, ramp, wobble
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

WIND_N = np.array([[6.0], [-4.0], [0.0]])


def assert_wind_is_found(fly, duration, start, tolerance):
    result = Result(simulate(Scenario(duration=duration, seed=2), fly))
    error = np.abs([column(result, name, start) for name in ("wind_n", "wind_e")] - WIND_N[:2]).max(axis=0)
    assert error.max() < tolerance
    assert np.mean(error < 3.0 * column(result, "std_wind", start)) > 0.9


@pytest.mark.slow
def test_gusts_that_swing_the_nose_on_a_straight_leg_do_not_move_the_wind():
    def fly(t):
        rng = np.random.default_rng(1)
        turning = 0.12 * (ramp(t, 10.0, 3.0) - 2.0 * ramp(t, 45.0, 6.0) + ramp(t, 100.0, 3.0))
        course = integral(t, turning)
        velocity_n = 50.0 * np.array([np.cos(course), np.sin(course), 0.0 * t]) + WIND_N
        pitch, swing = (0.05 * wobble(t, rng, 4.0, 15.0) for _ in range(2))
        return Motion(velocity_n, from_euler(np.arctan(50.0 * turning / 9.81), pitch, course + swing))

    assert_wind_is_found(fly, 500.0, 120.0, 3.0)


@pytest.mark.slow
def test_the_wind_is_found_by_a_multirotor_with_little_drag():
    def fly(t):
        velocity_n = 7.0 * ramp(t, 5.0, 4.0) * np.array([np.sin(0.21 * t), np.sin(0.13 * t), 0.0 * t])
        air_n = velocity_n - WIND_N
        drag_n = (0.03 + 0.005 * np.linalg.norm(air_n, axis=0)) * air_n
        return Motion(velocity_n, from_euler(*leaning(needed_force_n(t, velocity_n) + drag_n, 3.0 * np.sin(0.05 * t))))

    assert_wind_is_found(fly, 360.0, 240.0, 1.5)
