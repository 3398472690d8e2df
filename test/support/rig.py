"""A test's side of a private ROS graph: it starts executables, publishes to them and listens."""

import subprocess
import time
import warnings

import numpy as np
import pymap3d
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Imu, NavSatFix
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from sinsgps_ros.ros.nodes.inbox import Inbox
from sinsgps_ros.ros.nodes.qos import latched
from sinsgps_ros.ros.nodes.runtime import ros_node
from sinsgps_ros.ros.replay.pace import Pace
from sinsgps_ros.ros.replay.processes import executable, private_domain, running

PATIENCE = 60.0
ASK_AGAIN = 10.0


class Running:
    """A node's process, and what has been heard from it."""

    def __init__(self, rig, name, process, log_file):
        self.name, self.process, self._log_file = name, process, log_file
        self.odometry = rig.listen(Odometry, f"/{name}/odom")
        self.datums = rig.listen(NavSatFix, f"/{name}/datum", latched())
        self.reported = 0
        """When its latest diagnostics were sent, in nanoseconds of wall time."""
        self._diagnostics = []
        self._subscription = rig.inbox.subscribe(DiagnosticArray, "/diagnostics", self._hear, 5000)

    def _hear(self, msg, _arrival):
        self._diagnostics.append(msg)
        if any(part.hardware_id == self.name for part in msg.status):
            self.reported = self._subscription.latest_info["source_timestamp"]

    @property
    def log(self):
        return self._log_file.read_text()

    def reports(self, subject):
        parts = (part for msg in self._diagnostics for part in msg.status)
        return [part for part in parts if part.name == f"{self.name}: {subject}"]

    def values(self, subject):
        return {pair.key: pair.value for pair in self.reports(subject)[-1].values}


class Rig:
    def __init__(self, stack, folder):
        self._stack, self.folder = stack, folder
        self.domain = stack.enter_context(private_domain())
        self.node = stack.enter_context(ros_node("probe", domain=self.domain))
        self.driver = stack.enter_context(ros_node("driver", domain=self.domain))
        self.inbox = Inbox(self.node)
        self.nodes, self.publishers = [], {}
        self._pace, self._dead = None, set()

    def run(self, name, *command):
        log_file = self.folder / f"{name.replace('/', '-')}.log"
        output = self._stack.enter_context(log_file.open("w"))
        return self._stack.enter_context(running(*command, stdout=output, stderr=subprocess.STDOUT)), log_file

    def start(self, program="sinsgps_node", parameters=None, *arguments, name=None):
        name = name or {"sinsgps_node": "sinsgps", "conventional_ekf_node": "ekf"}[program]
        if parameters:
            file = self.folder / f"{program}.yaml"
            file.write_text(yaml.dump({"/**": {"ros__parameters": parameters}}))
            arguments = (*arguments, "--params-file", file)
        self.nodes.append(Running(self, name, *self.run(name, executable(program), "--ros-args", *arguments)))
        return self.nodes[-1]

    def kill(self, node):
        """As a crash would. DDS takes 20 s to miss it, and ``connect`` must not take it for its successor."""
        node.process.kill()
        node.process.wait()
        self.catch_up()
        self.nodes.remove(node)
        found = (each for topic in self.publishers for each in self.driver.get_subscriptions_info_by_topic(topic))
        self._dead |= {bytes(each.endpoint_gid) for each in found}

    def listen(self, message_type, topic, qos=5000):
        """A list that grows as messages arrive."""
        heard = []
        self.inbox.subscribe(message_type, topic, lambda msg, _: heard.append(msg), qos)
        return heard

    def catch_up(self):
        """Read until no message is waiting, however long that takes. A full queue drops its oldest."""
        while not self.inbox.spin_for(0.005):
            pass

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"timed out; {self._said()}"
            self.inbox.spin_for(0.02)

    def wait_for_reports(self):
        """Until every node has published diagnostics that it made after now. Older ones may still be on their way."""
        soon = time.time_ns() + 100_000_000
        self.until(lambda: all(node.reported > soon for node in self.nodes))

    def connect(self, topics, qos=1000):
        """Advertise message types by topic, the IMU's first, and wait until every node has subscribed."""
        for topic in [topic for topic in topics if topic not in self.publishers]:
            self.publishers[topic] = self.driver.create_publisher(topics[topic], topic, qos)
        self.until(lambda: all(self._living_subscribers(topic) >= len(self.nodes) for topic in topics))
        self.until(lambda: all(node.reports("navigation") for node in self.nodes))
        self._pace = self._pace or Pace(self.driver, next(iter(self.publishers.values())), print)
        self._pace.meet_nodes()

    def latch(self, topic, msg):
        """Publish as a static transform is, and wait until every node has it. Sent later, it would restart them."""
        publisher = self.node.create_publisher(type(msg), topic, latched())
        self.until(lambda: publisher.get_subscription_count() >= len(self.nodes))
        publisher.publish(msg)
        self.until(lambda: publisher.wait_for_all_acked(Duration(seconds=0.02)))

    def send(self, messages):
        """Pairs of topic and message, as fast as the nodes and the probe keep up. Returns once they are handled."""
        unmarked = 0
        for topic, msg in messages:
            unmarked += 1
            if unmarked > 50 and (isinstance(msg, Imu) or hasattr(msg, "gyro_rad")):
                unmarked = 0
                self._pace.mark()
                self.catch_up()
            self.publishers[topic].publish(msg)
        self._pace.finish()

    def wait_for_odometry(self, t):
        self.until(lambda: all(node.odometry and abs(stamp(node.odometry[-1]) - t) < 1e-6 for node in self.nodes))

    def call(self, service_type, name, request):
        """The answer of a service that it does no harm to call twice.

        A client that has found a service cannot tell whether the service has found it, and a call made meanwhile can
        be lost. So one with no answer is made anew, by a new DDS participant, with a warning.
        """
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            with ros_node("caller", domain=self.domain) as node:
                executor = SingleThreadedExecutor(context=node.context)
                executor.add_node(node)
                client = node.create_client(service_type, name)
                if client.wait_for_service(ASK_AGAIN):
                    call = client.call_async(request)
                    executor.spin_until_future_complete(call, ASK_AGAIN)
                    if call.done():
                        return call.result()
                    warnings.warn(f"{name} gave no answer in {ASK_AGAIN} s; {self._said()}", stacklevel=2)
        raise AssertionError(f"{name} does not answer; {self._said()}")

    def _living_subscribers(self, topic):
        dead = sum(
            bytes(each.endpoint_gid) in self._dead for each in self.driver.get_subscriptions_info_by_topic(topic)
        )
        return self.publishers[topic].get_subscription_count() - dead

    def _said(self):
        return "the nodes said:\n" + "".join(node.log for node in self.nodes)


def stamp(msg):
    return msg.header.stamp.sec + msg.header.stamp.nanosec * 1e-9


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def matrix(q):
    return quat2mat((q.w, q.x, q.y, q.z))


def degrees_between(a, b):
    return np.degrees(np.arccos(np.clip((np.trace(a.T @ b) - 1) / 2, -1, 1)))


def truth_in_map(row, datum):
    """Position, rotation matrix and body velocity in ROS axes, from a row of reference.csv."""
    _, lat, lon, alt, vn, ve, vd, roll, pitch, yaw = row
    origin = datum.latitude, datum.longitude
    local = euler2mat(*np.radians([roll, -pitch, 90 - yaw]))
    to_map = np.array([pymap3d.uvw2enu(*pymap3d.enu2uvw(*axis, lat, lon), *origin) for axis in np.eye(3)]).T
    return (
        np.array(pymap3d.geodetic2enu(lat, lon, alt, *origin, datum.altitude)),
        to_map @ local,
        local.T @ (ve, vn, -vd),
    )


def errors_against_truth(node, log, last=10.0):
    """RMS over the last seconds of position (m), orientation (deg) and body velocity (m/s)."""
    published = {round(stamp(msg), 3): msg for msg in node.odometry}
    rows = log.reference.rows()
    errors = []
    for row in rows[rows[:, 0] > rows[-1, 0] - last]:
        msg = published[round(row[0], 3)]
        position, rotation, velocity = truth_in_map(row, node.datums[-1])
        errors.append(
            (
                np.linalg.norm(xyz(msg.pose.pose.position) - position),
                degrees_between(matrix(msg.pose.pose.orientation), rotation),
                np.linalg.norm(xyz(msg.twist.twist.linear) - velocity),
            )
        )
    return np.sqrt(np.mean(np.square(errors), axis=0))
