"""Time, bad samples and faults, for any filter."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scenarios import adding, edited, flight, none

from sinsgps_ros import Fix, Heading, Imu, InputError, Navigator, Pressure, Settings, Velocity, navigate

FILTERS = ["decomposed", "paper", "ekf"]
HERE = Fix.from_degrees(0.0, 47.0, 8.0, 400.0)


def level(t):
    return Imu(t, 0.0, 0.0, 0.0, 0.0, 0.0, -9.81)


def feed(navigator, start, seconds, gps_offset=0.0):
    states = []
    for k in range(round(50 * seconds)):
        if k % 50 == 0:
            navigator.push(HERE._replace(t=start + k / 50 + gps_offset))
        states.append(navigator.push(level(start + k / 50)))
    return states


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("eager", [False, True])
def test_pushing_samples_gives_the_offline_trajectory(name, eager):
    chosen = Settings().updated({"filter": name, "imu.position": [0.3, 0.2, -0.1], "gps.antenna_position": [1, 0, 0]})
    log, navigator, rows = flight(duration=90.0), Navigator(chosen), []
    for sample in log.samples():
        if state := navigator.push(sample):
            place = math.degrees(state.lat), math.degrees(state.lon), state.alt
            sigmas = np.sqrt(np.diag(state.covariance)[:6])
            rows.append([state.t, *place, *state.velocity_n, *np.degrees(state.euler), *sigmas])
        if eager:
            navigator.catch_up()
    np.testing.assert_allclose(navigate(log, chosen).table.rows()[:, :16], rows, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_working_ahead_on_the_coarse_alignment_changes_no_state():
    log, lazy, eager = edited(flight(in_flight=True, duration=100.0), velocities=none), Navigator(), Navigator()
    for sample in log.samples():
        states = lazy.push(sample), eager.push(sample)
        eager.catch_up()
        assert not states[0] or states[0].attitude == states[1].attitude
    assert states[0].aligned


@pytest.mark.parametrize("name", FILTERS)
def test_late_measurements_are_fused_together_once_the_next_state_is_out(name):
    navigator = Navigator(Settings(filter=name))
    feed(navigator, 0.0, 3.7)

    def fused():
        aids = navigator.status().aids
        return aids["position"].last_fused, aids["velocity"].last_fused

    before = fused()
    for late in (HERE._replace(t=3.6), Velocity(3.6, 0.0, 0.0), level(3.7)):
        navigator.catch_up()
        navigator.push(late)
        assert fused() == before
    navigator.catch_up()
    assert fused() == (3.6, 3.6)


def test_modes_follow_the_inputs():
    navigator, modes = Navigator(), []
    modes.append(navigator.status().mode)
    for sample in flight(duration=80.0, outages=((60.0, 10.0),)).samples():
        navigator.push(sample)
        if isinstance(sample, Imu) and sample.t in (10.0, 58.0, 68.0, 75.0):
            modes.append(navigator.status().mode)
    assert modes == ["waiting", "aligning", "navigating", "coasting", "navigating"]


def test_repeated_reversed_and_single_wild_stamps_are_dropped_without_a_restart():
    navigator = Navigator()
    feed(navigator, 100.0, 2.0)
    assert [navigator.push(level(t)) for t in (101.98, 101.9, 0.0, 5e8, math.nan)] == [None] * 5
    assert navigator.push(level(102.0)).t == 102.0
    assert (navigator.status().restarts, sum(navigator.status().dropped.values())) == (0, 5)


@pytest.mark.parametrize("jump_to", [100.0, 500.0])
def test_a_lasting_jump_in_time_restarts_the_filter(jump_to):
    navigator = Navigator()
    feed(navigator, 100.0, 10.0)
    states = feed(navigator, jump_to, 3.0)
    assert all(states[50:])
    assert navigator.status().restarts == 1
    assert [notice.kind for notice in navigator.take_notices()] == ["start", "restart", "start"]


@pytest.mark.parametrize(("offset", "words"), [(18.0, "18.0 s ahead of"), (-3600.0, "3600.0 s behind")])
def test_different_clocks_are_named_with_their_offset_and_cured_by_the_setting(offset, words):
    navigator = Navigator()
    feed(navigator, 5000.0, 10.0, offset)
    assert words in navigator.status().problem
    assert f"gps.time_offset: {-offset:.1f}" in navigator.status().problem
    cured = Navigator(Settings().updated({"gps.time_offset": -offset}))
    assert all(feed(cured, 5000.0, 10.0, offset))
    assert cured.status().problem == ""


def test_a_log_whose_clocks_do_not_overlap_is_refused_with_the_offset():
    late = adding(0, 1000.0)
    with pytest.raises(InputError, match=r"gps\.time_offset: -1000"):
        navigate(edited(flight(duration=20.0), fixes=late, velocities=late))


def test_a_fix_at_null_island_is_no_fix_and_silences_velocity():
    navigator = Navigator()
    for sample in (Fix(0.0, 0.0, 0.0), Velocity(0.0, 1.0, 1.0), level(0.0)):
        assert navigator.push(sample) is None
    assert navigator.status().dropped == {"fix: at 0°, 0°": 1, "velocity: no fix": 1}


def test_a_fix_in_degrees_is_named_as_such():
    navigator = Navigator()
    navigator.push(Fix(0.0, 47.0, 8.0))
    assert "radians" in navigator.status().problem


@pytest.mark.parametrize("name", FILTERS)
def test_a_numerical_fault_restarts_the_filter_and_is_reported(name):
    navigator = Navigator(Settings(filter=name))
    feed(navigator, 0.0, 3.0)
    running = navigator.loop.state.filter
    poisoned = running.bank.leader if name == "decomposed" else getattr(running, "horizontal", running)
    poisoned.covariance[3, 3] = math.nan
    states = feed(navigator, 3.0, 3.0)
    assert all(is_sound(state) for state in states if state)
    assert states[-1]
    assert navigator.status().faults == 1
    assert [notice.level for notice in navigator.take_notices() if notice.kind == "fault"] == ["error"]


def is_sound(state):
    numbers = [*state[:4], *state.velocity_n, *state.attitude, *state.rate_b, *state.force_b]
    covariance = state.covariance
    scale = 1 / np.sqrt(np.diag(covariance))
    return (
        np.isfinite(numbers).all()
        and abs(state.lat) < math.pi / 2
        and np.array_equal(covariance, covariance.T)
        and np.linalg.eigvalsh(covariance * scale * scale[:, None]).min() > -1e-12
    )


def near(centre, spread):
    ordinary = st.floats(centre - spread, centre + spread)
    return st.one_of(ordinary, ordinary, ordinary, st.floats())


SAMPLES = st.one_of(
    st.builds(Imu, near(0.05, 0.1), *[near(0, 30)] * 3, *[near(0, 150)] * 3),
    st.builds(Fix, near(-0.5, 1), near(HERE.lat, 1e-3), near(HERE.lon, 1e-3), near(400, 400), near(5, 5), near(5, 5)),
    st.builds(Velocity, near(-0.5, 1), *[near(0, 100)] * 3, near(1, 1), near(1, 1)),
    st.builds(Pressure, near(-0.5, 1), near(9e4, 2e4)),
    st.builds(Heading, near(-0.5, 1), near(0, 4), near(0.1, 0.1)),
)


@pytest.mark.slow
@pytest.mark.parametrize("name", FILTERS)
@settings(max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(SAMPLES, st.integers(0, 30)), min_size=5, max_size=40))
def test_no_sequence_of_samples_raises_or_gives_an_unsound_state(name, script):
    """Each drawn sample has its stamp relative to the present, and is followed by some ordinary IMU samples."""
    navigator, now = Navigator(Settings().updated({"filter": name, "imu.position": [0.1, 0, 0]})), 1.0
    feed(navigator, 0.0, 1.0)
    for sample, following in script:
        states = [navigator.push(sample._replace(t=now + sample.t))]
        for _ in range(following):
            now += 0.05
            states.append(navigator.push(level(now)))
        assert all(is_sound(state) for state in states[:1] + states[-2:] if state)
    navigator.status()
    assert is_sound(feed(navigator, now + 100.0, 3.0)[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "sample",
    [
        level,
        lambda t: HERE._replace(t=t),
        lambda t: HERE._replace(t=t + 1e6),
        lambda t: Velocity(t + 1e6, 1.0, 1.0),
        lambda t: Pressure(t + 500, 9e4),
        lambda t: Fix(t, 1.56, 0.0),
    ],
)
@pytest.mark.parametrize("with_imu", [False, True])
def test_memory_stays_bounded(sample, with_imu):
    navigator, sizes = Navigator(Settings(filter="ekf")), []
    navigator.push(HERE)
    for k in range(4000):
        navigator.push(sample(k * 0.01))
        if with_imu:
            navigator.push(level(k * 0.01))
        if k in (1999, 3999):
            sizes.append(len(pickle.dumps(navigator)))
    assert sizes[1] < 1.15 * sizes[0]


def test_a_bug_inside_a_step_reaches_the_caller():
    def faulty(horizontal, vertical):
        raise ValueError("a bug")

    navigator = Navigator()
    feed(navigator, 0.0, 3.0)
    navigator.loop.state.filter.keep_notes(navigator.loop._context(navigator.loop.state.imu.sums), set())
    navigator.loop.events.tape = faulty
    with pytest.raises(ValueError, match="a bug"):
        feed(navigator, 3.0, 3.0)
