"""The commands, flags and files of release 1.0 keep working. `play` is with the nodes."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from release_1_0 import COLUMNS, CONFIGURED, FORMAT1
from rosbags.highlevel import AnyReader

from sinsgps_ros import __version__, read_config

INPUT = "--config --imu-topic --fix-topic --velocity-topic"
FLAGS = {
    "run": f"{INPUT} --out --filter --smooth --report --export",
    "check": f"{INPUT} --write-config",
    "compare": f"{INPUT} --out --outage",
    "simulate": "--out --format --vehicle --seed --duration --in-flight --wind --lag --outage --imu-rate --gps-rate",
    "play": f"{INPUT} --rate --subscribers --namespace",
}
BAG = [FORMAT1 / "sensor_bag", "--config", FORMAT1 / "config.yaml"]
BAG += ["--imu-topic=/imu/data", "--fix-topic=/gps/fix", "--velocity-topic=/gps/vel"]


@pytest.fixture(scope="module")
def succeed(sinsgps):
    def run(*arguments):
        done = sinsgps(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def result(succeed, tmp_path_factory):
    """The run that wrote format1/result, made again."""
    out = tmp_path_factory.mktemp("result")
    succeed("run", FORMAT1 / "short", "--out", out, *(f"--export={name}" for name in ("bag", "tum", "kml", "geojson")))
    return out


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def header(path):
    return path.read_text().splitlines()[0].split(",")


def keys(value, path=""):
    """The path and type of everything in a JSON value."""
    found = {(path, type(value).__name__)}
    if isinstance(value, dict):
        return found.union(*(keys(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return found.union(*(keys(item, f"{path}[]") for item in value))
    return found


def contents(bag):
    """The topic, type and frames of each message."""
    found = set()
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            for part in getattr(message, "transforms", [message]):
                frame = part.header.frame_id if hasattr(part, "header") else ""
                found.add((connection.topic, connection.msgtype, frame, getattr(part, "child_frame_id", "")))
    return found


def test_the_program_tells_its_version_and_commands(succeed):
    assert __version__ in succeed("--version")
    assert set(FLAGS) <= set(succeed("--help").split())


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_still_lists_its_flags(succeed, command):
    assert {"--help", *FLAGS[command].split()} <= set(re.findall(r"--[\w-]+", succeed(command, "-h")))


def test_bad_input_and_bad_usage_keep_their_exit_statuses(sinsgps, tmp_path):
    done = sinsgps("run", tmp_path / "missing", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr[:15]) == (1, "sinsgps: error:")
    assert sinsgps("run", FORMAT1 / "short").returncode == 2


def test_the_trajectory_starts_with_the_same_columns(result):
    assert header(result / "trajectory.csv")[: len(COLUMNS)] == COLUMNS
    old, new = (np.loadtxt(f / "trajectory.csv", delimiter=",", skiprows=1) for f in (FORMAT1 / "result", result))
    assert new[:, :3] == pytest.approx(old[:, :3], abs=1e-3)


def test_the_summary_keeps_every_key_and_its_type(result):
    old, new = read_json(FORMAT1 / "result/summary.json"), read_json(result / "summary.json")
    old["warnings"] = []  # which doubts arise may change
    assert new["format"] == 1
    assert keys(old) <= keys(new)
    assert set(old["outputs"]) <= set(new["outputs"])


def test_the_exported_bag_keeps_its_topics_types_and_frames(result):
    old = contents(FORMAT1 / "result/trajectory_bag")
    assert {topic for topic, *_ in old} == {"/tf", "/sinsgps/odom", "/sinsgps/fix", "/sinsgps/path", "/sinsgps/datum"}
    assert old <= contents(result / "trajectory_bag")


def test_a_bag_that_the_release_exported_opens_and_is_told_to_lack_an_imu(sinsgps):
    done = sinsgps("check", FORMAT1 / "result/trajectory_bag")
    assert done.returncode == 1
    assert "/sinsgps/odom" in done.stderr


def test_the_other_exports_keep_their_layout(result):
    folders = FORMAT1 / "result", result
    old, new = (np.loadtxt(folder / "trajectory.tum") for folder in folders)
    assert old.shape == new.shape
    old, new = (keys(read_json(folder / "trajectory.geojson")) for folder in folders)
    assert old <= new
    old, new = ({item.tag for item in ElementTree.parse(folder / "trajectory.kml").iter()} for folder in folders)
    assert old <= new


def test_run_smooths_and_reports_on_a_bag_with_a_config(succeed, tmp_path):
    succeed("run", *BAG, "--out", tmp_path, "--filter", "decomposed", "--smooth", "--report")
    summary = read_json(tmp_path / "summary.json")
    assert (summary["smoothed"], summary["counts"]["rows"], summary["settings"]["gps.lag"]) == (True, 80, 0.05)
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize("name", ["paper", "ekf"])
def test_run_puts_each_of_several_inputs_in_its_own_folder(succeed, tmp_path, name):
    succeed("run", FORMAT1 / "short", FORMAT1 / "recording", "--out", tmp_path, "--filter", name)
    assert [read_json(tmp_path / log / "summary.json")["filter"] for log in ("short", "recording")] == [name, name]


def test_check_writes_the_settings_in_force(succeed, tmp_path):
    succeed("check", *BAG, "--write-config", tmp_path / "cured.yaml")
    assert CONFIGURED.items() <= read_config(tmp_path / "cured.yaml").as_dict().items()


def test_compare_writes_its_report_and_figures(succeed, tmp_path):
    table = succeed("compare", *BAG, "--outage", "1.5:1", "--out", tmp_path)
    assert {"decomposed", "paper", "ekf"} <= set(table.split())
    figures = ["2-track", "3-attitude", "4-heading", "5-position", "6-velocity"]
    written = {path.name for path in tmp_path.iterdir()}
    assert {"report.html", *(f"figure-{name}.png" for name in figures)} <= written


def test_simulate_takes_every_flag_and_keeps_the_layout_of_a_recording(succeed, tmp_path):
    flags = "--format csv --vehicle multirotor --seed 4 --duration 6 --in-flight --wind 3 --lag 0.2"
    succeed("simulate", "--out", tmp_path, *f"{flags} --outage 1:1 --outage 3:1 --imu-rate 20 --gps-rate 2".split())
    for name in ("imu.csv", "gnss.csv", "reference.csv"):
        old = header(FORMAT1 / "recording" / name)
        assert header(tmp_path / name)[: len(old)] == old
    given = {"format": "csv", "vehicle": "multirotor", "seed": 4, "duration": 6, "in_flight": True, "wind": 3}
    given |= {"lag": 0.2, "outages": [[1, 1], [3, 1]], "imu_rate": 20, "gps_rate": 2}
    assert given.items() <= read_json(tmp_path / "simulation.json").items()


def test_a_simulated_bag_keeps_its_topics_types_and_frames(succeed, tmp_path):
    succeed("simulate", "--out", tmp_path, "--format", "bag", "--vehicle", "fixed-wing", "--duration", 2)
    assert contents(FORMAT1 / "sensor_bag") <= contents(tmp_path)
