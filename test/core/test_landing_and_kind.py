"""Without GPS, a landing and a change of kind are seen. Nothing else is taken for them."""

import shutil

import numpy as np
import pytest
from scenarios import Result, edited, steady
from troubles import column, share_within_3_sigmas

from sinsgps_ros import navigate, read_log
from sinsgps_ros.core.records.state import VEHICLES
from sinsgps_ros.simulation.aerodynamics import leaning, needed_force_n
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

LOST, END = 100.0, 180.0
WIND_N = np.array([[4.0], [-3.0], [0.0]])


def on_rotors(t, velocity_n, yaw, drag):
    """Roll, pitch and yaw against a drag that is linear in the airspeed."""
    return np.array(leaning(needed_force_n(t, velocity_n) + drag * (velocity_n - WIND_N) * [[1], [1], [0]], yaw))


def on_wings(t, speed, turning):
    """The velocity, and roll, pitch and yaw."""
    yaw = integral(t, turning)
    air_n = speed * np.array([np.cos(yaw), np.sin(yaw), 0.0 * t])
    return air_n + WIND_N, np.array([np.arctan(speed * turning / 9.81), 0.0 * t, yaw])


def navigated(fly, motors_until=np.inf, outage=True):
    """The motors shake the IMU."""

    def shake(rows):
        noise = np.random.default_rng(1).standard_normal((len(rows), 6)) * np.repeat([0.01, 0.2], 3)
        rows[:, 1:7] += noise * (rows[:, :1] < motors_until)

    scenario = Scenario(duration=END, seed=3, outages=((LOST, END),) if outage else ())
    return Result(edited(simulate(scenario, fly), imu=shake))


def copter(lands):
    def fly(t):
        busy = ramp(t, 5.0, 4.0) - ramp(t, LOST - 5.0, 5.0)
        sink = 2.0 * (ramp(t, LOST + 2.0, 3.0) - ramp(t, LOST + 10.0, 3.0))
        velocity_n = np.array([6.0 * busy * np.sin(0.3 * t), 6.0 * busy * np.sin(0.2 * t), sink])
        drag = 0.2 * (1.0 - lands * ramp(t, LOST + 13.0, 1.0))
        return Motion(velocity_n, from_euler(*on_rotors(t, velocity_n, integral(t, 0.1 * busy), drag)))

    return fly


def test_a_copter_that_lands_without_gps_stays_where_it_is():
    result = navigated(copter(lands=True), motors_until=LOST + 14.0)
    assert result.status.at_rest
    assert result.worst("north east height") < 40.0  # the wind would carry it 300 m
    assert np.abs([column(result, name, END - 30.0) for name in ("vn", "ve", "vd")]).max() < 0.2
    assert share_within_3_sigmas(result, "north east", LOST) > 0.9


def test_a_steady_hover_is_no_landing():
    assert not navigated(copter(lands=False)).status.at_rest


@pytest.mark.slow
@pytest.mark.parametrize("speed", [20.0, 9.0])
def test_a_smooth_glide_with_the_motor_off_is_no_landing(speed):
    """It ends into the wind of 5 m/s, so the slower plane makes only 4 m/s over the ground."""

    def fly(t):
        turning = (ramp(t, 5.0, 3.0) - ramp(t, LOST - 10.0, 3.0)) * (1.0 + 1.5 * np.sin(0.2 * t))
        turning *= (np.arctan2(3.0, -4.0) + 4.0 * np.pi) / integral(t, turning)[-1]
        velocity_n, angles = on_wings(t, speed, turning)
        return Motion(velocity_n, from_euler(*angles))

    result = navigated(fly, motors_until=LOST + 10.0)
    assert not result.status.at_rest
    assert np.hypot(*[column(result, name, LOST) for name in ("vn", "ve")]).min() > 0.5 * (speed - 5.0)


def test_a_slow_drift_that_the_gps_has_shown_never_becomes_rest():
    result = navigated(steady([2.0, 0.0, 0.0]), motors_until=0.0)
    assert not result.status.at_rest
    assert share_within_3_sigmas(result, "north east", LOST) > 0.9


def test_a_vtol_that_begins_to_hover_without_gps_gives_up_its_wings():
    def fly(t):
        turning = (ramp(t, 5.0, 3.0) - ramp(t, LOST, 3.0)) * 0.25 * np.sin(0.15 * t)
        velocity_n, angles = on_wings(t, 15.0, turning)
        rotors = ramp(t, LOST + 10.0, 12.0)
        velocity_n = velocity_n * (1.0 - rotors)
        return Motion(velocity_n, from_euler(*(angles + rotors * (on_rotors(t, velocity_n, angles[2], 0.2) - angles))))

    result = navigated(fly)
    assert column(result, "vehicle", LOST)[0] == VEHICLES.index("plane")
    assert VEHICLES.index("plane") not in column(result, "vehicle", LOST + 30.0)
    assert share_within_3_sigmas(result, "north east vn ve", LOST) > 0.9


def test_a_helicopter_is_no_plane_and_its_wind_stays_unknown():
    def fly(t):
        """Its nose follows its track, whatever the wind."""
        speed, yaw = 3.0 * np.sin(0.5 * t) * (1.0 - ramp(t, 55.0, 5.0)), integral(t, 0.08 * np.sin(0.1 * t))
        speed += 25.0 * ramp(t, 60.0, 30.0)
        velocity_n = speed * np.array([np.cos(yaw), np.sin(yaw), 0.0 * t])
        return Motion(velocity_n, from_euler(*on_rotors(t, velocity_n, yaw, 0.01)))

    result = navigated(fly, outage=False)
    assert VEHICLES.index("plane") not in column(result, "vehicle")
    assert set(column(result, "vehicle", 130.0)) == {VEHICLES.index("none")}


@pytest.mark.slow
def test_a_plane_whose_lift_is_hardly_known_stays_a_plane(shared, tmp_path):
    """Its estimate of the lift takes the wrong sign after 15 minutes, but by less than a sigma."""
    recording = shared / "recordings" / "sim_fixed_wing"
    for file in (recording / "imu.csv", recording / "gnss.csv", *(recording / "aids").iterdir()):
        shutil.copy(file, tmp_path)
    found = navigate(read_log(tmp_path))
    assert set(found["vehicle"][found["t"] > 60.0]) == {VEHICLES.index("plane")}
