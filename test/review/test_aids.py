"""`check`, `compare` and the report on further aids, and on a log without GPS."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from known_answers import edited, flight
from pytest import approx

from sinsgps_ros import Settings, navigate
from sinsgps_ros.cli import cli
from sinsgps_ros.core.records.samples import Fix, OdometerPose, OpticalFlow, Range, SecondVelocity, Velocity
from sinsgps_ros.logs.log import AID_TYPES
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.review.aids import aid_table
from sinsgps_ros.review.check.diagnosis import cure_inputs, try_navigating
from sinsgps_ros.simulation.simulator import Flow, Odometer, PositionFixes, Rangefinder, SecondGps, Wheels


def checked(folder, log):
    write_recording(folder, log)
    return try_navigating(cure_inputs(folder, Settings()), Settings(), lambda _: None).lines


def command(*arguments):
    done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def drive(**aids):
    return flight(vehicle="ground", duration=120.0, gps_rate=5.0, **aids)


def test_each_aid_has_its_row_with_its_rate_and_what_was_learned(tmp_path):
    aids = {"odometer": Odometer(rate=20.0, scale=1.08), "flow": Flow(), "rangefinder": Rangefinder()}
    aids |= {"position_fixes": PositionFixes(interval=20.0), "second_gps": SecondGps(rate=2.0)}
    log = flight(vehicle="multirotor", duration=120.0, gps_rate=5.0, **aids)
    rates = {"GPS 2 fixes": "2.0 Hz", "Position fixes": "one in 20 s", "Odometry": "20.0 Hz", "Optical flow": "10.0 Hz"}
    rows = {row[0]: row for row in aid_table(log, navigate(log).status).rows}
    lines = {line.topic: line for line in checked(tmp_path, log)}
    for title, rate in (rates | {"Rangefinder": "10.0 Hz"}).items():
        assert (rows[title][2], lines[title].level, rate in lines[title].text) == (rate, "ok", True)
    for text in (rows["Odometry"][-1], lines["Odometry"].text):
        assert float(re.search(r"scale (\S+) ±", text)[1]) == approx(1.08, abs=0.03)


@pytest.mark.parametrize(
    ("aids", "mistake", "cure"),
    [
        ({"wheels": Wheels(scale=3.6)}, r"scale of 3\.[56]", "in m/s"),
        ({"wheels": Wheels(scale=-1.0)}, "wrong sign", "positive forwards"),
    ],
    ids=["km/h", "backwards"],
)
def test_check_names_a_mistake_in_scale_sign_or_axes_and_its_cure(tmp_path, aids, mistake, cure):
    problems = [line.text for line in checked(tmp_path, drive(**aids)) if line.level == "problem"]
    assert [text for text in problems if re.search(mistake, text) and cure in text]


@pytest.mark.parametrize(
    ("aids", "kind", "change", "told"),
    [
        ({"odometer": Odometer()}, OdometerPose, np.diag([1, -1, -1, 1, 1, -1, -1]), "odometer has one axis reversed"),
        ({"flow": Flow(), "rangefinder": Rangefinder()}, OpticalFlow, -np.eye(2), "optical flow has the wrong sign"),
        ({"rangefinder": Rangefinder()}, Range, [[1 / 0.3048]], r"rangefinder's distance changes 3\.[1-5]"),
        ({"second_gps": SecondGps()}, SecondVelocity, [[0, 1], [1, 0]], "second GPS .* north and east swapped"),
    ],
    ids=["z up", "flow reversed", "feet", "east first"],
)
def test_check_names_one_problem_for_one_mistake_in_flight(tmp_path, aids, kind, change, told):
    def spoil(rows):
        chosen, columns = rows[:, 1] == AID_TYPES.index(kind), slice(3, 3 + len(change))
        rows[chosen, columns] = rows[chosen, columns] @ np.array(change)

    log = edited(flight(vehicle="multirotor", duration=120.0, gps_rate=5.0, **aids), "aids", spoil)
    (problem,) = (line.text for line in checked(tmp_path, log) if line.level == "problem")
    assert re.search(told, problem)


@pytest.fixture(scope="module")
def no_gps():
    log = flight(
        vehicle="ground", duration=40.0, wheels=Wheels(), position_fixes=PositionFixes(interval=5.0, noise=2.0)
    )
    gps = [AID_TYPES.index(Fix), AID_TYPES.index(Velocity)]
    return replace(edited(log, "aids", lambda aids: aids[~np.isin(aids[:, 1], gps)]), reference=None)


def test_check_compare_and_the_report_need_no_gps(tmp_path, no_gps):
    write_recording(tmp_path / "drive", no_gps)
    said = command("check", tmp_path / "drive")
    assert "Problems: 0" in said and "The log has no GPS" in said
    assert [topic for topic in ("GPS lag", "GPS refused", "Clocks", "no height") if topic in said] == []
    assert "only the filter decomposed" in command("compare", tmp_path / "drive", "--out", tmp_path / "out")
    page = html.unescape(re.sub('src=".*?"', "", (tmp_path / "out" / "report.html").read_text(encoding="utf-8")))
    assert "The log has no GPS" in page and "<td>Wheel speed</td>" in page
    assert not re.search(r"\bnan\b", page)


def test_check_names_the_cure_for_a_log_with_no_start(tmp_path, no_gps):
    (line,) = (each for each in checked(tmp_path, edited(no_gps, "aids", lambda a: a[:0])) if each.level == "problem")
    assert "start.latitude" in line.text


def test_check_and_compare_take_the_gps_from_another_file(tmp_path, monkeypatch):
    monkeypatch.setattr("sinsgps_ros.review.report.page.write_report", lambda *_, **__: None)  # drawing is slow
    write_recording(tmp_path / "flight", flight(duration=12.0, gps_rate=2.0))
    gps = (tmp_path / "flight" / "gnss.csv").rename(tmp_path / "receiver.csv")
    assert re.search(r"GPS fixes +24 at 2\.0 Hz", command("check", tmp_path / "flight", "--gps", gps))
    assert "ekf" in command("compare", tmp_path / "flight", "--gps", gps, "--out", tmp_path / "out")
