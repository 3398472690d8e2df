"""Settings from YAML."""

import pytest
import yaml

from sinsgps_ros import InputError, Settings, read_config
from sinsgps_ros.settings.config import config_text

CHANGES = {"filter": "paper", "imu.mount_rpy": (0.0, 90.0, 45.0), "gps.lag": 0.25, "gps.estimate_lag": False}
PLAIN = "filter: paper\nimu:\n  mount_rpy: [0, 90, 45]\ngps:\n  lag: 0.25\n  estimate_lag: false\n"


def for_node(name, text=PLAIN):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in text.splitlines())


FORMS = {
    "plain": PLAIN,
    "dotted": "filter: paper\nimu.mount_rpy: [0, 90, 45]\ngps.lag: 25e-2\ngps.estimate_lag: False\n",
    "any node": for_node("/**", PLAIN + "use_sim_time: true"),
    "renamed node": for_node("/uav/navigator"),
    "among other nodes": for_node("camera", "fps: 30") + for_node("sinsgps_node") + for_node("ekf", "filter: ekf"),
    "named over general": for_node("sinsgps_node") + for_node("/**", "filter: ekf"),
    "leading zeros": PLAIN.replace("90, 45", "090, 045"),
    "empty group": PLAIN + "heading:\n  # offset: 3\n",
    "UTF-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "code page in a comment": ("# Zürich\n" + PLAIN).encode("cp1252"),
    "pasted": "```yaml\n" + PLAIN.replace(" ", "\xa0") + "```\n",
    "written by config_text": config_text(CHANGES),
}


def read(tmp_path, content):
    (tmp_path / "c.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_config(tmp_path / "c.yaml")


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_settings(tmp_path, content):
    assert read(tmp_path, content).as_dict() == Settings().as_dict() | CHANGES


def test_a_file_of_comments_gives_the_defaults(tmp_path):
    assert read(tmp_path, "# filter: paper\n") == Settings()


def test_a_written_config_is_a_ros_parameter_file_with_floats_in_its_lists():
    parameters = yaml.safe_load(config_text({"imu.mount_rpy": [180, 0, 0]}))["/**"]["ros__parameters"]
    assert repr(parameters) == "{'imu': {'mount_rpy': [180.0, 0.0, 0.0]}}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("filter: paper\ngps:\n  lagg: 1\n", "c.yaml, line 3: unknown setting gps.lagg; did you mean gps.lag"),
        ("gps:\n  lag: 7\n", "line 2: gps.lag must be from 0 to 1"),
        ("gps:\n  lag: 0,25\n", "line 2: gps.lag must be a number"),
        ("gps.lag: 0.1\ngps:\n  lag: 0.2\n", "line 3: gps.lag is also set on line 1"),
        ("filter:\n", "line 1: filter has no value"),
        ("gps:\n\tlag: 1\n", "line 2: .* indent with spaces"),
        ("/**:\n  ros_parameters:\n    filter: ekf\n", "two underscores"),
        (for_node("a") + for_node("b"), "parameters for a and b"),
        ("- filter\n", "name: value"),
        ("a: &a\n  b: *a\n", "nested too deeply"),
        ("topics.imu: gyró\n".encode("cp1252"), "line 1: .* save the file as UTF-8"),
        (" \n", "the file is empty"),
        ("#" * 1_000_001, "not a config"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_bad_config_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
