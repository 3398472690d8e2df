"""Which of ArduPilot's sensors are read when, and what they hold."""

import math
from functools import partial

import numpy as np
import pytest
from log_makers import dataflash
from numpy.testing import assert_allclose
from test_autopilot_logs import COURSE, GPS_US, IMU, IMU_US, NEW, new_ardupilot

from sinsgps_ros import Fix, Heading, Interference, Pressure, SecondFix, Settings, read_log
from sinsgps_ros.core.records.samples import Airspeed, ImuFlags, MagneticField

SWITCH = 11_200_000
ONE_GPS = {"use.gps_2": False}
BOTH = [(t, i) for t in GPS_US for i in (0, 1)]


@pytest.fixture
def read(tmp_path):
    def run(parameters=(), settings=(), **messages):
        if parameters:
            messages["PARM"] = "QNf", "TimeUS,Name,Value", [(1, *item) for item in parameters.items()]
        return read_log(dataflash(tmp_path / "a.bin", new_ardupilot() | messages), Settings().updated(dict(settings)))

    return run


def receivers(status=lambda t, i: 3, used=lambda t, i: i, yaw=(0, 0), east=(0, 0)):
    lat, lon, alt = NEW[1]
    rows = [(t, i, status(t, i), lat, lon + east[i], alt + i, 5, COURSE, 0.5, yaw[i], used(t, i)) for t, i in BOTH]
    return "QBBLLeffffB", "TimeUS,I,Status,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U", rows


def instances(log):
    return (log.stream(Fix)[:, 3] - NEW[1][2]).round().tolist()


def test_the_jamming_level_is_that_of_the_receiver_in_use(read):
    levels = "QBHB", "TimeUS,Instance,noisePerMS,jamInd", [(t, i, 90, (20, 200)[i]) for t, i in BOTH]
    log = read(GPS=receivers(used=lambda t, i: i == (t >= SWITCH)), UBX1=levels, settings=ONE_GPS)
    assert_allclose(log.stream(Interference), [[t / 1e6, 0, 0, 200 if t >= SWITCH else 20] for t in GPS_US])


def test_without_a_second_gps_the_receiver_in_use_is_followed_while_it_has_a_fix(read):
    read = partial(read, settings=ONE_GPS)
    assert instances(read(GPS=receivers())) == [1] * 10
    assert instances(read(GPS=receivers(used=lambda t, i: i == (t >= SWITCH)))) == [0] * 6 + [1] * 4
    assert instances(read(GPS=receivers(status=lambda t, i: 1 if i and t >= SWITCH else 3))) == [1] * 6 + [0] * 4


def test_two_receivers_are_read_side_by_side_each_with_its_antenna(read):
    gps = receivers(status=lambda t, i: 1 if i and t >= SWITCH else 3)
    log = read({"GPS1_POS_X": 1, "GPS2_POS_X": -1}, GPS=gps)
    assert instances(log) == [1] * 6
    assert_allclose(log.stream(SecondFix)[:, 3], [NEW[1][2]] * 10)
    assert log.geometry[1:] == ((-1, 0, 0), (1, 0, 0))
    assert not len(read(settings={"log.gps_instance": 1}, GPS=gps).stream(SecondFix))


def test_fixes_of_a_second_antenna_are_moved_to_the_first(read):
    """The nose points west, and the second antenna is 2 m behind the first."""
    gps = receivers(used=lambda t, i: i == (t >= SWITCH), east=(0, 2 / 90_880))
    log = read({"GPS1_POS_X": 1, "GPS2_POS_X": -1}, ONE_GPS, GPS=gps)
    assert log.geometry.antenna_b == (1, 0, 0)
    assert np.ptp(log.stream(Fix)[:, 2]) * 5.2e6 < 0.02


def test_heading_comes_from_whichever_receiver_has_one(read):
    accuracy = "QBf", "TimeUS,I,YAcc", [(t, i, 0.5) for t, i in BOTH]
    log = read(GPS=receivers(yaw=(270, 0)), GPA=accuracy)
    assert_allclose(log.stream(Heading)[0], [10, -math.pi / 2, math.radians(0.5)])
    assert not len(read(GPS=receivers()).stream(Heading))


@pytest.mark.parametrize(("field", "value"), [("Und", 25.0), ("AEl", NEW[1][2] + 1 - 25)])
def test_either_field_gives_the_height_above_the_ellipsoid(read, field, value):
    log = read(GPS=receivers(), GPA=("QBf", f"TimeUS,I,{field}", [(t, i, value) for t, i in BOTH]))
    assert_allclose(log.on_ellipsoid().stream(Fix)[:, 3], NEW[1][2] + 1 - 25, atol=1e-3)


@pytest.mark.parametrize("health", ["Health", "H"])
def test_a_failed_barometer_gives_way_without_a_step(read, health):
    rows = [(t, i, 95_000 + 80 * i if i or t < SWITCH else 50_000, i or t < SWITCH) for t, i in BOTH]
    log = read(BARO=("QBfB", f"TimeUS,I,Press,{health}", rows))
    assert_allclose(log.stream(Pressure)[:6, 1], 95_000)
    assert_allclose(log.stream(Pressure)[-1], [11.8, 95_000])


def test_the_estimators_choice_of_barometer_and_compass_is_followed(read):
    log = read(
        XKFS=("QBBB", "TimeUS,C,MI,BI", [(t, core, t >= SWITCH, 1 - core) for t, core in BOTH]),
        BARO=("QBf", "TimeUS,I,Press", [(t, i, 95_000 + 80 * i) for t, i in BOTH]),
        MAG=("QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health", [(t, i, 200 + i, -100, 400, 1) for t, i in BOTH]),
    )
    assert_allclose(log.stream(Pressure)[:, 1], 95_080)
    assert_allclose(log.stream(MagneticField)[:, 1:] * 1e6, [[20, -10, 40]] * 6 + [[20.1, -10, 40]] * 4)


def test_a_healthy_pitot_gives_true_airspeed(read):
    log = read(
        ARSP=("QBfBB", "TimeUS,I,Airspeed,H,Pri", [(t, 0, 20, t < SWITCH, 0) for t in GPS_US]),
        BARO=("Qf", "TimeUS,Press", [(t, 79_495) for t in GPS_US]),  # 2000 m, where the density is 1.0065
    )
    assert_allclose(log.stream(Airspeed)[:, 1], [20 * math.sqrt(1.225 / 1.0065)] * 6, rtol=1e-4)


def test_the_gps_time_offset_moves_the_heading(tmp_path):
    path = dataflash(tmp_path / "a.bin", new_ardupilot() | {"GPS": receivers(yaw=(0, 90))})
    assert_allclose(read_log(path, Settings().updated({"gps.time_offset": -0.3})).stream(Heading)[0, 0], 9.7)


def test_the_imu_of_the_primary_core_is_followed_and_the_change_flagged(read):
    log = read(XKF4=("QBb", "TimeUS,C,PI", [(t, core, t >= SWITCH) for t, core in BOTH]))
    assert_allclose(log.imu["gx"], [IMU[0]] * 60 + [IMU[0] + 1] * 40, rtol=1e-6)
    assert_allclose(log.stream(ImuFlags), [[11.2, 0, 0, 1]])
    assert_allclose(log.reference["vn"][[0, -1]], [-3, -2])
    masked = read({"EK3_IMU_MASK": 2}, XKF4=("QBb", "TimeUS,C,PI", [(t, 0, 0) for t in GPS_US]))
    assert_allclose(masked.imu["gx"], IMU[0] + 1, rtol=1e-6)


@pytest.mark.parametrize(
    "vibration",
    [
        ("QBI", "TimeUS,IMU,Clip", [(t, i, t // 1000 if i else 5 + 2 * (t >= SWITCH)) for t, i in BOTH]),
        ("QII", "TimeUS,Clip0,Clip1", [(t, 5 + 2 * (t >= SWITCH), t // 1000) for t in GPS_US]),
    ],
    ids=["new", "old"],
)
def test_a_rise_in_the_clip_count_flags_the_strongest_samples_since_the_last(read, vibration):
    rows = [(t, *IMU[:5], -90 if t in (10_500_000, 11_040_000, 11_100_000) else -9.8) for t in IMU_US]
    log = read(VIBE=vibration, IMU=("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", rows))
    assert_allclose(log.stream(ImuFlags), [[11.04, 0, 1, 0], [11.1, 0, 1, 0]])


def test_the_reference_attitude_is_the_imus_without_the_trim(read):
    log = read({"AHRS_TRIM_X": math.radians(2), "AHRS_TRIM_Y": math.radians(-3)})
    assert_allclose(log.reference.rows()[0, 7:], [2, -3, -90], atol=1e-5)


@pytest.mark.parametrize(("last_event", "warnings"), [(11, 0), (10, 1)], ids=["disarmed", "armed"])
def test_switching_off_after_the_flight_does_not_cut_the_log_short(tmp_path, last_event, warnings):
    events = "QB", "TimeUS,Id", [(10_000_000, 10), (11_000_000, last_event)]
    path = dataflash(tmp_path / "a.bin", new_ardupilot() | {"EV": events})
    data = path.read_bytes()
    end = next(end for end in range(len(data) // 512 * 512, 0, -512) if data[end : end + 2] != b"\xa3\x95")
    path.write_bytes(data[:end])
    assert len(read_log(path).warnings) == warnings
