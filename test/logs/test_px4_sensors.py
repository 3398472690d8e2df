"""What newer and older PX4 logs hold besides the IMU and the fixes, from a ULog and from its CSV export."""

import math
import subprocess
import sys

import numpy as np
import pytest
from log_makers import ulog
from numpy.testing import assert_allclose
from test_autopilot_logs import GPS_US, IMU, IMU_US, NEW, assert_flight, px4_gps, px4_topics

from sinsgps_ros import Fix, Heading, InputError, Interference, Settings, read_log
from sinsgps_ros.core.records.samples import Airspeed, ImuFlags, MagneticField

COMBINED = "float[3] gyro_rad;float[3] accelerometer_m_s2"
GNSS = (
    "double latitude;double longitude;double altitude_msl;float eph;float epv;float speed_accuracy;"
    "float vel_north;float vel_east;float vel_down;bool vel_ned_valid;uint8_t fix_type"
)


def steady(*values):
    return [(t, *values) for t in GPS_US]


def gps_with(fields, *values, gps=None):
    names, rows = gps or px4_gps()
    return f"{names};{fields}", [(*row, *values) for row in rows]


@pytest.fixture
def read(tmp_path):
    def run(topics, parameters=(), without=(), nested=(), **settings):
        topics = {key: value for key, value in (px4_topics() | topics).items() if key[0] not in without}
        return read_log(ulog(tmp_path / "a.ulg", topics, parameters, nested), Settings().updated(settings))

    return run


def test_the_compass_is_in_tesla_and_turns_with_the_imu(read):
    topics = {("vehicle_magnetometer", 0): ("float[3] magnetometer_ga", steady(0.2, 0.1, 0.4))}
    assert_allclose(read(topics).stream(MagneticField)[0], [10, 20e-6, 10e-6, 40e-6], rtol=1e-6)
    turned = read(topics, **{"imu.mount_rpy": [0, 0, 180], "imu.gyro_unit": "deg/s"})
    assert_allclose(turned.stream(MagneticField)[0], [10, -20e-6, -10e-6, 40e-6], rtol=1e-6)
    assert not len(read(topics, **{"topics.compass": ""}).stream(MagneticField))


def test_the_receivers_reports_are_read_with_or_without_a_fix(read):
    assert not len(read({}).stream(Interference))
    names, rows = gps_with("uint8_t spoofing_state;uint8_t jamming_state;int32_t jamming_indicator", 1, 3, 200)
    fix_type = 1 + names.split(";").index("uint8_t fix_type")
    rows[5:] = [(*row[:fix_type], 0, *row[fix_type + 1 :]) for row in rows[5:]]
    log = read({("vehicle_gps_position", 0): (names, rows)})
    assert len(log.stream(Fix)) <= 5
    assert_allclose(log.stream(Interference), [[t / 1e6, 3, 1, 200] for t in GPS_US])
    old = read({("vehicle_gps_position", 0): gps_with("int32_t jamming_indicator", 40)})
    assert_allclose(old.stream(Interference)[0], [10, 0, 0, 40])


def test_an_old_compass_beside_the_imu_is_read_when_it_changes(read):
    rows = [(t, *IMU, 0.2, 0.1, 0.4 + t // 500_000 / 1000) for t in IMU_US]
    log = read({("sensor_combined", 0): (f"{COMBINED};float[3] magnetometer_ga", rows)})
    assert_allclose(log.stream(MagneticField)[:, 0], [10, 10.5, 11, 11.5])


@pytest.mark.parametrize("field", ["airspeed_source", "selected_airspeed_index"])
def test_only_a_measured_airspeed_is_read(read, field):
    rows = [(t, speed, source) for t, speed, source in zip(GPS_US, [1, 2, 3, 4, 5, math.nan], [-1, 0, 1, 2, 4, 1])]
    topics = {
        ("airspeed_validated", 0): (f"float true_airspeed_m_s;int32_t {field}", rows),
        ("airspeed", 0): ("float true_airspeed_m_s", steady(17)),
    }
    assert_allclose(read(topics).stream(Airspeed), [[10.4, 3], [10.6, 4]])
    assert_allclose(read(topics, without=["airspeed_validated"]).stream(Airspeed)[0], [10, 17])


@pytest.mark.parametrize(
    ("offset", "expected"), [(math.pi / 2, 1.0), (0.0, 1.0), (math.nan, 1.0 - math.radians(30))], ids=str
)
def test_the_antennas_angle_is_taken_off_the_heading_once(read, offset, expected):
    gps = gps_with("float heading;float heading_offset;float heading_accuracy", 1.0, offset, 0.01)
    log = read({("vehicle_gps_position", 0): gps}, {"EKF2_GPS_YAW_OFF": 30})
    assert_allclose(log.stream(Heading)[1], [10.2, expected, 0.01], rtol=1e-6)
    assert "already turned" in read({("vehicle_gps_position", 0): gps}, **{"heading.offset": 90}).warnings[0]


def test_the_gps_time_offset_moves_the_heading(read):
    topics = {("vehicle_gps_position", 0): gps_with("float heading;float heading_offset", 1.0, 0.0)}
    assert_allclose(read(topics, **{"gps.time_offset": -0.3}).stream(Heading)[1, 0], 9.9)


def test_a_dead_reckoned_heading_is_left_out(read):
    heading = "float heading;uint8_t fix_type", [(t, 1.0, 8 if t > 10_300_000 else 6) for t in GPS_US]
    assert_allclose(read({("sensor_gps", 0): heading}).stream(Heading)[:, 0], [10, 10.2])


def test_antennas_along_the_wing_give_the_heading_of_the_nose_in_a_climbing_turn(read):
    roll, pitch = math.radians(40), math.radians(20)
    cr, sr, cp, sp = math.cos(roll / 2), math.sin(roll / 2), math.cos(pitch / 2), math.sin(pitch / 2)
    wing = math.atan2(math.cos(roll), math.sin(roll) * math.sin(pitch))  # with the nose to the north
    topics = {
        ("vehicle_attitude", 0): ("float[4] q", steady(cr * cp, sr * cp, cr * sp, -sr * sp)),
        ("vehicle_gnss_heading", 0): ("float heading;float heading_offset", steady(wing - math.pi / 2, math.pi / 2)),
    }
    assert_allclose(read(topics).stream(Heading)[:, 1], 0, atol=1e-6)


def test_each_clipped_sample_and_each_change_of_imu_is_flagged(read):
    rows = [(t, *IMU, 4 * (k in (10, 11)), {11: 1, 20: 3, 21: 224}.get(k, 0)) for k, t in enumerate(IMU_US)]
    for k in (11, 21):  # the flags of 20 and 21 are stray bytes: one gyro is nearly still, and 224 names no axis
        rows[k] = (rows[k][0], 30.0, *rows[k][2:])
    selections = [(1, 7, 7), (9_000_000, 8, 8), (10_500_000, 8, 8), (11_010_000, 9, 8)]
    log = read(
        {
            ("sensor_combined", 0): (f"{COMBINED};uint8_t accelerometer_clipping;uint8_t gyro_clipping", rows),
            ("sensor_selection", 0): ("uint32_t accel_device_id;uint32_t gyro_device_id", selections),
        }
    )
    assert_allclose(log.stream(ImuFlags), [[10.2, 0, 1, 0], [10.22, 1, 1, 0], [11.02, 0, 0, 1]])
    samples = list(log.samples())
    assert samples[samples.index(ImuFlags(11.02, 0, 0, 1)) + 1].t == 11.02


@pytest.mark.parametrize("family", ["SENS_GPS", "SENS_GNSS"])
def test_the_antenna_is_that_of_the_receiver_in_use(read, family):
    parameters = {f"{family}0_OFFX": 0.5, f"{family}1_OFFY": 0.25}
    assert read({}, parameters).geometry.antenna_b == (0.5, 0, 0)
    topics = {("vehicle_gps_position", 0): gps_with("uint32_t device_id", 77)}
    assert read(topics, parameters | {f"{family}1_ID": 77}).geometry.antenna_b == (0, 0.25, 0)
    fields = "float antenna_offset_x;float antenna_offset_y;float antenna_offset_z"
    assert read({("vehicle_gps_position", 0): gps_with(fields, 0, 0, -1)}, parameters).geometry.antenna_b == (0, 0, -1)


def test_the_gnss_topics_of_px4_after_1_18_give_the_flight(read):
    rows, old = px4_gps()[1], ["vehicle_gps_position"]
    assert_flight(read({("sensor_gnss", 0): (GNSS, rows)}, without=old))
    fields = "uint64_t timestamp_sample;receiver_t receiver;float[3] antenna_offset"
    late = [(t + 90_000, t, *values, 0.5, 0, 0) for t, *values in rows]
    log = read({("vehicle_gnss", 0): (fields, late)}, without=old, nested={"receiver_t": GNSS})
    assert_flight(log)
    assert log.geometry.antenna_b == (0.5, 0, 0)


def test_a_chosen_receiver_is_read_at_its_full_rate_or_said_to_be_slow(read):
    topics = {("vehicle_gps_position", 0): gps_with("uint32_t device_id", 5)}
    for instance in (0, 1):
        fields, rows = gps_with("uint32_t device_id", 5 + instance)
        topics["sensor_gps", instance] = fields, rows[1::5]
    assert_flight(read(topics, **{"log.gps_instance": 0}))
    log = read(topics, **{"log.gps_instance": 1})
    assert len(log.stream(Fix)) == 2
    assert "GPS number 1 was logged at only 1 Hz" in log.warnings[0]


@pytest.mark.parametrize(("ellipsoid", "known"), [(NEW[1][2] + 40, True), (NEW[1][2], False), (0, False)])
def test_the_second_height_is_kept_if_the_driver_gave_one(read, ellipsoid, known):
    log = read({("vehicle_gps_position", 0): gps_with("double altitude_ellipsoid_m", ellipsoid)})
    assert_flight(log)
    converted = log.on_ellipsoid()
    assert_allclose(converted.stream(Fix)[:, 3], 597.14 + 40 * known)
    assert_allclose(converted.reference["alt"], 597.14 + 40 * known)
    assert ["only above mean sea level" in warning for warning in converted.warnings] == [True] * (not known)


def export(path, folder):
    subprocess.run([sys.executable, "-c", "from pyulog.ulog2csv import main; main()", path, "-o", folder], check=True)


def test_a_folder_from_ulog2csv_gives_the_flight(tmp_path):
    decoy = {("estimator_aid_src_airspeed", 0): ("float true_airspeed_m_s", steady(17))}
    folder = tmp_path / "csv"
    export(ulog(tmp_path / "my_log_1.ulg", px4_topics() | decoy), folder)
    for path in (folder, folder / "my_log_1_vehicle_attitude_0.csv"):
        log = read_log(path)
        assert_flight(log)
        assert (log.format, len(log.files), len(log.stream(Airspeed))) == ("ulog2csv", 6, 0)
    export(ulog(tmp_path / "other.ulg", px4_topics()), folder)
    with pytest.raises(InputError, match="several logs; name a file of one"):
        read_log(folder)
    assert_flight(read_log(folder / "other_sensor_combined_0.csv"))


def test_ulog2csv_loses_the_antennas_angle_and_that_is_said(tmp_path):
    gps = gps_with("float heading;float heading_offset", 1.0, math.nan)
    export(ulog(tmp_path / "a.ulg", px4_topics() | {("vehicle_gps_position", 0): gps}), tmp_path / "csv")
    (warning,) = read_log(tmp_path / "csv").warnings
    assert "EKF2_GPS_YAW_OFF" in warning


def test_an_index_in_a_column_name_is_no_unit(tmp_path):
    export(ulog(tmp_path / "a.ulg", px4_topics()), tmp_path)
    clock = {"t": "timestamp", "time_unit": "us"}
    imu = {f"g{a}": f"gyro_rad[{k}]" for k, a in enumerate("xyz")}
    imu |= {f"a{a}": f"accelerometer_m_s2[{k}]" for k, a in enumerate("xyz")}
    gnss = {"file": "a_vehicle_gps_position_0.csv", "lat": "latitude_deg", "lon": "longitude_deg", **clock}
    groups = {"imu": {"file": "a_sensor_combined_0.csv", **clock, **imu}, "gnss": gnss}
    settings = {f"csv.{group}.{key}": value for group in groups for key, value in groups[group].items()}
    log = read_log(tmp_path, Settings().updated(settings))
    assert (log.format, log.warnings) == ("csv", [])
    assert np.allclose(log.imu.rows()[0, 1:], IMU)
