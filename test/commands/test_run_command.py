"""`sinsgps run`."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from command_files import at, contents, offsets, rms, table, wrapped
from photos import rows_of

COLUMNS = "t,lat,lon,alt,vn,ve,vd,roll,pitch,yaw,std_n,std_e,std_d,std_vn,std_ve,std_vd,std_roll,std_pitch,std_yaw"


@pytest.fixture(scope="module")
def flight(simulated):
    return simulated()


@pytest.fixture(scope="module")
def forward(command, flight):
    done = command("run", flight, "--out", flight.parent / "forward")
    assert (done.status, done.err) == (0, "")
    return flight.parent / "forward"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def spoilt(flight, folder):
    """A copy with a word for a number on line 12 of imu.csv."""
    shutil.copytree(flight, folder)
    lines = (folder / "imu.csv").read_text().splitlines()
    lines[11] = "0.2,oops,0,0,0,0,-9.8"
    (folder / "imu.csv").write_text("\n".join(lines) + "\n")
    return folder


def test_trajectory_has_the_promised_columns_and_a_row_for_each_imu_sample(flight, forward):
    assert sorted(path.name for path in forward.iterdir()) == ["summary.json", "trajectory.csv"]
    assert (forward / "trajectory.csv").read_text().startswith(COLUMNS + ",")
    np.testing.assert_array_equal(table(forward / "trajectory.csv")["t"], table(flight / "imu.csv")["t"])


def test_trajectory_ends_on_the_truth_in_its_units_and_axes(flight, forward):
    truth = table(flight / "reference.csv")[-50:]
    states = at(table(forward / "trajectory.csv"), truth["t"])
    assert np.abs(offsets(states, truth)).max() < 10.0
    for name, limit in {"vn": 0.5, "ve": 0.5, "vd": 0.5, "roll": 3.0, "pitch": 3.0, "yaw": 10.0}.items():
        assert rms(wrapped(states[name] - truth[name])) < limit, name


def test_smoothing_knows_the_heading_before_the_first_turn(command, flight, forward, tmp_path):
    assert command("run", flight, "--out", tmp_path, "--smooth").status == 0
    first = table(tmp_path / "trajectory.csv")[0]
    assert (table(forward / "trajectory.csv")["aligned"][0], first["aligned"]) == (0, 1)
    assert abs(wrapped(first["yaw"] - table(flight / "reference.csv")["yaw"][0])) < 10.0
    assert (summary(forward)["smoothed"], summary(tmp_path)["smoothed"]) == (False, True)


def test_the_filter_is_the_flags_else_the_configs_else_decomposed(command, flight, forward, tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("filter: ekf\n")
    command("run", flight, "--out", tmp_path / "a", "--config", config)
    command("run", flight, "--out", tmp_path / "b", "--config", config, "--filter", "paper")
    folders = [forward, tmp_path / "a", tmp_path / "b"]
    assert [summary(folder)["filter"] for folder in folders] == ["decomposed", "ekf", "paper"]
    assert len({(folder / "trajectory.csv").read_bytes() for folder in folders}) == 3


def test_a_bag_gives_the_recordings_trajectory_and_its_topics_are_told(command, simulated, forward, tmp_path):
    bag = simulated("--format", "bag")
    assert "topics: imu /imu/data, fix /gps/fix, velocity /gps/vel\n" in command("run", bag, "--out", tmp_path).out
    ours, theirs = table(tmp_path / "trajectory.csv"), table(forward / "trajectory.csv")
    assert np.abs(offsets(ours, theirs)).max() < 0.01
    assert np.abs(wrapped(ours["yaw"] - theirs["yaw"])).max() < 0.01
    assert "velocity none\n" in command("run", bag, "--out", tmp_path, "--velocity-topic", "").out
    assert summary(tmp_path)["counts"]["samples"]["velocity"] == 0


def test_a_doubtful_result_is_written_with_a_warning(command, simulated, tmp_path):
    done = command("run", simulated("--duration", 5, in_flight=False), "--out", tmp_path, "--export", "tum")
    assert done.status == 0
    assert done.err.startswith("sinsgps: warning: heading was never found")
    assert len((tmp_path / "trajectory.tum").read_text().splitlines()) >= 250


def test_bad_input_gets_one_line_with_file_line_and_cause_and_no_output(sinsgps, flight, tmp_path):
    done = sinsgps("run", spoilt(flight, tmp_path / "bad"), "--out", tmp_path / "out")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert line.startswith("sinsgps: error: ")
    assert all(part in line for part in ("imu.csv", "line 12", "oops"))
    assert [path.name for path in tmp_path.iterdir()] == ["bad"]


def test_a_failure_while_writing_leaves_the_earlier_results(command, flight, forward, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    shutil.copytree(forward, tmp_path / "out")
    monkeypatch.setattr("sinsgps_ros.offline.exports.tracks.write_kml", full_disk)
    done = command("run", flight, "--out", tmp_path / "out", "--filter", "paper", "--export", "kml")
    assert done.status == 1
    assert "No space left" in done.err
    assert contents(tmp_path / "out") == contents(forward)


@pytest.mark.parametrize("config_name", ["config.yaml", "summary.json"])
def test_neither_a_log_nor_a_config_is_overwritten(command, simulated, config_name):
    folder = simulated("--duration", 2)
    imu_name = "trajectory.csv" if config_name == "config.yaml" else "imu.csv"
    (folder / "imu.csv").rename(folder / imu_name)
    (folder / config_name).write_text(f"csv.imu.file: {imu_name}\n")
    before = contents(folder)
    done = command("run", folder, "--out", folder, "--config", folder / config_name)
    assert done.status == 1
    assert "would replace the input" in done.err
    assert contents(folder) == before


def test_a_batch_goes_on_past_a_bad_input(sinsgps, flight, forward, tmp_path):
    inputs = [spoilt(flight, tmp_path / "bad"), flight, shutil.copytree(flight, tmp_path / "copy")]
    done = sinsgps("run", *inputs, "--out", tmp_path / "out")
    cause, count = done.stderr.splitlines()
    assert done.returncode == 1
    assert f"{tmp_path / 'bad' / 'imu.csv'}, line 12" in cause
    assert "1 of 3 inputs failed" in count
    written = {path.parent.name: path.read_bytes() for path in (tmp_path / "out").glob("*/trajectory.csv")}
    assert written == dict.fromkeys(["flight", "copy"], (forward / "trajectory.csv").read_bytes())
    failed, *others = rows_of(tmp_path / "out" / "index.csv")
    assert (failed["log"], failed["verdict"], "line 12" in failed["finding"]) == ("bad", "failed", True)
    assert {row["log"]: row["verdict"] for row in others} == dict.fromkeys(written, summary(forward)["verdict"])
    assert "./flight/summary.json" in (tmp_path / "out" / "index.html").read_text()


def test_every_run_has_a_verdict_and_draws_nothing_for_it(command, simulated, tmp_path):
    script = "import sys; from sinsgps_ros import cli; sys.modules.update(matplotlib=None, jinja2=None); cli.main()"
    sound = simulated("--duration", 120)
    subprocess.run([sys.executable, "-c", script, "run", sound, "--out", tmp_path / "sound"], check=True)
    (tmp_path / "config.yaml").write_text("imu.gyro_unit: deg/s\n")
    done = command("run", sound, "--out", tmp_path / "wrong", "--config", tmp_path / "config.yaml")
    assert [summary(tmp_path / name)["verdict"] for name in ("sound", "wrong")] == ["good", "bad"]
    assert "verdict: bad\n" in done.out


def test_a_gps_file_replaces_the_logs_own_and_is_not_overwritten(command, flight, forward, tmp_path):
    fixes = table(flight / "gnss.csv")
    fixes["lat"] += 4.0 / 111_195.0
    np.savetxt(tmp_path / "trajectory.csv", fixes, delimiter=",", header=",".join(fixes.dtype.names), comments="")
    assert command("run", flight, "--out", tmp_path / "out", "--gps", tmp_path / "trajectory.csv").status == 0
    moved = offsets(table(tmp_path / "out" / "trajectory.csv")[-1], table(forward / "trajectory.csv")[-1])
    np.testing.assert_allclose(moved, [4.0, 0.0, 0.0], atol=0.1)
    done = command("run", flight, "--out", tmp_path, "--gps", tmp_path / "trajectory.csv")
    assert (done.status, "would replace the input" in done.err) == (1, True)


def test_inputs_of_one_name_are_refused(command, flight, tmp_path):
    done = command("run", flight, shutil.copytree(flight, tmp_path / "flight"), "--out", tmp_path / "out")
    assert done.status == 1
    assert "2 inputs are called flight" in done.err
    assert not (tmp_path / "out").exists()


def test_ctrl_c_ends_a_batch_without_starting_the_other_inputs(tmp_path):
    """Two workers are held in the middle of their inputs, so that the outcome does not depend on speed."""
    script = """if True:
        import multiprocessing, os, signal, time
        from sinsgps_ros import cli
        from sinsgps_ros.commands import batch

        def held(job):
            job.source.touch()
            time.sleep(20)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        multiprocessing.set_start_method("fork")
        batch.do, os.cpu_count = held, lambda: 2
        cli.main()
    """
    arguments = [sys.executable, "-c", script, "run", *(tmp_path / name for name in "abcd"), "--out", tmp_path / "out"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == ("Aborted!", 1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


@pytest.mark.parametrize(("out", "cause"), [("file/out", "this is a file"), ("taken", "a folder is in the way")])
def test_an_unusable_output_is_refused_before_the_log_is_read(command, tmp_path, out, cause):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "trajectory.csv").mkdir(parents=True)
    done = command("run", tmp_path / "no such log", "--out", tmp_path / out)
    assert (done.status, cause in done.err) == (1, True)


def test_a_topic_flag_for_a_log_without_topics_is_a_warning(command, simulated, tmp_path):
    done = command("run", simulated("--duration", 2), "--out", tmp_path / "out", "--imu-topic", "/imu")
    assert (done.status, "--imu-topic had no effect" in done.err) == (0, True)


def test_the_verdict_comes_with_what_went_wrong_with_the_vehicle(command, shared, tmp_path):
    told = command("run", shared / "logs" / "troubled" / "00000088.BIN", "--out", tmp_path).out.partition("verdict: ")[
        2
    ]
    assert told.startswith("good") and "autopilot's yaw is wrong" in told and "tipped over" in told
