"""The launch arguments of each release are still declared. Stand-ins take the place of ROS's launch packages."""

import builtins
import runpy
from pathlib import Path
from unittest.mock import MagicMock

LAUNCH_FILE = Path(__file__).resolve().parents[2] / "launch/airborne.launch.py"


def test_every_launch_argument_keeps_its_name_and_default(release, monkeypatch):
    declared, stand_in, real_import = {}, MagicMock(), builtins.__import__

    def declare(name, *, default_value=None, **_):
        declared[name] = default_value

    def import_stand_ins(name, *arguments, **options):
        if name.split(".")[0] in ("launch", "launch_ros", "ament_index_python"):
            return stand_in
        return real_import(name, *arguments, **options)

    stand_in.DeclareLaunchArgument = stand_in.actions.DeclareLaunchArgument = declare
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "__import__", import_stand_ins)
        runpy.run_path(str(LAUNCH_FILE))["generate_launch_description"]()
    for name, defaults in release.ARGUMENTS.items():
        assert declared[name] in defaults, name
