"""`sinsgps run --save-state` and `--load-state`."""

import json
import os
import shutil

import numpy as np
import pytest
from command_files import at, contents, offsets, table

from sinsgps_ros import SavedState


def part(flight, folder, start, end, gps=True):
    folder.mkdir()
    for name in ("imu.csv", "gnss.csv")[: 1 + gps]:
        header, *rows = (flight / name).read_text().splitlines()
        (folder / name).write_text("\n".join([header, *(r for r in rows if start <= float(r.split(",")[0]) < end), ""]))
    return folder


@pytest.fixture(scope="module")
def flight(simulated):
    return simulated("--duration", 70, "--odometry")


@pytest.fixture(scope="module")
def short(flight):
    return part(flight, flight.parent / "short", 0, 3)


@pytest.fixture(scope="module")
def state(command, flight):
    path = flight.parent / "new folder" / "state.json"
    first = part(flight, flight.parent / "first", 0, 60)
    assert command("run", first, "--out", flight.parent / "out", "--save-state", path).status == 0
    return path


def test_a_log_without_gps_goes_on_from_the_state_and_renews_it(command, flight, state, tmp_path):
    both = shutil.copy(state, tmp_path)
    rest = part(flight, tmp_path / "rest", 60, 70, gps=False)
    done = command("run", rest, "--out", tmp_path / "out", "--load-state", both, "--save-state", both)
    assert (done.status, "navigation went on from it" in done.out, ": saved" in done.out) == (0, True, True), done.err
    truth = table(flight / "reference.csv")[-80:-5]
    assert np.abs(offsets(at(table(tmp_path / "out" / "trajectory.csv"), truth["t"]), truth)).max() < 30.0
    assert (SavedState.load(state).t, SavedState.load(both).t) == pytest.approx((60, 70), abs=1.1)


def test_an_old_state_is_said_to_give_calibration_alone(command, short, state, tmp_path):
    assert "it gave calibration alone" in command("run", short, "--out", tmp_path, "--load-state", state).out


def test_a_filter_that_uses_no_state_is_not_said_to(command, flight, state, tmp_path):
    rest = part(flight, tmp_path / "rest", 60, 70)
    done = command("run", rest, "--out", tmp_path / "out", "--load-state", state, "--filter", "ekf")
    assert (done.status, str(state) in done.out) == (0, False)


def test_a_log_without_gps_names_the_state_that_is_missing_and_itself_once(command, flight, tmp_path):
    log = part(flight, tmp_path / "jammed", 60, 62, gps=False)
    error = command("run", log, "--out", tmp_path / "out", "--load-state", tmp_path / "typo.json").err
    assert ("typo.json: cannot read" in error, error.count("jammed:")) == (True, 1)


@pytest.mark.parametrize("damage", ["missing", "cut", "empty", "binary"])
def test_a_damaged_state_gives_a_warning_and_a_cold_start(command, short, state, tmp_path, damage):
    path = tmp_path / "state.json"
    if damage != "missing":
        path.write_bytes({"cut": state.read_bytes()[:500], "empty": b"", "binary": bytes(range(256))}[damage])
    command("run", short, "--out", tmp_path / "cold")
    done = command("run", short, "--out", tmp_path / "out", "--load-state", path, "--save-state", path)
    (warning,) = [
        text for text in json.loads((tmp_path / "out/summary.json").read_text())["warnings"] if "cold" in text
    ]
    assert (done.status, warning in done.err, warning.startswith(str(path))) == (0, True, True)
    assert (tmp_path / "out/trajectory.csv").read_bytes() == (tmp_path / "cold/trajectory.csv").read_bytes()
    assert SavedState.load(path).t > 1.0


@pytest.mark.parametrize("target", ["log/imu.csv", "config.yaml", "link", "out/summary.json", "out", "log", "pipe"])
def test_the_state_replaces_no_input_no_result_and_nothing_but_a_file(command, short, tmp_path, target):
    shutil.copytree(short, tmp_path / "log")
    (tmp_path / "config.yaml").write_text("filter: decomposed\n")
    (tmp_path / "link").symlink_to(tmp_path / "log" / "gnss.csv")
    os.mkfifo(tmp_path / "pipe")
    before = contents(tmp_path)
    options = "--out", tmp_path / "out", "--config", tmp_path / "config.yaml", "--save-state", tmp_path / target
    done = command("run", tmp_path / "log", *options)
    assert (done.status, "choose another" in done.err) == (1, True)
    assert contents(tmp_path) == before


def test_no_result_replaces_the_loaded_state(command, short, state, tmp_path):
    path = shutil.copy(state, tmp_path / "summary.json")
    assert "would replace the input" in command("run", short, "--out", tmp_path, "--load-state", path).err
    assert path.read_bytes() == state.read_bytes()


def test_a_batch_may_load_a_state_but_not_save_one(command, sinsgps, flight, state, tmp_path):
    logs = [part(flight, tmp_path / name, 60, 63, gps=False) for name in "ab"]
    done = command("run", *logs, "--out", tmp_path / "out", "--save-state", tmp_path / "state.json")
    assert (done.status, "--save-state belongs to one log" in done.err) == (1, True)
    assert sinsgps("run", *logs, "--out", tmp_path / "out", "--load-state", state).returncode == 0
    assert len(list(tmp_path.glob("out/*/trajectory.csv"))) == 2


def test_the_summary_tells_what_was_learned_of_an_aid(command, flight, tmp_path):
    command("run", flight, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    scale, counts = summary["calibration"]["odometer scale"], summary["counts"]["aids"]["odometry"]
    assert scale["value"] == pytest.approx(1.05, abs=0.01)  # the simulator's
    assert 0.0 < scale["std"] < 0.02
    assert (counts["fused"] > 20, counts["trust"]) == (True, "used")
