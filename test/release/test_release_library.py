"""Programs written against the Python API of each release keep working."""

import copy
import inspect
import math
import pickle
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import release_1_0
import release_1_1
import yaml
from release_1_0 import typed

import sinsgps_ros
from sinsgps_ros import (
    Airspeed,
    Fix,
    Heading,
    Imu,
    InputError,
    MagneticField,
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

PRESETS = Path(__file__).resolve().parents[2] / "config"
FILTERS = ["decomposed", "paper", "ekf"]
VECTORS = {"velocity_n": 3, "attitude": 4, "euler": 3, "rate_b": 3, "force_b": 3}
NUMBERS = [int, np.float32, np.float64, np.int32, np.int64]


def table(name, release=release_1_0):
    return np.loadtxt(release.STORED / "recording" / name, delimiter=",", skiprows=1)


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


def recorded(release, *more):
    """The GPS and IMU of the stored recording, with more aids, in order."""
    aids = list(more)
    for t, lat, lon, alt, vn, ve, vd in table("gnss.csv", release)[:, :7].tolist():
        aids += [Fix.from_degrees(t, lat, lon, alt), Velocity(t, vn, ve, vd)]
    return sorted([*aids, *(Imu(*row) for row in table("imu.csv", release).tolist())], key=lambda sample: sample.t)


def dotted(group, prefix=""):
    """Nested YAML as pairs of a dotted name and a value."""
    for key, value in group.items():
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


@pytest.fixture(scope="module")
def samples():
    return recorded(release_1_0)


@pytest.fixture(scope="module", params=FILTERS)
def state(request, samples):
    return states_of(samples, Settings().updated({"filter": request.param}))[-1]


def test_the_version_is_text():
    assert re.match(r"\d+\.\d+", __version__)


def test_every_public_name_is_still_exported(release):
    assert set(release.NAMES) <= set(sinsgps_ros.__all__)
    assert all(callable(getattr(sinsgps_ros, name)) for name in release.NAMES)


def test_every_call_keeps_its_arguments_and_adds_only_optional_ones(release):
    for name, model in release.SIGNATURES.items():
        old = inspect.signature(model).parameters
        new = dict(inspect.signature(attrgetter(name)(sinsgps_ros)).parameters)
        for index, (key, parameter) in enumerate(old.items()):
            assert repr(new[key].default) == repr(parameter.default), (name, key)
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                assert (list(new).index(key), new[key].kind) == (index, parameter.kind), (name, key)
        assert [key for key in new.keys() - old.keys() if new[key].default is inspect.Parameter.empty] == [], name


def test_every_parameter_keeps_its_default_and_type(release):
    assert typed(Settings().as_dict(), release.DEFAULTS) == typed(release.DEFAULTS, release.DEFAULTS)


def test_every_choice_is_still_allowed(release):
    for name, choices in release.CHOICES.items():
        assert [Settings().updated({name: choice}).as_dict()[name] for choice in choices] == choices


def test_every_range_is_still_allowed(release):
    for name, limits in release.LIMITS.items():
        for limit in limits:
            value = (limit,) * 3 if isinstance(release.DEFAULTS[name], tuple) else limit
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


@pytest.mark.parametrize("kind", [str, Path])
def test_a_config_of_the_release_gives_the_same_settings(release, kind):
    values = read_config(path=kind(release.STORED / "config.yaml")).as_dict()
    assert typed(values, release.DEFAULTS) == typed(release.DEFAULTS | release.CONFIGURED, release.DEFAULTS)


def test_each_preset_still_opens(release):
    for preset in release.PRESETS:
        assert isinstance(read_config(PRESETS / f"{preset}.yaml"), Settings)


@pytest.mark.parametrize("preset", release_1_1.PRESETS)
def test_a_users_copy_of_a_preset_gives_every_setting_in_it(preset):
    path = release_1_1.STORED / "presets" / f"{preset}.yaml"
    written = dict(dotted(yaml.safe_load(path.read_text(encoding="utf-8"))["/**"]["ros__parameters"]))
    written.pop("use_sim_time", None)  # it is ROS's own
    assert written.items() <= read_config(path).as_dict().items()


@pytest.mark.parametrize("smooth", [False, True])
def test_a_recording_of_the_release_is_navigated_close_to_its_truth(release, smooth):
    settings = read_config(release.STORED / "config.yaml")
    log = read_log(path=release.STORED / "recording", settings=settings)
    trajectory = navigate(log=log, settings=settings, smooth=smooth)
    assert isinstance(trajectory, Trajectory)
    assert isinstance(trajectory.warnings, list)
    assert len(trajectory) == 800
    for name in release.COLUMNS:
        assert (trajectory[name].shape, trajectory[name].dtype) == ((800,), float)
    t, *truth = table("reference.csv", release)[-1]
    for name, true, limit in zip(release.COLUMNS[1:], truth, [2e-4, 2e-4, 15, 2, 2, 2, 5, 5, 20]):
        assert np.interp(t, trajectory["t"], trajectory[name]) == pytest.approx(true, abs=limit), name


def test_a_bag_of_the_release_is_navigated_as_often_as_wanted(release):
    log = read_log(str(release.STORED / "sensor_bag"))
    first, second = navigate(log), navigate(log)
    assert len(first) == 80
    assert first["lat"] == pytest.approx(38.13, abs=0.01)
    assert np.array_equal(first["lat"], second["lat"])


@pytest.mark.parametrize("name", release_1_1.FIELDS)
def test_samples_are_named_tuples(name):
    kind = getattr(sinsgps_ros, name)
    required, optional = (names.split() for names in release_1_1.FIELDS[name])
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


def test_a_state_and_a_trajectory_tell_the_wind_the_airspeed_and_the_vehicle():
    """The flight is a plane's, in a wind of 5 m/s, and its pitot reads 4% high."""
    fields, speeds = table("mag.csv", release_1_1), table("airspeed.csv", release_1_1)
    aids = [MagneticField(t, *field) for t, *field in (fields * (1, 1e-6, 1e-6, 1e-6)).tolist()]
    aids += [Airspeed(*row) for row in speeds.tolist()]
    aids += [Pressure(*row) for row in table("baro.csv", release_1_1).tolist()]
    aids += [Heading(t, *map(math.radians, angles)) for t, *angles in table("heading.csv", release_1_1).tolist()]
    first, *_, last = states_of(recorded(release_1_1, *aids))
    assert (first.wind_n, first.wind_std, first.vehicle) == ((0.0, 0.0), 8.0, "none")
    assert last.vehicle == "plane"
    assert last.wind_std < 8.0
    assert math.hypot(*last.wind_n) == pytest.approx(5.0, abs=2.5)
    assert last.airspeed == pytest.approx(speeds[-1, 1] / 1.04, abs=2.5)
    north, east, down = last.velocity_n
    assert last.airspeed == pytest.approx(math.hypot(north - last.wind_n[0], east - last.wind_n[1], down), abs=0.5)

    trajectory = navigate(read_log(release_1_1.STORED / "recording"))
    rows = np.column_stack([trajectory[name] for name in ("wind_n", "wind_e", "std_wind", "airspeed", "vehicle")])
    assert rows[0, [0, 1, 2, 4]].tolist() == [0, 0, 8, 0]
    assert rows[-1, :4] == pytest.approx([*last.wind_n, last.wind_std, last.airspeed], abs=0.5)  # GPS sigmas differ
    assert rows[-1, 4] == 1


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
