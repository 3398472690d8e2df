"""The filter's state is one value of plain data, which can be cloned and replayed."""

import pickle
from collections import deque
from enum import Enum

import numpy as np
import pytest
from scenarios import edited, flight
from troubles import barometer

from sinsgps_ros import Airspeed, Imu, MagneticField, Settings, Velocity
from sinsgps_ros.core.config import Config
from sinsgps_ros.core.history import History, ImuSample, Replay
from sinsgps_ros.core.loop import Loop, start_loop
from sinsgps_ros.core.maths.blocks import Layout
from sinsgps_ros.core.maths.data import Record, Value, clone
from sinsgps_ros.core.maths.vector import Vector
from sinsgps_ros.core.records.events import Events
from sinsgps_ros.core.records.samples import Overrule
from sinsgps_ros.simulation.aids import Compass, Pitot


def samples(duration=60.0):
    """A start in the air, so that the hypotheses, the coarse fit and the re-filtering are all at work."""
    log = flight(duration=duration, in_flight=True, aerodynamics=True, compass=Compass(), pitot=Pitot(), gps_rate=2.0)
    streams = [(kind, log.stream(kind)) for kind in (MagneticField, Airspeed)]
    return list(edited(log, extra=[*streams, barometer(log)]).samples())


def split(given, t):
    index = next(number for number, sample in enumerate(given) if isinstance(sample, Imu) and sample.t >= t)
    return given[:index], given[index:]


def bits(taker, given):
    """Of every state that the samples give."""
    return [(*state[:8], state.covariance.tobytes(), *state[9:]) for state in map(taker.push, given) if state]


def new_loop(name="decomposed"):
    return start_loop(Config(Settings(filter=name)))


@pytest.mark.parametrize("name", ["decomposed", "paper", "ekf"])
@pytest.mark.parametrize("t", [0.3, 8.1, 19.0, 22.9, 31.0])
def test_a_clone_goes_on_by_itself_exactly_as_the_original(name, t):
    loop, (before, after) = new_loop(name), split(samples(40.0), t)
    for sample in before:
        loop.push(sample)
        loop.catch_up()
    early, stored = Loop(loop.config, clone(loop.state)), Loop(loop.config, pickle.loads(pickle.dumps(loop.state)))
    bits(Loop(loop.config, clone(loop.state)), [each for each in after if not isinstance(each, Velocity)])
    assert bits(loop, after) == bits(early, after) == bits(stored, after) != []


def contents(item, seen):
    if id(item) not in seen:
        seen[id(item)] = item
        if isinstance(item, Value):
            inner = (vars(item) if hasattr(item, "__dict__") else item.__getstate__()).values()
        else:
            inner = item.values() if isinstance(item, dict) else item if isinstance(item, list | tuple | deque) else ()
        for each in inner:
            contents(each, seen)
    return seen


def test_the_state_is_data_alone_and_a_clone_shares_nothing_that_changes():
    loop = new_loop()
    for number, sample in enumerate(samples(40.0)):
        loop.push(sample)
        if number % 250 == 0:
            own, twin = contents(loop.state, {}), contents(clone(loop.state), {})
            for item in own.values():
                assert not isinstance(item, Events | Config | Settings)
                plain = isinstance(
                    item, float | int | str | list | tuple | dict | deque | np.ndarray | Enum | type | None
                )
                assert plain or isinstance(item, Value | Layout) or type(item).__reduce__ is not object.__reduce__, item
            assert [item for key, item in own.items() if key in twin and isinstance(item, Record)] == []


def record(history, given):
    for sample in given:
        imu = isinstance(sample, Imu)
        history.note(ImuSample(sample.t, Vector(*sample[1:4]), Vector(*sample[4:])) if imu else sample)
        history.loop.push(sample)


def without_gps(history, since):
    replay = Replay(history.loop, history.before(since))
    replay.loop.offer(Overrule(False))
    assert replay.advance(10**6)
    return replay


def test_an_adopted_replay_equals_a_run_that_left_the_gps_at_that_time():
    history, (past, future) = History(new_loop()), split(samples(), 45.0)
    record(history, past)
    replay = without_gps(history, 31.0)
    assert 28.0 < replay.start.t <= 31.0
    history.adopt(replay)

    arrived = len(split(past, replay.start.t)[0]) + 1
    at_once, never = new_loop(), new_loop()
    bits(at_once, [*past[:arrived], Overrule(False), *past[arrived:]])
    bits(never, past)
    assert bits(history.loop, future) == bits(at_once, future) != bits(never, future)


def test_a_replay_in_small_parts_catches_up_with_the_samples_that_keep_coming():
    history, (past, future) = History(new_loop()), split(samples(), 25.0)
    record(history, past)
    replay, future = Replay(history.loop, history.before(0.0)), iter(future)
    while not replay.advance(3):
        record(history, [next(future)])
    rest = list(future)
    assert bits(replay.loop, rest) == bits(history.loop, rest) != []


def test_a_replay_neither_rewinds_nor_repeats_the_counts_and_notices():
    history = History(new_loop())
    record(history, samples(40.0))
    before = history.loop.status()
    history.loop.take_notices()
    history.adopt(without_gps(history, 5.0))
    assert history.loop.status().aids == before.aids
    assert history.loop.take_notices() == []


def test_no_replay_starts_from_a_past_that_an_adopted_one_has_replaced():
    history = History(new_loop())
    record(history, samples(45.0))
    history.adopt(without_gps(history, 20.0))
    assert history.before(40.0).t <= 20.0


def test_the_history_holds_a_hundred_seconds():
    history = History(new_loop("ekf"))
    record(history, flight(duration=200.0, imu_rate=10.0).samples())
    assert 95.0 <= 200.0 - history.before(0.0).t <= 110.0
