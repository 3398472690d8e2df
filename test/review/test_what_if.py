"""The report's trial outages, its wind, and sensor troubles."""

import re
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, off_truth

from sinsgps_ros import Settings, navigate
from sinsgps_ros.core.records.state import Trouble
from sinsgps_ros.review.compare import trials
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.compare.runs import without_gps
from sinsgps_ros.review.report.figures import coasting
from sinsgps_ros.review.report.page import write_report
from sinsgps_ros.review.verdict.judge import judge

EPOCH = 1.7e9


def compared(log):
    return Comparison(log, {"decomposed": off_truth(log)})


@pytest.mark.parametrize(("truth", "tolerance"), [(True, 0.01), (False, 15.0)])
def test_a_trial_drifts_as_the_whole_log_does_with_that_outage(truth, tolerance):
    log = flight(duration=150.0, start_time=EPOCH)
    given = log if truth else replace(log, reference=None)
    trial, *_ = trials.try_outages(Comparison(given, {"decomposed": navigate(given)}))
    outage = trial.start - EPOCH, 60.0
    whole = Comparison(log, {"decomposed": navigate(without_gps(log, Settings(), [outage]))})
    t, errors, sigmas = whole.outage_errors(whole.runs[0].trajectory, (trial.start, 60.0))
    at = np.abs(t - trial.start - trial.t[-1]).argmin()
    assert trial.t[-1] > 58.0
    assert trial.drift[-1] == pytest.approx(np.hypot(*errors[at, :2]), abs=tolerance)
    assert trial.sigma[-1] == pytest.approx(np.hypot(*sigmas[at, :2]), rel=0.02)


def test_a_long_log_costs_four_excerpts_that_avoid_its_own_gaps(monkeypatch):
    log, tried = flight(duration=3000.0, imu_rate=10.0, outages=((300.0, 900.0),)), []

    def note(excerpt, _settings):
        tried.append(excerpt.imu["t"])
        return off_truth(log)

    monkeypatch.setattr(trials, "navigate", note)
    starts = [trial.start for trial in trials.try_outages(compared(log))]
    assert len(starts) == 4
    assert not [start for start in starts if 240.0 < start < 1200.0]
    assert max(map(len, tried)) <= 3001


def test_no_outage_is_tried_without_heading_or_time():
    log = flight()
    assert trials.try_outages(Comparison(log, {"decomposed": off_truth(log, aligned_from=np.inf)})) == []
    assert trials.try_outages(compared(flight(duration=25.0))) == []


def test_page_shows_the_wind_once_it_is_known_and_the_trials(tmp_path):
    log = flight(duration=150.0)
    trajectory = navigate(log, Settings().updated({"vehicle": "none"}))
    assert not coasting.knows_the_air(Comparison(log, {"decomposed": trajectory}).runs[0])

    def learn(rows):
        for name, value in {"wind_n": 3.0, "wind_e": -4.0, "std_wind": 0.5, "vehicle": 1.0}.items():
            rows[:, trajectory.table.columns.index(name)] = value

    runs = {"decomposed": edited(trajectory, "table", learn)}
    page = write_report(tmp_path, log, runs).read_text(encoding="utf-8")
    assert {"air", "what-if"} <= set(re.findall('<figure id="(.*?)"', page))
    assert "After 60 s without GPS" in page
    comparison = Comparison(log, runs)
    north, east, *_ = coasting.air(comparison, comparison.runs[0]).axes
    assert (set(north.lines[0].get_ydata()), set(east.lines[0].get_ydata())) == ({3.0}, {-4.0})


def test_a_trouble_is_told_once_in_its_own_words():
    log = flight()
    trajectory, trouble = off_truth(log), Trouble("pitot", "blocked", "the pitot is blocked", 12.0, 30.0, False)
    trajectory.status.troubles, trajectory.warnings = [trouble], [trouble.told()]
    (finding,) = judge(Comparison(log, {"decomposed": trajectory})).leading
    assert (finding.level, finding.text, finding.start, finding.end) == ("warning", "The pitot is blocked.", 12, 30)
