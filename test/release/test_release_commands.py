"""The commands, flags and files of each release keep working. `play` is with the nodes."""

import json
import re
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
import release_1_0
from rosbags.highlevel import AnyReader

from sinsgps_ros import __version__, read_config


@pytest.fixture(scope="module")
def succeed(sinsgps):
    def run(*arguments):
        done = sinsgps(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def help_of(succeed):
    return cache(lambda command: succeed(command, "-h"))


@pytest.fixture(scope="module")
def result(release, succeed, tmp_path_factory):
    """The run that wrote the release's stored result, made again."""
    out = tmp_path_factory.mktemp("result")
    exports = (f"--export={name}" for name in ("bag", "tum", "kml", "geojson"))
    succeed("run", release.STORED / "short", "--out", out, *exports)
    return out


def configured_bag(release):
    topics = "--imu-topic=/imu/data", "--fix-topic=/gps/fix", "--velocity-topic=/gps/vel"
    return release.STORED / "sensor_bag", "--config", release.STORED / "config.yaml", *topics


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
    assert set(release_1_0.FLAGS) <= set(succeed("--help").split())


@pytest.mark.parametrize("command", release_1_0.FLAGS)
def test_each_command_still_lists_its_flags(release, help_of, command):
    assert {"--help", *release.FLAGS[command].split()} <= set(re.findall(r"--[\w-]+", help_of(command)))


def test_simulate_still_lists_every_vehicle(release, help_of):
    assert set(release.VEHICLES) <= set(re.findall(r"[\w-]+", help_of("simulate")))


def test_bad_input_and_bad_usage_keep_their_exit_statuses(sinsgps, tmp_path):
    done = sinsgps("run", tmp_path / "missing", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr[:15]) == (1, "sinsgps: error:")
    assert sinsgps("run", release_1_0.STORED / "short").returncode == 2


def test_the_trajectory_starts_with_the_same_columns(release, result):
    assert header(result / "trajectory.csv")[: len(release.COLUMNS)] == release.COLUMNS
    folders = release.STORED / "result", result
    old, new = (np.loadtxt(folder / "trajectory.csv", delimiter=",", skiprows=1) for folder in folders)
    assert new[:, :3] == pytest.approx(old[:, :3], abs=1e-3)


def test_the_summary_keeps_every_key_and_its_type(release, result):
    old, new = read_json(release.STORED / "result/summary.json"), read_json(result / "summary.json")
    old["warnings"] = []  # which doubts arise may change
    assert new["format"] == 1
    assert keys(old) <= keys(new)
    assert set(old["outputs"]) <= set(new["outputs"])


def test_the_exported_bag_keeps_its_topics_types_and_frames(release, result):
    old = contents(release.STORED / "result/trajectory_bag")
    assert {topic for topic, *_ in old} == {"/tf", "/sinsgps/odom", "/sinsgps/fix", "/sinsgps/path", "/sinsgps/datum"}
    assert old <= contents(result / "trajectory_bag")


def test_a_bag_that_the_release_exported_opens_and_is_told_to_lack_an_imu(release, sinsgps):
    done = sinsgps("check", release.STORED / "result/trajectory_bag")
    assert done.returncode == 1
    assert "/sinsgps/odom" in done.stderr


def test_the_other_exports_keep_their_layout(release, result):
    folders = release.STORED / "result", result
    old, new = (np.loadtxt(folder / "trajectory.tum") for folder in folders)
    assert old.shape == new.shape
    old, new = (keys(read_json(folder / "trajectory.geojson")) for folder in folders)
    assert old <= new
    old, new = ({item.tag for item in ElementTree.parse(folder / "trajectory.kml").iter()} for folder in folders)
    assert old <= new


@pytest.fixture(scope="module")
def summaries(release, succeed, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    succeed("run", *(release.STORED / log for log in release.SAMPLES), "--out", out)
    return {log: read_json(out / log / "summary.json") for log in release.SAMPLES}


@pytest.mark.parametrize("log", release_1_0.SAMPLES)
def test_every_sample_of_a_stored_log_is_read(release, summaries, log):
    counts = summaries[log]["counts"]
    assert release.SAMPLES[log].items() <= counts["samples"].items()
    assert (counts["rows"], counts["dropped"]) == (release.SAMPLES[log]["imu"], {})
    assert summaries[log]["input"]["reference"] == "truth"


def test_each_sensor_of_a_stored_recording_agrees_with_the_solution(release, summaries):
    """One that was read in other units or axes would be rejected, or never used."""
    aid_of = {"fix": "position", "magneticfield": "compass"}
    for kind in release.SAMPLES["recording"].keys() - {"imu"}:
        aid = summaries["recording"]["counts"]["aids"][aid_of.get(kind, kind)]
        assert aid["fused"] > 10 * aid["rejected"], kind


def test_run_smooths_and_reports_on_a_bag_with_a_config(succeed, tmp_path):
    succeed("run", *configured_bag(release_1_0), "--out", tmp_path, "--filter", "decomposed", "--smooth", "--report")
    summary = read_json(tmp_path / "summary.json")
    assert (summary["smoothed"], summary["counts"]["rows"], summary["settings"]["gps.lag"]) == (True, 80, 0.05)
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize("name", ["paper", "ekf"])
def test_run_puts_each_of_several_inputs_in_its_own_folder(succeed, tmp_path, name):
    stored = release_1_0.STORED
    succeed("run", stored / "short", stored / "recording", "--out", tmp_path, "--filter", name)
    assert [read_json(tmp_path / log / "summary.json")["filter"] for log in ("short", "recording")] == [name, name]


def test_check_writes_the_settings_in_force(release, succeed, tmp_path):
    succeed("check", *configured_bag(release), "--write-config", tmp_path / "cured.yaml")
    in_force = release.CONFIGURED | {"topics.fix": "/gps/fix"}  # a flag overrides the config
    assert in_force.items() <= read_config(tmp_path / "cured.yaml").as_dict().items()


def test_compare_writes_its_report_and_figures(succeed, tmp_path):
    table = succeed("compare", *configured_bag(release_1_0), "--outage", "1.5:1", "--out", tmp_path)
    assert {"decomposed", "paper", "ekf"} <= set(table.split())
    figures = ["2-track", "3-attitude", "4-heading", "5-position", "6-velocity"]
    written = {path.name for path in tmp_path.iterdir()}
    assert {"report.html", *(f"figure-{name}.png" for name in figures)} <= written


def test_simulate_takes_every_flag_and_keeps_the_layout_of_a_recording(release, succeed, tmp_path):
    succeed("simulate", "--out", tmp_path, *release.SIMULATION_FLAGS.split())
    for name in release.SIMULATED_FILES:
        old = header(release.STORED / "recording" / name)
        assert header(tmp_path / name)[: len(old)] == old
    assert release.SIMULATION.items() <= read_json(tmp_path / "simulation.json").items()


def test_a_simulated_bag_keeps_its_topics_types_and_frames(release, succeed, tmp_path):
    flags = "--format", "bag", "--vehicle", "fixed-wing", "--duration", 2, *release.SENSOR_FLAGS
    succeed("simulate", "--out", tmp_path, *flags)
    assert contents(release.STORED / "sensor_bag") <= contents(tmp_path)
