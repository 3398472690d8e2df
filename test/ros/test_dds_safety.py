"""The node on a real robot: overloaded, without its IMU, beside other vehicles, and in a user's executor."""

import signal
import sys
import time
from dataclasses import replace

import imitations
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Path
from pytest import approx
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import ReliabilityPolicy
from rclpy.task import Future
from rig import Running, stamp
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from sinsgps_ros import InputError, Navigator, Settings, SinsgpsNode
from sinsgps_ros.core.records.samples import Geometry
from sinsgps_ros.core.records.state import Trouble
from sinsgps_ros.messages.inbound import Decoder
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.ros.nodes.health import Health
from sinsgps_ros.ros.nodes.qos import best_effort, latched
from sinsgps_ros.ros.replay.processes import executable
from sinsgps_ros.ros.replay.recorder import Recorder
from sinsgps_ros.simulation.simulator import Scenario, simulate


class Embedded:
    """A SinsgpsNode in this process, whose executor spins whenever the rig waits."""

    def __init__(self, rig, **parameters):
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        self.node = SinsgpsNode(context=rig.node.context, parameter_overrides=overrides)
        self._rig, self._executor = rig, SingleThreadedExecutor(context=rig.node.context)
        self._executor.add_node(self.node)
        self.heard = Running(rig, "sinsgps", None, None)
        self.publishers = {topic: rig.driver.create_publisher(kind, topic, 5000) for topic, kind in TOPICS.items()}
        self.until(lambda: all(each.get_subscription_count() for each in self.publishers.values()))
        # Each side finds the other by itself, and best effort loses what is sent before both have.
        self.until(lambda: all(map(self.node.count_publishers, self.publishers)))
        self.until(lambda: self.heard.reports("navigation"))

    def until(self, condition):
        self._rig.until(lambda: self._executor.spin_once(0.01) or condition())

    def publish(self, messages):
        for topic, msg in messages:
            self.publishers[topic].publish(msg)

    def said(self, subject="navigation"):
        return self.heard.reports(subject)[-1].message


TOPICS = imitations.Driver().types()


def test_node_class_gives_the_navigators_states_in_a_users_executor(rig, flight):
    with pytest.raises(InputError, match=r"gps\.lag must be"):
        Embedded(rig, **{"gps.lag": 7.0})
    node, messages = Embedded(rig), list(imitations.Driver().messages(flight, until=4))
    node.publish(messages)
    node.until(lambda: len(node.heard.odometry) == 200)
    navigator, decoder, roles = Navigator(), Decoder(Settings()), dict(zip(TOPICS, ("imu", "fix", "velocity")))
    states = [navigator.push(sample) for topic, msg in messages for sample in decoder.decode(roles[topic], msg, 0.0)]
    last = [state for state in states if state][-1]
    assert node.heard.odometry[-1].twist.twist.angular.x == approx(last.rate_b[0], abs=1e-12)


def test_a_bug_in_a_filter_step_shows_as_one(rig, flight, monkeypatch):
    node = Embedded(rig)
    monkeypatch.setattr(Navigator, "push", lambda *_: int("a bug"))
    node.publish(imitations.Driver().messages(flight, until=0.1))
    with pytest.raises(ValueError, match="a bug") as raised:
        node.until(lambda: False)
    assert raised.type is ValueError


def test_a_node_that_falls_behind_says_so_and_thins_its_output(rig, flight, monkeypatch):
    push = Navigator.push
    monkeypatch.setattr(Navigator, "push", lambda *arguments: time.sleep(0.001) or push(*arguments))
    node = Embedded(rig)
    node.publish(imitations.Driver().messages(flight, until=30))
    node.until(lambda: "late, so output is thinned" in node.said())
    assert node.heard.reports("inputs")[-1].level != DiagnosticStatus.OK
    node.until(lambda: node.heard.odometry and stamp(node.heard.odometry[-1]) > flight.imu["t"][1490])
    assert len(node.heard.odometry) < 1000


def test_qos_overrides_are_obeyed_and_lost_samples_are_counted(rig, flight):
    overrides = {"/imu/data.subscription.depth": 10, "/sinsgps/imu.publisher.reliability": "best_effort"}
    node = Embedded(rig, **{f"qos_overrides.{name}": value for name, value in overrides.items()})
    (publisher,) = node.node.get_publishers_info_by_topic("/sinsgps/imu")
    assert publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    messages = [pair for pair in imitations.Driver().messages(flight, until=2) if isinstance(pair[1], Imu)]
    node.publish(messages[:5])
    node.until(lambda: node.heard.values("inputs")["imu messages"] == "5")
    node.publish(messages[5:])
    node.until(lambda: "lost 85 of the last" in node.said("inputs"))
    assert node.heard.values("inputs")["imu lost"] == "85"


def test_air_data_reach_topics_diagnostics_markers_and_the_recorder(rig, flight, monkeypatch):
    push, air = Navigator.push, {"wind_n": (3.0, -4.0), "wind_std": 0.5, "airspeed": 21.0, "vehicle": "plane"}
    monkeypatch.setattr(Navigator, "push", lambda *arguments: (state := push(*arguments)) and state._replace(**air))
    airspeed, markers = rig.listen(Float64, "/sinsgps/airspeed"), rig.listen(MarkerArray, "/sinsgps/wind_markers")
    recorder, node = Recorder(rig.inbox, "sinsgps"), Embedded(rig)
    node.publish(imitations.Driver().messages(flight, until=4))
    node.until(
        lambda: (
            len(recorder.rows) == 200
            and len(airspeed) == 8
            and markers
            and "vehicle" in node.heard.values("navigation")
        )
    )
    values = node.heard.values("navigation")
    keys = "vehicle", "wind speed (m/s)", "wind from (deg)", "wind sigma (m/s)", "airspeed (m/s)"
    assert [values[key] for key in keys] == ["plane", "5.00", "127", "0.50", "21.00"]
    assert airspeed[-1].data == 21.0
    arrow, label = markers[-1].markers
    start, end = arrow.points
    assert (end.x - start.x) / (end.y - start.y) == approx(-4 / 3) and end.y > start.y
    assert "plane" in label.text and "5.0 +/- 0.5 m/s" in label.text
    assert recorder.rows.rows(-1)[0, -4:].tolist() == [3.0, -4.0, 0.5, 1.0]
    assert np.isfinite(recorder.trajectory(Settings())["airspeed"]).all()


def test_a_trouble_shows_while_it_is_active_and_is_logged_once(rig, monkeypatch):
    status, troubles, logged = Navigator.status, [Trouble("compass", "frozen", "the compass is stuck", 1, 2, True)], []
    monkeypatch.setattr(Navigator, "status", lambda navigator: replace(status(navigator), troubles=troubles))
    made = Health.__init__

    def spy(health, *arguments):
        made(health, *arguments)
        monkeypatch.setattr(health._log, "warning", logged.append)

    monkeypatch.setattr(Health, "__init__", spy)
    node = Embedded(rig)
    node.until(lambda: sum("the compass is stuck" in part.message for part in node.heard.reports("navigation")) > 1)
    troubles[0] = troubles[0]._replace(active=False)
    node.until(lambda: "compass" not in node.said())
    assert logged.count("the compass is stuck") == 1


def test_dead_imu_ends_the_mode_and_reset_empties_what_is_latched(rig, flight):
    node, path = rig.start(), rig.listen(Path, "/sinsgps/path")
    rig.connect(TOPICS)
    rig.send(imitations.Driver().messages(flight, until=3))
    rig.until(
        lambda: path and "vehicle" in node.values("navigation") and node.values("navigation")["mode"] == "waiting"
    )
    assert node.reports("navigation")[-1].level == DiagnosticStatus.ERROR
    assert rig.call(Trigger, "/sinsgps/reset", Trigger.Request()).success
    late, fixes = rig.listen(Path, "/sinsgps/path", latched()), rig.listen(Marker, "/sinsgps/gps_points", latched())
    rig.until(lambda: late and fixes)
    assert not late[0].poses and not fixes[0].points


def test_the_rig_calls_again_when_a_call_is_lost(rig, monkeypatch):
    send, lost = Client.call_async, [Future()]
    monkeypatch.setattr(Client, "call_async", lambda *arguments: lost.pop() if lost else send(*arguments))
    monkeypatch.setattr("rig.ASK_AGAIN", 3.0)
    rig.start()
    with pytest.warns(UserWarning, match="reset gave no answer"):
        assert rig.call(Trigger, "/sinsgps/reset", Trigger.Request()).success


def test_shared_frames_a_missed_section_and_a_bad_override_are_named(rig, tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text("sinsgps: {ros__parameters: {gps.lag: 0.2}}")
    first = rig.start("sinsgps_node", None, "-r", "__ns:=/a", "--params-file", file, name="a/sinsgps")
    parameters = {"frames.odom": "b/odom", "qos_overrides./tf.publisher.reliability": "sure"}
    second = rig.start("sinsgps_node", parameters, "-r", "__ns:=/b", name="b/sinsgps")
    rig.until(lambda: "/b/sinsgps also publishes base_link on /tf" in first.log)
    assert "`sinsgps:` does not apply to /a/sinsgps" in first.log
    assert "reliability is ignored: it must be one of reliable" in second.log


def test_two_looping_replays_leave_one_clock_and_keep_their_frames_apart(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=20.0)))
    heard = {name: rig.listen(Imu, f"/{name}/imu/data", best_effort(5000)) for name in "ab"}
    play = executable("sinsgps"), "play", tmp_path, "--loop", "--rate=10", "--subscribers=1"
    for name in "ab":
        rig.listen(NavSatFix, f"/{name}/gps/fix")
    players = [rig.run(name, *play, f"--namespace={name}") for name in "ab"]
    rig.until(lambda: all(imu and min(np.diff([0, *map(stamp, imu)])) < -1 for imu in heard.values()))
    rig.until(lambda: any("another node publishes /clock" in said.read_text() for _, said in players))
    rig.until(lambda: rig.node.count_publishers("/clock") == 1)
    assert heard["a"][0].header.frame_id != heard["b"][0].header.frame_id
    for player, _ in players:
        player.send_signal(signal.SIGINT)
        assert player.wait(30) == 0


def test_play_prefixes_a_bags_mounting_and_gives_up_on_an_optional_subscriber(rig, tmp_path):
    log = simulate(Scenario(duration=20.0))
    log.geometry = Geometry((0.3, 0.0, 0.0), (-0.7, 0.0, 0.0))
    write_sensor_bag(tmp_path / "bag", log)
    static = rig.listen(TFMessage, "/tf_static", latched())
    imu, _ = rig.listen(Imu, "/imu/data"), rig.listen(NavSatFix, "/gps/fix")
    code = "import sinsgps_ros.cli as cli, sinsgps_ros.ros.replay.player as p; p._OPTIONAL_PATIENCE = 0; cli.main()"
    options = "--frame-prefix=uav", "--subscribers=1", "--optional=1", "--loop"
    _, said = rig.run("play", sys.executable, "-c", code, "play", tmp_path / "bag", *options)
    rig.until(lambda: imu and static)
    link = static[0].transforms[0]
    assert (link.header.frame_id, link.child_frame_id) == ("uav/base_link", imu[0].header.frame_id)
    assert link.transform.translation.x == approx(0.3)
    assert "playing without it" in said.read_text()


def test_play_goes_on_without_an_optional_ekf_that_hangs_or_is_killed(rig, flight, tmp_path):
    write_recording(tmp_path / "flight", flight)
    main, ekf = rig.start(), rig.start("conventional_ekf_node")
    options = "--subscribers=1", "--optional=1", "--rate=4", "--loop"
    _, said = rig.run("play", executable("sinsgps"), "play", tmp_path / "flight", *options)

    def hear(node, more):
        wanted = len(node.odometry) + more
        rig.until(lambda: len(node.odometry) > wanted)

    def survive(mishap):
        hear(ekf, 800)
        # Its output resumes before the player waits for it again, and only then can it be given up a second time.
        rig.until(lambda: (text := said.read_text()).count("/ekf no longer") == text.count("/ekf answers again"))
        told, since = said.read_text().count("/ekf answers again"), time.monotonic()
        ekf.process.send_signal(mishap)
        rig.until(lambda: said.read_text().count("/ekf no longer answers") > told)
        hear(main, 200)
        assert time.monotonic() - since < 15

    survive(signal.SIGSTOP)
    ekf.process.send_signal(signal.SIGCONT)
    survive(signal.SIGKILL)
