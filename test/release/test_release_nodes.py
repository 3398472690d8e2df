"""The executables, topics, services, parameters and frames of each release, over DDS."""

import os
import platform
import posixpath
import random
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
import release_1_0
import release_1_1
from release_1_0 import typed

import sinsgps_ros

try:
    import rclpy
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import QuaternionStamped, TwistStamped, TwistWithCovarianceStamped, Vector3Stamped
    from nav_msgs.msg import Odometry
    from nav_msgs.msg import Path as PathMessage
    from rcl_interfaces.srv import GetParameters
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.parameter import Parameter, parameter_value_to_python
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import FluidPressure, Imu, MagneticField, NavSatFix
    from std_msgs.msg import Float64, String
    from std_srvs.srv import Trigger
    from tf2_msgs.msg import TFMessage
    from visualization_msgs.msg import Marker, MarkerArray
except ImportError:
    if (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (3, 14):
        raise  # the wheels exist here, so these tests may not be left out
    pytest.skip("needs ROS 2", allow_module_level=True)

PATIENCE = 60.0
CONFIG_1_0 = ["--params-file", release_1_0.STORED / "config.yaml", "-r", "__ns:=/configured"]
CONFIG_1_1 = ["--params-file", release_1_1.STORED / "config.yaml", "-r", "__ns:=/newer"]
CONFIG_1_1 += ["-p", "qos_overrides./newer/sinsgps/fix.publisher.durability:=transient_local"]
NODES = {
    "/sinsgps": ("sinsgps_node", [], {}),
    "/ekf": ("conventional_ekf_node", [], {"filter": "ekf"}),
    "/configured/sinsgps": ("sinsgps_node", CONFIG_1_0, release_1_0.CONFIGURED),
    "/newer/sinsgps": ("sinsgps_node", CONFIG_1_1, release_1_1.CONFIGURED),
    "/other/ekf": ("conventional_ekf_node", ["-r", "__ns:=/other", "-p", "output.tf:=none"], {"filter": "ekf"}),
}
"""The executable, its arguments, and the settings that differ from the defaults."""
INPUTS = {
    f"{namespace}/{topic}": kind
    for namespace, velocity, heading in [
        ("", TwistStamped, Imu),
        ("/configured", TwistWithCovarianceStamped, QuaternionStamped),
        ("/newer", TwistStamped, Imu),
        ("/other", Vector3Stamped, Imu),
    ]
    for topic, kind in {
        "gps/fix": NavSatFix,
        "gps/vel": velocity,
        "baro/pressure": FluidPressure,
        "gps/heading": heading,
        "imu/mag": MagneticField,
        "airspeed": Vector3Stamped,
        "imu/data": Imu,
    }.items()
}
OUTPUTS = {
    "odom": Odometry,
    "fix": NavSatFix,
    "imu": Imu,
    "datum": NavSatFix,
    "path": PathMessage,
    "gps_points": Marker,
    "wind": TwistWithCovarianceStamped,
    "airspeed": Float64,
    "vehicle": String,
    "wind_markers": MarkerArray,
}
PLAYED = {release_1_0: {"i": Imu, "f": NavSatFix, "v": TwistWithCovarianceStamped, "/clock": Clock}}
PLAYED[release_1_1] = {"i": Imu, "f": NavSatFix, "v": TwistWithCovarianceStamped, "imu/mag": MagneticField}
PLAYED[release_1_1] |= {"airspeed": Vector3Stamped, "baro/pressure": FluidPressure, "gps/heading": Imu}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def claim_domain(claim):
    """The last port of a domain serves as its lock, as in the other tests of the nodes."""
    for domain in random.sample(range(20, 101), 81):
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            with suppress(OSError):
                claim.bind(("127.0.0.1", 7649 + 250 * domain))
                return domain
    raise OSError("no ROS domain is free on this machine")


def executable(name):
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [Path(sys.executable).parent, *(Path(prefix, "lib", "sinsgps") for prefix in prefixes)]
    found = [folder / name for folder in folders if (folder / name).is_file()]
    assert found, f"{name} is not installed"
    return found[0]


def stop(process):
    process.send_signal(signal.SIGINT)
    try:
        process.wait(20.0)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def at_rest(topic, tick):
    message = INPUTS[topic]()
    message.header.stamp.sec, message.header.stamp.nanosec = 1000 + tick // 50, tick % 50 * 20_000_000
    if topic.endswith("imu/data"):
        message.linear_acceleration.z = 9.8
    elif topic.endswith("gps/fix"):
        message.status.status, message.latitude, message.longitude, message.altitude = 0, 38.0, 46.0, 100.0
    elif topic.endswith("baro/pressure"):
        message.fluid_pressure = 100000.0
    elif topic.endswith("imu/mag"):
        message.magnetic_field.x, message.magnetic_field.z = 25e-6, -43e-6
    return message


class Probe:
    def __init__(self, stack):
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context)
        stack.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        stack.callback(self.executor.shutdown)
        self.executor.add_node(self.node)
        self.heard, self.processes = defaultdict(list), []

    def listen(self, kind, topic, qos=100):
        heard = self.heard[topic]
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert all(process.poll() is None for process in self.processes), "a node has ended"
            assert time.monotonic() < deadline, f"silent: {[topic for topic, got in self.heard.items() if not got]}"
            self.executor.spin_once(0.02)

    def first(self, topic):
        self.until(lambda: self.heard[topic])
        return self.heard[topic][0]

    def call(self, kind, name, **fields):
        """A call can be lost while the two sides are still discovering each other, so it is made anew."""
        for _ in range(6):
            client = self.node.create_client(kind, name)
            self.until(client.service_is_ready)
            call = client.call_async(kind.Request(**fields))
            self.executor.spin_until_future_complete(call, PATIENCE / 6)
            if call.done():
                return call.result()
            self.node.destroy_client(client)
        raise AssertionError(f"{name} does not answer")

    def subscriptions(self, name, topic):
        found = self.node.get_subscriptions_info_by_topic(topic)
        return [info for info in found if f"{info.node_namespace.rstrip('/')}/{info.node_name}" == name]


@pytest.fixture(scope="module")
def probe():
    """Every node, on this machine only and in a domain of its own, fed until each output has been heard."""
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
            patch.delenv(name, raising=False)
        patch.setenv("ROS_DOMAIN_ID", str(claim_domain(stack.enter_context(socket.socket()))))
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            patch.setenv("ROS_LOCALHOST_ONLY", "1")
        probe = Probe(stack)
        for name, (program, arguments, _) in NODES.items():
            probe.processes.append(subprocess.Popen([executable(program), "--ros-args", *arguments]))
            stack.callback(stop, probe.processes[-1])
            for topic, kind in OUTPUTS.items():
                probe.listen(kind, f"{name}/{topic}", LATCHED if topic in ("datum", "vehicle") else 100)
        probe.listen(TFMessage, "/tf")
        probe.listen(DiagnosticArray, "/diagnostics")
        publishers = {topic: probe.node.create_publisher(kind, topic, 100) for topic, kind in INPUTS.items()}
        probe.until(lambda: all(publisher.get_subscription_count() for publisher in publishers.values()))
        ticks = iter(range(10**6))

        def feed():
            tick = next(ticks)
            for topic, publisher in publishers.items():
                if topic.endswith("imu/data") or tick % 5 == 0:
                    publisher.publish(at_rest(topic, tick))

        timer = probe.node.create_timer(0.05, feed)
        probe.until(lambda: all(probe.heard.values()))
        timer.cancel()
        yield probe


@pytest.mark.parametrize("name", NODES)
def test_a_node_subscribes_to_each_input_with_its_type(probe, name):
    namespace = name.rpartition("/")[0]
    for short in ("imu/data", "gps/fix", "gps/vel", "baro/pressure", "gps/heading", "imu/mag", "airspeed"):
        topic = f"{namespace}/{short}"
        probe.until(lambda topic=topic: probe.subscriptions(name, topic))
        kind = INPUTS[topic]
        found = {(info.topic_type, info.qos_profile.reliability) for info in probe.subscriptions(name, topic)}
        assert (f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}", ReliabilityPolicy.BEST_EFFORT) in found
    assert "tf2_msgs/msg/TFMessage" in [info.topic_type for info in probe.subscriptions(name, "/tf_static")]


@pytest.mark.parametrize("name", NODES)
def test_a_node_publishes_each_output_in_its_frame(probe, name):
    settings = release_1_1.DEFAULTS | NODES[name][2]
    world, body = settings["frames.map"], settings["frames.base_link"] + ("_ekf" if name.endswith("ekf") else "")
    frames = {"odom": world, "path": world, "gps_points": world, "wind": world, "fix": body, "imu": body}
    assert {topic: probe.first(f"{name}/{topic}").header.frame_id for topic in frames} == frames
    assert probe.first(f"{name}/odom").child_frame_id == body
    assert probe.first(f"{name}/datum").latitude == pytest.approx(38.0)


@pytest.mark.parametrize("name", NODES)
def test_a_node_at_rest_tells_an_unknown_wind_and_no_vehicle(probe, name):
    wind = probe.first(f"{name}/wind").twist
    assert (wind.twist.linear.x, wind.twist.linear.y) == (0.0, 0.0)
    assert wind.covariance[[0, 7]] == pytest.approx([64.0, 64.0], rel=0.01)
    assert probe.first(f"{name}/airspeed").data == pytest.approx(0.0, abs=0.5)
    assert probe.first(f"{name}/vehicle").data == "none"


def test_the_transforms_link_the_same_frames(probe):
    chains = [("map", "odom", "base_link"), ("map", "odom_ekf", "base_link_ekf"), ("world", "drift", "body")]
    chains += [("site", "smooth", "airframe")]
    links = {chain[index : index + 2] for chain in chains for index in (0, 1)}
    heard = probe.heard["/tf"]
    probe.until(lambda: links <= {(t.header.frame_id, t.child_frame_id) for msg in heard for t in msg.transforms})


@pytest.mark.parametrize(
    ("status", "keys"),
    [
        ("sinsgps: navigation", {"mode", "restarts", "imu gaps", "clipped", "position lag (s)", "gyro bias (deg/s)"}),
        ("ekf: navigation", {"mode"}),
        ("sinsgps: inputs", {"delay (s)"}),
        ("sinsgps: position aid", {"innovation ratio", "fused", "rejected", "resets"}),
    ],
)
def test_the_diagnostics_keep_their_names(probe, status, keys):
    def reports():
        return [part for message in probe.heard["/diagnostics"] for part in message.status if part.name == status]

    probe.until(reports)
    assert keys <= {pair.key for pair in reports()[-1].values}


def test_the_diagnostics_tell_the_air_once_there_is_a_state(probe):
    keys = {"vehicle", "wind speed (m/s)", "wind from (deg)", "wind sigma (m/s)", "airspeed (m/s)"}

    def told():
        parts = (part for message in probe.heard["/diagnostics"] for part in message.status)
        return {pair.key for part in parts if part.name == "sinsgps: navigation" for pair in part.values}

    probe.until(lambda: keys <= told())


@pytest.mark.parametrize("name", ["/sinsgps", "/ekf", "/configured/sinsgps", "/newer/sinsgps"])
def test_a_node_declares_every_parameter_with_its_value_and_type(probe, name):
    names = [key for key in release_1_1.DEFAULTS if not key.startswith(("log.", "csv."))]
    values = map(parameter_value_to_python, probe.call(GetParameters, f"{name}/get_parameters", names=names).values)
    found = {key: v if isinstance(v, str | float | int | None) else tuple(v) for key, v in zip(names, values)}
    assert typed(found, names) == typed(release_1_1.DEFAULTS | NODES[name][2], names)


@pytest.mark.parametrize("name", ["/sinsgps", "/ekf"])
def test_a_node_can_be_reset(probe, name):
    assert probe.call(Trigger, f"{name}/reset").success


def test_a_node_takes_a_second_topic_of_static_transforms(probe):
    probe.until(lambda: probe.subscriptions("/newer/sinsgps", "/newer/more_static"))
    assert probe.subscriptions("/newer/sinsgps", "/newer/more_static")[0].topic_type == "tf2_msgs/msg/TFMessage"


def test_a_node_takes_qos_overrides(probe):
    probe.until(lambda: probe.node.get_publishers_info_by_topic("/newer/sinsgps/fix"))
    (publisher,) = probe.node.get_publishers_info_by_topic("/newer/sinsgps/fix")
    assert publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL


def test_a_node_offers_its_odometry_to_px4(probe):
    pytest.importorskip("px4_msgs.msg", reason="needs px4_msgs, which scripts/setup generates")
    topic = "/newer/fmu/in/vehicle_visual_odometry"
    probe.until(lambda: probe.node.get_publishers_info_by_topic(topic))
    assert probe.node.get_publishers_info_by_topic(topic)[0].topic_type == "px4_msgs/msg/VehicleOdometry"


def test_a_node_offers_the_services_of_robot_localization(probe):
    services = pytest.importorskip("robot_localization.srv", reason="needs its types, which scripts/setup generates")
    datum = probe.call(services.ToLL, "/newer/toLL").ll_point
    assert (datum.latitude, datum.longitude) == pytest.approx((38.0, 46.0))
    origin = probe.call(services.FromLL, "/newer/fromLL", ll_point=datum).map_point
    assert (origin.x, origin.y, origin.z) == pytest.approx((0, 0, 0), abs=1e-3)
    request = services.SetDatum.Request()
    request.geo_pose.position.latitude, request.geo_pose.position.longitude = 38.5, 46.0
    probe.call(services.SetDatum, "/newer/datum", geo_pose=request.geo_pose)
    assert probe.call(services.ToLL, "/newer/toLL").ll_point.latitude == pytest.approx(38.5)


def test_the_node_is_a_class_that_takes_the_arguments_of_rclpys(probe):
    options = {"context": probe.node.context, "namespace": "embedded"}
    node = sinsgps_ros.SinsgpsNode(parameter_overrides=[Parameter("topics.imu", value="raw")], **options)
    try:
        assert isinstance(node, rclpy.node.Node)
        assert (node.get_fully_qualified_name(), node.get_parameter("topics.imu").value) == ("/embedded/sinsgps", "raw")
    finally:
        node.destroy_node()
    with pytest.raises(sinsgps_ros.InputError, match="lag"):
        sinsgps_ros.SinsgpsNode(node_name="bad", parameter_overrides=[Parameter("gps.lag", value="late")], **options)


def test_play_publishes_a_recording_on_the_named_topics_with_a_clock(release, probe, sinsgps):
    namespace, stored = release.__name__, release.STORED
    topics = {posixpath.join("/", namespace, topic): kind for topic, kind in PLAYED[release].items()}
    for topic, kind in topics.items():
        probe.listen(kind, topic, QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT))
    flags = [
        "--rate=40",
        "--subscribers=1",
        f"--namespace={namespace}",
        "--imu-topic=i",
        "--fix-topic=f",
        "--velocity-topic=v",
    ]
    with ThreadPoolExecutor() as pool:
        playing = pool.submit(sinsgps, "play", stored / "recording", "--config", stored / "config.yaml", *flags)
        probe.until(playing.done)
    assert playing.result().returncode == 0, playing.result().stderr
    for topic in topics:
        probe.first(topic)
