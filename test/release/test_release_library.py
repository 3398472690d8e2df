"""Programs written against the Python API of release 1.0 keep working."""

import copy
import math
import pickle
import re

import numpy as np
import pytest
from release_1_0 import CHOICES, COLUMNS, CONFIGURED, DEFAULTS, FORMAT1, LIMITS, typed

from sinsgps_ros import (
    Fix,
    Heading,
    Imu,
    InputError,
    Navigator,
    Pressure,
    Settings,
    State,
    Trajectory,
    Velocity,
    __version__,
    navigate,
    read_config,
    read_log,
)
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.simulator import Scenario, simulate

FILTERS = ["decomposed", "paper", "ekf"]
FIELDS = {
    Imu: ("t gx gy gz ax ay az", ""),
    Fix: ("t lat lon", "alt std_h std_v"),
    Velocity: ("t vn ve", "vd std_h std_v"),
    Pressure: ("t pascals", ""),
    Heading: ("t yaw", "std"),
}
"""Required, and optional."""
VECTORS = {"velocity_n": 3, "attitude": 4, "euler": 3, "rate_b": 3, "force_b": 3}
NUMBERS = [int, np.float32, np.float64, np.int32, np.int64]


def table(name):
    return np.loadtxt(FORMAT1 / "recording" / name, delimiter=",", skiprows=1)


def states_of(samples, settings=None):
    navigator = Navigator(settings=settings)
    return [state for sample in samples if (state := navigator.push(sample=sample)) is not None]


def numbers_of(state):
    vectors = [value for name in VECTORS for value in getattr(state, name)]
    return [state.t, state.lat, state.lon, state.alt, *vectors, *state.covariance.ravel(), state.aligned]


def whole_samples(number):
    """Three seconds of every kind of sample. Each field is a ``number``, but for the stamps between seconds."""
    for second in range(3):
        yield Fix(*map(number, (second, 1, 1, 100, 2, 3)))
        yield Velocity(*map(number, (second, 6, 1, -1, 1, 1)))
        yield Pressure(*map(number, (second, 100000)))
        yield Heading(*map(number, (second, 1, 1)))
        for t in (number(second), *(second + step / 16 for step in range(1, 16))):
            yield Imu(t, *map(number, (0, 0, 0, 1, 0, -10)))


@pytest.fixture(scope="module")
def samples():
    aids = []
    for t, lat, lon, alt, vn, ve, vd in table("gnss.csv")[:, :7].tolist():
        aids += [Fix.from_degrees(t, lat, lon, alt), Velocity(t, vn, ve, vd)]
    return sorted([*aids, *(Imu(*row) for row in table("imu.csv").tolist())], key=lambda sample: sample.t)


@pytest.fixture(scope="module", params=FILTERS)
def state(request, samples):
    return states_of(samples, Settings().updated({"filter": request.param}))[-1]


def test_the_version_is_text():
    assert re.match(r"\d+\.\d+", __version__)


def test_every_parameter_keeps_its_default_and_type():
    assert typed(Settings().as_dict(), DEFAULTS) == typed(DEFAULTS, DEFAULTS)


def test_every_choice_is_still_allowed():
    for name, choices in CHOICES.items():
        assert [Settings().updated({name: choice}).as_dict()[name] for choice in choices] == choices


def test_every_range_is_still_allowed():
    for name, limits in LIMITS.items():
        for limit in limits:
            value = (limit,) * 3 if isinstance(DEFAULTS[name], tuple) else limit
            assert Settings().updated({name: value}).as_dict()[name] == value


@pytest.mark.parametrize("changes", [{"gps.lag": 1}, {"gps": {"lag": 1.0}}, {"gps.lag": np.float64(1)}])
def test_an_update_returns_a_changed_copy(changes):
    settings = Settings()
    assert settings.updated(changes=changes).as_dict()["gps.lag"] == 1.0
    assert settings.as_dict()["gps.lag"] == 0.0


@pytest.mark.parametrize("changes", [{"gps.lag": "late"}, {"gps.lagg": 0.1}])
def test_a_bad_setting_raises_a_value_error_that_names_it(changes):
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match="lag"):
        Settings().updated(changes)


def test_a_missing_log_raises_an_input_error(tmp_path):
    with pytest.raises(InputError):
        read_log(tmp_path / "missing")


@pytest.mark.parametrize("kind", [str, type(FORMAT1)])
def test_a_config_of_the_release_gives_the_same_settings(kind):
    values = read_config(path=kind(FORMAT1 / "config.yaml")).as_dict()
    assert typed(values, DEFAULTS) == typed(DEFAULTS | CONFIGURED, DEFAULTS)


@pytest.mark.parametrize("preset", ["mavros", "ublox", "nmea", "gazebo"])
def test_each_preset_still_opens(preset):
    assert isinstance(read_config(FORMAT1.parents[2] / "config" / f"{preset}.yaml"), Settings)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_recording_of_the_release_is_navigated_close_to_its_truth(smooth):
    settings = read_config(FORMAT1 / "config.yaml")
    trajectory = navigate(log=read_log(path=FORMAT1 / "recording", settings=settings), settings=settings, smooth=smooth)
    assert isinstance(trajectory, Trajectory)
    assert isinstance(trajectory.warnings, list)
    assert len(trajectory) == 800
    for name in COLUMNS:
        assert (trajectory[name].shape, trajectory[name].dtype) == ((800,), float)
    t, *truth = table("reference.csv")[-1]
    for name, true, limit in zip(COLUMNS[1:], truth, [2e-4, 2e-4, 15, 2, 2, 2, 5, 5, 20]):
        assert np.interp(t, trajectory["t"], trajectory[name]) == pytest.approx(true, abs=limit), name


def test_a_bag_of_the_release_is_navigated_as_often_as_wanted():
    log = read_log(str(FORMAT1 / "sensor_bag"))
    first, second = navigate(log), navigate(log)
    assert len(first) == 80
    assert first["lat"] == pytest.approx(38.13, abs=0.01)
    assert np.array_equal(first["lat"], second["lat"])


@pytest.mark.parametrize("kind", FIELDS)
def test_samples_are_named_tuples(kind):
    required, optional = (names.split() for names in FIELDS[kind])
    given = {name: float(index) for index, name in enumerate(required + optional)}
    sample = kind(**given)
    assert isinstance(sample, tuple)
    assert kind._fields[: len(given)] == tuple(given)
    assert sample[: len(given)] == kind(*given.values())[: len(given)] == tuple(given.values())
    assert {name: getattr(sample, name) for name in given} == given
    assert given.items() <= sample._asdict().items()
    moved = sample._replace(t=9)
    assert (type(moved), moved.t, moved[1], sample.t) == (kind, 9, 1.0, 0.0)
    for twin in (pickle.loads(pickle.dumps(sample)), copy.deepcopy(sample), kind._make(sample)):
        assert (type(twin), twin[: len(given)]) == (kind, sample[: len(given)])
    bare = kind(*[1.0] * len(required))
    assert all(math.isnan(getattr(bare, name)) for name in optional)
    with pytest.raises(AttributeError):
        sample.t = 1.0


@pytest.mark.parametrize("number", [float, *NUMBERS])
def test_a_fix_is_made_from_degrees_of_any_number_type(number):
    given = {"t": 1, "lat": 45, "lon": -90, "alt": 100, "std_h": 2, "std_v": 3}
    fix = Fix.from_degrees(**{name: number(value) for name, value in given.items()})
    assert fix[:6] == pytest.approx((1, math.pi / 4, -math.pi / 2, 100, 2, 3))
    assert np.isnan(Fix.from_degrees(*map(number, (1, 45, -90)))[3:6]).all()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("number", NUMBERS)
def test_whole_and_numpy_numbers_in_samples_give_the_states_of_floats(number, name):
    settings = Settings().updated({"filter": name})
    expected, found = (states_of(whole_samples(kind), settings) for kind in (float, number))
    assert len(found) == len(expected) == 48
    tolerance = 0.5 if number is np.float32 else 1e-6  # release 1.0 kept float32, which rounds position to 0.8 m
    assert numbers_of(found[-1]) == pytest.approx(numbers_of(expected[-1]), abs=tolerance)


@pytest.mark.parametrize("number", [np.float32, np.float64])
def test_a_flight_of_numpy_floats_is_navigated(samples, number):
    last = states_of(type(sample)(*map(number, sample)) for sample in samples)[-1]
    assert last.aligned
    assert last.velocity_n == pytest.approx(table("reference.csv")[-1, 4:7], abs=2)


def test_a_state_keeps_its_fields_and_units(state):
    t, lat, lon, alt, *rest = table("reference.csv")[-1]
    assert isinstance(state, State)
    assert state.aligned
    assert state.t == pytest.approx(t, abs=0.1)
    assert np.degrees([state.lat, state.lon]) == pytest.approx([lat, lon], abs=3e-4)
    assert state.alt == pytest.approx(alt, abs=15)
    assert state.velocity_n == pytest.approx(rest[:3], abs=3)
    assert np.degrees(state.euler) == pytest.approx(rest[3:], abs=20)
    w, x, y, z = state.attitude
    assert math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)) == pytest.approx(state.euler[2])
    assert state.rate_b == pytest.approx(table("imu.csv")[-1, 1:4], abs=0.2)
    assert state.force_b == pytest.approx(table("imu.csv")[-1, 4:], abs=2)
    assert state.covariance.shape == (9, 9)
    assert not state.covariance.flags.writeable


@pytest.mark.parametrize(("name", "size"), VECTORS.items())
def test_the_vectors_of_a_state_behave_as_tuples(state, name, size):
    vector = getattr(state, name)
    first, *middle, last = vector
    plain = (first, *middle, last)
    assert len(vector) == size
    assert all(isinstance(value, float) for value in vector)
    assert (vector[0], vector[-1], vector[:2], vector[::-1]) == (first, last, plain[:2], plain[::-1])
    assert (vector == plain) is True
    assert (plain == vector) is True
    assert hash(vector) == hash(plain)
    assert (np.array(vector).dtype, np.array(vector).tolist()) == (float, list(plain))
    assert pickle.loads(pickle.dumps(vector)) == copy.deepcopy(vector) == plain


def test_a_state_can_be_pickled_and_copied(state):
    for twin in (pickle.loads(pickle.dumps(state)), copy.deepcopy(state), copy.copy(state)):
        assert isinstance(twin, State)
        assert numbers_of(twin) == numbers_of(state)


def test_the_status_follows_a_flight_and_a_restart(samples):
    navigator = Navigator()
    before = navigator.status()
    for sample in samples:
        navigator.push(sample)
    assert (before.mode, before.dropped, before.problem) == ("waiting", {}, "")
    assert navigator.status().mode == "navigating"
    assert navigator.push(Imu(40.0, math.nan, 0, 0, 0, 0, -9.8)) is None
    assert sum(navigator.status().dropped.values()) == 1
    navigator.restart()
    assert navigator.push(Imu(40.05, 0, 0, 0, 0, 0, -9.8)) is None
    assert navigator.status().mode == "waiting"


@pytest.mark.parametrize("name", FILTERS)
def test_a_copied_or_pickled_navigator_goes_on_exactly_as_the_original(name):
    scenario = Scenario(duration=100.0, in_flight=True, outages=((80.0, 10.0),), compass=Compass(), pitot=Pitot())
    navigator, twin = Navigator(Settings(filter=name)), Navigator(Settings(filter=name))
    for index, sample in enumerate(simulate(scenario).samples()):
        if index % 101 == 0:
            twin = copy.deepcopy(twin) if index % 2 else pickle.loads(pickle.dumps(twin))
        state, copied = navigator.push(sample), twin.push(sample)
        assert (state and state[:6]) == (copied and copied[:6])
    assert state is not None
    assert repr(twin.status()) == repr(navigator.status())
