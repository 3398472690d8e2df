"""Re-filtering of an alignment in the air. Each seed is one on which the fault in question showed."""

from collections import defaultdict

import numpy as np
import pytest
from scenarios import Result, edited, flight, none

from benchmarks.monte_carlo import scenario
from sinsgps_ros import Navigator
from sinsgps_ros.core.aids.airframe.air import WIND
from sinsgps_ros.core.filters.decomposed.horizontal import horizontal_layout
from sinsgps_ros.core.inertial.states import ACCEL_BIAS
from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.data import clone
from sinsgps_ros.core.maths.estimator import Estimator
from sinsgps_ros.core.maths.vector import X
from sinsgps_ros.simulation.motion import Motion, integral
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate


def from_the_air(vehicle, seed, duration=90.0):
    return simulate(scenario(vehicle, seed, in_flight=True, duration=duration))


def test_a_pass_is_done_in_small_parts_which_change_no_state():
    lazy, eager, passes = Navigator(), Navigator(), defaultdict(list)
    for sample in flight(in_flight=True, duration=45.0, imu_rate=200.0, gps_rate=5.0).samples():
        states = lazy.push(sample), eager.push(sample)
        assert not states[0] or states[0][:6] == states[1][:6]
        eager.catch_up()
        running = eager.loop.state.filter
        if running := running and running._refilter and running._refilter._pass:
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


def weaving(turning):
    """A plane at 20 m/s in a wind, which climbs and sinks slowly and turns at a given rate."""

    def fly(t):
        yaw, bank = integral(t, turning(t)), np.arctan(20.0 * turning(t) / 9.81)
        climb = 2.1 * np.sin(np.pi * t / 60.0)
        velocity_n = np.array([20.0 * np.cos(yaw) + 5.0, 20.0 * np.sin(yaw), -climb])
        return Motion(velocity_n, np.array(from_euler(bank, np.arctan(climb / 20.0), yaw)))

    return fly


@pytest.mark.slow
@pytest.mark.parametrize(
    ("turning", "seed"),
    [
        *[(lambda t: 0.15 + 0.12 * np.sin(0.08 * t), seed) for seed in (4, 201)],
        *[(lambda t: 0.06 * np.sin(0.2 * t), seed) for seed in (204, 205)],
    ],
    ids=["from a turn 1", "from a turn 2", "gentle 1", "gentle 2"],
)
def test_passes_are_no_surer_of_the_lag_than_the_motion_allows(turning, seed):
    status = Result(simulate(Scenario(seed=seed, duration=120.0, lag=0.4), weaving(turning))).status
    assert abs(status.velocity_lag - 0.4) < 3.0 * status.lag_std


@pytest.mark.slow
def test_passes_align_a_plane_on_position_alone():
    errors = [
        Result(edited(from_the_air("fixed-wing", seed, 120.0), velocities=none)).rms("yaw", 110) for seed in range(4)
    ]
    assert max(errors) < 3.0


def test_small_corrections_of_the_bias_add_up_to_an_airframe_that_is_learned_anew():
    navigator = Navigator()
    for sample in flight(duration=90.0).samples():
        navigator.push(sample)
    running = navigator.loop.state.filter
    leader = running.bank.leader
    sigmas = []
    for _ in range(3):
        better = clone(leader)
        better.layout = horizontal_layout([running.aids["velocity"], running.aids["position"]])
        better.covariance = leader.covariance[: better.layout.size, : better.layout.size]
        better[ACCEL_BIAS] += X * 0.12
        leader.take_over(running.aids, better)
        sigmas.append(leader.variance(WIND).x ** 0.5)
    assert max(sigmas[:2]) < 0.5 * WIND.sigma.x
    assert sigmas[2] == pytest.approx(WIND.sigma.x)


def test_later_states_follow_a_replaced_estimate_as_if_it_had_been_measured():
    bias, wind = Block("bias", 1, 1.0), Block("wind", 1, 1.0)
    states = Estimator(Layout([], [bias, wind]))
    states.covariance = prior = np.array([[4.0, 3.0], [3.0, 9.0]])
    gain = prior[:, 0] / (prior[0, 0] + 1.0)  # of a measurement of the bias as 2, with a variance of 1
    mean, covariance = 2.0 * gain, prior - np.outer(gain, prior[0])
    states.replace(covariance[:1, :1], {bias: X * -mean[0]})
    assert [states[bias].x, states[wind].x] == pytest.approx(mean)
    assert states.covariance == pytest.approx(covariance)
