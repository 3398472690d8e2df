"""What one run of the filter hands to another."""

import json

import numpy as np
import pytest
from scenarios import flight

from sinsgps_ros import InputError, Navigator, Settings
from sinsgps_ros.core.aids.catalogue import make_aids
from sinsgps_ros.core.filters.decomposed.horizontal import horizontal_layout
from sinsgps_ros.core.inertial.states import ACCEL_BIAS, GYRO_BIAS
from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.estimator import Estimator
from sinsgps_ros.core.maths.vector import ZERO
from sinsgps_ros.core.records.prior import Prior, capture, restore
from sinsgps_ros.simulation.aids import Compass

VERSION_1 = {
    "version": 1,
    "t": 12.5,
    "horizontal": {
        "imu.gyro_bias": {"value": [0.01, -0.02, 0.03], "covariance": [[4e-6, 1e-6, 0], [1e-6, 4e-6, 0], [0, 0, 9e-6]]},
        "imu.accel_bias": {"value": [0.1, 0.0, 0.0], "covariance": None},
        "an.aid.of.a.later.release": {"value": [1.0, 0.0, 0.0], "covariance": [[1.0]]},
    },
    "vertical": {},
    "attitude": [1.0, 0.0, 0.0, 0.0],
}


def test_a_stored_prior_sets_the_blocks_that_it_names_wherever_they_lie():
    states = Estimator(Layout([], [Block("other", 2, 3.0), ACCEL_BIAS, GYRO_BIAS]))
    restore(states, Prior.from_json(json.dumps(VERSION_1)).horizontal)
    assert (states[GYRO_BIAS].parts(), states[ACCEL_BIAS].x) == ((0.01, -0.02, 0.03), 0.1)
    assert states.covariance[5:, 5:].tolist() == VERSION_1["horizontal"]["imu.gyro_bias"]["covariance"]
    assert states.covariance.diagonal()[:5].tolist() == [9.0, 9.0, 0.25, 0.25, 0.25]


def test_every_block_of_a_flight_survives_storing_exactly():
    navigator = Navigator()
    for sample in flight(duration=80.0, compass=Compass()).samples():
        navigator.push(sample)
    leader = navigator.loop.state.filter.bank.leader
    prior = Prior(80.0, capture(leader, leader.layout.blocks), {}, leader.solution.attitude)
    read, states = Prior.from_json(prior.to_json()), Estimator(leader.layout)
    restore(states, read.horizontal)
    assert {"compass.hard_iron", "air.wind", "gps.velocity_lag"} < read.horizontal.keys()
    assert [states[block] for block in leader.layout.blocks] == [leader[block] for block in leader.layout.blocks]
    assert np.array_equal(states.covariance.diagonal(), leader.covariance.diagonal())
    assert read.attitude.parts() == leader.solution.attitude.parts()


def test_no_two_blocks_share_an_id():
    aids = make_aids(Settings(), ZERO)
    blocks = {id(block): block for block in horizontal_layout([]).blocks + [b for aid in aids for b in aid.blocks]}
    assert len({block.id for block in blocks.values()}) == len(blocks)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(VERSION_1)[:100], "not a saved state"),
        (json.dumps(VERSION_1 | {"version": 2}), "its version is 2"),
        (json.dumps(VERSION_1 | {"attitude": [2, 0, 0, 0]}), "unit quaternion"),
        (json.dumps(VERSION_1).replace("0.03", "NaN"), "NaN"),
        (json.dumps(VERSION_1).replace("9e-06", "-1"), "positive definite"),
        (json.dumps(VERSION_1 | {"vertical": []}), "not a saved state"),
        ("[]", "not a saved state"),
    ],
)
def test_a_damaged_prior_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        Prior.from_json(text)
