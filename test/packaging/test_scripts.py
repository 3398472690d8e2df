"""The set-up scripts, as far as they can be tried without installing anything."""

import os
import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def test_environment_hides_a_sourced_ros_and_keeps_other_libraries(tmp_path):
    (tmp_path / "overlay" / "lib").mkdir(parents=True)
    (tmp_path / "overlay" / "share" / "ament_index").mkdir(parents=True)
    sourced = {
        "PATH": os.defpath,
        "ROS_DISTRO": "humble",
        "AMENT_PREFIX_PATH": "/opt/ros/humble",
        "PYTHONPATH": "/opt/ros/humble/lib/python3.10/site-packages",
        "LD_LIBRARY_PATH": f"{tmp_path}/overlay/lib:/opt/ros/humble/lib:/opt/my python/lib",
        "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp",
    }
    script = 'set -eu; . "$0"; export -p'
    command = ["bash", "-c", script, CHECKOUT / "scripts" / "env.sh"]
    exported = subprocess.run(command, cwd=tmp_path, env=sourced, capture_output=True, text=True, check=True).stdout
    assert "humble" not in exported.replace(str(tmp_path), "")
    assert "cyclonedds" not in exported
    assert 'LD_LIBRARY_PATH="/opt/my python/lib"' in exported
    assert f' PATH="{tmp_path}/.venv/bin:' in exported


def test_setup_refuses_an_unusable_python_in_one_line_and_makes_nothing(tmp_path):
    shutil.copytree(CHECKOUT / "scripts", tmp_path / "scripts")
    env = {**os.environ, "PYTHON": shutil.which("false")}
    done = subprocess.run([tmp_path / "scripts" / "setup"], env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "is not Python 3.10 or newer" in done.stderr
    assert not (tmp_path / ".venv").exists()
