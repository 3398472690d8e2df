"""The sinsgps nodes on live sensors, a log or a simulated flight. `--show-args` lists the arguments."""

import atexit
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
)
from launch.logging import get_logger
from launch.substitutions import SubstitutionFailure
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from launch import LaunchDescription
from sinsgps_ros.logs.scratch import temporary_folder
from sinsgps_ros.ros.launching.arguments import ARGUMENTS, take_arguments
from sinsgps_ros.ros.launching.plan import make_plan
from sinsgps_ros.ros.launching.respawn import Respawns

PACKAGE = "sinsgps"


def generate_launch_description() -> Any:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    # In a scope of their own, or the defaults would stay in that of an including file.
    listed = [PushLaunchConfigurations(), *declared, PopLaunchConfigurations()]
    return LaunchDescription([*listed, OpaqueFunction(function=_actions)])


def _actions(context: Any) -> list[Any]:
    """Whatever can fail does so here. An action that fails later leaves the processes before it running."""
    scope, config = context.launch_configurations, Path(get_package_share_directory(PACKAGE), "config")
    given = take_arguments(scope, context.argv, _warn)
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    folder = until_exit.enter_context(temporary_folder())
    plan = make_plan(given, scope.get("ros_namespace", ""), config, folder, _warn)
    common = {"namespace": given["namespace"] or None, "output": "screen"}

    def node(name: str, parameters: Path, on_exit: Any) -> Any:
        return Node(package=PACKAGE, executable=name, parameters=[str(parameters)], on_exit=on_exit, **common)

    on_exit = _respawning("sinsgps_node") if plan.live else _required("sinsgps_node", [])
    actions = [node("sinsgps_node", plan.main, on_exit)]
    if plan.ekf:
        actions.append(node("conventional_ekf_node", plan.ekf, _optional("the comparison EKF")))
    if plan.view and _has_rviz(context):
        clock = [] if plan.use_sim_time is None else [{"use_sim_time": plan.use_sim_time}]
        view = {"arguments": ["-d", str(plan.view)], "parameters": clock, "on_exit": _optional("RViz")}
        actions.append(Node(package="rviz2", executable="rviz2", **view, **common))
    return actions + _in_turn(plan.commands)


def _warn(text: str) -> None:
    get_logger(PACKAGE).warning(text)


def _has_rviz(context: Any) -> bool:
    try:
        ExecutableInPackage("rviz2", "rviz2").perform(context)
    except (PackageNotFoundError, SubstitutionFailure):
        _warn("rviz2 is not installed; going on without it")
        return False
    return True


def _in_turn(commands: list[list[str]]) -> list[Any]:
    if not commands:
        return []
    name, command = commands[0][0], [ExecutableInPackage("sinsgps", PACKAGE), *commands[0]]
    return [ExecuteProcess(cmd=command, name=name, output="screen", on_exit=_required(name, _in_turn(commands[1:])))]


def _required(name: str, then: list[Any]) -> Any:
    """An exit handler. A failure ends the whole launch, so that its message is among the last on the screen."""

    def handle(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:
            raise RuntimeError(f"{name} failed; its message is above")
        return then

    return handle


def _respawning(name: str) -> Any:
    """An exit handler that starts a crashed node again. A failure to start, or a crash loop, ends the launch."""
    respawns = Respawns()

    def handle(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or not event.returncode:
            return []
        if objection := respawns.objection(event.returncode):
            raise RuntimeError(f"{name} {objection}; its message is above")
        _warn(f"{name} crashed; it is started again, and goes on from its saved state")
        # Not a new Node: an including group has ended by now, and taken its namespace, remaps and environment along.
        same = {"cmd": event.cmd, "cwd": event.cwd, "env": event.env, "prefix": ""}
        return [ExecuteProcess(**same, name=name, output="screen", on_exit=handle)]

    return handle


def _optional(name: str) -> Any:
    """An exit handler for a process that navigation can do without."""

    def handle(event: Any, context: Any) -> None:
        if event.returncode and not context.is_shutdown:
            _warn(f"{name} failed; navigation goes on without it")

    return handle
