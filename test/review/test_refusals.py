"""`check`, the report and summary.json tell when the GPS was refused, why, and where both tracks were."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from known_answers import flight, off_truth
from pytest import approx

from sinsgps_ros import Settings, navigate
from sinsgps_ros.core.records.state import Refusal
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.offline.exports.results import write_results
from sinsgps_ros.review.check.diagnosis import cure_inputs, try_navigating
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.compare.tables import refusal_table
from sinsgps_ros.review.report.figures.flight import track
from sinsgps_ros.review.report.figures.refusal import both_tracks
from sinsgps_ros.review.report.page import write_report
from sinsgps_ros.review.verdict.judge import judge
from sinsgps_ros.simulation.attacks import Spoofer

START, ATTACK, SECONDS, JUMP = 1.7e9, 100.0, 30.0, 3000.0


@pytest.fixture(scope="module")
def spoofed():
    return flight(duration=170.0, start_time=START, attacks=(Spoofer(ATTACK, SECONDS, 0.0, JUMP),))


def on_truth(log, *refusals):
    """A trajectory that never left the truth."""
    trajectory = off_truth(log)
    trajectory.status.refusals = [Refusal(*(START + t for t in times), "a <reason>") for times in refusals]
    return trajectory


def drawn(figure, label):
    (line,) = [line for line in figure.axes[0].lines if line.get_label() == label]
    return line.get_xydata()


def test_the_table_gives_the_times_in_the_log_and_the_distance_between_the_tracks(spoofed):
    trajectory = on_truth(spoofed, (95, 102, 135), (160, 161, math.nan))
    comparison = Comparison(spoofed, {"decomposed": trajectory})
    false, true = refusal_table(comparison).rows
    assert false[:3] == ["1700000095.0", "1700000102.0", "1700000135.0"]
    assert true[:3] == ["1700000160.0", "1700000161.0", "never"]
    assert (float(false[3]), float(true[3])) == approx((JUMP, 0), abs=15)
    assert float(false[4]) == approx(3 * math.hypot(0.5, 0.5), abs=0.01)
    (finding,) = judge(comparison).leading
    assert finding[:2] == ("care", "The GPS was refused 2 times. The longest time: a <reason>.")
    assert (finding.start, finding.end) == (START + 95, START + 135)


def test_both_tracks_are_drawn(spoofed):
    comparison = Comparison(spoofed, {"decomposed": on_truth(spoofed, (ATTACK, 102, ATTACK + SECONDS))})
    figure = both_tracks(comparison, comparison.refusals[0])
    fixes, ours = drawn(figure, "refused fixes"), drawn(figure, "decomposed")
    assert len(fixes) == len(drawn(track(comparison), "refused")) == SECONDS
    assert np.linalg.norm(fixes[0]) == approx(JUMP, abs=15)
    assert np.linalg.norm(fixes[-1] - ours[-1]) == approx(JUMP, abs=70)  # the last fix is a second old


def test_the_page_copes_with_a_refusal_that_has_no_fixes_or_never_ends(tmp_path, spoofed):
    trajectory = on_truth(spoofed, (50.2, 50.2, 50.4), (160, 161, math.nan))
    page = write_report(tmp_path, replace(spoofed, reference=None), {"decomposed": trajectory}).read_text("utf-8")
    assert re.findall('<figure id="(refusal.*?)"', page) == ["refusal-1", "refusal-2"]
    assert "a &lt;reason&gt;" in page and "<reason>" not in page
    assert not re.search(r"\bnan\b", re.sub('src=".*?"', "", page))


def test_the_summary_has_the_refusal_of_a_spoofed_flight(tmp_path, spoofed):
    write_results(tmp_path, spoofed, navigate(spoofed), ())
    (refusal,) = json.loads((tmp_path / "summary.json").read_text())["gps_refusals"]
    start, noticed, end = (refusal[key] - START for key in ("start", "noticed", "end"))
    assert start <= ATTACK <= noticed < ATTACK + 10 and ATTACK + SECONDS < end < ATTACK + SECONDS + 20
    assert "jumped" in refusal["reason"]


@pytest.mark.parametrize("if_false", ["refuse", "warn"])
def test_check_names_a_spoofed_gps_and_changes_no_setting_for_it(tmp_path, spoofed, if_false):
    write_recording(tmp_path, spoofed)
    settings = Settings().updated({"gps.if_false": if_false})
    diagnosis = try_navigating(cure_inputs(tmp_path, settings), settings, lambda _: None)
    assert not diagnosis.cures
    assert any(line.level == "warning" and "the GPS seems false" in line.text for line in diagnosis.lines)
    (line,) = [line for line in diagnosis.lines if line.topic == "GPS refused"]
    if if_false == "warn":
        assert line.text == "never"
        return
    t, apart, *places = map(
        float, re.search(r"At t = (\S+) s .* (\d+) m apart" + r".*?([\d.]+)°" * 4, line.text).groups()
    )
    truth = spoofed.reference.rows()[round(10 * (t - START)), 1:3]
    metres = np.hypot(*((np.reshape(places, (2, 2)) - truth) * (111e3, 87.6e3)).T)
    assert (apart, *metres) == approx((JUMP, JUMP, 0), abs=100)
