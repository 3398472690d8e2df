"""The verdict never flatters."""

import math
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, imu_scaled, off_truth

from sinsgps_ros.core.records.state import AidStatus
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.verdict.judge import judge


@pytest.fixture(scope="module")
def log():
    return flight()


def verdict(log, *trajectories):
    """The level, and the text of the findings that are more than notes."""
    result = judge(Comparison(log, dict(zip(("decomposed", "paper"), trajectories))))
    return result.level, " ".join(" ".join(each[1:4]) for each in result.findings if each.level != "note")


@pytest.mark.parametrize(
    ("trajectory", "level", "reason"),
    [
        ({"roll": 0.2}, "good", ""),
        ({"roll": 4.0, "sigma": 1.4}, "care", "tilt is wrong. It is 4.00 deg"),
        ({"yaw": 40.0}, "bad", "yaw is wrong. It is 40.0 deg"),
        ({"alt": 2.0}, "bad", "0% of the height errors are within 3σ"),
        ({"alt": lambda t: 2.0 * (t >= 54)}, "care", "90% of the height errors are within 3σ"),
        ({"aligned_from": math.inf}, "care", "never found"),
        ({"sigma": 20.0}, "care", "unsure of horizontal position"),
        ({"sigma": 200.0}, "bad", "unsure of horizontal position"),
    ],
)
def test_level_follows_the_errors_and_the_sigmas(log, trajectory, level, reason):
    found, reasons = verdict(log, off_truth(log, **trajectory))
    assert found == level
    assert reason in reasons


@pytest.mark.parametrize(("sigma", "cure"), [(0.5, "Run sinsgps check"), (9.0, "Go by the sigmas")])
def test_an_error_that_the_sigmas_admit_is_not_blamed_on_the_settings(log, sigma, cure):
    findings = judge(Comparison(log, {"decomposed": off_truth(log, alt=20.0, sigma=sigma)})).findings
    assert next(each for each in findings if each.text == "Our height is wrong.").cure.startswith(cure)


@pytest.mark.parametrize("kind", ["onboard", "unstated", None])
def test_only_the_truth_can_show_that_a_good_trajectory_is_accurate(log, kind):
    other = replace(log, reference_kind=kind) if kind else replace(log, reference=None)
    result = judge(Comparison(other, {"decomposed": off_truth(log)}))
    assert (result.level, result.leading) == ("good", [])
    assert "as far as the log" in result.headline


@pytest.mark.parametrize(("until", "level"), [(3.0, "good"), (60.0, "bad")])
def test_disagreement_with_an_autopilot_is_bad_only_if_it_lasts(log, until, level):
    onboard = replace(log, reference_kind="onboard")
    assert verdict(onboard, off_truth(log, yaw=lambda t: 120.0 * (t < until)))[0] == level


def test_wrong_units_are_bad_even_without_a_reference(log):
    level, reasons = verdict(replace(imu_scaled(log, accel=1 / 9.81), reference=None), off_truth(log))
    assert level == "bad"
    assert "imu.accel_unit: g" in reasons


def test_false_claim_of_heading_is_not_hidden_by_a_slower_filter(log):
    rash = off_truth(log, aligned_from=2.0, yaw=lambda t: np.where(t < 19.0, 90.0, 0.0))
    assert verdict(log, rash, off_truth(log, aligned_from=20.0))[0] == "bad"


@pytest.mark.parametrize(("rejected", "level"), [(1, "good"), (10, "care"), (30, "bad")])
def test_level_follows_the_share_of_rejected_fixes(log, rejected, level):
    trajectory = off_truth(log)
    for k in range(100):
        trajectory.innovations.append((0.5 * k, 0, 0.0, 0.0, 1.0, 1.0, 0.5, k >= rejected))
    assert verdict(log, trajectory)[0] == level


@pytest.mark.parametrize(
    ("status", "level"),
    [
        ({"faults": 1, "restarts": 1}, "bad"),
        ({"restarts": 1}, "care"),
        ({"aids": {"position": AidStatus(resets=1)}}, "care"),
    ],
)
def test_faults_restarts_and_resets_are_never_passed_over(log, status, level):
    trajectory = off_truth(log)
    trajectory.status = replace(trajectory.status, **status)
    assert verdict(log, trajectory)[0] == level


def test_absurd_values_in_the_log_do_not_sway_the_verdict(log):
    def stray_stamp(aids):
        aids[40, 2] = 1e15

    def holes(reference):
        reference[5], reference[9, 1:] = math.nan, math.inf
        return reference[::-1]

    assert verdict(edited(edited(log, "aids", stray_stamp), "reference", holes), off_truth(log)) == ("good", "")


def test_a_long_gps_outage_calls_for_care_and_reader_warnings_are_told():
    log = flight(outages=((20.0, 25.0),))
    log.warnings.append("imu.csv: cut short")
    level, reasons = verdict(log, off_truth(log))
    assert level == "care"
    assert "no usable GPS for 26.0 s" in reasons
    assert "imu.csv: cut short" in reasons
