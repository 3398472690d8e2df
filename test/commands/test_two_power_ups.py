"""Two flights in one recording, each from t = 0, through every command."""

import json

import numpy as np
import pytest
from command_files import at, offsets, table

from sinsgps_ros import navigate, read_log
from sinsgps_ros.review.compare.measures import Comparison


@pytest.fixture(scope="module")
def flights(simulated):
    return [simulated("--duration", seconds, "--seed", seed) for seconds, seed in ((60, 1), (80, 2))]


@pytest.fixture(scope="module")
def joined(flights, tmp_path_factory):
    folder = tmp_path_factory.mktemp("joined")
    for file in flights[0].glob("*.csv"):
        (folder / file.name).write_text(file.read_text() + (flights[1] / file.name).read_text().partition("\n")[2])
    (folder / "case.json").write_text('{"reference": "truth"}')
    return folder


@pytest.mark.parametrize("options", [(), ("--smooth",)], ids=["forward", "smoothed"])
def test_each_is_navigated_as_if_it_were_alone(command, flights, joined, tmp_path, options):
    done = command("run", joined, "--out", tmp_path / "both", *options)
    assert (done.status, done.err.count("warning"), "2 power-ups" in done.err) == (0, 1, True)
    both = table(tmp_path / "both" / "trajectory.csv")
    power_ups = json.loads((tmp_path / "both" / "summary.json").read_text())["input"]["power_ups"]
    assert [each["shift"] for each in power_ups] == [0, 70]
    assert (np.diff(both["t"]) > 0).all()
    for flight, shift in zip(flights, (0, 70)):
        command("run", flight, "--out", tmp_path / "alone", *options)
        alone = table(tmp_path / "alone" / "trajectory.csv")
        alone = alone[alone["t"] > 30]
        assert np.abs(offsets(at(both, alone["t"] + shift), alone)).max() < 0.5


def test_check_names_them_and_advises_no_clock_offset(command, joined):
    out = command("check", joined).out
    assert "2 power-ups" in out
    assert [text for text in ("time_offset", "gaps: ", "run back", "lost again") if text in out] == []
    assert "Problems: 0" in out


def test_the_report_takes_the_pause_for_no_outage(command, joined, tmp_path):
    assert command("run", joined, "--out", tmp_path, "--report", "--export", "bag").status == 0
    page = (tmp_path / "report.html").read_text()
    assert "2 power-ups" in page
    assert [text for text in ("GPS outages:", "lost again") if text in page] == []


def test_errors_count_only_once_each_has_found_its_heading(joined):
    log = read_log(joined)
    yaw = Comparison(log, {"decomposed": navigate(log)}).runs[0].errors[-1]
    assert np.abs(yaw.since(70).value).max() < 15
