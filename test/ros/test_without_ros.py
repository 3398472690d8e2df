"""What holds where there is no ROS: clear refusals, the offline demo, and the shipped files."""

import subprocess
import sys
from pathlib import Path

import pytest

from sinsgps_ros.settings import Settings
from sinsgps_ros.settings.config import read_config
from sinsgps_ros.settings.reference import markdown

TOP = Path(__file__).parents[2]


def without_rclpy(code, *arguments):
    command = [sys.executable, "-c", f"import sys; sys.modules['rclpy'] = None; {code}", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


@pytest.mark.parametrize(
    "code",
    ["from sinsgps_ros.cli import main; main()", "from sinsgps_ros.ros.nodes.main import sinsgps_node; sinsgps_node()"],
)
def test_play_and_the_nodes_say_in_one_line_that_they_need_ros(code):
    done = without_rclpy(code, "play", "flight")
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "needs ROS 2" in line


def test_demo_says_so_and_runs_offline(tmp_path):
    code = "import runpy; runpy.run_module('sinsgps_ros.commands.demo', run_name='__main__')"
    done = without_rclpy(code, "--duration=80", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "no rclpy" in done.stdout and "Yaw" in done.stdout
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize("name", ["mavros", "px4", "ardupilot", "ublox", "nmea", "gazebo"])
def test_preset_serves_any_node_name_and_the_command_line(name):
    path = TOP / "config" / f"{name}.yaml"
    assert "\n/**:\n" in path.read_text(encoding="utf-8")
    assert isinstance(read_config(path), Settings)


def test_parameter_reference_matches_the_declaration():
    assert (TOP / "docs/parameters.md").read_text(encoding="utf-8") == markdown(), (
        "run: python -m sinsgps_ros.settings.reference > docs/parameters.md"
    )
