"""Blocks of states: what one run of the filter hands to another, and measurements of many rows."""

import numpy as np
import pytest

from sinsgps_ros import Settings
from sinsgps_ros.core.aids.catalogue import make_aids
from sinsgps_ros.core.filters.decomposed.horizontal import horizontal_layout
from sinsgps_ros.core.inertial.states import ACCEL_BIAS, GYRO_BIAS
from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.estimator import Estimator, Measurement
from sinsgps_ros.core.maths.vector import ZERO, Vector, X
from sinsgps_ros.core.records.prior import BlockPrior, restore


def test_a_prior_sets_the_blocks_that_it_names_wherever_they_lie():
    states = Estimator(Layout([], [Block("other", 2, 3.0), ACCEL_BIAS, GYRO_BIAS]))
    covariance = np.array([[4e-6, 1e-6, 0], [1e-6, 4e-6, 0], [0, 0, 9e-6]])
    priors = {GYRO_BIAS.id: BlockPrior(Vector(0.01, -0.02, 0.03), covariance), ACCEL_BIAS.id: BlockPrior(X * 0.1)}
    restore(states, priors | {"unknown": BlockPrior(X, np.eye(1))})
    assert (states[GYRO_BIAS].parts(), states[ACCEL_BIAS].x) == ((0.01, -0.02, 0.03), 0.1)
    assert states.covariance[5:, 5:].tolist() == covariance.tolist()
    assert states.covariance.diagonal()[:5].tolist() == [9.0, 9.0, 0.25, 0.25, 0.25]


def test_no_two_blocks_share_an_id():
    aids = make_aids(Settings(), ZERO)
    blocks = {id(block): block for block in horizontal_layout([]).blocks + [b for aid in aids for b in aid.blocks]}
    assert len({block.id for block in blocks.values()}) == len(blocks)


def test_six_rows_at_once_give_the_textbook_update():
    a, b = Block("a", 3, 1.0), Block("b", 3, 1.0)
    states, root = Estimator(Layout([], [a, b])), np.random.default_rng(0).normal(size=(6, 6))
    states.covariance = prior = root @ root.T
    z, r = np.array([0.3, -0.2, 0.1, 0.5, 0.4, -0.6]), np.array([1.0, 2.0, 3.0, 0.1, 0.2, 0.3])
    h = np.block([[np.eye(3), np.zeros((3, 3))], [np.eye(3), 2.0 * np.eye(3)]])
    more = Measurement(3, Vector(*z[3:]), {a: 1.0, b: 2.0}, Vector(*r[3:]))
    error = states.update(states.innovation(Measurement(3, Vector(*z[:3]), {a: 1.0}, Vector(*r[:3]), more)))
    gain = prior @ h.T @ np.linalg.inv(h @ prior @ h.T + np.diag(r))
    assert error == pytest.approx(gain @ z)
    assert states.covariance == pytest.approx(prior - gain @ h @ prior)
