"""What the nodes say when something is wrong, and how they start and end."""

import math
import re
import signal
import subprocess
import sys

import imitations
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, GetParameters
from sensor_msgs.msg import Imu, NavSatFix

from sinsgps_ros.ros.replay.processes import executable, private_domain


@pytest.mark.parametrize(
    ("argument", "named"),
    [
        ("gps.lagg:=0.2", "unknown setting gps.lagg; did you mean gps.lag"),
        ("gps.lag:=7", "gps.lag must be from 0 to 1 s"),
        ("filter:=kalman", "filter must be one of"),
        ("topics.imu:=not a topic", "topics.imu must be a ROS topic name"),
        ("frames.odom:=map", "frames.map must be a name of its own"),
        ("state.file:=/", "state.file must name a file"),
        ("imu.position:=[1, two, 3]", "imu.position"),
    ],
)
def test_bad_parameter_is_named_at_start(argument, named):
    with private_domain():
        command = [executable("sinsgps_node"), "--ros-args", "-p", argument]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 1
    assert named in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_a_failure_while_running_has_an_exit_code_of_its_own():
    code = (
        "from sinsgps_ros.ros.nodes import main, load; load.Load.observe = lambda *_: int('bug'); main.sinsgps_node()"
    )
    with private_domain():
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 70 and "ValueError" in done.stderr


def test_parameters_are_described_and_take_whole_numbers_for_floats(rig):
    rig.start("sinsgps_node", {"gps.lag": 1, "imu.mount_rpy": [180, 0, 22.5]}, "-p", "imu.position:=[1, 0.5, 0]")
    names = ["gps.lag", "imu.mount_rpy", "imu.position"]
    lag, mount, place = rig.call(GetParameters, "/sinsgps/get_parameters", GetParameters.Request(names=names)).values
    assert (lag.double_value, *mount.double_array_value, *place.double_array_value) == (1, 180, 0, 22.5, 1, 0.5, 0)
    request = DescribeParameters.Request(names=["gps.lag"])
    (lag,) = rig.call(DescribeParameters, "/sinsgps/describe_parameters", request).descriptors
    assert lag.read_only and lag.description.endswith("[s]")
    assert (lag.floating_point_range[0].from_value, lag.floating_point_range[0].to_value) == (0, 1)


def test_missing_input_is_named_without_a_clock_and_ctrl_c_ends_cleanly(rig):
    rig.driver.create_publisher(Imu, "/mavros/imu/data", 1)
    rig.driver.create_publisher(Imu, "/receiver", 1)
    arguments = "-p", "use_sim_time:=true", "-r", "gps/fix:=/receiver"
    nodes = [rig.start(program, None, *arguments) for program in ("sinsgps_node", "conventional_ekf_node")]
    for node in nodes:

        def said(node=node):
            return node.reports("navigation")[-1].message if node.reports("navigation") else ""

        rig.until(
            lambda: re.search("waiting for /imu/data: nothing publishes it.*/mavros/imu/data.*topics.imu", said())
        )
        rig.until(lambda: "/receiver: it carries sensor_msgs/msg/Imu, but sensor_msgs/msg/NavSatFix is" in said())
        rig.wait_for_reports()
        assert 1 <= node.log.count("waiting for /imu/data") < len(node.reports("navigation"))
        assert node.values("navigation")["mode"] == "waiting"
    for node in nodes:
        for _ in range(2):  # a terminal and launch each send one
            node.process.send_signal(signal.SIGINT)
        assert node.process.wait(30) == 0
        assert "Traceback" not in node.log


def test_wrong_unit_is_named_with_its_cure_and_never_applied(rig, flight):
    class InG(imitations.Driver):
        def imu(self, sample, second):
            yield imitations.imu(sample, gravity=9.80665)

    node = rig.start()
    rig.connect(InG().types())
    rig.send(InG().messages(flight, until=20))
    rig.wait_for_reports()
    assert "imu.accel_unit: g" in node.log
    assert "imu.accel_unit: g" in node.reports("navigation")[-1].message
    assert node.reports("navigation")[-1].level == DiagnosticStatus.ERROR


def test_unset_status_different_clocks_and_useless_imu_data_are_named(rig, flight):
    class Careless(imitations.NewGazebo):
        status = -2

        def fix(self, sample, second):
            yield imitations.fix(sample._replace(t=sample.t + 18.0), status=self.status)

    node, driver = rig.start(), Careless()
    rig.connect({"/imu/data": Imu, "/gps/fix": NavSatFix})
    messages = list(driver.messages(flight, until=2))
    rig.send(messages)
    rig.until(lambda: "STATUS_UNKNOWN" in node.log)
    driver.status = 0
    rig.send(list(driver.messages(flight, until=12))[len(messages) :])
    rig.until(lambda: re.search(r"18\.0 s ahead.*use_arrival_time", node.log))
    assert not node.odometry

    useless = imitations.imu((2000.0, *[math.nan] * 6))
    rig.until(
        lambda: rig.send([("/imu/data", useless)]) or "usable data on /imu/data" in node.reports("inputs")[-1].message
    )
