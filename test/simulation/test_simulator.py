"""The simulator's sensors and rotations. test_simulate_command.py judges whole flights from their files."""

import numpy as np
import pytest
from command_files import rms
from transforms3d.euler import euler2mat

from sinsgps_ros.simulation.quaternions import conjugate, from_euler, multiply, rotate, to_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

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
