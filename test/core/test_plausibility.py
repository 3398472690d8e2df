"""The monitor names wrong units and axes, and keeps quiet about hard flying."""

import math
import pickle

import numpy as np
import pytest
from known_answers import edited, flight, imu_scaled, swap_velocity

from sinsgps_ros.core.records.samples import Fix, Imu, Velocity
from sinsgps_ros.core.screening.plausibility import InputMonitor
from sinsgps_ros.logs.detect import read_log
from sinsgps_ros.settings import Settings
from sinsgps_ros.simulation.motion import Motion, ramp
from sinsgps_ros.simulation.quaternions import from_euler, multiply
from sinsgps_ros.simulation.simulator import Scenario, simulate

G = 9.80665
DEGREES = 180 / math.pi
FLIP = (1, -1, -1)


@pytest.fixture(scope="module")
def clean():
    return flight(duration=90.0, wind=5.0)


def watched(log, settings=None, default_axes="frd"):
    monitor = InputMonitor(Settings().updated(settings or {}), default_axes)
    for sample in log.samples():
        monitor.add(sample)
    return monitor


def cures(*arguments):
    return {finding.code: finding.cure for finding in watched(*arguments).findings()}


def alarms_at_any_time(log):
    monitor, imu, given, codes = InputMonitor(Settings()), log.imu.rows(), 0, set()
    for after, aid in log.arrivals():
        monitor.add_imu_block(imu[given:after])
        monitor.add(aid)
        given = after
        codes |= {finding.code for finding in monitor.findings()}
    return codes


@pytest.mark.parametrize(
    ("fault", "settings", "expected"),
    [
        ({"accel": 1 / G}, {}, {"accel_unit": {"imu.accel_unit": "g"}}),
        ({"accel": G}, {"imu.accel_unit": "g"}, {"accel_unit": {"imu.accel_unit": "m/s2"}}),
        ({"accel": 1 / G}, {"imu.accel_unit": "g"}, {"accel_unit": {}}),
        ({"accel": 1000 / G}, {}, {"accel_unit": {}}),
        ({"gyro": DEGREES}, {}, {"gyro_unit": {"imu.gyro_unit": "deg/s"}}),
        ({"gyro": DEGREES}, {"imu.gyro_unit": "deg/s"}, {"gyro_unit": {}}),
        ({"gyro": 1 / DEGREES}, {"imu.gyro_unit": "deg/s"}, {"gyro_unit": {"imu.gyro_unit": "rad/s"}}),
        ({}, {"imu.gyro_unit": "deg/s", "imu.accel_unit": "g"}, {}),
    ],
)
def test_wrong_unit_is_named_with_a_cure_relative_to_the_settings(clean, fault, settings, expected):
    assert cures(imu_scaled(clean, **fault), settings) == expected


@pytest.mark.parametrize(
    ("axes", "default_axes", "cure"),
    [("auto", "flu", "frd"), ("auto", "frd", "flu"), ("frd", "flu", "flu"), ("flu", "frd", "frd")],
)
def test_upside_down_data_is_cured_by_the_axes_not_in_force(clean, axes, default_axes, cure):
    assert cures(imu_scaled(clean, FLIP, FLIP), {"imu.axes": axes}, default_axes) == {"z_down": {"imu.axes": cure}}


@pytest.mark.parametrize(
    ("axes", "default_axes", "cure"), [("auto", "flu", "ned"), ("auto", "frd", "enu"), ("ned", "flu", "enu")]
)
def test_swapped_velocity_is_cured_by_the_axes_not_in_force(clean, axes, default_axes, cure):
    found = cures(edited(clean, "aids", swap_velocity), {"gps.velocity_axes": axes}, default_axes)
    assert found == {"velocity_axes": {"gps.velocity_axes": cure}}


def test_velocity_in_knots_is_a_mismatch_without_a_cure(clean):
    def in_knots(aids):
        aids[aids[:, 1] == 1, 3:6] *= 1.944

    assert cures(edited(clean, "aids", in_knots)) == {"velocity_mismatch": {}}


def test_removed_gravity_is_not_taken_for_acceleration_in_g(clean):
    def remove_gravity(imu):
        truth = clean.reference
        roll, pitch = (np.radians(np.interp(imu[:, 0], truth["t"], truth[name])) for name in ("roll", "pitch"))
        imu[:, 4:] += G * np.column_stack([-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)])

    assert cures(edited(clean, "imu", remove_gravity)) == {"gravity_removed": {}}


def test_imu_on_its_side_gets_advice_and_no_cure(clean):
    on_its_side = edited(clean, "imu", lambda imu: imu[:, [0, 1, 3, 2, 4, 6, 5]] * [1, 1, 1, -1, 1, 1, -1])
    assert cures(on_its_side) == {"on_its_side": {}}


def test_several_faults_at_once_are_all_named(clean):
    log = edited(imu_scaled(clean, np.multiply(FLIP, DEGREES), np.divide(FLIP, G)), "aids", swap_velocity)
    assert set(cures(log)) == {"accel_unit", "z_down", "gyro_unit", "velocity_axes"}


@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.parametrize("in_flight", [False, True])
def test_clean_flights_never_raise_an_alarm(vehicle, in_flight):
    for seed in range(3):
        log = flight(vehicle=vehicle, in_flight=in_flight, seed=seed, duration=150.0, wind=8.0, lag=0.3 * seed)
        assert alarms_at_any_time(log) == set()


def test_loops_rolls_inverted_flight_and_weightlessness_raise_no_alarm():
    def display(t, speed=30.0):
        pitch = math.tau * (ramp(t, 5, 10) + ramp(t, 20, 8))
        roll = math.tau * (4 * ramp(t, 30, 10) + 0.5 * ramp(t, 42, 2) + 0.5 * ramp(t, 70, 2))
        fall = G * (np.clip(t, 80, 95) - 80) - G * (np.clip(t, 95, 110) - 95)
        attitude = multiply(from_euler(0 * t, pitch, 0 * t), from_euler(roll, 0 * t, 0 * t))
        return Motion(np.array([speed * np.cos(pitch), 0 * t, fall - speed * np.sin(pitch)]), np.array(attitude))

    assert alarms_at_any_time(simulate(Scenario(duration=120.0, alt=5000.0), display)) == set()


def test_wreck_that_lies_upside_down_for_most_of_the_log_raises_no_alarm(clean):
    monitor = watched(clean)
    t = np.arange(90.0, 1500.0, 0.02)
    wreck = np.column_stack([t, np.tile([0.01, 0, 0, 1, 0, 9.7], (len(t), 1))])
    wreck[:150, 1:] = np.random.default_rng(0).normal(0, 30, (150, 6))
    monitor.add_imu_block(wreck)
    assert monitor.findings() == []


def test_real_recordings_never_raise_an_alarm(shared):
    folders = [path.parent for path in (shared / "recordings").glob("*/imu.csv")]
    assert folders
    assert {folder.name: codes for folder in folders if (codes := alarms_at_any_time(read_log(folder)))} == {}


def test_unusable_samples_neither_hide_a_fault_nor_raise(clean):
    monitor = watched(imu_scaled(clean, accel=1 / G))
    for bad in (math.nan, math.inf, 1e300):
        for sample in (Imu(95.0, *[bad] * 6), Imu(bad, *[0.0] * 6), Fix(bad, bad, bad), Velocity(95.0, bad, bad)):
            monitor.add(sample)
    assert [finding.cure for finding in monitor.findings()] == [{"imu.accel_unit": "g"}]


def test_memory_does_not_grow_with_the_flight(clean):
    monitor = watched(clean)
    monitor.findings()
    before = len(pickle.dumps(monitor))
    for lap in range(1, 40):
        monitor.add_imu_block(clean.imu.rows() + np.eye(7)[0] * 90.0 * lap)
    assert len(pickle.dumps(monitor)) < before + 200


def test_a_hovering_multirotor_that_rocks_shows_a_gyro_in_degrees():
    t = np.arange(0, 30, 0.02)
    rows = np.column_stack([t, 0.3 * np.sin(4 * np.pi * t), *[0 * t] * 4, -G + 0 * t])
    for scale, codes in ((1, []), (DEGREES, ["gyro_unit"])):
        monitor = InputMonitor(Settings())
        monitor.add_imu_block(rows * (1, scale, 1, 1, 1, 1, 1))
        assert [finding.code for finding in monitor.findings()] == codes


@pytest.mark.parametrize(
    ("scale", "climb", "cure"),
    [(1, 2, None), (1, 200, None), (1000, 2, "mm"), (100, 2, "cm"), (1 / 0.3048, 2, "ft"), (1000, 0, ""), (200, 0, "")],
)
def test_the_unit_of_height_is_told_from_the_climb_rate_or_the_height_itself(scale, climb, cure):
    monitor = InputMonitor(Settings())
    for t in range(30):
        monitor.add(Fix(t, 0.8, 0.1, scale * (60 + climb * t)))
        monitor.add(Velocity(t, 0, 0, -climb))
    found = [finding.cure.get("csv.gnss.height_unit", "") for finding in monitor.findings()]
    assert found == ([] if cure is None else [cure])
