"""What the node does and says when the GPS is false, lost or overruled."""

import json
import math
import re
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace

import imitations
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from pytest import approx
from rig import degrees_between, matrix, stamp, truth_in_map, xyz
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from sinsgps_ros import read_log
from sinsgps_ros.ros.nodes.qos import best_effort, latched
from sinsgps_ros.ros.replay.processes import executable

ATTACK, SECONDS, END = 50.0, 14.0, 80.0


def words(messages):
    return [msg.data for msg in messages]


def latest(rig, topic):
    """What a subscriber that comes now is told."""
    heard = rig.listen(String, topic, latched())
    rig.until(lambda: heard)
    return heard[-1].data


class TestSpoofedAt400Hz:
    @pytest.fixture(scope="class")
    @staticmethod
    def run(class_rig, sinsgps):
        rig, source, out = class_rig, class_rig.folder / "flight", class_rig.folder / "out"
        flight = f"--in-flight --imu-rate 400 --duration {END} --spoof {ATTACK}:{SECONDS} --spoof-pull 3"
        assert sinsgps("simulate", "--out", source, *flight.split()).returncode == 0
        assert sinsgps("run", source, "--out", out).returncode == 0
        offline = np.genfromtxt(out / "trajectory.csv", delimiter=",", names=True)
        (refusal,) = json.loads((out / "summary.json").read_text())["gps_refusals"]

        modes, states = (rig.listen(String, f"/sinsgps/{name}", latched(100)) for name in ("mode", "gps_state"))
        markers = rig.listen(Marker, "/sinsgps/gps_points")
        for kind, topic in ((Clock, "/clock"), (Imu, "/imu/data"), (NavSatFix, "/gps/fix")):
            rig.inbox.mailbox(kind, topic, best_effort(1))
        node = rig.start("sinsgps_node", {"output.max_delay": 0.0})
        rig.until(lambda: node.reports("navigation") and modes and states)
        player, said = rig.run("play", executable("sinsgps"), "play", source, "--rate=1000", "--subscribers=2")
        for t in (*range(10, int(END), 10), offline["t"][-1] - 1e-4):
            rig.until(lambda t=t: node.odometry and stamp(node.odometry[-1]) >= t)
        assert player.wait(60) == 0, said.read_text()
        rig.until(lambda: markers and len(markers[-1].points) == END)
        rig.wait_for_reports()
        heard = {"modes": modes, "states": states, "marker": markers[-1]}
        return SimpleNamespace(node=node, log=read_log(source), offline=offline, refusal=refusal, **heard)

    def test_the_filter_goes_back_to_before_the_attack_and_returns_after_it(self, run):
        start, noticed, end = (run.refusal[key] for key in ("start", "noticed", "end"))
        assert start <= ATTACK < noticed < ATTACK + SECONDS < end < END
        t, gps = run.offline["t"], run.offline["gps"]
        assert set(gps[(t > noticed + 0.01) & (t < end - 0.01)]) == {2}
        assert set(gps[(t < ATTACK) | (t > end + 0.01)]) == {1}
        truth = run.log.reference.rows()
        row = truth[truth[:, 0] < ATTACK + SECONDS][-1]
        msg = next(msg for msg in run.node.odometry if stamp(msg) > row[0] - 1e-4)
        error = xyz(msg.pose.pose.position) - truth_in_map(row, run.node.datums[-1])[0]
        assert math.hypot(*error[:2]) < 0.2 * 3 * SECONDS**2 / 2

    def test_no_sample_is_lost(self, run):
        assert [stamp(msg) for msg in run.node.odometry] == approx(run.log.imu["t"].tolist(), abs=1e-6)

    def test_the_node_gives_the_states_of_run(self, run):
        assert len(run.node.odometry) == len(run.offline)
        for msg, row in zip(run.node.odometry[::13], run.offline[::13]):
            position, rotation, velocity = truth_in_map(row.tolist()[:10], run.node.datums[-1])
            assert xyz(msg.pose.pose.position) == approx(position, abs=0.002)
            assert xyz(msg.twist.twist.linear) == approx(velocity, abs=0.002)
            assert degrees_between(matrix(msg.pose.pose.orientation), rotation) < 0.002

    def test_the_mode_and_the_state_of_the_gps_are_published_as_they_change(self, run, class_rig):
        class_rig.until(lambda: run.modes[-1].data == "waiting")  # the IMU has stopped
        flown = [mode for mode, _ in groupby(mode for mode in words(run.modes) if mode != "waiting")]
        assert (run.modes[0].data, *flown[:2]) == ("waiting", "aligning", "navigating")
        assert flown[flown.index("coasting") :] == ["coasting", "navigating"]
        assert re.fullmatch("absent (used suspect )*(used )?(refused probation )+used", " ".join(words(run.states)))
        assert (latest(class_rig, "/sinsgps/mode"), latest(class_rig, "/sinsgps/gps_state")) == ("waiting", "used")

    def test_diagnostics_and_the_log_say_when_and_why(self, run):
        values = run.node.values("gps")
        times = [float(values[f"{key} (s)"]) for key in ("refused from", "noticed at", "taken back at")]
        assert times == approx([run.refusal[key] for key in ("start", "noticed", "end")], abs=1e-3)
        assert (values["state"], values["refusals"], values["reason"]) == ("used", "1", run.refusal["reason"])
        assert f"the GPS is refused: {run.refusal['reason']}" in run.node.log

    def test_refused_fixes_are_red_back_to_the_start(self, run):
        red = [colour.r > 2 * colour.g for colour in run.marker.colors]
        assert red == [run.refusal["start"] <= second < run.refusal["end"] for second in range(int(END))]


class Flown:
    """A flight that is sent to a node piece by piece."""

    def __init__(self, rig, flight, driver, parameters=None):
        self.states = rig.listen(String, "/sinsgps/gps_state", latched(100))
        self.fixes = rig.listen(NavSatFix, "/sinsgps/fix")
        self.node = rig.start("sinsgps_node", parameters)
        self._rig, self._messages, self._start = rig, list(driver.messages(flight)), flight.imu["t"][0]
        rig.connect(driver.types())

    def until(self, second):
        """Returns the latest Odometry."""
        now = [pair for pair in self._messages if stamp(pair[1]) < self._start + second]
        self._messages = [pair for pair in self._messages if stamp(pair[1]) >= self._start + second]
        self._rig.send(now)
        self._rig.wait_for_odometry(max(stamp(msg) for _, msg in now if isinstance(msg, Imu)))
        self._rig.wait_for_reports()
        return self.node.odometry[-1]


def test_the_operator_refuses_a_true_gps_and_accepts_one_that_has_jumped(rig, flight):
    class Jumping(imitations.Driver):
        def fix(self, sample, second):
            yield imitations.fix(sample._replace(lat=sample.lat + (second >= 50) * 2000 / 6.36e6))

    def north_of_truth(msg):
        truth = flight.reference.rows()
        row = truth[np.argmin(np.abs(truth[:, 0] - stamp(msg)))]
        return msg.pose.pose.position.y - truth_in_map(row, flown.node.datums[-1])[0][1]

    flown = Flown(rig, flight, Jumping())
    flown.until(38)
    fused = flown.node.values("position aid")["fused"]
    assert rig.call(Trigger, "/sinsgps/refuse_gps", Trigger.Request()).success
    flown.until(49)
    assert flown.states[-1].data == "refused"
    assert flown.node.reports("gps")[-1].message == "the GPS is refused: the operator refused it"
    assert abs(north_of_truth(flown.until(54))) < 100
    assert flown.node.values("position aid")["fused"] == fused

    assert rig.call(Trigger, "/sinsgps/accept_gps", Trigger.Request()).success
    assert north_of_truth(flown.until(58)) == approx(2000, abs=20)
    assert flown.states[-1].data == "used"


def test_an_outage_is_a_warning_with_its_time_and_sigma_and_past_the_limit_an_error_and_no_fix(rig, flight):
    class Failing(imitations.Driver):
        def messages(self, log):
            for topic, msg in super().messages(log):
                if isinstance(msg, Imu) or not 35.5 < stamp(msg) - log.imu["t"][0] < 56:
                    yield topic, msg

    def sigma(msg):
        return math.sqrt(msg.position_covariance[0] + msg.position_covariance[4])

    flown, limit = Flown(rig, flight, Failing(), {"output.max_sigma": 8.0}), 8.0
    for second, level in ((39.5, DiagnosticStatus.WARN), (55.5, DiagnosticStatus.ERROR)):
        flown.until(second)
        report = [part for part in flown.node.reports("navigation") if part.values[0].value == "coasting"][-1]
        seconds, metres = re.match(
            r"coasting: no usable GPS for (\d+) s, horizontal sigma (\d+) m", report.message
        ).groups()
        assert (float(seconds), float(metres)) == approx((second - 35, sigma(flown.fixes[-1])), abs=0.6)
        assert (report.level, "output.max_sigma (8 m)" in report.message) == (level, level == DiagnosticStatus.ERROR)
        assert flown.states[-1].data == "absent"
    flown.until(60)
    rig.until(lambda: len(flown.fixes) == len(flown.node.odometry))
    lost = [msg.status.status == NavSatStatus.STATUS_NO_FIX for msg in flown.fixes]
    assert lost == [sigma(msg) > limit for msg in flown.fixes]
    assert [each for each, _ in groupby(lost[1500:])] == [False, True, False]


def test_a_px4_receivers_report_reaches_the_diagnostics_even_with_no_fix(rig):
    px4 = pytest.importorskip("px4_msgs.msg", reason="needs px4_msgs, which scripts/setup generates")
    imu, gps = "/fmu/out/sensor_combined", "/fmu/out/vehicle_gps_position"
    node = rig.start("sinsgps_node", None, "--params-file", Path(__file__).parents[2] / "config/px4.yaml")
    rig.connect({imu: px4.SensorCombined, gps: px4.SensorGps})
    stamps = range(10**8, 10**8 + 10**6, 10**4)
    rig.send((imu, px4.SensorCombined(timestamp=t, accelerometer_m_s2=[0.0, 0.0, -9.8])) for t in stamps)
    rig.send([(gps, px4.SensorGps(timestamp=stamps[-1], fix_type=0, jamming_state=3, spoofing_state=1))])
    rig.wait_for_reports()
    said = node.reports("navigation")[-1].message
    assert "the GPS receiver reported jamming" in said and "spoofing" not in said
