"""A GPS that agrees with itself and is false: it is caught, undone, and taken back when it is true."""

from functools import cache

import numpy as np
import pytest
from scenarios import METRE, Result, adding, during, edited, flight
from troubles import blamed, column

from sinsgps_ros import Fix, Imu, Navigator, Velocity

START, END = 150.0, 210.0


def sound(vehicle="fixed-wing", **choices):
    return flight(vehicle=vehicle, duration=240.0, aerodynamics=True, wind=4.0, gusts=0.5, **choices)


def moved(log, metres, speed, lost=END):
    """North, by functions of the time since START. From ``lost`` until END there is no GPS."""

    def edit(function, scale):
        def apply(rows):
            false = during(rows, START, END)
            rows[false, 1] += scale * function(rows[false, 0] - START)
            return rows[~during(rows, lost, END)]

        return apply

    return edited(log, fixes=edit(metres, METRE), velocities=edit(speed, 1.0))


def pulled(log, acceleration=1.0):
    return moved(log, lambda t: 0.5 * acceleration * t**2, lambda t: acceleration * t)


def parked(log):
    def stand(rows):
        rows[during(rows, START, END), 1:3] = rows[during(rows, START, END)][0, 1:3] + 30_000 * METRE

    def halt(rows):
        rows[during(rows, START, END), 1:3] = np.random.default_rng(0).normal(0.0, 0.05, (60, 2))

    return edited(log, fixes=stand, velocities=halt)


ATTACKS = {"jump": lambda log: moved(log, lambda t: 2000.0, lambda t: 0.0), "pull": pulled, "parked": parked}


@cache
def plain_outage(vehicle):
    return Result(sound(vehicle, outages=((START, END - START),)))


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
@pytest.mark.parametrize("attack", ATTACKS)
def test_a_false_minute_costs_little_more_than_an_outage(vehicle, attack):
    result = Result(ATTACKS[attack](sound(vehicle)))
    assert result.worst("north east", END - 2, END) < 2 * plain_outage(vehicle).worst("north east", END - 2, END) + 30
    assert result.worst_in_sigmas("north east", END - 30, END) < 3.5
    assert set(column(result, "gps", END - 30, END)) == {2}
    assert set(column(result, "gps", END + 20)) == set(column(result, "gps", 5.0, START)) == {1}
    assert result.worst("north east", END + 20) < 10.0
    [refusal] = result.status.refusals
    assert START - 15 < refusal.start <= START < refusal.noticed < END < refusal.end < END + 20
    assert blamed(result) == {"GPS"}


def test_errors_that_swell_before_a_loss_are_undone():
    log = moved(sound(), lambda t: 0.25 * t**2, lambda t: 0.5 * t, lost=START + 9)
    assert Result(log).worst("north east", END - 2, END) < 150.0
    assert Result(log, gps__if_false="warn").worst("north east", END - 2, END) > 300.0


def test_after_a_plain_outage_the_gps_is_used_within_five_seconds():
    result = plain_outage("fixed-wing")
    assert set(column(result, "gps", START + 4, END)) == {0}
    assert set(column(result, "gps", END + 5)) == {1}
    assert result.status.refusals == []


@pytest.mark.slow
def test_a_gps_that_falls_behind_is_left_out_until_it_is_on_time():
    def delay(rows):
        late = np.clip((rows[:, 0] - START) / 10.0, 0.0, 2.0) * (rows[:, 0] < END)
        rows[:, 0] += late
        return rows[(late == 0) | (rows[:, 0] < END)]

    result = Result(edited(sound(), fixes=delay, velocities=delay))
    assert blamed(result) == {"GPS"}
    assert 2 in column(result, "gps", START, END)
    assert result.worst("north east", END + 20) < 10.0
    assert result.worst("roll pitch", END + 20) < 1.0


@pytest.mark.slow
def test_a_jump_that_stays_and_follows_the_motion_is_believed_in_the_end():
    """The fixes before it may have been the false ones."""
    result = Result(edited(sound(), fixes=adding(1, 300 * METRE, 0.0, 120.0)))
    assert set(column(result, "gps", 125.0, 150.0)) == {2}
    assert result.worst("north east", 210.0) < 10.0


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["fixed-wing", "multirotor"])
def test_a_sudden_change_of_wind_is_no_reason_to_refuse_the_gps(vehicle):
    result = Result(sound(vehicle, wind_shift=(START, 10.0)))
    assert result.status.refusals == []
    assert result.worst("north east", START) < 10.0


def test_a_failing_imu_is_no_reason_to_refuse_the_gps():
    result = Result(edited(sound(), imu=adding(4, 1.0, START)))
    assert result.status.refusals == []
    assert blamed(result) == {"IMU"}


def test_the_smoother_leaves_the_whole_false_stretch_out():
    log = pulled(sound())
    forward, smoothed = Result(log), Result(log, smooth=True)
    assert forward.worst("vn", START, START + 20) > 4.0
    assert smoothed.worst("vn", START - 10, END) < 1.5
    assert smoothed.worst("north east", START - 10) < 25.0


@pytest.mark.slow
def test_if_it_may_only_warn_the_filter_follows_the_gps():
    result = Result(pulled(sound()), gps__if_false="warn")
    assert result.worst("north", END - 2, END) > 1500.0
    assert any("the GPS seems false" in warning for warning in result.trajectory.warnings)
    assert result.status.refusals == []


def operated(log, orders):
    """The state at each whole second."""
    navigator, states = Navigator(), {}
    for sample in log.samples():
        state = navigator.push(sample)
        if isinstance(sample, Imu) and state and sample.t == round(sample.t):
            states[sample.t] = state
            orders.get(sample.t, lambda _: None)(navigator)
    return states, navigator.status()


def test_the_operator_can_refuse_a_gps_that_agrees():
    states, status = operated(sound(), {100: Navigator.refuse_gps, 140: Navigator.accept_gps})
    assert [states[t].gps for t in (99, 101, 139, 143)] == [1, 2, 2, 1]
    assert states[139].covariance[0, 0] > 10 * states[99].covariance[0, 0]
    assert [(each.start, each.end) for each in status.refusals] == [(100, 140)]


def test_the_operator_can_accept_a_gps_that_was_refused():
    log = edited(sound(), fixes=adding(1, 2000 * METRE, START))
    states, status = operated(log, {170: Navigator.accept_gps})
    assert [states[t].gps for t in (169, 173, 239)] == [2, 1, 1]
    fix = next(sample for sample in log.samples() if isinstance(sample, Fix) and sample.t == 175)
    assert abs(states[175].lat - fix.lat) < 15 * METRE
    assert status.gps_state == "used"


@pytest.mark.slow
def test_when_the_work_of_a_replay_is_done_changes_no_state():
    eager, lazy = Navigator(), Navigator()
    for sample in pulled(sound()).samples():
        one, other = eager.push(sample), lazy.push(sample)
        assert (one and one[:8]) == (other and other[:8])
        if not isinstance(sample, Fix | Velocity):
            eager.catch_up()
    assert eager.status().refusals == lazy.status().refusals != []
