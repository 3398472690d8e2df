"""The verdict is on the trajectory, says who is wrong where the log shows it, and states only what is true."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, off_truth
from pytest import approx

from sinsgps_ros import Settings, navigate, read_log
from sinsgps_ros.core.records.samples import Imu
from sinsgps_ros.core.records.state import AidStatus, Trouble
from sinsgps_ros.logs.log import REFERENCE_COLUMNS, Log, Remark
from sinsgps_ros.review.check.rates import rates
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.report.timeline import timeline
from sinsgps_ros.review.times import coverage, when
from sinsgps_ros.review.verdict.judge import verdict_on
from sinsgps_ros.review.vibration import spectrum


@pytest.fixture(scope="module")
def log():
    return flight(vehicle="multirotor", duration=90.0, gps_rate=5.0, lag=0.0)


def with_autopilot(log, **errors):
    """The reference is an autopilot's estimate with these errors, each a number or a function of time."""

    def spoil(rows):
        for name, error in errors.items():
            rows[:, REFERENCE_COLUMNS.index(name)] += error(rows[:, 0]) if callable(error) else error

    return replace(edited(log, "reference", spoil), reference_kind="onboard")


def texts(verdict):
    return " ".join(" ".join(finding[1:4]) for finding in verdict.findings)


@pytest.mark.parametrize(
    ("name", "size", "said"), [("yaw", 40.0, "yaw"), ("roll", 15.0, "tilt"), ("vn", 6.0, "velocity")]
)
def test_the_estimate_that_does_not_fit_the_measurements_is_blamed(log, name, size, said):
    theirs = verdict_on(with_autopilot(log, **{name: size}), off_truth(log))
    ours = verdict_on(with_autopilot(log), off_truth(log, **{name: size}))
    assert (theirs.level, ours.level) == ("good", "bad")
    assert theirs.leading[0].text.startswith("The autopilot's") and ours.leading[0].text.startswith("Our")
    for verdict in (theirs, ours):
        assert f"{said} is wrong" in verdict.leading[0].text
        assert float(verdict.leading[0].text.split()[-2]) == approx(size, rel=0.05)


def test_without_acceleration_neither_yaw_is_blamed():
    still = flight(in_flight=False, duration=25.0, gps_rate=5.0)
    for verdict in (
        verdict_on(with_autopilot(still, yaw=40.0), off_truth(still)),
        verdict_on(with_autopilot(still), off_truth(still, yaw=40.0)),
    ):
        assert verdict.level == "care"
        assert "does not show which is wrong" in verdict.leading[0].text


def test_the_yaw_that_turns_to_the_other_without_the_gyros_was_wrong():
    still, early = flight(in_flight=False, duration=25.0, gps_rate=5.0), lambda t: 70.0 * (t < 12)
    assert "autopilot's yaw is wrong" in texts(verdict_on(with_autopilot(still, yaw=early), off_truth(still)))
    assert "Our yaw is wrong" in texts(verdict_on(with_autopilot(still), off_truth(still, yaw=early)))


def test_a_gps_in_doubt_is_no_evidence_against_the_autopilot(log):
    trajectory = off_truth(log)
    trajectory.status.troubles = [Trouble("GPS", "gps jamming", "the GPS receiver reported jamming", 5, 80, False)]
    verdict = verdict_on(with_autopilot(log, vn=6.0), trajectory)
    assert (verdict.level, "does not show which" in verdict.leading[0].text) == ("care", True)


def test_the_autopilots_own_alarm_is_quoted_and_its_routine_messages_are_not(log):
    said = ["EKF3 IMU0 initial yaw alignment complete", "PreArm: Check mag field", "EKF3 IMU0 ground mag anomaly"]
    remarks = [Remark(float(t), "message", text) for t, text in enumerate(said)]
    verdict = verdict_on(replace(with_autopilot(log, yaw=40.0), remarks=remarks), off_truth(log))
    assert "At t = 2.0 s it logged “EKF3 IMU0 ground mag anomaly”" in verdict.leading[0].evidence
    assert "alignment" not in texts(verdict) and "PreArm" not in texts(verdict)


@pytest.mark.parametrize(("offset", "level"), [(40.0, "good"), (lambda t: t, "care")], ids=["constant", "growing"])
def test_only_a_changing_height_offset_counts(log, offset, level):
    assert verdict_on(with_autopilot(log, alt=offset), off_truth(log)).level == level


def test_a_sensor_that_was_left_out_is_a_finding_on_the_vehicle_alone(log):
    trajectory = off_truth(log)
    trajectory.status.aids = {"compass": AidStatus(fused=10, rejected=90, resets=2)}
    trajectory.status.troubles = [Trouble("compass", "compass disturbed", "the compass is disturbed", 5, 80, False)]
    verdict = verdict_on(log, trajectory)
    (finding,) = verdict.leading
    assert (verdict.level, finding.level, finding.start) == ("good", "warning", 5)
    assert "rejected 90" in finding.evidence and "away from motors" in finding.cure


def test_three_findings_lead_with_the_worst_first_and_the_vehicles_among_them(log):
    trajectory = off_truth(log, roll=4.0, yaw=50.0, vn=2.0, alt=20.0)
    trajectory.status.troubles = [Trouble("IMU", "shock", "the IMU took a shock", 5, 5, False)]
    verdict = verdict_on(log, trajectory)
    assert [finding.level for finding in verdict.leading] == ["bad", "bad", "warning"]
    stored = json.loads(json.dumps(verdict.as_dict(), allow_nan=False))
    assert (stored["verdict"], len(stored["findings"]) > 3) == ("bad", True)


@pytest.mark.parametrize("row", [0, 1, 2000, -2, -1])
@pytest.mark.parametrize("stamp", [1.6e13, 9e6, -9e6])
def test_one_wild_stamp_is_no_gap_and_no_length(log, row, stamp):
    def damage(imu):
        imu[row, 0] = stamp

    damaged = edited(log, "imu", damage)
    assert coverage(damaged).seconds == approx(90.0, abs=0.1)
    assert (
        next(rates(damaged, Settings())).text == "4,500 at 50.0 Hz; no gaps; wild stamps, far from their neighbours: 1"
    )


@pytest.mark.parametrize("every_sensor", [True, False])
def test_a_pause_in_every_sensor_is_no_fault_and_no_outage(every_sensor):
    whole, log = flight(in_flight=False, duration=28.0), Log("paused", "csv")
    for sample in whole.samples():
        if not (8.0 < sample.t < 20.0 and (every_sensor or isinstance(sample, Imu))):
            log.add(sample)
    trajectory = navigate(log)
    events, _ = timeline(Comparison(log, {"decomposed": trajectory}))
    said = " ".join([texts(verdict_on(log, trajectory)), *(event.text for event in events)])
    assert ("pauses for 12 s, in every sensor" in said, "hole of 12 s" in said) == (every_sensor, not every_sensor)
    assert [word for word in ("jump", "fault", "no usable GPS", "no GPS") if word in said] == []
    assert any(line.topic == "Pause" for line in rates(log, Settings())) == every_sensor


def test_times_are_the_logs_own_stamps_with_the_time_of_day_where_known():
    log = Log("any", "csv")
    assert when(log, 311.04, 400.0) == "t = 311.0 to 400.0 s"
    assert when(replace(log, utc_offset=86400 * 365 + 3600.0), 61.0) == "t = 61.0 s (01:01:01 UTC)"
    assert when(replace(log, utc_offset=1e300), 61.0) == "t = 61.0 s"


def test_the_spectrum_has_a_tone_at_its_frequency_and_noise_at_its_density():
    t, log = np.arange(40_000) / 200, Log("shaking", "csv")
    rows = np.column_stack([t, np.random.default_rng(0).normal(0, 0.5, (len(t), 6))])
    rows[:, 6] += 3 * np.sin(math.tau * 37.5 * t)
    log.imu.extend(rows)
    frequencies, density = spectrum(log)
    assert frequencies[np.argmax(density[:, 5])] == approx(37.5, abs=0.4)
    assert np.median(density[:, 3]) == approx(0.5 / math.sqrt(100), rel=0.03)


def test_judging_imports_nothing_that_draws():
    code = "import sys, sinsgps_ros.review.verdict.judge, sinsgps_ros.review.report.index; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"matplotlib", "jinja2"} & set(loaded)


def real(path):
    log = read_log(path)
    return verdict_on(log, navigate(log))


@pytest.mark.parametrize("part", ["", "original/00000130.BIN"])
def test_a_sound_real_flight_is_good(shared, part):
    assert real(shared / "flights" / "quad_apm45_quiver" / part).level == "good"


def test_a_real_autopilot_with_a_false_yaw_is_blamed(shared):
    verdict = real(shared / "logs" / "troubled" / "00000088.BIN")
    (finding,) = (each for each in verdict.leading if each.text.startswith("The autopilot's yaw is wrong"))
    assert verdict.level != "bad"
    assert "mag anomaly" in finding.evidence


def _stepped_back(imu):
    imu[len(imu) // 2 :, 0] -= 8.0


@pytest.mark.parametrize(
    ("table", "edit"),
    [
        ("imu", lambda rows: rows[:2]),
        ("imu", lambda rows: rows[::20]),
        ("imu", _stepped_back),
        ("aids", lambda rows: rows[:1]),
        ("reference", lambda rows: rows[:1]),
        ("reference", lambda rows: rows * [1, *[math.nan] * 8, 1]),
    ],
    ids=["two samples", "slow IMU", "clock steps back", "one fix", "one reference row", "yaw alone"],
)
def test_a_meagre_log_gets_a_verdict_with_no_undefined_figure(table, edit):
    log = edited(with_autopilot(flight(duration=20.0), yaw=90.0, roll=20.0, vn=9.0, lat=0.01), table, edit)
    log = edited(log, "aids", lambda rows: np.column_stack([np.minimum(rows[:, 0], len(log.imu)), rows[:, 1:]]))
    verdict = verdict_on(log, navigate(log))
    assert verdict.level in ("care", "bad")
    assert not {"nan", "inf", "-"} & set(f"{verdict.summary} {texts(verdict)}".replace(".", " ").split())
