#!/usr/bin/env python3
"""Makes docs/images/spoofing.png and report.png, both from the demo's flight.

The second needs Chromium. Run it in .venv.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sinsgps_ros import Settings, navigate
from sinsgps_ros.review.compare.measures import Comparison
from sinsgps_ros.review.compare.runs import run_filters
from sinsgps_ros.review.report.figures.refusal import attack
from sinsgps_ros.review.report.figures.style import png
from sinsgps_ros.review.report.page import write_report
from sinsgps_ros.simulation.showcase import demo_flight
from sinsgps_ros.simulation.simulator import simulate

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
SPOOFING_PICTURE = PICTURE.with_name("spoofing.png")
SIZE = "1760,620"
# The top of the page as it is, with the track moved up beside it.
LAYOUT = """<style>
body { margin: 0; width: 860px; }
#verdict ~ :not(#figure-2-track), figcaption { display: none; }
#figure-2-track { position: absolute; top: 40px; left: 900px; width: 850px; margin: 0; }
</style>"""


def spoofing_picture() -> None:
    scenario, _ = demo_flight()
    log, (spoofer,) = simulate(scenario), scenario.attacks
    choices = {"sinsgps": {}, "gps.if_false: warn": {"gps.if_false": "warn"}}
    trajectories = {label: navigate(log, Settings().updated(changes)) for label, changes in choices.items()}
    SPOOFING_PICTURE.write_bytes(png(attack(Comparison(log, trajectories), spoofer.start, spoofer.seconds)))
    print(SPOOFING_PICTURE)


def report_picture() -> None:
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("report_picture: needs chromium on PATH")
    with tempfile.TemporaryDirectory() as folder:
        log = simulate(demo_flight()[0])
        page = write_report(Path(folder), log, run_filters(log, Settings()))
        page.write_text(page.read_text(encoding="utf-8").replace("</head>", f"{LAYOUT}</head>"), encoding="utf-8")
        flags = ["--headless", "--hide-scrollbars", "--disable-background-networking", "--disable-component-update"]
        flags += [f"--user-data-dir={folder}/browser", f"--window-size={SIZE}", f"--screenshot={PICTURE}"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        PICTURE.parent.mkdir(exist_ok=True)
        subprocess.run([browser, *flags, page.as_uri()], check=True, capture_output=True)
    print(PICTURE)


if __name__ == "__main__":
    spoofing_picture()
    report_picture()
