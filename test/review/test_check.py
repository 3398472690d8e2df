"""`sinsgps check` finds the faults that were put into a log, and its config cures them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, imu_scaled, swap_velocity

from sinsgps_ros.core.records.samples import Fix, Imu, ImuFlags, Pressure, Velocity
from sinsgps_ros.core.records.state import Trouble
from sinsgps_ros.logs.detect import read_log
from sinsgps_ros.logs.log import AID_TYPES, Log
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.offline.navigate import navigate
from sinsgps_ros.review.check.diagnosis import Diagnosis, cure_inputs, try_navigating
from sinsgps_ros.settings import Settings
from sinsgps_ros.settings.config import read_config

FLIP = np.array([1, -1, -1])


@pytest.fixture(scope="module")
def log():
    return flight(vehicle="multirotor", duration=120.0, gps_rate=2.0, lag=0.3, seed=2)


@pytest.fixture
def diagnose(tmp_path):
    """Lines by topic, and the cures."""

    def run(log, navigating=False, write=write_recording, **settings):
        write(tmp_path / "flight", log)
        settings = Settings().updated(settings)
        diagnosis = cure_inputs(tmp_path / "flight", settings)
        if navigating:
            diagnosis = try_navigating(diagnosis, settings, lambda _: None)
        return {line.topic: line for line in diagnosis.lines}, diagnosis.cures

    return run


def gps_stamps_moved(log, seconds):
    def move(aids):
        aids[:, 2] += seconds(aids[:, 2]) if callable(seconds) else seconds

    return edited(log, "aids", move)


def test_clean_flight_gets_its_rates_and_lag_and_no_complaint(diagnose, log):
    lines, cures = diagnose(log, navigating=True)
    assert ({line.level for line in lines.values()}, cures) == ({"ok"}, {})
    assert lines["IMU"].text == "6,000 at 50.0 Hz; no gaps"
    assert "at 2.0 Hz" in lines["GPS fixes"].text
    assert float(lines["GPS lag"].text.split()[0]) == pytest.approx(0.3, abs=0.1)
    assert lines["Heading"].text.startswith("found at")


def test_lag_is_a_cure_for_a_filter_that_does_not_estimate_it(diagnose, log):
    assert diagnose(log, navigating=True, filter="paper")[1] == {"gps.lag": pytest.approx(0.3, abs=0.1)}


def test_log_at_rest_claims_neither_heading_nor_lag_nor_a_clock_offset(diagnose):
    lines, cures = diagnose(flight(in_flight=False, duration=25.0), navigating=True)
    assert [lines[topic].level for topic in ("Heading", "GPS lag", "Clocks")] == ["warning", "unknown", "unknown"]
    assert cures == {}


def test_gaps_are_counted_and_placed(diagnose):
    log = flight(outages=((20.0, 15.0),), start_time=1.7e9)
    lines, _ = diagnose(edited(log, "imu", lambda imu: np.delete(imu, [*range(501, 550), *range(2001, 2010)], axis=0)))
    assert lines["IMU"].text.endswith("50.0 Hz; gaps: 2, the longest 1.00 s from t = 1700000010.0 s (22:13:30 UTC)")
    assert lines["GPS fixes"].text.endswith("gaps: 1, the longest 16.00 s from t = 1700000019.0 s (22:13:39 UTC)")
    assert lines["IMU"].level == lines["GPS fixes"].level == "warning"


def test_vibration_is_measured_and_clipping_is_seen(diagnose):
    def shake(imu):
        imu[:, 4] += np.random.default_rng(0).normal(0, 4.0, len(imu))
        imu[500:520, 6] = -39.2

    lines, _ = diagnose(edited(flight(duration=30.0), "imu", shake), navigating=True)
    assert float(re.search(r"[\d.]+", lines["Vibration"].text)[0]) == pytest.approx(4.0, rel=0.1)
    assert lines["Vibration"].level == lines["Clipping"].level == "warning"


@pytest.mark.parametrize("offset", [-2.0, 18.0, 1.7e9])
def test_clock_offset_is_found_from_the_motion(diagnose, log, offset):
    lines, cures = diagnose(gps_stamps_moved(log, offset))
    assert lines["Clocks"].level == "problem"
    remaining_lag = 0.3 + offset + cures["gps.time_offset"]
    assert 0.0 <= remaining_lag <= 0.5


@pytest.mark.parametrize("seed", range(3))
def test_pauses_in_the_log_are_no_evidence_of_a_clock_offset(diagnose, seed):
    log = Log("paused", "csv")
    for sample in flight(vehicle="multirotor", duration=400.0, seed=seed).samples():
        first = 0.0 if isinstance(sample, Imu) else 45.0
        if first <= sample.t < 75.0 or 250.0 < sample.t < 262.0 or sample.t > 380.0:
            log.add(sample)
    assert diagnose(log)[1] == {}


def test_offset_that_the_motion_cannot_show_is_named_but_not_guessed(diagnose):
    lines, cures = diagnose(gps_stamps_moved(flight(in_flight=False, duration=25.0), 1000.0), navigating=True)
    assert "gps.time_offset: -1000.00" in lines["Clocks"].text
    assert (lines["Clocks"].level, lines["Navigation"].level, cures) == ("problem", "problem", {})


def test_clock_offset_in_a_bag_is_found_from_the_order_of_arrival(diagnose):
    log = gps_stamps_moved(flight(in_flight=False, duration=10.0, start_time=1.7e9), 37.0)
    assert diagnose(log, write=write_sensor_bag)[1] == {"gps.time_offset": pytest.approx(-37.0, abs=0.5)}


def test_gps_clock_that_switches_in_a_bag_is_cured_by_arrival_time(diagnose):
    log = gps_stamps_moved(flight(in_flight=False, duration=10.0, start_time=1.7e9), lambda t: 37.0 * (t > 1.7e9 + 5))
    assert diagnose(log, write=write_sensor_bag)[1] == {"use_arrival_time": True}


def test_written_config_keeps_the_given_settings_and_cures_every_fault_at_once(log, sinsgps, tmp_path):
    faulty = edited(imu_scaled(log, np.degrees(FLIP), FLIP / 9.80665), "aids", swap_velocity)
    write_recording(tmp_path / "flight", gps_stamps_moved(faulty, 18.0))
    (tmp_path / "given.yaml").write_text("gps: {position_std: 3.5}\n")
    done = sinsgps("check", "flight", "--config", "given.yaml", "--write-config", "cured.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Problems: 5." in done.stdout
    settings = read_config(tmp_path / "cured.yaml")
    assert settings.gps.position_std == 3.5
    assert settings.gps.time_offset == pytest.approx(-18.0, abs=0.4)
    assert settings.gps.velocity_axes == "enu"
    np.testing.assert_allclose(read_log(tmp_path / "flight", settings).imu.rows(), log.imu.rows(), atol=1e-5)


def test_config_is_never_written_over_the_given_one(sinsgps, tmp_path):
    write_recording(tmp_path / "flight", flight(duration=5.0))
    (tmp_path / "given.yaml").write_text("filter: ekf  # mine\n")
    done = sinsgps("check", "flight", "--config", "given.yaml", "--write-config", "given.yaml", cwd=tmp_path)
    assert done.returncode == 1
    assert (tmp_path / "given.yaml").read_text() == "filter: ekf  # mine\n"


def test_real_bag_with_z_down_gets_its_cure_and_real_flights_get_none(shared):
    assert cure_inputs(shared / "logs" / "rosbag2_2025_08_24-13_10_17", Settings()).cures == {"imu.axes": "frd"}
    for name in ("plane_px4_flow", "quad_apm_log171", "quad_px4_gps_glitch"):
        assert cure_inputs(shared / "recordings" / name, Settings()).cures == {}


def with_aids(log, kind, rows):
    """In place of all but the GPS."""
    result = edited(log, "aids", lambda aids: aids[:0])
    result.merge_by_time([(kind, np.array(rows, float)), *((gps, log.stream(gps)) for gps in (Fix, Velocity))])
    return result


def test_height_in_millimetres_is_cured(diagnose, log):
    def in_millimetres(aids):
        aids[aids[:, 1] == AID_TYPES.index(Fix), 5] *= 1000

    lines, cures = diagnose(edited(log, "aids", in_millimetres))
    assert (lines["Units, axes"].level, cures) == ("problem", {"csv.gnss.height_unit": "mm"})


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([[t, 3e5] for t in range(100)], "all were dropped: "), ([[t + 1e6, 9e4] for t in range(100)], "IMU's clock")],
    ids=["out of range", "another clock"],
)
def test_an_aid_whose_every_sample_is_dropped_is_a_warning(diagnose, log, rows, cause):
    line = diagnose(with_aids(log, Pressure, rows), navigating=True)[0]["Barometer"]
    assert (line.level, cause in line.text) == ("warning", True)


def tried(log):
    return try_navigating(Diagnosis(log, [], {}), Settings(), lambda _: None).lines


def test_an_aid_whose_every_message_was_refused_is_a_warning(log):
    lines = tried(replace(log, dropped={"heading: unset or marked invalid": 40}))
    assert ("warning", "Heading aid", "all 40 were dropped: unset or marked invalid") in lines


def test_flagged_clipping_is_counted(log):
    flags = [[t, 0, 1, 0] for t in log.imu["t"][2000:2012]] + [[90, 0, 0, 1]]
    (line,) = (line for line in tried(with_aids(log, ImuFlags, flags)) if line.topic == "Clipping")
    assert (line.level, "flagged as clipped: 12;" in line.text) == ("warning", True)


def test_an_impossible_sample_is_a_warning_and_no_peak(log):
    def damage(rows):
        rows[3000, 5] = 7e36

    (line,) = (line for line in tried(edited(log, "imu", damage)) if line.topic == "Clipping")
    assert line.level == "warning"
    assert re.search(r"no IMU can give.*: 1; peaks of \d\d(\.\d)? m/s²", line.text)


def test_the_filters_troubles_are_told_in_its_own_words(log, monkeypatch):
    trouble, trajectory = Trouble("compass", "frozen", "the compass hangs", 10.0, 25.0, False), navigate(log)
    trajectory.status.troubles = [trouble]
    monkeypatch.setattr("sinsgps_ros.review.check.diagnosis.navigate", lambda *_, **__: trajectory)
    assert [line.level for line in tried(log) if line.text.startswith(trouble.told())] == ["warning"]


@pytest.mark.parametrize("stated", [False, True])
def test_a_climb_rate_of_the_wrong_sign_is_named_and_cured(diagnose, log, stated):
    def flip(aids):
        aids[aids[:, 1] == AID_TYPES.index(Velocity), 5] *= -1

    lines, cures = diagnose(log if stated else edited(log, "aids", flip), **{"gps.climb_up": stated})
    assert (lines["Units, axes"].level, cures) == ("problem", {"gps.climb_up": not stated})
