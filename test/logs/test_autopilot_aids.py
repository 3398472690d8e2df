"""Flow, range, vision, wheels, a second receiver and spare IMUs in ULog and DataFlash files."""

import math
from math import nan

import numpy as np
import pytest
from log_makers import dataflash, ulog
from numpy.testing import assert_allclose
from test_autopilot_logs import GPS_US, IMU, IMU_US, NEW, new_ardupilot, px4_gps, px4_topics
from test_px4_sensors import COMBINED, steady

from sinsgps_ros import Fix, OdometerPose, OpticalFlow, PositionFix, Range, SecondFix, Settings, WheelSpeed, read_log
from sinsgps_ros.core.records.samples import ImuFlags

HALF = math.sqrt(0.5)
FLOW = "float[2] pixel_flow;uint32_t integration_timespan_us;uint8_t quality;float distance_m"
OLD_FLOW = "float pixel_flow_x_integral;float pixel_flow_y_integral;uint32_t integration_timespan;"
OLD_FLOW += "uint8_t quality;float ground_distance_m"


@pytest.fixture
def px4(tmp_path):
    return lambda topics, **parameters: read_log(ulog(tmp_path / "a.ulg", px4_topics() | topics, parameters))


@pytest.fixture
def ardupilot(tmp_path):
    return lambda **messages: read_log(dataflash(tmp_path / "a.bin", new_ardupilot() | messages))


@pytest.mark.parametrize(
    ("name", "fields", "rates"),
    [
        ("vehicle_optical_flow", FLOW, (0.1, 0.2)),
        ("optical_flow", OLD_FLOW, (0.1, 0.2)),
        ("sensor_optical_flow", FLOW, (-0.2, 0.1)),
    ],
)
def test_px4_flow_is_a_rate_in_the_bodys_axes_and_brings_its_distance(px4, name, fields, rates):
    log = px4({(name, 0): (fields, steady(0.01, 0.02, 100_000, 200, 4.0))}, SENS_FLOW_ROT=2)  # its x points right
    assert_allclose(log.stream(OpticalFlow)[0], [9.95, *rates, 200], rtol=1e-6)
    assert_allclose(log.stream(Range)[0], [9.95, 4])


def test_px4_range_is_that_of_the_sensor_that_faces_down_while_it_is_valid(px4):
    fields = "float current_distance;float min_distance;float max_distance;int8_t signal_quality;uint8_t orientation"
    down = [(t, d, 0.5, 10, quality, 25) for t, d, quality in zip(GPS_US, (3, 4, 10, 0.25, 5), (-1, 0, 90, 90, 90))]
    log = px4({("distance_sensor", 0): (fields, steady(7, 0.5, 10, 90, 0)), ("distance_sensor", 1): (fields, down)})
    assert_allclose(log.stream(Range), [[10, 3], [10.8, 5]])


@pytest.mark.parametrize("position", ["float[3] position", "float x;float y;float z"])
def test_px4_vision_is_nan_where_it_is_lost_or_resets(px4, position):
    rows = [(t, nan if k == 2 else 1, 2, 3, HALF, 0, 0, HALF, k >= 5) for k, t in enumerate(GPS_US)]
    poses = px4({("vehicle_visual_odometry", 0): (f"{position};float[4] q;uint8_t reset_counter", rows)}).stream(
        OdometerPose
    )
    assert_allclose(poses[0], [10, 1, 2, 3, HALF, 0, 0, HALF], rtol=1e-6)
    assert np.flatnonzero(np.isnan(poses[:, 1:]).all(axis=1)).tolist() == [2, 5]


def test_px4_wheels_need_their_radius_and_an_auxiliary_position_is_a_fix(px4):
    topics = {
        ("wheel_encoders", 0): ("float[2] wheel_speed", steady(10, 14)),
        ("aux_global_position", 0): ("double lat;double lon;float alt;float eph;float epv", steady(47, 8, 0, 20, 0)),
    }
    log = px4(topics, RDD_WHEEL_RADIUS=0.125)
    assert_allclose(log.stream(WheelSpeed)[0], [10, 1.5])
    assert_allclose(log.stream(PositionFix)[0], [10, math.radians(47), math.radians(8), nan, 20, nan])
    assert px4(topics).dropped["speed: the log does not give the wheels' radius"] == 10


@pytest.mark.parametrize(("blended", "first", "second"), [(False, [0] * 7, [1] * 5), (True, [0] * 6 + [1] * 3, [])])
def test_px4_receivers_stay_apart_when_the_autopilot_changes_over_unless_it_blends(px4, blended, first, second):
    """The first receiver is in use for 1.4 s. Each also has its own topic, at a lower rate."""
    names, rows = px4_gps()

    def of(number, row, device=True):
        return *row[:3], row[3] + number, *row[4:], (70 + number) * device

    fields = f"{names};uint32_t device_id"
    topics = {("sensor_gps", number): (fields, [of(number, row) for row in rows[1::4]]) for number in (0, 1)}
    topics["vehicle_gps_position", 0] = fields, [of(k >= 7, row, not blended) for k, row in enumerate(rows)]
    log = px4(topics, SENS_GPS0_OFFX=0.5, SENS_GPS1_OFFX=-0.5)
    assert [(log.stream(kind)[:, 3] - NEW[1][2]).round().tolist() for kind in (Fix, SecondFix)] == [first, second]


def test_ardupilot_flow_vision_and_wheels(ardupilot):
    log = ardupilot(
        OF=("QBffff", "TimeUS,Qual,flowX,flowY,bodyX,bodyY", steady(200, 0.1, 0.2, 9, 9)),
        VISP=(
            "QIffffffBB",
            "TimeUS,CTimeMS,PX,PY,PZ,R,P,Y,Rst,Ign",
            [(t, t // 1000 - 50, 1, 2, 3, 0, 0, 90, 0, t > 11e6) for t in GPS_US],
        ),
        WENC=("Qfbfb", "TimeUS,Dist0,Qual0,Dist1,Qual1", [(t, 1.5 * t / 1e6, 100, 0, 0) for t in GPS_US]),
    )
    assert_allclose(log.stream(OpticalFlow)[0], [10, 0.1, 0.2, 200], rtol=1e-6)
    assert_allclose(log.stream(OdometerPose)[[0, -1]], [[9.95, 1, 2, 3, HALF, 0, 0, HALF], [11.75, *[nan] * 7]])
    assert_allclose(log.stream(WheelSpeed)[0], [10.1, 1.5], rtol=1e-4)


@pytest.mark.parametrize(
    "rangefinder",
    [
        (
            "QBCBB",
            "TimeUS,Instance,Dist,Stat,Orient",
            [(t, i, (9, 2.5)[i], 3 + (t < 11e6), 25 * i) for t in GPS_US for i in (0, 1)],
        ),
        (
            "QCBBCBB",
            "TimeUS,Dist1,Stat1,Orient1,Dist2,Stat2,Orient2",
            [(t, 9, 4, 0, 2.5, 3 + (t < 11e6), 25) for t in GPS_US],
        ),
        ("QCC", "TimeUS,Dist1,Dist2", [(t, 2.5 * (t < 11e6), 0) for t in GPS_US]),
    ],
    ids=["instances", "numbered", "oldest"],
)
def test_ardupilot_range_is_that_of_the_sensor_that_faces_down_while_it_is_good(ardupilot, rangefinder):
    assert_allclose(ardupilot(RFND=rangefinder).stream(Range), [[t / 1e6, 2.5] for t in GPS_US[:5]])


def noisy(number, t):
    return np.random.default_rng([number, t]).normal(np.add(IMU, number), 0.01).tolist()


def assert_taken_over(log):
    ((t, *flags),) = log.stream(ImuFlags).tolist()
    assert (t, flags) == (pytest.approx(10.81, abs=0.011), [0, 0, 1])
    assert (log.imu["gx"] > 0.5).tolist() == [each / 1e6 >= t for each in IMU_US]
    assert "IMU number 1 is read from t = 10.8 s" in log.warnings[0]


@pytest.mark.parametrize("hangs", [False, True], ids=["stops", "hangs"])
def test_ardupilot_goes_on_with_another_imu_when_one_dies(tmp_path, hangs):
    rows = [
        (t, i, *noisy(i, t if i else min(t, 10_800_000)))
        for t in IMU_US
        for i in (0, 1)
        if i or hangs or t <= 10_800_000
    ]
    path = dataflash(
        tmp_path / "a.bin", new_ardupilot() | {"IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", rows)}
    )
    assert_taken_over(read_log(path))
    assert read_log(path, Settings().updated({"log.imu_instance": 0})).imu["gx"].max() < 0.5


@pytest.mark.parametrize("step", [1, 10], ids=["fast", "slow"])
def test_px4_goes_on_with_another_imu_only_if_that_was_logged_fast_enough(px4, step):
    deltas = "float[3] delta_angle;float[3] delta_velocity;uint32_t delta_angle_dt;uint32_t delta_velocity_dt"
    spare = [(t, *np.multiply(noisy(1, t), 0.02), 20_000, 20_000) for t in IMU_US[::step]]
    log = px4(
        {
            ("sensor_combined", 0): (COMBINED, [(t, *noisy(0, t)) for t in IMU_US[:41]]),
            ("vehicle_imu", 1): (deltas, spare),
        }
    )
    if step == 1:
        assert_taken_over(log)
    else:
        assert len(log.imu) == 41


@pytest.mark.parametrize("wild", [0, 16_134_427_140_177_622_710])
def test_a_wild_stamp_is_dropped_and_a_pause_is_kept(ardupilot, wild):
    stamps = [*IMU_US[:90], *(t + 100_000_000 for t in IMU_US[90:])]
    stamps[20] = stamps[-1] = wild
    log = ardupilot(IMU=("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", [(t, *IMU) for t in stamps]))
    assert_allclose(log.imu["t"], np.array([t for t in stamps if t != wild]) / 1e6)
    assert log.dropped["IMU sample with a wild stamp"] == 2


def test_an_ardupilot_log_needs_no_gps(tmp_path):
    messages = {name: message for name, message in new_ardupilot().items() if name != "GPS"}
    log = read_log(dataflash(tmp_path / "a.bin", messages))
    assert (len(log.imu), len(log.stream(Fix)), log.utc_offset, log.gps_quality) == (100, 0, None, None)
