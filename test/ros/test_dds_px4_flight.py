"""A real flight, published as PX4 would over DDS, against `sinsgps run` on its ULog."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from pyulog import ULog
from rclpy.qos import DurabilityPolicy
from rig import matrix, stamp, truth_in_map, xyz

from sinsgps_ros.ros.nodes.qos import best_effort

px4 = pytest.importorskip("px4_msgs.msg", reason="needs px4_msgs, which scripts/setup generates")

PRESET = Path(__file__).parents[2] / "config/px4.yaml"
IMU, GPS = "/fmu/out/sensor_combined", "/fmu/out/vehicle_gps_position"
TYPES = {IMU: px4.SensorCombined, GPS: px4.SensorGps}
"""The firmware sends no compass or barometer unless it is rebuilt."""
CLOCK_OFFSET = 1716551400058872
FIRST, LAST = 30.0, 60.0


def published(ulog, topic):
    """The logged messages of a topic, with the DDS client's clock offset on every stamp."""
    kind, data = TYPES[topic], ulog.get_dataset(topic.rpartition("/")[2]).data
    columns = {}
    for name, field_type in kind.get_fields_and_field_types().items():
        if name in data:
            columns[name] = data[name].astype(bool) if field_type == "boolean" else data[name]
        elif f"{name}[0]" in data:
            columns[name] = np.column_stack([data[f"{name}[{axis}]"] for axis in range(3)])
    for name in columns.keys() & {"timestamp", "timestamp_sample"}:
        columns[name] = columns[name] + CLOCK_OFFSET
    rows = zip(*(column.tolist() for column in columns.values()))
    return [(topic, kind(**dict(zip(columns, row)))) for row in rows]


def thinned(messages):
    """The first in each 10 ms. The DDS client drops the rest."""
    periods = groupby(messages, key=lambda pair: (pair[1].timestamp - CLOCK_OFFSET) // 10_000)
    return [next(period) for _, period in periods]


@pytest.fixture(scope="module")
def offline(shared, sinsgps, tmp_path_factory):
    """The ULog, and the trajectory that `sinsgps run` makes of it."""
    path, out = shared / "flights/quad_px4_fast/original/ekf_failure.ulg", tmp_path_factory.mktemp("offline")
    assert sinsgps("run", path, "--out", out).returncode == 0
    trajectory = np.loadtxt(out / "trajectory.csv", delimiter=",", skiprows=1, usecols=range(10))
    return ULog(str(path), [topic.rpartition("/")[2] for topic in TYPES]), trajectory


def worst_differences(rig, ulog, trajectory, sent):
    """Horizontally (m) and in tilt (deg). ``sent`` picks the IMU's messages that reach the node."""
    node = rig.start("sinsgps_node", None, "--params-file", PRESET)
    imu, fixes = sent(published(ulog, IMU)), published(ulog, GPS)
    assert {msg.timestamp_sample for _, msg in fixes} == {CLOCK_OFFSET}
    start = imu[0][1].timestamp / 1e6
    messages = [pair for pair in imu + fixes if pair[1].timestamp / 1e6 <= start + LAST]
    qos = best_effort(100)
    qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    rig.connect(TYPES, qos)
    rig.send(sorted(messages, key=lambda pair: pair[1].timestamp))
    rig.wait_for_odometry(max(msg.timestamp for topic, msg in messages if topic == IMU) / 1e6)

    compared = [msg for msg in node.odometry if stamp(msg) >= start + FIRST]
    due = sum(start + FIRST <= msg.timestamp / 1e6 <= start + LAST for _, msg in imu)
    assert len(compared) == pytest.approx(100 * (LAST - FIRST) if sent is thinned else due, rel=0.01)
    times = np.array([stamp(msg) for msg in compared]) - CLOCK_OFFSET / 1e6
    rows = trajectory[np.searchsorted(trajectory[:, 0], times - 1e-3)]
    assert rows[:, 0] == pytest.approx(times, abs=1e-3)
    distances, tilts, sigmas = [], [], []
    for msg, row in zip(compared, rows):
        position, rotation, _ = truth_in_map(row, node.datums[-1])
        distances.append(np.linalg.norm((xyz(msg.pose.pose.position) - position)[:2]))
        tilts.append(np.degrees(np.arccos(min(matrix(msg.pose.pose.orientation)[2] @ rotation[2], 1.0))))
        sigmas.append(np.degrees(np.sqrt(msg.pose.covariance[21] + msg.pose.covariance[28])))  # about east and north
    worst = {"horizontal": max(distances), "tilt": max(tilts), "tilt in sigmas": max(np.divide(tilts, sigmas))}
    print(*(f"{name}: {value:.2f};" for name, value in worst.items()), f"sigma {min(sigmas):.1f} to {max(sigmas):.1f}°")
    return worst


class Limits:
    def test_horizontally(self, worst):
        assert worst["horizontal"] <= 2.0

    def test_in_tilt(self, worst):
        assert worst["tilt"] <= 3.0

    def test_in_tilt_within_three_of_the_nodes_sigmas(self, worst):
        assert worst["tilt in sigmas"] <= 3.0


class TestPx4PresetFollowsTheRunOnTheUlogWithEverySample(Limits):
    """As PX4 1.14 sends them."""

    @pytest.fixture(scope="class")
    @staticmethod
    def worst(class_rig, offline):
        return worst_differences(class_rig, *offline, sent=list)


class TestPx4PresetFollowsTheRunOnTheUlogWhenThinned(Limits):
    """As PX4 sends them from 1.15. Thinning aliases this flight's vibration, so tilt is close to its limit."""

    @pytest.fixture(scope="class")
    @staticmethod
    def worst(class_rig, offline):
        return worst_differences(class_rig, *offline, sent=thinned)
