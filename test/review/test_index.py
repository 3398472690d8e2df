"""A batch's index."""

import csv
import re
from dataclasses import replace

import pytest
from known_answers import flight, off_truth

from sinsgps_ros.review.report.index import entry, failed_entry, write_index
from sinsgps_ros.review.verdict.judge import verdict_on

NAME = '=1+1 <b>#a&"b"'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    log, folder = replace(flight(duration=75.0, start_time=100.0), utc_offset=1.7e9), tmp_path_factory.mktemp("batch")
    errors = {NAME: {}, "tilted": {"roll": 4.0, "sigma": 2.0}, "lost": {"yaw": 90.0, "sigma": 2.0}}
    entries = [entry(name, log, verdict_on(log, off_truth(log, **error))) for name, error in errors.items()]
    write_index(folder, [*entries, failed_entry("empty", "\t@SUM(A1)\n<i>is empty")], reports=True)
    return folder


def test_the_table_has_the_worst_first_and_no_formula(folder):
    with (folder / "index.csv").open(encoding="utf-8", newline="") as file:
        assert [list(row.values())[:5] for row in csv.DictReader(file)] == [
            ["empty", "", "", "failed", "'@SUM(A1) <i>is empty"],
            ["lost", "2023-11-14 22:15:00", "75.0", "bad", "Our yaw is wrong."],
            ["tilted", "2023-11-14 22:15:00", "75.0", "care", "Our tilt is wrong."],
            [f"'{NAME}", "2023-11-14 22:15:00", "75.0", "good", ""],
        ]


def test_the_page_links_to_each_report_and_keeps_names_as_text(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    links = ["lost", "tilted", "%3D1%2B1%20%3Cb%3E%23a%26%22b%22"]
    assert re.findall('<a href="./(.*?)/report.html"', page) == links
    assert "<b>" not in page and "<i>" not in page
    assert page.count("<td>1:15</td>") == 3


def test_the_page_has_the_further_leading_findings(folder):
    assert "Also: The sigmas understate the error." in (folder / "index.html").read_text(encoding="utf-8")
