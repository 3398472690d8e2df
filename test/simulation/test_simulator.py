"""The simulator's sensors and rotations. test_simulate_command.py judges whole flights from their files."""

import numpy as np
import pytest
from command_files import rms
from transforms3d.euler import euler2mat

from sinsgps_ros import Airspeed, Fix, MagneticField
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.air import disturbance
from sinsgps_ros.simulation.quaternions import conjugate, from_euler, multiply, rotate, to_euler
from sinsgps_ros.simulation.simulator import MOTIONS, Scenario, Sensor, simulate

G = 9.80665


def test_turn_on_biases_are_those_of_table_2():
    means = np.array([simulate(Scenario(seed=seed, duration=1.0)).imu.rows().mean(axis=0) for seed in range(100)])
    assert np.degrees(rms(means[:, 1:4])) == pytest.approx(3.0, rel=0.12)
    assert rms(means[:, 4:] - [0.0, 0.0, -G]) == pytest.approx(0.050 * G, rel=0.12)


def test_rotations_agree_with_transforms3d():
    first, second, vectors = np.random.default_rng(0).uniform(-1.5, 1.5, (3, 3, 20))
    expected = [euler2mat(*a) @ euler2mat(*b).T @ v for a, b, v in zip(first.T, second.T, vectors.T)]
    turned = rotate(multiply(from_euler(*first), conjugate(from_euler(*second))), vectors)
    np.testing.assert_allclose(turned.T, expected, atol=1e-12)
    np.testing.assert_allclose(to_euler(from_euler(*first)), first, atol=1e-12)


def truth_of(log):
    """Time, velocity and attitude."""
    rows = log.reference.rows().T
    return rows[0], rows[4:7], from_euler(*np.radians(rows[7:]))


def test_compass_and_pitot_change_no_other_sample():
    plain, aided = (simulate(Scenario(duration=5.0, **more)) for more in ({}, {"compass": Compass(), "pitot": Pitot()}))
    np.testing.assert_array_equal(plain.imu.rows(), aided.imu.rows())
    np.testing.assert_array_equal(plain.stream(Fix), aided.stream(Fix))
    assert len(plain.aids) == len(aided.aids) - 2 * 50


def test_a_perfect_compass_reads_the_earths_field_and_hard_iron_is_fixed_to_the_body():
    place = {"lat": 80.0, "lon": 0.0, "alt": 0.0, "start_time": 1735689600.0}  # NOAA's first test point
    perfect, offset = (
        simulate(Scenario("multirotor", duration=40.0, in_flight=True, compass=Compass(iron, 0.0, 0.0), **place))
        for iron in (0.0, 20e-6)
    )
    field_n = rotate(truth_of(perfect)[2], perfect.stream(MagneticField).T[1:])
    assert np.abs(1e9 * field_n.T - [6521.6, 145.9, 54791.5]).max() < 10.0
    iron = (offset.stream(MagneticField) - perfect.stream(MagneticField))[:, 1:]
    assert np.ptp(iron, axis=0).max() < 1e-15 < 5e-6 < np.linalg.norm(iron[0])


def test_a_pitot_has_its_scale_and_lag():
    log = simulate(Scenario(duration=43.0, pitot=Pitot(1.2, 0.3, 0.0)))  # the take-off run
    t, velocity_n, _ = truth_of(log)
    expected = 1.2 * np.interp(t - 0.3, t, np.linalg.norm(velocity_n, axis=0))
    np.testing.assert_allclose(log.stream(Airspeed)[:, 1], expected, atol=0.04)


def test_gusts_have_their_sigma_and_a_shift_its_time_and_size():
    t, rng = np.arange(0.0, 3000.0, 0.1), np.random.default_rng(0)
    assert disturbance(t, 2.0, None, rng).std(axis=1) == pytest.approx([2.0, 2.0, 1.0], rel=0.1)
    calm, shifted = (simulate(Scenario(duration=70.0, in_flight=True, wind_shift=s)) for s in (None, (30.0, 5.0)))
    t, change = truth_of(calm)[0], np.linalg.norm(truth_of(shifted)[1] - truth_of(calm)[1], axis=0)
    assert change[t < 30.0].max() < 1e-6
    assert change[t > 60.0] == pytest.approx(5.0, abs=0.02)


def test_with_aerodynamics_sideslip_brings_a_side_force_against_it():
    exact = Sensor(0.0, 0.0, 0.0, 1e3)
    log = simulate(Scenario(duration=200.0, in_flight=True, aerodynamics=True, accel=exact))
    _, velocity_n, attitude = truth_of(log)
    sideways = rotate(conjugate(attitude), velocity_n)[1]
    assert sideways.std() > 0.5
    assert -0.995 < np.corrcoef(sideways, log.imu["ay"][::5])[0, 1] < -0.8


def test_with_aerodynamics_a_multirotors_drag_grows_faster_than_the_wind():
    def lean(wind):
        log = simulate(Scenario("multirotor", duration=9.0, in_flight=True, wind=wind, aerodynamics=True))
        north, east, down = rotate(truth_of(log)[2], np.array([0.0, 0.0, 1.0]))
        return np.mean(np.hypot(north, east) / down)

    assert lean(12.0) > 2.4 * lean(6.0)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("vehicle", MOTIONS)
def test_every_motion_is_smooth_in_rough_air(vehicle, seed):
    rough = {"wind": 10.0, "gusts": 1.5, "wind_shift": (150.0, 5.0), "aerodynamics": True}
    imu = simulate(Scenario(vehicle, seed, 310.0, **rough)).imu.rows()
    assert np.abs(np.diff(imu[:, 1:4], axis=0)).max() < 0.2
    assert np.abs(np.diff(imu[:, 4:], axis=0)).max() < 1.0


def test_a_vtol_changes_to_its_wings_and_back():
    t, speed = simulate(Scenario("vtol", duration=300.0, pitot=Pitot(1.0, 0.0, 0.0))).stream(Airspeed).T
    assert speed[(t > 112.0) & (t < 260.0)] == pytest.approx(22.0, abs=0.5)
    assert speed[(t < 100.0) | (t > 272.0)].max() < 10.0
