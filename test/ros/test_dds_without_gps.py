"""The node when the GPS is gone or never came, and across its own death."""

import math
import signal
from dataclasses import replace
from types import SimpleNamespace

import imitations
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from pytest import approx
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rig import degrees_between, matrix, stamp, truth_in_map, xyz
from sensor_msgs.msg import Imu
from std_msgs.msg import UInt32
from tf2_msgs.msg import TFMessage

from sinsgps_ros import SavedState
from sinsgps_ros.ros.nodes.checkpoint import Checkpoint
from sinsgps_ros.simulation.ground_aids import Odometer, PositionFixes, Wheels
from sinsgps_ros.simulation.simulator import GYRO, Scenario, simulate

CUT, KILLED, BACK, END = 60, 70, 72, 135


def between(messages, start, end):
    return [pair for pair in messages if start <= stamp(pair[1]) < end]


def fly(rig, messages):
    rig.send(messages)
    rig.wait_for_odometry(max(stamp(msg) for _, msg in messages if isinstance(msg, Imu)))


def horizontal_errors(node, log, datum):
    published = {round(stamp(msg), 3): msg for msg in node.odometry}
    pairs = [(published[t], row) for row in log.reference.rows() if (t := round(row[0], 3)) in published]
    return np.array([math.dist(xyz(msg.pose.pose.position)[:2], truth_in_map(row, datum)[0][:2]) for msg, row in pairs])


def set_parameters(rig, *pairs):
    """Which of them the node accepts."""
    request = SetParameters.Request(parameters=[Parameter(name, value=v).to_parameter_msg() for name, v in pairs])
    return [result.successful for result in rig.call(SetParameters, "/sinsgps/set_parameters", request).results]


class TestKilledAfterTheGpsIsCut:
    @pytest.fixture(scope="class")
    @staticmethod
    def run(class_rig):
        rig, driver, file = class_rig, imitations.Aided(), class_rig.folder / "new folder" / "state.json"
        scenario = Scenario(seed=3, duration=END, imu_rate=20, in_flight=True, outages=((CUT, END),))
        log = simulate(replace(scenario, odometer=Odometer(rate=5), position_fixes=PositionFixes(first=74)))
        messages, types = list(driver.messages(log)), driver.types()
        del types["/wheels"]
        parameters = {"state.file": str(file), "topics.odometry": "vio", "output.max_delay": 0.0}
        local, jumps = rig.listen(Odometry, "/sinsgps/odom_local"), rig.listen(UInt32, "/sinsgps/jumps")
        first = rig.start("sinsgps_node", parameters)
        rig.latch("/tf_static", TFMessage(transforms=[imitations.transform("base_link", "imu_link", (0.01, 0, 0))]))
        rig.connect(types)
        fly(rig, between(messages, 0, KILLED - 1))
        assert set_parameters(rig, ("use.barometer", False)) == [True]
        fly(rig, between(messages, KILLED - 1, KILLED))
        rig.until(lambda: file.exists() and Checkpoint.within(SavedState.load(file)).switches)
        rig.until(lambda: Checkpoint.within(SavedState.load(file)).jumps == jumps[-1].data)
        rig.kill(first)
        heard = {"datum": first.datums[-1], "counted": jumps[-1].data, "local": local, "jumps": jumps}

        second = rig.start("sinsgps_node", parameters)
        rig.connect(types)
        fly(rig, between(messages, BACK, END))
        rig.wait_for_reports()
        file.unlink()
        second.process.send_signal(signal.SIGINT)
        assert second.process.wait(30) == 0
        return SimpleNamespace(
            rig=rig, driver=driver, types=types, parameters=parameters, file=file, log=log, second=second, **heard
        )

    def test_it_goes_on_at_once_and_in_the_same_map(self, run):
        assert stamp(run.second.odometry[0]) < BACK + 1
        place = run.datum.latitude, run.datum.longitude, run.datum.altitude
        assert {(msg.latitude, msg.longitude, msg.altitude) for msg in run.second.datums} == {place}

    def test_it_keeps_going_on_odometry_and_a_fix_a_minute(self, run):
        assert np.sqrt(np.mean(horizontal_errors(run.second, run.log, run.datum) ** 2)) < 50
        assert run.second.values("position_fix aid")["fused"] == "2"
        assert int(run.second.values("odometry aid")["fused"]) > 50

    def test_local_odometry_moves_across_the_gap_as_the_vehicle_did(self, run):
        before = [msg for msg in run.local if stamp(msg) < KILLED][-1]
        after = next(msg for msg in run.local if stamp(msg) >= BACK)
        rows = run.log.reference.rows()
        ends = [truth_in_map(rows[np.argmin(abs(rows[:, 0] - stamp(msg)))], run.datum) for msg in (before, after)]
        turns = [matrix(msg.pose.pose.orientation) for msg in (before, after)]
        moved = turns[0].T @ (xyz(after.pose.pose.position) - xyz(before.pose.pose.position))
        assert math.dist(moved, ends[0][1].T @ (ends[1][0] - ends[0][0])) < 0.15 * np.linalg.norm(moved)
        assert degrees_between(turns[0].T @ turns[1], ends[0][1].T @ ends[1][1]) < 15

    def test_the_count_of_jumps_and_the_operators_switch_go_on(self, run):
        assert run.jumps[-1].data > run.counted > 0 and (np.diff([msg.data for msg in run.jumps]) >= 0).all()
        assert run.second.reports("pressure aid")[-1].message == "turned off"

    def test_diagnostics_name_the_aids_and_what_was_learned_and_give_no_error(self, run):
        report = [part for part in run.second.reports("navigation") if part.values[0].value != "waiting"][-1]
        assert report.level == DiagnosticStatus.OK
        assert report.message.startswith("without GPS, on position fixes, odometry, horizontal sigma")
        (scale,) = [
            text for key, text in run.second.values("calibration").items() if "odomet" in key and "scale" in key
        ]
        assert float(scale.split()[0]) == approx(Odometer().scale, abs=0.01)

    def test_the_last_state_is_saved_at_the_end(self, run):
        assert SavedState.load(run.file).t == approx(END, abs=0.6)

    def test_the_next_flight_has_a_map_of_its_own_and_spares_the_file_until_it_navigates(self, run, flight):
        rig, kept, messages = run.rig, run.file.read_bytes(), list(run.driver.messages(flight, until=4))
        rig.kill(run.second)
        node = rig.start("sinsgps_node", run.parameters)
        rig.connect(run.types)
        rig.send(pair for pair in between(messages, 1000, 1002) if isinstance(pair[1], Imu))
        rig.wait_for_reports()
        assert run.file.read_bytes() == kept and not node.odometry
        fly(rig, later := between(messages, 1002, 1004))
        assert node.datums[-1].latitude == approx(
            next(msg.latitude for topic, msg in later if "fix" in topic), abs=1e-9
        )
        assert node.reports("pressure aid")[-1].message != "turned off"


def test_a_start_from_the_settings_is_moved_by_rviz_and_a_damaged_file_is_set_aside(rig):
    file, log = rig.folder / "state.json", simulate(Scenario(duration=4.0, gyro=replace(GYRO, turn_on_bias=0.0)))
    file.write_text('{"format": "sinsgps st')
    start = {"latitude": 47.0, "longitude": 8.0, "height": 400.0}
    node = rig.start("sinsgps_node", {"start": start, "state.file": str(file), "topics.fix": ""})
    rig.connect({"/imu/data": Imu, "/initialpose": PoseWithCovarianceStamped})
    messages = [pair for pair in imitations.Driver().messages(log) if isinstance(pair[1], Imu)]
    fly(rig, between(messages, 0, 3))
    assert (node.datums[-1].latitude, node.datums[-1].longitude, node.datums[-1].altitude) == approx((47, 8, 400))
    assert xyz(node.odometry[0].pose.pose.position) == approx((0, 0, 0), abs=1)
    assert "cold start" in node.log and (rig.folder / "state.json.unread").read_text() == '{"format": "sinsgps st'

    click = imitations.stamped(PoseWithCovarianceStamped(), 0.0, "base_link")
    pose, click.pose.covariance[::7] = click.pose.pose, (0.25, 0.25, 0, 0, 0, 0.0685)
    pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = 300.0, -200.0, 0.6, 0.8
    rig.send([("/initialpose", click)])
    rig.until(lambda: "initialpose is not used: it is in base_link" in node.log)
    click.header.frame_id = "map"
    rig.send([("/initialpose", click)])
    rig.until(lambda: "initialpose: 46.998" in node.log)
    fly(rig, between(messages, 3, 4))
    placed = node.odometry[-1].pose.pose
    assert xyz(placed.position)[:2] == approx((300, -200), abs=5)
    assert degrees_between(matrix(placed.orientation), matrix(pose.orientation)) < 10
    rig.wait_for_reports()
    assert node.reports("gps")[-1].level == DiagnosticStatus.OK and "waiting for /gps" not in node.log


def test_wheels_carry_a_robot_through_an_outage_once_they_are_turned_on(rig):
    log = simulate(Scenario("ground", seed=1, duration=110.0, imu_rate=20, outages=((70, 40),), wheels=Wheels(rate=5)))
    driver, truth = imitations.Aided(), log.reference.rows()
    node = rig.start("sinsgps_node", {"topics.speed": "wheels", "use.speed": False, "output.max_delay": 0.0})
    rig.connect({topic: kind for topic, kind in driver.types().items() if topic not in ("/vio", "/position/fix")})
    messages = list(driver.messages(log))
    fly(rig, between(messages, 0, 30))
    rig.wait_for_reports()
    assert (node.reports("speed aid")[-1].message, node.values("speed aid")["fused"]) == ("turned off", "0")
    assert set_parameters(rig, ("use.speed", 1), ("gps.lag", 0.1), ("use.speed", True)) == [False, False, True]
    fly(rig, between(messages, 30, 110))
    rig.until(lambda: "without GPS, on wheel speed" in node.reports("navigation")[-1].message)
    driven = np.linalg.norm(truth[truth[:, 0] > 70, 4:7], axis=1).mean() * 40
    assert horizontal_errors(node, log, node.datums[-1])[-1] < 0.05 * driven


def test_a_second_imu_takes_over_with_no_restart_and_an_unwritable_file_is_a_warning(rig, flight):
    (rig.folder / "taken").touch()
    node = rig.start("sinsgps_node", {"topics.imu_2": "spare", "state.file": str(rig.folder / "taken/state.json")})
    rig.connect(imitations.Driver().types() | {"/spare": Imu})
    for topic, msg in imitations.Driver().messages(flight, until=4):
        if stamp(msg) < 1000.5 or topic != "/imu/data":
            rig.publishers[topic].publish(msg)
        if topic == "/imu/data":
            rig.publishers["/spare"].publish(msg)
            rig.inbox.spin_for(0.02 if stamp(msg) > 1000.5 else 0.002)
    rig.wait_for_odometry(flight.imu["t"][199])
    rig.wait_for_reports()
    report = node.reports("navigation")[-1]
    assert (report.level, node.values("navigation")["restarts"]) == (DiagnosticStatus.WARN, "0")
    assert "cannot write state.file" in report.message and "spare took over" in node.log
