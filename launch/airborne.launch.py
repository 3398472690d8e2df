"""The sinsgps nodes on live sensors, a log or a simulated flight. `--show-args` lists the arguments."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from launch import LaunchDescription

PACKAGE = "sinsgps"
ARGUMENTS = {
    "filter": ("", "Filter of the main node: decomposed, paper or ekf. Empty: as in params_file, else decomposed."),
    "compare": ("true", "Also start the conventional EKF."),
    "params_file": ("", "A parameter file, or a preset: mavros, ublox, nmea or gazebo."),
    "imu_topic": ("", "Empty: as in params_file, else imu/data."),
    "fix_topic": ("", "Empty: as in params_file, else gps/fix."),
    "velocity_topic": ("", "Empty: as in params_file, else gps/vel."),
    "namespace": ("", "Namespace of the nodes, and of topics that have no leading slash."),
    "use_sim_time": ("", "Follow /clock. Empty: true with bag or demo, else as in params_file."),
    "bag": ("", "A bag, or any other log that `sinsgps run` reads, to replay once the nodes are listening."),
    "demo": ("false", "Replay the simulated flight."),
    "rate": ("", "Replay speed, in times real time. Empty: 1 for bag, 20 for demo."),
    "rviz": ("false", "Open RViz 2."),
}


def generate_launch_description() -> Any:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions)])


def _actions(context: Any) -> list[Any]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    compare, demo, rviz = (_flag(given, name) for name in ("compare", "demo", "rviz"))
    if demo and given["bag"]:
        raise ValueError("give bag:=PATH or demo:=true, not both")
    config = Path(get_package_share_directory(PACKAGE), "config")
    files = [_params_file(given["params_file"], config)] if given["params_file"] else []
    topics = {role: topic for role in ("imu", "fix", "velocity") if (topic := given[f"{role}_topic"])}
    clock = {"use_sim_time": True} if demo or given["bag"] else {}
    if given["use_sim_time"]:
        clock = {"use_sim_time": _flag(given, "use_sim_time")}
    shared = clock | {f"topics.{role}": ParameterValue(topic, value_type=str) for role, topic in topics.items()}
    common = {"namespace": given["namespace"] or None, "output": "screen"}

    main = shared | ({"filter": given["filter"]} if given["filter"] else {})
    nodes = [("sinsgps_node", main), ("conventional_ekf_node", shared)][: 1 + compare]
    actions = [
        Node(package=PACKAGE, executable=name, parameters=_parameters(files, own), on_exit=_after(name), **common)
        for name, own in nodes
    ]
    if rviz:
        view = ["-d", str(config / "airborne.rviz")]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=_parameters([], clock), **common)
        )

    options = [f"--subscribers={len(nodes)}", f"--rate={given['rate'] or (20 if demo else 1)}"]
    options += [f"--namespace={_full_namespace(context, given['namespace'])}", *(f"--config={file}" for file in files)]
    options += [f"--{role}-topic={topic}" for role, topic in topics.items()]
    if given["bag"]:
        actions.append(_command("play", str(Path(given["bag"]).expanduser()), *options))
    elif demo:
        folder = tempfile.mkdtemp(prefix="sinsgps-demo-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        flight = str(Path(folder, "flight"))
        actions.append(_command("simulate", "--out", flight, then=_command("play", flight, *options)))
    return actions


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {given[name]!r}")
    return given[name].lower() in ("true", "1")


def _parameters(files: list[str], overrides: dict[str, Any]) -> list[Any]:
    """ROS refuses the empty file that an empty dictionary would become."""
    return [*files, overrides] if overrides else files


def _params_file(name: str, config: Path) -> str:
    presets = {path.stem: path for path in sorted(config.glob("*.yaml"))}
    path = Path(name).expanduser()
    if not path.is_file() and name not in presets:
        raise ValueError(f"params_file {name} is neither a file nor a preset ({', '.join(presets)})")
    return str(path if path.is_file() else presets[name])


def _full_namespace(context: Any, namespace: str) -> str:
    """With whatever an including launch file has pushed."""
    pushed = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace", "")
    return "/" + "/".join(part for part in f"{pushed}/{namespace}".split("/") if part)


def _command(name: str, *arguments: str, then: Any = None) -> Any:
    command = [ExecutableInPackage("sinsgps", PACKAGE), name, *arguments]
    return ExecuteProcess(cmd=command, name=name, output="screen", on_exit=_after(name, then))


def _after(name: str, then: Any = None) -> Any:
    """An exit handler. A failure ends the whole launch, so that its message is among the last on the screen."""

    def handle(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:
            raise RuntimeError(f"{name} failed; its message is above")
        return [then] if then else []

    return handle
