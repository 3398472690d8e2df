"""`sinsgps simulate`, judged from the files that it writes."""

import json

import numpy as np
import pytest
from command_files import at, contents, offsets, rms, table, wrapped
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from sinsgps_ros import (
    Airspeed,
    MagneticField,
    OdometerPose,
    OpticalFlow,
    PositionFix,
    Range,
    SecondFix,
    WheelSpeed,
    read_log,
)

G = 9.80665


def test_the_default_is_the_papers_flight_test_with_the_documented_gps(command, tmp_path):
    assert command("simulate", "--out", tmp_path).status == 0
    truth, gps = table(tmp_path / "reference.csv"), table(tmp_path / "gnss.csv")
    stamps = np.loadtxt(tmp_path / "imu.csv", delimiter=",", skiprows=1, usecols=0)
    np.testing.assert_allclose(stamps, np.arange(60_000) / 50.0, atol=1e-6)
    np.testing.assert_array_equal(gps["t"], np.arange(1200))
    assert not np.hypot(truth["vn"], truth["ve"])[truth["t"] < 30.0].any()
    assert truth["alt"].max() > truth["alt"][0] + 300.0
    assert truth["roll"].min() < -15.0 < 15.0 < truth["roll"].max()

    then = at(truth, gps["t"])
    errors = offsets(gps, then)
    assert [rms(gps[name] - then[name]) for name in ("vn", "ve", "vd")] == pytest.approx([0.1] * 3, rel=0.1)
    assert np.diff(errors).std(axis=1) / np.sqrt(2.0) == pytest.approx([1.0, 1.0, 1.5], rel=0.1)
    assert rms(errors / [[gps["std_h"][0]], [gps["std_h"][0]], [gps["std_v"][0]]]) == pytest.approx(1.0, rel=0.25)


@pytest.mark.parametrize("form", ["csv", "bag"])
def test_a_seed_gives_the_same_bytes_and_another_seed_other_data(simulated, form):
    first, again, other = (contents(simulated("--format", form, "--duration", 3, "--seed", n)) for n in (5, 5, 6))
    assert first == again
    data = [name for name in first if name.suffix in (".csv", ".db3")]
    assert data
    assert all(first[name] != other[name] for name in data)


def test_a_bag_holds_the_recordings_samples_in_ros_axes(simulated):
    folder, bag = (simulated("--duration", 3, "--format", form) for form in ("csv", "bag"))
    imu, gps = table(folder / "imu.csv"), table(folder / "gnss.csv")
    topics = {}
    with AnyReader([bag], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
        for connection, _, data in reader.messages():
            topics.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))

    def assert_vectors(vectors, *columns):
        np.testing.assert_allclose([(v.x, v.y, v.z) for v in vectors], np.transpose(columns), atol=1e-6)

    assert_vectors([m.angular_velocity for m in topics["/imu/data"]], imu["gx"], -imu["gy"], -imu["gz"])
    assert_vectors([m.linear_acceleration for m in topics["/imu/data"]], imu["ax"], -imu["ay"], -imu["az"])
    assert_vectors([m.twist.twist.linear for m in topics["/gps/vel"]], gps["ve"], gps["vn"], -gps["vd"])
    fixes = [(m.header.stamp.sec, m.latitude, m.longitude) for m in topics["/gps/fix"]]
    np.testing.assert_allclose(fixes, gps[["t", "lat", "lon"]].tolist(), rtol=0.0, atol=1e-9)


def test_compass_and_pitot_read_back_alike_from_a_recording_and_a_bag(simulated):
    folder, bag = (simulated("--duration", 3, "--compass", "--pitot", "--format", form) for form in ("csv", "bag"))
    field = table(folder / "mag.csv")
    assert np.linalg.norm([field["mx"], field["my"], field["mz"]], axis=0) == pytest.approx(50.0, abs=10.0)
    assert table(folder / "airspeed.csv")["tas"] == pytest.approx(1.04 * 45.0, abs=1.5)
    for kind, tolerance in ((MagneticField, 1e-10), (Airspeed, 1e-4)):
        rows = read_log(folder).stream(kind)
        assert len(rows) == 30
        np.testing.assert_allclose(read_log(bag).stream(kind), rows, atol=tolerance)


def test_a_flight_without_a_compass_does_not_inherit_one(command, simulated):
    folder = simulated("--duration", 2, "--compass", "--pitot")
    assert command("simulate", "--out", folder, "--duration", 2, "--pitot").status == 0
    assert [(folder / name).exists() for name in ("mag.csv", "airspeed.csv")] == [False, True]


def test_outages_remove_their_fixes_and_nothing_else(simulated):
    whole, holed = simulated(), simulated("--outage", "10:5", "--outage", "35:60")
    kept = [*range(10), *range(15, 35)]
    np.testing.assert_array_equal(table(holed / "gnss.csv"), table(whole / "gnss.csv")[kept])
    assert (holed / "imu.csv").read_bytes() == (whole / "imu.csv").read_bytes()


def added_errors(simulated, *options):
    """The times of the fixes, and what the options add to their position and velocity, as north + i east."""
    true, false = (table(simulated("--gps-rate", 10, *each) / "gnss.csv") for each in ((), options))
    true = true[np.isin(true["t"], false["t"])]
    north, east, _ = offsets(false, true)
    return false["t"], north + 1j * east, false["vn"] - true["vn"] + 1j * (false["ve"] - true["ve"])


@pytest.mark.parametrize(("pull", "jump"), [(2.0, 0.0), (0.0, 500.0)])
def test_a_spoofer_pulls_or_jumps_and_its_velocity_fits_its_fixes(simulated, pull, jump):
    t, position, velocity = added_errors(simulated, "--spoof", "10:20", "--spoof-pull", pull, "--spoof-jump", jump)
    on = (t >= 10) & (t < 30)
    assert not position[~on].any() and not velocity[~on].any()
    assert np.abs(position[on]) == pytest.approx(jump + pull * (t[on] - 10) ** 2 / 2, rel=0.005, abs=0.001)
    assert np.gradient(position[on], 0.1, edge_order=2) == pytest.approx(velocity[on], rel=0.005, abs=0.01)


def test_a_jammer_spoils_the_fixes_more_and_more_and_then_stops_them(simulated):
    t, position, velocity = added_errors(simulated, "--jam", "10:25")
    on = (t >= 10) & (t < 35)
    assert t[on].max() == pytest.approx(24.9) and t[t > 25].min() == pytest.approx(35.0)
    assert not position[~on].any() and not velocity[~on].any()
    assert np.abs(velocity[on][:10]).max() < 1.0 < 3.0 < np.abs(velocity[on][-50:]).max()
    assert np.gradient(position[on], 0.1, edge_order=2) == pytest.approx(velocity[on], abs=0.1)


def test_a_lagging_gps_reports_the_past(simulated):
    folder = simulated("--lag", 0.5)
    truth, gps = table(folder / "reference.csv"), table(folder / "gnss.csv")[1:]
    for age, fits in [(0.5, True), (0.0, False)]:
        then = at(truth, gps["t"] - age)
        assert (rms(offsets(gps, then)[:2]) < 5.0) == fits
        assert (rms([gps["vn"] - then["vn"], gps["ve"] - then["ve"]]) < 0.15) == fits


def test_wind_carries_a_fixed_wing_off_its_heading(simulated):
    calm, windy = (table(simulated("--wind", speed) / "reference.csv") for speed in (0, 10))
    assert np.hypot(windy["vn"] - calm["vn"], windy["ve"] - calm["ve"]).mean() == pytest.approx(10.0, rel=0.1)
    calm_drift, drift = (wrapped(np.degrees(np.arctan2(f["ve"], f["vn"])) - f["yaw"]) for f in (calm, windy))
    assert np.abs(calm_drift).max() < 1.0
    assert 5.0 < np.abs(drift).max() < 20.0  # 10 m/s across 37 m/s is 16°


def test_a_multirotor_hovers_leaning_into_the_wind(simulated):
    hover = table(simulated("--vehicle", "multirotor", "--wind", 10, "--duration", 9) / "reference.csv")
    assert np.hypot(hover["vn"], hover["ve"]).max() < 0.5
    assert np.hypot(hover["roll"], hover["pitch"]).min() > 5.0


@pytest.mark.parametrize("rate", [50, 200])
def test_noise_at_rest_is_the_random_walk_of_table_2_at_any_rate(simulated, rate):
    folder = simulated("--duration", 29, "--imu-rate", rate, "--gps-rate", 5, in_flight=False)
    imu = np.loadtxt(folder / "imu.csv", delimiter=",", skiprows=1)
    assert (len(imu), len(table(folder / "gnss.csv"))) == (29 * rate, 29 * 5)
    per_root_hour = imu[:, 1:].std(axis=0) * np.sqrt(3600.0 / rate)
    assert np.degrees(per_root_hour[:3]) == pytest.approx([1.9] * 3, rel=0.07)
    assert per_root_hour[3:] == pytest.approx([0.2] * 3, rel=0.07)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--duration 0", 2, "--duration"),
        ("--lag nan", 2, "--lag"),
        ("--imu-rate inf", 2, "--imu-rate"),
        ("--seed -1", 2, "--seed"),
        ("--outage 300", 2, "such as 300:30"),
        ("--outage 5:-1", 2, "such as 300:30"),
        ("--duration 20 --outage 300:30", 1, "starts after the flight"),
        ("--duration 20 --outage 0:30", 1, "leaves no GPS fix"),
        ("--duration 20 --outage 0:30 --compass", 1, "leaves no GPS fix"),
        ("--duration 20 --jam 30:5", 1, "--jam 30:5 starts after the flight"),
        ("--spoof 30", 2, "such as 300:30"),
        ("--spoof-jump 500", 1, "needs --spoof"),
        ("--wind-shift 300", 2, "such as 300:5"),
        ("--duration 20 --wind-shift 30:5", 1, "starts after the flight"),
        ("--hard-iron 50", 1, "needs --compass"),
        ("--pitot-lag 0.5", 1, "needs --pitot"),
        ("--gps-2-lag 0.5", 1, "needs --gps-2"),
        ("--gps-2 --gps-2-offset 0 nan 0", 2, "--gps-2-offset"),
        ("--duration 20 --flow --flow-poor 30:5", 1, "--flow-poor 30:5 starts after"),
        ("--duration 36000 --imu-rate 1000", 1, "lower --duration or --imu-rate"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(command, tmp_path, options, status, words):
    done = command("simulate", "--out", tmp_path / "flight", *options.split())
    assert done.status == status
    assert words in done.err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_a_real_recording_is_never_replaced(command, tmp_path):
    (tmp_path / "imu.csv").write_text("the only copy")
    done = command("simulate", "--out", tmp_path, "--duration", 2)
    assert done.status == 1
    assert "choose a new or empty folder" in done.err
    assert list(contents(tmp_path).values()) == [b"the only copy"]


@pytest.mark.parametrize(("form", "other"), [("csv", "bag"), ("bag", "csv")])
def test_a_simulated_flight_is_replaced_but_formats_are_not_mixed(command, simulated, form, other):
    folder = simulated("--duration", 2, "--format", form)
    assert command("simulate", "--out", folder, "--duration", 3, "--format", form).status == 0
    assert json.loads((folder / "simulation.json").read_text())["duration"] == 3
    before = contents(folder)
    assert command("simulate", "--out", folder, "--duration", 3, "--format", other).status == 1
    assert contents(folder) == before


@pytest.mark.parametrize("form", ["csv", "bag"])
def test_the_further_aids_options_reach_the_files(simulated, form):
    options = "--fixes --fixes-interval 2 --odometry --odometry-loss 1:1 --wheels --wheels-scale 2 --flow --hills 0"
    options += " --gps-2 --gps-2-outage 0:1 --outage 0:9 --duration 3"
    log = read_log(simulated(*options.split(), "--format", form))
    assert log.stream(PositionFix)[:, 0].tolist() == [0, 2]
    assert np.isnan(log.stream(OdometerPose)[:, 1]).tolist() == [False] * 10 + [True] * 10 + [False] * 10
    assert log.stream(WheelSpeed)[:, 1] == pytest.approx(2 * 45.0, rel=0.01)
    assert log.stream(Range)[:, 1] == pytest.approx(40.0, abs=1.0)
    assert np.median(log.stream(OpticalFlow)[:, 2]) == pytest.approx(1.05 * 45 / 40, rel=0.05)
    assert log.stream(SecondFix)[:, 0] == pytest.approx(np.arange(1, 3, 0.2))
