"""The report as a browser shows it, and its figures."""

import html
import json
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from known_answers import edited, flight, off_truth

from sinsgps_ros.core.records.state import Notice
from sinsgps_ros.logs.log import Remark
from sinsgps_ros.offline.navigate import navigate
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.report.figures import flight as figures
from sinsgps_ros.review.report.figures.style import line, panels
from sinsgps_ros.review.report.page import write_report
from sinsgps_ros.settings import Settings

MARKUP = '</title><b class="stray">&amp; $x^$ {{ 1 }}</b>'
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe src="report.html" width="420" height="800" onload="
  const page = this.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  document.querySelector('pre').textContent = JSON.stringify({
    title: page.title,
    text: (all('details').forEach((details) => details.open = true), page.body.innerText),
    headings: all('h2').map((heading) => heading.textContent),
    pictures: Object.fromEntries(all('figure').map((figure) => [figure.id, figure.firstChild.naturalWidth])),
    stray: all('.stray, script').length,
    links: all('[src], [href]').map((element) => (element.src || element.href).slice(0, 5)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What Chromium makes of the report on a flight with a false fix, an outage, no reference and markup for names."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("needs chromium on PATH")

    def false_fix(aids):
        aids[(aids[:, 1] == 0) & (aids[:, 2] == 1.7e9 + 30), 3] += 1e-4

    log = edited(flight(duration=180.0, start_time=1.7e9, outages=((40.0, 12.0),)), "aids", false_fix)
    log = replace(log, name=MARKUP, reference=None, warnings=[MARKUP], dropped={MARKUP: 1}, height_datum=MARKUP)
    remarks = [Remark(1.7e9 + 5, kind, MARKUP) for kind in ("mode", "arming", "message")]
    log = replace(log, utc_offset=0.0, remarks=remarks, gps_quality=np.array([[1.7e9 + 9, 12, 0.8]]))
    trajectory = navigate(log, Settings().updated({"topics.imu": MARKUP}))
    trajectory.notices.append(Notice(1.7e9, "info", "start", MARKUP))
    folder = tmp_path_factory.mktemp("page")
    write_report(folder, log, {"decomposed": trajectory})
    (folder / "probe.html").write_text(PROBE, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files", "--dump-dom"]
    flags += [f"--user-data-dir={folder / 'profile'}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    command = [browser, *flags, (folder / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom)[1]))


def test_page_opens_with_the_verdict_and_the_table_then_the_figures(seen):
    assert seen["headings"][:-1] == [
        "Use this trajectory with care.",
        "Innovations, which are not errors",
        *("Time line", "Track and height", "Attitude", "Velocity", "Vibration", "GPS quality", "Aids"),
        *("Wind and airframe", "What if GPS had failed on this flight?"),
        *("Innovations", "Biases and lag", "Rejected measurements"),
    ]


def test_every_picture_shows_with_nothing_fetched(seen):
    health = {"modes", "vibration", "vibration_spectrum", "gps_quality"}
    assert set(seen["pictures"]) == {
        *figures.PAPER_FIGURES,
        *health,
        "air",
        "what-if",
        "innovations",
        "biases",
        "gates",
    }
    assert min(seen["pictures"].values()) > 1000
    assert set(seen["links"]) == {"data:"}


def test_text_from_the_log_stays_text(seen):
    assert seen["stray"] == 0
    assert seen["title"].startswith(MARKUP)
    assert seen["text"].count(MARKUP) == 10  # heading, warning, notice, three remarks, input, dropped, datum, setting


def test_rejected_fix_and_outage_are_listed_by_time_in_the_log(seen):
    assert re.search(r"\b1700000030\.0\s+22:13:50\s+rejected\s+position measurements: 1\n", seen["text"])
    assert re.search(r"\b1700000039\.0\s+22:13:59\s+13\.0\s+log\s+no GPS fix", seen["text"])
    assert "2023-11-14" in seen["text"]


def test_page_fits_a_phone(seen):
    assert seen["overflow"] == 0


def test_report_copes_with_what_nodes_publish_and_a_partial_reference(tmp_path):
    def attitude_only(reference):
        reference[:, 1:7] = math.nan

    log = flight(duration=10.0)
    trajectory = off_truth(log, sigma=math.nan, roll=1.25)
    path = write_report(tmp_path, edited(log, "reference", attitude_only), {"paper": trajectory})
    page = path.read_text(encoding="utf-8")
    assert list(tmp_path.iterdir()) == [tmp_path / "report.html"]
    assert re.findall('<figure id="([^f].*?)"', page) == [
        "vibration",
        "vibration_spectrum",
        "gps_quality",
        "errors-paper",
    ]
    assert "<td>1.25</td>" in page
    assert "came without the filter" in page
    assert not re.search(r"\bnan\b", re.sub('src=".*?"', "", page))


def test_track_has_no_seam_at_the_date_line_and_ignores_a_wild_fix():
    def wild_fix(aids):
        aids[np.flatnonzero(aids[:, 1] == 0)[20], 3] += 0.1

    crossing = edited(flight(lon=180.0 - flight(lon=0.0).reference["lon"].mean()), "aids", wild_fix)
    assert np.ptp(crossing.reference["lon"]) > 359
    panel = figures.track(Comparison(crossing, {"decomposed": off_truth(crossing)})).axes[0]
    furthest = 60 * 55  # seconds times the top speed
    assert np.abs(panel.lines[0].get_xdata()).max() < furthest
    assert np.abs([panel.get_xlim(), panel.get_ylim()]).max() < 2 * furthest


def test_long_line_is_thinned_but_keeps_its_spikes_and_holes():
    t = np.concatenate([np.arange(500_000), 600_000 + np.arange(500_000)]) / 100
    values = np.sin(t)
    values[[123_457, 876_543]] = 50.0, -70.0
    _, (panel,) = panels(1, 1, 2.0)
    line(panel, t, values)
    drawn = panel.lines[0].get_ydata()
    assert len(drawn) < 5000
    assert (np.nanmax(drawn), np.nanmin(drawn), np.isnan(drawn).sum()) == (50, -70, 1)
