"""`sinsgps play`, the demo and the launch file."""

import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import psutil
import pytest
from pytest import approx
from rig import Running, degrees_between, matrix, stamp, truth_in_map, xyz
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from sensor_msgs.msg import MagneticField as FieldMessage
from tf2_msgs.msg import TFMessage

from sinsgps_ros import read_config, read_log
from sinsgps_ros.core.records.samples import Fix, Geometry, Heading, MagneticField, Pressure, Velocity
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.messages.inbound import Decoder
from sinsgps_ros.messages.sensors import SENSORS
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.ros.nodes.optional import interface
from sinsgps_ros.ros.nodes.qos import best_effort, latched
from sinsgps_ros.ros.replay.live import fly
from sinsgps_ros.ros.replay.processes import executable
from sinsgps_ros.simulation.aids import Compass
from sinsgps_ros.simulation.ground_aids import Odometer, PositionFixes, Rangefinder, Wheels
from sinsgps_ros.simulation.simulator import Scenario, SecondGps, simulate

CURES = """
/**:
  ros__parameters:
    imu: {mount_rpy: [2, -3.5, 40], position: [0.2, 0, 0.1]}
    gps: {antenna_position: [-1, 0, 0.5]}
    topics: {velocity: speed}
"""


@pytest.mark.parametrize("form", ["recording with a config", "bag with geometry and every aid"])
def test_node_fed_by_play_gives_the_states_of_run(rig, sinsgps, tmp_path, form):
    gps = {"lag": 0.2, "antenna_b": (-1.0, 0.0, -0.5)}
    log = simulate(Scenario(duration=60.0, in_flight=True, start_time=1.7e9, compass=Compass(), **gps))
    source, config = tmp_path / "log", tmp_path / "config.yaml"
    if form.startswith("bag"):
        truth = log.reference.rows()[::10]
        pascals = 101325.0 * (1 - 2.25577e-5 * truth[:, 3]) ** 5.25588
        aids = [(kind, log.stream(kind)) for kind in (Fix, Velocity, MagneticField)]
        aids += [(Pressure, np.c_[truth[:, 0], pascals]), (Heading, np.c_[truth[:, 0], np.radians(truth[:, 9])])]
        log.aids = Spool(log.aids.columns)
        log.merge_by_time(aids)
        log.geometry = Geometry((0.3, 0.1, 0.0), (-0.7, 0.1, -0.5))
        write_sensor_bag(source, log)
        config.write_text("/**: {ros__parameters: {imu: {mount_rpy: [2, -3.5, 40], axes: frd}}}")
    else:
        source.mkdir()
        write_recording(source, log)
        config.write_text(CURES)
    clock = rig.listen(Clock, "/clock", best_effort(5000))
    for kind, topic in ((Imu, "/imu/data"), (NavSatFix, "/gps/fix")):  # so that the player waits for the rig too
        rig.listen(kind, topic, best_effort(1))
    node = rig.start("sinsgps_node", None, "--params-file", config, "-p", "use_sim_time:=true")
    assert sinsgps("run", source, "--out", tmp_path / "out", "--config", config).returncode == 0
    offline = np.loadtxt(tmp_path / "out/trajectory.csv", delimiter=",", skiprows=1, usecols=range(10))

    rig.until(lambda: node.reports("navigation"))
    player, said = rig.run(
        "play", executable("sinsgps"), "play", source, "--rate=1000", "--subscribers=2", "--config", config
    )
    rig.until(lambda: player.poll() is not None)
    assert player.returncode == 0, said.read_text()
    rig.wait_for_odometry(log.imu["t"][-1])
    assert [stamp(msg) for msg in node.odometry] == approx(offline[:, 0].tolist(), abs=1e-5)
    for msg, row in zip(node.odometry[::20], offline[::20]):
        position, rotation, velocity = truth_in_map(row, node.datums[-1])
        assert xyz(msg.pose.pose.position) == approx(position, abs=0.002)
        assert xyz(msg.twist.twist.linear) == approx(velocity, abs=0.002)
        assert degrees_between(matrix(msg.pose.pose.orientation), rotation) < 0.002
    rig.wait_for_reports()
    assert clock[-1].clock == node.odometry[-1].header.stamp
    assert all((int(node.values(f"{aid} aid")["fused"]) > 0) == ("aid" in form) for aid in ("pressure", "heading"))
    assert int(node.values("compass aid")["fused"]) > 0


@pytest.mark.parametrize("geometry", [None, Geometry((0.3, 0.1, 0.0), (-0.7, 0.1, -0.5))], ids=["settings", "TF"])
def test_a_played_compass_is_decoded_to_the_field_in_the_log(rig, tmp_path, geometry):
    source, config = tmp_path / "log", tmp_path / "config.yaml"
    write_sensor_bag(source, replace(simulate(Scenario(duration=3.0, compass=Compass())), geometry=geometry))
    config.write_text("imu: {mount_rpy: [2, -3.5, 40], axes: frd}")
    settings = read_config(config)
    expected = read_log(source, settings).stream(MagneticField)
    imu, _ = rig.listen(Imu, "/imu/data"), rig.listen(NavSatFix, "/gps/fix")
    fields, transforms = rig.listen(FieldMessage, "/imu/mag"), rig.listen(TFMessage, "/tf_static", latched())
    rig.run("play", executable("sinsgps"), "play", source, "--rate=5", "--subscribers=1", "--config", config)
    rig.until(lambda: fields and stamp(fields[-1]) > expected[-1, 0] - 0.01 and (transforms or not geometry))
    decoder = Decoder(settings)
    for msg in transforms:
        decoder.add_transforms(msg)
    decoder.decode("imu", imu[0], 0.0)
    assert decoder.decode("compass", fields[-1], 0.0)[0] == approx(expected[-1], abs=1e-10)


def test_a_played_heading_is_on_the_clock_of_the_gps(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=3.0, start_time=100.0)))
    (tmp_path / "heading.csv").write_text("t,heading\n101.0,30\n102.0,31\n")
    (config := tmp_path / "config.yaml").write_text("gps: {time_offset: -0.5}")
    headings, *_ = rig.listen(Imu, "/gps/heading"), rig.listen(Imu, "/imu/data"), rig.listen(NavSatFix, "/gps/fix")
    rig.run("play", executable("sinsgps"), "play", tmp_path, "--rate=5", "--subscribers=1", "--config", config)
    rig.until(lambda: headings and stamp(headings[-1]) > 101.9)
    assert stamp(headings[-1]) == 102.5
    assert Decoder(read_config(config)).decode("heading", headings[-1], 0.0)[0].t == 102.0


def test_play_keeps_to_its_rate(rig, tmp_path):
    """Timed from the subscriptions that start it: the first message heard may be late, which would shorten the time."""
    write_recording(tmp_path, simulate(Scenario(duration=30.0)))
    rig.run("play", executable("sinsgps"), "play", tmp_path, "--rate=6", "--subscribers=1")
    rig.until(lambda: rig.node.count_publishers("/gps/fix"))
    began = time.monotonic()
    imu, _ = rig.listen(Imu, "/imu/data"), rig.listen(NavSatFix, "/gps/fix")
    rig.until(lambda: imu and stamp(imu[-1]) > 29.97)
    assert 29.97 / 6 < time.monotonic() - began < 29.97


STALLING = """
import os, signal, rclpy
from sensor_msgs.msg import Imu, NavSatFix
rclpy.init()
node, stamps = rclpy.create_node("stalling"), []
node.create_subscription(Imu, "/imu/data", lambda msg: stamps.append(msg.header.stamp), 1000)
node.create_subscription(NavSatFix, "/gps/fix", lambda msg: None, 1000)
while not stamps:
    rclpy.spin_once(node)
os.kill(os.getpid(), signal.SIGSTOP)
while (stamps[-1].sec, stamps[-1].nanosec) != (15, 980_000_000):
    rclpy.spin_once(node)
"""


def test_play_stays_until_a_stalled_subscriber_has_the_end(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=16.0)))
    subscriber, _ = rig.run("subscriber", sys.executable, "-c", STALLING)
    player, _ = rig.run("play", executable("sinsgps"), "play", tmp_path, "--rate=20", "--subscribers=1")
    rig.until(lambda: psutil.Process(subscriber.pid).status() == psutil.STATUS_STOPPED)
    with suppress(subprocess.TimeoutExpired):
        player.wait(3.0)
    subscriber.send_signal(signal.SIGCONT)
    rig.until(lambda: subscriber.poll() == player.poll() == 0)


def test_play_can_do_without_subscribers(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=20.0)))
    player, said = rig.run("play", executable("sinsgps"), "play", tmp_path, "--rate=1000", "--subscribers=0")
    rig.until(lambda: player.poll() is not None)
    assert player.returncode == 0, said.read_text()


def test_demo_compares_what_both_nodes_published(tmp_path):
    command = [sys.executable, "-m", "sinsgps_ros.commands.demo", "--duration=80", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    for name in ("sinsgps", "ekf"):
        assert f"/{name}/odom: 4,000 messages for 4,000 IMU samples" in done.stdout
    assert "Yaw" in done.stdout
    assert done.stdout.splitlines()[-1] == str(tmp_path / "report.html")
    assert (tmp_path / "report.html").is_file()


def test_player_waits_for_a_recorder_that_stalls(tmp_path, monkeypatch):
    pauses = [3.0]

    def stall_once(_count):
        time.sleep(pauses.pop() if pauses else 0.0)

    monkeypatch.setattr("sinsgps_ros.ros.replay.recorder._DEPTH", 400)
    write_recording(tmp_path, simulate(Scenario(duration=30.0)))
    assert [len(trajectory) for trajectory in fly(tmp_path, "paper", stall_once).values()] == [1500, 1500]


@pytest.mark.skipif(not find_spec("launch_ros"), reason="needs launch_ros, which has no wheel")
def test_launch_replays_a_log_through_both_nodes_in_a_namespace(rig, flight, tmp_path):
    write_recording(tmp_path, flight)
    arguments = f"bag:={tmp_path}", "rate:=20", "namespace:=uav", "filter:=paper", "imu_topic:=raw_imu"
    launch = rig.run("launch", shutil.which("ros2"), "launch", "sinsgps", "airborne.launch.py", *arguments)
    rig.nodes += [Running(rig, name, *launch) for name in ("uav/sinsgps", "uav/ekf")]
    rig.wait_for_odometry(flight.imu["t"][-1])
    rig.wait_for_reports()
    for node, name in zip(rig.nodes, ("paper", "ekf")):
        assert node.values("navigation")["filter"] == name
        assert node.values("inputs")["imu messages"] == "3000"
        assert "/uav/raw_imu" in node.log
    launch[0].send_signal(signal.SIGINT)
    assert launch[0].wait(30) == 0
    assert "Traceback" not in rig.nodes[0].log and "process has died" not in rig.nodes[0].log


PARENT = """<launch>
  <include file="$(find-pkg-share sinsgps)/launch/airborne.launch.py">
    <arg name="namespace" value="a"/><arg name="frame_prefix" value="a"/><arg name="params_file" value="{file}"/>
    <arg name="filter" value="paper"/><arg name="bag" value="{bag}"/><arg name="rate" value="20"/>
    <arg name="loop" value="true"/><arg name="rviz" value="{rviz}"/><arg name="velocity_topic" value="none"/>
  </include>
  <include file="$(find-pkg-share sinsgps)/launch/airborne.launch.py">
    <arg name="namespace" value="b"/><arg name="frame_prefix" value="b"/><arg name="compare" value="false"/>
    <arg name="bag" value="{bag}"/><arg name="rate" value="20"/>
  </include>
  <arg name="use_sim_time" default="unharmed"/>
  <log message="use_sim_time is $(var use_sim_time)"/>
</launch>"""


@pytest.mark.skipif(not find_spec("launch_ros"), reason="needs launch_ros, which has no wheel")
def test_launch_is_included_twice_and_outlives_the_ekf(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=20.0)))
    file, parent = tmp_path / "robot.yaml", tmp_path / "fleet.launch.xml"
    file.write_text("/**: {ros__parameters: {gps.lag: 0}}\n/sinsgps: {ros__parameters: {filter: ekf, topics.imu: raw}}")
    parent.write_text(PARENT.format(file=file, bag=tmp_path, rviz=not shutil.which("rviz2")))
    launch = rig.run("launch", shutil.which("ros2"), "launch", parent)
    a, ekf, b = rig.nodes = [Running(rig, name, *launch) for name in ("a/sinsgps", "a/ekf", "b/sinsgps")]
    rig.until(lambda: all(node.odometry and node.reports("navigation") for node in rig.nodes))
    assert [node.odometry[0].child_frame_id for node in rig.nodes] == ["a/base_link", "a/base_link_ekf", "b/base_link"]
    assert [node.values("navigation")["filter"] for node in (a, b)] == ["paper", "decomposed"]
    assert "velocity messages" not in ekf.values("inputs")
    assert "/a/raw" in a.log and "/b/imu/data" in a.log and "use_sim_time is unharmed" in a.log
    psutil.Process(int(re.search(r"conventional_ekf_node-\d+\]: process started with pid \[(\d+)", a.log)[1])).kill()
    rig.until(lambda: "navigation goes on without it" in a.log)
    count = len(a.odometry)
    rig.until(lambda: len(a.odometry) > count + 1000)
    launch[0].send_signal(signal.SIGINT)
    assert launch[0].wait(30) == 0
    assert "also publishes" not in a.log and "Traceback" not in a.log


def test_the_further_aids_are_played_so_that_they_decode_to_the_logs_samples(rig, tmp_path):
    aids = {
        "position_fixes": PositionFixes(1.0),
        "odometer": Odometer(),
        "wheels": Wheels(),
        "rangefinder": Rangefinder(),
    }
    log = simulate(Scenario(duration=3.0, in_flight=True, outages=((0.0, 9.0),), second_gps=SecondGps(), **aids))
    write_sensor_bag(source := tmp_path / "log", log)
    roles = "position", "odometry", "speed", "range", "fix_2", "velocity_2"
    topics = {role: f"played/{role}" for role in roles} | {"position": "position/fix"}
    (config := tmp_path / "config.yaml").write_text(f"topics: {topics}")
    heard = {role: rig.listen(interface(SENSORS[role].written_type), f"/{topics[role]}") for role in roles}
    transforms, _ = rig.listen(TFMessage, "/tf_static", latched()), rig.listen(Imu, "/imu/data")
    rig.run("play", executable("sinsgps"), "play", source, "--rate=5", "--subscribers=1", "--config", config)
    expected = {role: read_log(source).stream(SENSORS[role].kind)[-1] for role in roles}
    rig.until(
        lambda: transforms and all(each and stamp(each[-1]) > expected[role][0] - 0.01 for role, each in heard.items())
    )
    decoder = Decoder(read_config(config))
    decoder.add_transforms(transforms[0])
    for role in roles:
        assert decoder.decode(role, heard[role][-1], 0.0)[0] == approx(expected[role], abs=1e-5, nan_ok=True)
    assert decoder.geometry == log.geometry
