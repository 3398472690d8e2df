"""The launch arguments of release 1.0 are still declared. Stand-ins take the place of ROS's launch packages."""

import builtins
import runpy
from unittest.mock import MagicMock

from release_1_0 import FORMAT1

ARGUMENTS = {
    "filter": ("", "decomposed"),
    "compare": ("true",),
    "params_file": ("",),
    "imu_topic": ("", "imu/data"),
    "fix_topic": ("", "gps/fix"),
    "velocity_topic": ("", "gps/vel"),
    "namespace": ("",),
    "use_sim_time": ("",),
    "bag": ("",),
    "demo": ("false",),
    "rate": ("",),
    "rviz": ("false",),
}
"""With the spellings of each default. An empty one leaves the choice to params_file or to the other arguments."""


def test_every_launch_argument_keeps_its_name_and_default(monkeypatch):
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
        runpy.run_path(str(FORMAT1.parents[2] / "launch/airborne.launch.py"))["generate_launch_description"]()
    for name, defaults in ARGUMENTS.items():
        assert declared[name] in defaults, name
