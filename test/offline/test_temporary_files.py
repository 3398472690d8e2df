"""A full folder is named, and what a killed run leaves is cleared away."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import pytest
from log_makers import IMU_HEADER, recording, table

from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.offline.exports.staging import staged

WRITER = """
import sys
from sinsgps_ros.offline.exports.staging import staged
with staged(sys.argv[1]) as folder:
    (folder / "theirs").write_text("whole")
    print(flush=True)
    sys.stdin.read()
"""
LIMITED = """
import resource, sys
from sinsgps_ros.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop(1)),) * 2)
main()
"""


@contextmanager
def writing(out):
    """Another process, in the middle of its output until its input is closed."""
    with subprocess.Popen(
        [sys.executable, "-c", WRITER, out], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        yield process


def write(out):
    with staged(out) as folder:
        (folder / "ours").touch()


def leftovers(folder):
    return list(folder.rglob(".sinsgps-*"))


@pytest.mark.parametrize("made_since", [False, True])
def test_the_next_run_clears_what_a_killed_one_left(tmp_path, made_since):
    with writing(tmp_path / "out") as process:
        process.kill()
    assert len(leftovers(tmp_path)) == 1
    if made_since:
        (tmp_path / "out").mkdir()
    write(tmp_path / "out")
    assert leftovers(tmp_path) == []


def test_a_terminated_run_leaves_nothing(tmp_path):
    with writing(tmp_path / "out") as process:
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    assert list(tmp_path.iterdir()) == []


def test_live_runs_keep_their_files_however_old(tmp_path):
    with writing(tmp_path), staged(tmp_path) as folder:
        (folder / "outer").touch()
        for each in leftovers(tmp_path):
            os.utime(each, (0, 0))
        write(tmp_path)
        with writing(tmp_path):
            pass
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ours", "outer", "theirs"]


def test_a_leftover_without_a_lock_is_cleared_once_it_is_old_and_nothing_else_is(tmp_path):
    for name in (".sinsgps-old00000", ".sinsgps-new00000", ".sinsgps-notes"):
        (tmp_path / name).mkdir()
        if "new" not in name:
            os.utime(tmp_path / name, (0, 0))
    write(tmp_path)
    assert sorted(path.name for path in leftovers(tmp_path)) == [".sinsgps-new00000", ".sinsgps-notes"]


def error_without_room(tmp_path, *arguments):
    """A limit on the size of files stands in for a full disk."""
    (tmp_path / "temporary").mkdir()
    command = [sys.executable, "-c", LIMITED, "50000", *arguments, "--out", tmp_path / "out"]
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n"), leftovers(tmp_path)) == (1, 1, []), done.stderr
    return done.stderr.removeprefix("sinsgps: error: ")


def test_a_full_temporary_folder_is_named_and_the_input_is_not(tmp_path):
    imu = table(IMU_HEADER, [[k / 100, 0, 0, 0, 0, 0, -9.8] for k in range(90_000)])
    error = error_without_room(tmp_path, "run", recording(tmp_path / "flight", imu))
    assert error.startswith(f"{tmp_path / 'temporary'}: ")
    assert "TMPDIR" in error


def test_a_table_from_another_process_names_the_folder_when_it_is_used(tmp_path, monkeypatch):
    sent = pickle.dumps(Spool(["t"]).extend(np.zeros((1_000_000, 1))))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    received = pickle.loads(sent)
    assert len(received) == 1_000_000
    with pytest.raises(OSError, match=r"gone: .*TMPDIR"):
        received.rows()


@pytest.mark.parametrize(("form", "folder"), [("bag", "temporary"), ("csv", "out")])
def test_the_folder_in_which_an_output_found_no_room_is_named(tmp_path, form, folder):
    error = error_without_room(tmp_path, "simulate", "--duration", "30", "--format", form)
    assert error.startswith(f"{tmp_path / folder}: ")
    assert "free some space" in error
