"""The public API, as docs/library.md states it."""

import inspect
import re
from functools import reduce
from pathlib import Path

import pytest
from command_files import table, wrapped

import sinsgps_ros
from sinsgps_ros import InputError, Settings

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
FIRST_CELLS = re.findall(r"^\| (`.*?`) \|", PAGE.partition("## The public API")[2], re.M)
LISTED = dict(re.findall(r"`([\w.]+)(?:\((.*?)\))?`", " ".join(FIRST_CELLS)))
"""Each public name, with its parameters."""


@pytest.mark.parametrize("index", [0, 1], ids=["whole log", "one at a time"])
def test_example_runs_and_prints_the_true_speed_and_yaw(command, tmp_path, monkeypatch, capsys, index):
    monkeypatch.chdir(tmp_path)
    assert command(*re.search(r"```sh\nsinsgps (.*)", PAGE)[1].split()).status == 0
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.S)[index], {})
    (line,) = capsys.readouterr().out.splitlines()
    speed, yaw = map(float, re.search(r"speed (\S+) m/s, yaw (\S+) deg", line).groups())
    truth = table("flight/reference.csv")[-1]
    assert speed == pytest.approx(abs(complex(truth["vn"], truth["ve"])), abs=0.5)
    assert abs(wrapped(yaw - truth["yaw"])) < 3.0


def test_the_page_lists_the_exported_names_and_no_others():
    assert {name.partition(".")[0] for name in LISTED} == {*sinsgps_ros.__all__, "__version__"}


def test_every_listed_name_exists_and_takes_the_listed_parameters_first():
    for name, parameters in LISTED.items():
        if name == "Trajectory.warnings":  # of instances only; the first example reads it
            continue
        found = reduce(getattr, name.split("."), sinsgps_ros)
        if parameters:
            listed = [(each.partition("=")[0], "=" in each) for each in parameters.split(", ") if each != "*"]
            real = [(p.name, p.default is not p.empty) for p in inspect.signature(found).parameters.values()]
            real = [each for each in real if each[0] != "self"]
            assert real[: len(listed)] == listed, name
            assert all(optional for _, optional in real[len(listed) :]), name


def test_settings_take_dotted_or_nested_names_and_1_for_1_0():
    original = Settings()
    changed = original.updated({"gps": {"lag": 1}, "imu.position": [1, 0, 0]}).as_dict()
    assert repr((changed["gps.lag"], changed["imu.position"])) == "(1.0, (1.0, 0.0, 0.0))"
    assert original.as_dict()["gps.lag"] == 0.0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mount_rpy": [0, 0, 0]}, "unknown setting mount_rpy; did you mean imu.mount_rpy"),
        ({"gps.lag": -0.1}, "gps.lag must be from 0 to 1 s"),
        ({"gps.lag": float("nan")}, "gps.lag must be a number"),
        ({"gps.lag": True}, "gps.lag must be a number"),
        ({"gps.estimate_lag": "no"}, "gps.estimate_lag must be true or false"),
        ({"log.imu_instance": 0.5}, "log.imu_instance must be a whole number"),
        ({"imu.position": [1, 2]}, "imu.position must be a list of 3 numbers"),
        ({"filter": "kalman"}, "filter must be one of decomposed, paper, ekf"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        Settings().updated(changes)
