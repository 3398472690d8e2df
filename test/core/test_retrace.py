"""Second passes over an alignment in the air. Each seed is one on which the fault in question showed."""

from collections import defaultdict

import numpy as np
import pytest
from scenarios import Result, edited, flight, none

from benchmarks.monte_carlo import scenario
from sinsgps_ros import Navigator
from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.estimator import Estimator
from sinsgps_ros.core.maths.vector import X
from sinsgps_ros.simulation.simulator import simulate


def from_the_air(vehicle, seed, duration=90.0):
    return simulate(scenario(vehicle, seed, in_flight=True, duration=duration))


def test_a_pass_is_done_in_small_parts_which_change_no_state():
    lazy, eager, passes = Navigator(), Navigator(), defaultdict(list)
    for sample in flight(in_flight=True, duration=45.0, imu_rate=200.0, gps_rate=5.0).samples():
        states = lazy.push(sample), eager.push(sample)
        assert not states[0] or states[0][:6] == states[1][:6]
        eager.catch_up()
        if running := eager.loop.filter and eager.loop.filter._retrace and eager.loop.filter._retrace._pass:
            passes[running._steps[-1].end.t].append(running._done / len(running._steps))
    shares = next(iter(passes.values()))
    assert np.diff(shares).max() < 0.04
    assert shares[-1] > 0.95


@pytest.mark.parametrize(("vehicle", "seed"), [("fixed-wing", 154), ("fixed-wing", 264), ("multirotor", 359)])
@pytest.mark.slow
def test_a_wrong_coarse_fit_does_not_undo_a_confirmed_alignment(vehicle, seed):
    result = Result(from_the_air(vehicle, seed))
    assert result.worst("yaw", 50) < 4.0
    assert [notice.text for notice in result.trajectory.notices if notice.level != "info"] == []


@pytest.mark.parametrize("seed", [87, 161])
def test_a_pass_that_turned_the_heading_far_is_not_trusted_at_once(seed):
    assert Result(from_the_air("fixed-wing", seed, 45.0)).worst_in_sigmas("yaw") < 3.0


@pytest.mark.slow
def test_passes_align_a_plane_on_position_alone():
    errors = [
        Result(edited(from_the_air("fixed-wing", seed, 120.0), velocities=none)).rms("yaw", 110) for seed in range(4)
    ]
    assert max(errors) < 3.0


def test_later_states_follow_a_replaced_estimate_as_if_it_had_been_measured():
    bias, wind = Block("bias", 1, 1.0), Block("wind", 1, 1.0)
    states = Estimator(Layout([], [bias, wind]))
    states.covariance = prior = np.array([[4.0, 3.0], [3.0, 9.0]])
    gain = prior[:, 0] / (prior[0, 0] + 1.0)  # of a measurement of the bias as 2, with a variance of 1
    mean, covariance = 2.0 * gain, prior - np.outer(gain, prior[0])
    states.replace(covariance[:1, :1], {bias: X * -mean[0]})
    assert [states[bias].x, states[wind].x] == pytest.approx(mean)
    assert states.covariance == pytest.approx(covariance)
