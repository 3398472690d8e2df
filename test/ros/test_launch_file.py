"""The launch file, run against stand-ins for the launch packages, which have no wheels."""

import runpy
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import ANY

import pytest
import yaml
from numpy.testing import assert_allclose

from sinsgps_ros import Airspeed, Fix, InputError, MagneticField, Settings, read_config, read_log
from sinsgps_ros.review.compare.runs import without_gps
from sinsgps_ros.simulation.showcase import demo_flight
from sinsgps_ros.simulation.simulator import simulate

TOP = Path(__file__).parents[2]
FLEET = """
/uav2/sinsgps: {ros__parameters: {gps.lag: 0.2}}
sinsgps: {ros__parameters: {gps.lag: 0.1, topics.imu: "on", imu.mount_rpy: [180, 0, 22.5]}}
/**: {ros__parameters: {gps.lag: 0.5, qos_overrides: {/tf: {publisher: {depth: 7}}}}}
camera: {ros__parameters: {fps: 30}}
"""


class Launch:
    """One launch: its includes share a scope, as they do in ROS."""

    def __init__(self, monkeypatch, folder):
        self.context = SimpleNamespace(launch_configurations={}, argv=[], is_shutdown=False)
        self.warnings, self.installed, self._folder = [], {"sinsgps"}, folder
        names = SimpleNamespace(
            PackageNotFoundError=KeyError,
            SubstitutionFailure=RuntimeError,
            get_package_share_directory=lambda _: TOP,
            get_logger=lambda _: SimpleNamespace(warning=self.warnings.append),
            LaunchDescription=list,
            PushLaunchConfigurations=lambda: SimpleNamespace(function=push),
            PopLaunchConfigurations=lambda: SimpleNamespace(function=pop),
            DeclareLaunchArgument=lambda name, **options: SimpleNamespace(function=partial(declare, name, **options)),
            ExecutableInPackage=lambda _, package: SimpleNamespace(
                perform=lambda _: dict.fromkeys(self.installed)[package]
            ),
            **dict.fromkeys(["ExecuteProcess", "OpaqueFunction", "Node"], SimpleNamespace),
        )

        outer = []

        def declare(name, context, default_value, description):
            context.launch_configurations.setdefault(name, default_value)

        def push(context):
            outer.append(dict(context.launch_configurations))

        def pop(context):
            context.launch_configurations = outer.pop()

        modules = ["launch", "ament_index_python.packages", "launch_ros.actions", "launch_ros.substitutions"]
        for module in modules + [f"launch.{part}" for part in ("actions", "logging", "substitutions")]:
            monkeypatch.setitem(sys.modules, module, names)

    def include(self, text=None, **arguments):
        """What is started, by name. ``text`` is that of a parameter file."""
        if text:
            arguments["params_file"] = str(self._folder / "robot.yaml")
            Path(arguments["params_file"]).write_text(text)
        self.context.launch_configurations |= arguments
        description = runpy.run_path(str(TOP / "launch/airborne.launch.py"))["generate_launch_description"]()
        actions = [action for entry in description for action in entry.function(self.context) or []]
        return {getattr(action, "executable", None) or action.name: action for action in actions}

    def end(self, action, code):
        event = SimpleNamespace(returncode=code, cmd=["node", "-r", "__ns:=/uav"], cwd="/", env={"ROS_DOMAIN_ID": "7"})
        return action.on_exit(event, self.context)


@pytest.fixture
def launch(monkeypatch, tmp_path):
    return Launch(monkeypatch, tmp_path)


def parameters(node):
    (file,) = node.parameters
    (section,) = yaml.safe_load(Path(file).read_text()).values()
    return section["ros__parameters"]


def played_with(started):
    return read_config(next(word for word in started["play"].cmd[1:] if "--config=" in word).partition("=")[2])


def test_only_the_main_node_and_the_replay_can_end_the_launch(launch):
    launch.installed.add("rviz2")
    started = launch.include(demo="true", rviz="true")
    assert not launch.end(started["conventional_ekf_node"], -9) and not launch.end(started["rviz2"], 1)
    assert len(launch.warnings) == 2
    (play,) = launch.end(started["simulate"], 0)
    assert {"--subscribers=1", "--optional=1", "--rate=20"} <= set(play.cmd[1:])
    for action in (started["sinsgps_node"], play):
        with pytest.raises(RuntimeError, match="failed"):
            launch.end(action, 1)


@pytest.mark.parametrize("code", [-9, -11, 70])
def test_a_live_main_node_that_crashes_is_started_again_just_as_it_was(launch, code):
    (again,) = launch.end(launch.include()["sinsgps_node"], code)
    assert (again.cmd, again.env) == (["node", "-r", "__ns:=/uav"], {"ROS_DOMAIN_ID": "7"})
    assert launch.end(again, code) and not launch.end(again, 0)
    launch.context.is_shutdown = True
    assert not launch.end(again, code)


def test_a_failure_to_start_and_a_crash_in_a_replay_end_the_launch(launch):
    with pytest.raises(RuntimeError, match="failed to start"):
        launch.end(launch.include()["sinsgps_node"], 1)
    with pytest.raises(RuntimeError, match="failed"):
        launch.end(launch.include(bag="flight")["sinsgps_node"], -9)


def test_a_crash_loop_ends_the_launch_and_rare_crashes_do_not(launch, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    node = launch.include()["sinsgps_node"]
    for lasted in [600] * 10 + [20] * 3:
        clock.now += lasted
        (node,) = launch.end(node, -9)
    with pytest.raises(RuntimeError, match="crashed 5 times"):
        launch.end(node, -9)


def test_each_live_main_node_gets_a_state_file_of_its_own_unless_one_is_set(launch):
    first, second = launch.include(), launch.include(namespace="uav2")
    files = [Path(parameters(started["sinsgps_node"])["state.file"]) for started in (first, second)]
    assert files[0] != files[1] and all(file.parent.is_dir() for file in files)
    assert "state.file" not in parameters(first["conventional_ekf_node"])
    assert parameters(launch.include("state: {file: kept.json}")["sinsgps_node"])["state.file"] == "kept.json"


def test_the_demo_replays_the_flight_of_the_demo_script(launch, sinsgps):
    writing = launch.include(demo="true")["simulate"]
    assert sinsgps(*writing.cmd[1:]).returncode == 0
    (play,) = launch.end(writing, 0)
    scenario, outage = demo_flight()
    played, flown = read_log(play.cmd[2]), without_gps(simulate(scenario), Settings(), [outage])
    assert_allclose(played.imu.rows(), flown.imu.rows(), atol=1e-6)
    for kind, tolerance in (Fix, 1e-5), (MagneticField, 1e-10), (Airspeed, 1e-4):
        assert len(played.stream(kind)) > 1000
        assert_allclose(played.stream(kind), flown.stream(kind), atol=tolerance)
    assert played.stream(Fix)[899:901, 0].tolist() == [899, 960]


def test_missing_rviz_and_a_bad_section_for_the_ekf_leave_navigation_running(launch):
    assert list(launch.include("ekf: {ros__parameters: {gps.lag: 9}}", rviz="true")) == ["sinsgps_node"]
    assert "rviz2 is not installed" in launch.warnings[-1] and "gps.lag must be" in launch.warnings[-2]


@pytest.mark.parametrize(("namespace", "lag"), [("", 0.1), ("uav1", 0.1), ("uav2", 0.2), ("/uav2", 0.2)])
def test_one_file_serves_both_nodes_and_the_replay_of_each_vehicle(launch, namespace, lag):
    started = launch.include(FLEET, namespace=namespace, bag="flight")
    expected = {"gps.lag": lag, "topics.imu": "on", "imu.mount_rpy": [180.0, 0.0, 22.5], "use_sim_time": True}
    for name in ("sinsgps_node", "conventional_ekf_node"):
        assert parameters(started[name]) == expected | {"qos_overrides./tf.publisher.depth": 7}
    assert (played_with(started).gps.lag, played_with(started).topics.imu) == (lag, "on")
    assert read_config(launch.context.launch_configurations["params_file"], namespace=namespace).gps.lag == lag
    assert not launch.warnings


def test_a_pushed_namespace_chooses_the_vehicle(launch):
    started = launch.include(FLEET, ros_namespace="/uav2", bag="flight")
    assert parameters(started["sinsgps_node"])["gps.lag"] == 0.2
    assert "--namespace=/uav2" in started["play"].cmd


def test_a_file_for_other_vehicles_is_not_passed_over_in_silence(launch):
    launch.include("/uav2/sinsgps: {ros__parameters: {gps.lag: 0.2}}", namespace="uav1")
    assert "no section for /uav1/sinsgps" in launch.warnings[0]


def test_the_replay_does_not_wait_for_an_ekf_on_other_topics(launch):
    started = launch.include(FLEET + "ekf: {ros__parameters: {topics.imu: other}}", bag="flight", loop="true")
    assert parameters(started["conventional_ekf_node"])["topics.imu"] == "other"
    assert {"--optional=0", "--loop"} <= set(started["play"].cmd[1:])


def test_arguments_beat_every_section_and_can_turn_velocity_off(launch):
    text = "/**: {ros__parameters: {gps.lag: 0.1}}\n/sinsgps: {ros__parameters: {filter: ekf, topics.velocity: v}}"
    started = launch.include(text, filter="paper", velocity_topic="none", bag="flight", use_sim_time="False")
    expected = {"gps.lag": 0.1, "filter": "paper", "topics.velocity": "", "use_sim_time": False}
    assert parameters(started["sinsgps_node"]) == expected
    assert played_with(started).topics.velocity == ""


def test_an_include_leaves_no_default_behind_and_inherits_only_what_is_meant_for_all(launch):
    launch.include()
    assert launch.context.launch_configurations == {}
    launch.context.argv = ["compare:=false"]
    launch.include(FLEET, namespace="uav1", use_sim_time="true", compare="false")
    (second,) = launch.include(namespace="uav2").values()
    assert parameters(second) == {"use_sim_time": True, "state.file": ANY}
    assert "params_file" in launch.warnings[0]
    assert launch.context.launch_configurations["params_file"].endswith("robot.yaml")
    assert "gps.lag" in parameters(launch.include(FLEET)["sinsgps_node"])


@pytest.mark.parametrize(("text", "world"), [(None, "uav1/map"), ("datum: {latitude: 47, longitude: 8}", "map")])
def test_frame_prefix_spares_only_a_map_at_a_given_datum(launch, text, world):
    launch.installed.add("rviz2")
    started = launch.include(text, frame_prefix="uav1", rviz="true", bag="flight")
    for name in ("sinsgps_node", "conventional_ekf_node"):
        frames = [parameters(started[name]).get(f"frames.{key}", key) for key in ("map", "odom", "base_link")]
        assert frames == [world, "uav1/odom", "uav1/base_link"]
    view = yaml.safe_load(Path(started["rviz2"].arguments[1]).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == world
    assert "--frame-prefix=uav1/" in started["play"].cmd


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"compare": "maybe"}, "compare must be true or false"),
        ({"params_file": "nothing"}, "neither a file nor a preset .*mavros"),
        ({"bag": "flight", "demo": "true"}, "not both"),
        ({"filter": "kalman"}, "filter must be one of"),
        ({"text": "sinsgps: {ros__parameters: {gps.lagg: 1}}"}, "line 1: unknown setting"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(launch, arguments, named):
    with pytest.raises(InputError, match=named):
        launch.include(**arguments)
