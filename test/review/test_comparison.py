"""Table 3, its window, outages, and `sinsgps compare`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, off_truth

from sinsgps_ros.base.errors import InputError
from sinsgps_ros.core.records.samples import Fix, Pressure, Velocity
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.review.compare import runs as comparison_runs
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.compare.tables import table_text
from sinsgps_ros.settings import Settings

EPOCH = 1.7e9
METRES_PER_DEGREE = 111_020.0  # of latitude, at the simulator's 38° north


@pytest.fixture(scope="module")
def log():
    return flight(start_time=EPOCH)


def row(text, label):
    line = next(line for line in text.splitlines() if line.startswith(label))
    return [math.nan if cell == "-" else float(cell) for cell in line.split("|", 1)[1].replace("|", " ").split()]


def prose(text):
    return " ".join(text.split())


def test_table_gives_mean_deviation_and_rms_of_each_filter(log):
    wavy = off_truth(log, roll=lambda t: 3.0 + 4.0 * math.sqrt(2) * np.sin(math.tau * t / 6))
    text = table_text(log, {"paper": wavy, "ekf": off_truth(log, lat=10 / METRES_PER_DEGREE, alt=-2.0, yaw=350.0)})
    assert row(text, "Roll") == pytest.approx([3, 4, 5, 0, 0, 0], abs=0.02)
    assert row(text, "North") == pytest.approx([0, 0, 0, 10, 0, 10], abs=0.02)
    assert row(text, "Height")[3:] == [-2, 0, 2]
    assert row(text, "Yaw")[3:] == [-10, 0, 10]


def test_all_filters_are_scored_from_when_the_last_found_heading(log):
    early = off_truth(log, aligned_from=5.0, yaw=lambda t: np.where(t < 19.95, 30.0, 1.0))
    late = off_truth(log, aligned_from=20.0, yaw=lambda t: np.where(t < 19.95, 120.0, 2.0))
    text = table_text(log, {"decomposed": early, "paper": late})
    assert row(text, "Yaw") == [1, 0, 1, 2, 0, 2]
    assert "t = 1700000020.0 to 1700000059.9 s" in prose(text)


@pytest.mark.parametrize(
    ("aligned_from", "said"), [(55.0, "until t = 1700000055.0 s"), (math.inf, "paper never found heading")]
)
def test_filter_that_aligns_late_or_never_does_not_shrink_the_window(log, aligned_from, said):
    late = off_truth(log, aligned_from=aligned_from, yaw=90.0)
    text = table_text(log, {"decomposed": off_truth(log, aligned_from=5.0), "paper": late})
    assert "t = 1700000005.0 to 1700000059.9 s" in prose(text)
    assert said in prose(text)
    assert row(text, "Yaw")[5] == 90


def test_on_board_reference_is_agreement_and_its_empty_columns_stay_empty(log):
    def without_position(reference):
        reference[:, 1:4] = math.nan

    onboard = replace(edited(log, "reference", without_position), reference_kind="onboard")
    text = table_text(onboard, {"decomposed": off_truth(log, pitch=1.5)})
    assert "agreement, not error" in prose(text)
    assert "truth" not in text
    assert np.isnan(row(text, "North")).all()
    assert row(text, "Pitch") == [1.5, 0, 1.5]


@pytest.mark.parametrize("reference", ["absent", "at another time"])
def test_without_a_usable_reference_the_table_holds_innovations(log, reference):
    trajectory = off_truth(log)
    for k in range(10):  # velocity innovations of 3 and -4 m/s, half of them rejected
        trajectory.innovations.append((EPOCH + k, 1, 3.0, -4.0, 1.0, 1.0, 0.5, k % 2))
    elsewhere = edited(log, "reference", lambda rows: rows + 1000 * np.eye(10)[0])
    text = table_text(replace(log, reference=None) if reference == "absent" else elsewhere, {"decomposed": trajectory})
    assert "not errors" in text
    assert "Roll" not in text
    assert row(text, "V-east") == [-4, 0, 4]


def test_outage_withholds_gps_alone_and_counts_from_the_first_imu_sample():
    log = flight(start_time=EPOCH)
    log.add(Pressure(EPOCH + 12.0, 9e4))
    thinned = comparison_runs.without_gps(log, Settings(), [(10.0, 5.0), (30.5, 2.0)])
    for kind in (Fix, Velocity):
        withheld = np.setdiff1d(log.stream(kind)[:, 0], thinned.stream(kind)[:, 0]) - EPOCH
        assert withheld.tolist() == [10, 11, 12, 13, 14, 31, 32]
    assert len(thinned.stream(Pressure)) == 1


@pytest.mark.parametrize("outage", [(100.0, 10.0), (0.0, 100.0), (10.2, 0.3)])
def test_outage_that_can_measure_nothing_is_refused(log, outage):
    with pytest.raises(InputError, match=r"has fixes from 0\.0 to 59\.0 s"):
        comparison_runs.without_gps(log, Settings(), [outage])


@pytest.mark.parametrize(("kind", "expected"), [("truth", 99.0), ("onboard", 90.0)])
def test_drift_is_taken_at_the_end_of_the_outage(kind, expected):
    log = replace(flight(position_noise=0.0, position_wander=0.0), reference_kind=kind)
    trajectory = off_truth(log, lat=lambda t: np.where((t > 20) & (t < 29.95), t - 20, 0) * 10 / METRES_PER_DEGREE)
    comparison = Comparison(log, {"decomposed": trajectory}, [(20.0, 10.0)])
    assert comparison.drift(comparison.runs[0], (20.0, 10.0)).horizontal == pytest.approx(expected, abs=0.1)


def test_process_pool_gives_the_results_of_one_process_and_reports_all_progress(monkeypatch):
    log, settings, done = flight(duration=15.0), Settings().updated({"filter": "paper"}), []
    alone = comparison_runs.run_filters(log, settings)
    monkeypatch.setattr(comparison_runs, "_POOL_PAYS_FROM", 0)
    pooled = comparison_runs.run_filters(log, settings, done.append)
    assert list(pooled) == ["paper", "decomposed", "ekf"]
    assert sum(done) == 3 * 15 * 50
    for name, trajectory in pooled.items():
        assert trajectory.settings.filter == name
        np.testing.assert_array_equal(trajectory.table.rows(), alone[name].table.rows())


def test_compare_prints_the_table_and_writes_the_figures_and_the_report(log, sinsgps, tmp_path):
    write_recording(tmp_path / "flight", log)
    done = sinsgps("compare", "flight", "--outage", "30:10", "--outage", "50:5", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(row(done.stdout, "Roll")) == len(row(done.stdout, "5 s from t = 1700000050.0 s")) == 9
    # Ten seconds without GPS cost a cheap IMU far more than the fixes' own few metres of uncertainty.
    assert min(row(done.stdout, "10 s from t = 1700000030.0 s")[5::3]) > 15
    written = sorted(path.name[:8] for path in (tmp_path / "out" / "compare").iterdir())
    assert written == [*(f"figure-{k}" for k in range(2, 7)), "report.h"]


def test_compare_leaves_nothing_behind_when_it_refuses(log, sinsgps, tmp_path):
    write_recording(tmp_path / "flight", log)
    done = sinsgps("compare", "flight", "--outage", "500:10", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert [path.name for path in tmp_path.iterdir()] == ["flight"]
