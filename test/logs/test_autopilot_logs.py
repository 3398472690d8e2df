"""PX4 ULog and ArduPilot DataFlash."""

import math

import numpy as np
import pytest
from log_makers import counts, dataflash, ulog
from numpy.testing import assert_allclose

from sinsgps_ros import Fix, InputError, Pressure, Settings, Velocity, read_log

IMU = (0.01, 0.02, 0.03, 0.1, 0.2, -9.8)
IMU_US = range(10_000_000, 12_000_000, 20_000)
GPS_US = range(10_000_000, 12_000_000, 200_000)
GPS_REST = "float eph;float epv;float s_variance_m_s;float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;"
GPS_REST += "bool vel_ned_valid;uint8_t fix_type"
OLD = "int32_t lat;int32_t lon;int32_t alt;", (-353622556, 1491658745, 597140)
NEW = "double latitude_deg;double longitude_deg;double altitude_msl_m;", (-35.3622556, 149.1658745, 597.14)


def assert_flight(log):
    """What every log here holds: 2 s from 10 s after boot, the first GPS message without a fix."""
    assert counts(log) == (100, 9, 9, 10, 0)
    assert_allclose(log.imu.rows()[1], [10.02, *IMU], rtol=1e-6)
    assert_allclose(log.stream(Fix)[0], [10.2, *np.radians([-35.3622556, 149.1658745]), 597.14, 1.5, 2.5], rtol=1e-12)
    assert_allclose(log.stream(Velocity)[0], [10.2, -3, 4, 0.5, 0.25, 0.25], rtol=1e-5)
    assert_allclose(log.stream(Pressure)[0], [10, 95_000], rtol=1e-5)
    assert_allclose(log.reference.rows()[2], [10.4, -35.3622556, 149.1658745, 597.14, -3, 4, 0.5, 0, 0, -90], atol=1e-4)
    assert (log.reference_kind, log.height_datum, log.warnings) == ("onboard", "mean sea level", [])
    assert log.dropped == {"GPS message without a 3D fix": 1}


def px4_gps(fields=NEW, fix_type=3, valid=True):
    rows = [(t, *fields[1], 1.5, 2.5, 0.25, -3, 4, 0.5, valid, fix_type if t > GPS_US[0] else 2) for t in GPS_US]
    return fields[0] + GPS_REST, rows


def px4_topics():
    def steady(*values):
        return [(t, *values) for t in GPS_US]

    return {
        ("sensor_combined", 0): ("float[3] gyro_rad;float[3] accelerometer_m_s2", [(t, *IMU) for t in IMU_US]),
        ("vehicle_gps_position", 0): px4_gps(),
        ("vehicle_air_data", 0): ("float baro_pressure_pa", steady(95_000)),
        ("vehicle_attitude", 0): ("float[4] q", steady(math.sqrt(0.5), 0, 0, -math.sqrt(0.5))),
        ("vehicle_global_position", 0): ("double lat;double lon;float alt", steady(*NEW[1])),
        ("vehicle_local_position", 0): ("float vx;float vy;float vz;bool v_xy_valid", steady(-3, 4, 0.5, True)),
    }


@pytest.mark.parametrize("fields", [OLD, NEW], ids=["old", "new"])
def test_px4_gps_fields_of_either_age_give_the_flight(tmp_path, fields):
    assert_flight(read_log(ulog(tmp_path / "any.name", px4_topics() | {("vehicle_gps_position", 0): px4_gps(fields)})))


@pytest.mark.parametrize("pressure", [950, 95_000])
def test_px4_raw_barometer_is_in_pascals_whichever_was_logged(tmp_path, pressure):
    topics = px4_topics() | {("sensor_baro", 0): ("float pressure", [(t, pressure) for t in GPS_US])}
    del topics["vehicle_air_data", 0]
    assert_flight(read_log(ulog(tmp_path / "a.ulg", topics)))


def test_old_px4_barometric_height_becomes_the_standard_pressure(tmp_path):
    fields = "float[3] gyro_rad;float[3] accelerometer_m_s2;float baro_alt_meter;int32_t baro_timestamp_relative"
    topics = px4_topics() | {("sensor_combined", 0): (fields, [(t, *IMU, 1000, 0) for t in IMU_US])}
    del topics["vehicle_air_data", 0]
    assert_allclose(read_log(ulog(tmp_path / "a.ulg", topics)).stream(Pressure)[:, 1], 89_874.6, atol=1)


def test_px4_sensors_are_chosen_by_instance(tmp_path):
    fields = "float[3] delta_angle;float[3] delta_velocity;uint32_t delta_angle_dt;uint32_t delta_velocity_dt"
    second_imu = fields, [(t, 0.002, 0, 0, 0, 0, -0.1, 20_000, 10_000) for t in IMU_US[::10]]
    more = {("vehicle_imu", 1): second_imu, ("sensor_gps", 0): px4_gps(), ("sensor_gps", 1): px4_gps(valid=False)}
    path = ulog(tmp_path / "a.ulg", px4_topics() | more)
    assert_flight(read_log(path))
    log = read_log(path, Settings().updated({"log.imu_instance": 1, "log.gps_instance": 1}))
    assert_allclose(log.imu.rows()[0], [10, 0.1, 0, 0, 0, 0, -10], rtol=1e-6)
    assert counts(log)[1:3] == (9, 0)
    assert "logged at only 5 Hz" in log.warnings[0]
    with pytest.raises(InputError, match=r"no GPS number 2 \(the log has 0, 1\); change log.gps_instance"):
        read_log(path, Settings().updated({"log.gps_instance": 2}))


def test_px4_log_without_usable_gps_says_so(tmp_path):
    topics = px4_topics() | {("vehicle_gps_position", 0): px4_gps(fix_type=8)}
    warning = read_log(ulog(tmp_path / "a.ulg", topics)).warnings[-1]
    assert warning.endswith("no GPS fix in the whole log (dropped: GPS message without a 3D fix: 10)")
    del topics["vehicle_gps_position", 0]
    log = read_log(ulog(tmp_path / "a.ulg", topics))
    assert counts(log) == (100, 0, 0, 10, 0)
    assert "no GPS fix in the whole log" in log.warnings[-1]


def test_the_autopilots_lever_arm_holds_unless_the_settings_give_one(tmp_path):
    path = ulog(tmp_path / "a.ulg", px4_topics(), {"EKF2_GPS_POS_Z": -0.25, "EKF2_IMU_POS_X": 0.5})
    assert read_log(path).geometry == ((0.5, 0, 0), (0, 0, -0.25), None)
    assert read_log(path, Settings().updated({"gps.antenna_position": [1, 0, 0]})).geometry is None


COURSE = math.degrees(math.atan2(4, -3))
AXES = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"


def ardupilot_estimate(letter, name, times):
    return {
        "ATT": (letter + "ccC", name + ",Roll,Pitch,Yaw", [(t, 0, 0, 270) for t in times]),
        "POS": (letter + "LLf", name + ",Lat,Lng,Alt", [(t, *NEW[1]) for t in times]),
        "BARO": (letter + "f", name + ",Press", [(t, 95_000) for t in times]),
    }


def new_ardupilot():
    """Instances in a field. The first receiver never has a fix."""
    gps = [(t, i, 3 if i and t > GPS_US[0] else 1, *NEW[1], 5, COURSE, 0.5) for t in GPS_US for i in (0, 1)]
    accuracy = [(t, i, 1.5 if i else 99, 2.5, 0.25, 1) for t in GPS_US for i in (0, 1)]
    return {
        "PARM": ("QNf", "TimeUS,Name,Value", [(1, "GPS2_POS_X", 0.5)]),
        "IMU": ("QBffffff", "TimeUS,I," + AXES, [(t, i, *(v + i for v in IMU)) for t in IMU_US for i in (0, 1)]),
        "GPS": ("QBBLLefff", "TimeUS,I,Status,Lat,Lng,Alt,Spd,GCrs,VZ", gps),
        "GPA": ("QBCCCB", "TimeUS,I,HAcc,VAcc,SAcc,VV", accuracy),
        "XKF1": ("QBfff", "TimeUS,C,VN,VE,VD", [(t, core, -3 + core, 4, 0.5) for t in GPS_US for core in (0, 1)]),
        **ardupilot_estimate("Q", "TimeUS", GPS_US),
    }


def old_ardupilot():
    """Milliseconds, a name for each IMU, and GPS messages whose TimeMS is the time of week."""
    ms = [t // 1000 for t in GPS_US]
    gps = [(3 if t > ms[0] else 1, 603_969_800 + t, 1871, *NEW[1], 5, COURSE, 0.5, t) for t in ms]
    return {
        "IMU": ("Iffffff", "TimeMS," + AXES, [(t // 1000, *IMU) for t in IMU_US]),
        "IMU2": ("Iffffff", "TimeMS," + AXES, [(t // 1000, *(v + 1 for v in IMU)) for t in IMU_US]),
        "GPS": ("BIHLLefffI", "Status,TimeMS,Week,Lat,Lng,Alt,Spd,GCrs,VZ,T", gps),
        "UBX3": ("IBfff", "TimeMS,Instance,hAcc,vAcc,sAcc", [(t + 1, 0, 1.5, 2.5, 0.25) for t in ms]),
        "EKF1": ("Ifff", "TimeMS,VN,VE,VD", [(t, -3, 4, 0.5) for t in ms]),
        **ardupilot_estimate("I", "TimeMS", ms),
    }


@pytest.mark.parametrize("text", [False, True], ids=["binary", "text"])
@pytest.mark.parametrize("messages", [old_ardupilot, new_ardupilot])
def test_ardupilot_logs_of_either_age_give_the_flight_and_a_choice_of_imu(tmp_path, messages, text):
    path = dataflash(tmp_path / "00000042.LOG", messages(), text)
    assert_flight(read_log(path))
    second = read_log(path, Settings().updated({"log.imu_instance": 1}))
    assert_allclose(second.imu.rows()[0, 1:], np.add(IMU, 1), rtol=1e-6)
    with pytest.raises(InputError, match="no IMU number 2"):
        read_log(path, Settings().updated({"log.imu_instance": 2}))


def test_ardupilot_marks_what_its_receiver_does_not_give(tmp_path):
    messages = new_ardupilot()
    messages["GPA"] = (*messages["GPA"][:2], [(t, 1, 0, 0, 0, 0) for t in GPS_US])
    log = read_log(dataflash(tmp_path / "a.bin", messages))
    assert np.isnan(log.stream(Velocity)[:, 3:]).all()
    assert np.isnan(log.stream(Fix)[:, 4:]).all()
    assert log.geometry.antenna_b == (0.5, 0, 0)


@pytest.fixture(params=["ulog", "dataflash"])
def log_file(request, tmp_path):
    if request.param == "ulog":
        return ulog(tmp_path / "a.ulg", px4_topics())
    return dataflash(tmp_path / "a.bin", new_ardupilot())


def test_a_log_cut_by_a_power_loss_is_read_up_to_the_break(log_file):
    log_file.write_bytes(log_file.read_bytes()[:-1001])
    log = read_log(log_file)
    assert 70 < len(log.imu) < 100
    assert log.warnings == [f"{log_file}: the log is cut short; it was read up to the break"]


def test_a_text_log_cut_within_a_line_is_reported_too(tmp_path):
    path = dataflash(tmp_path / "a.log", new_ardupilot(), text=True)
    path.write_bytes(path.read_bytes()[:-9])
    assert "cut short" in read_log(path).warnings[0]


def test_damage_in_the_middle_is_reported_without_the_librarys_noise(log_file, capfd):
    data = log_file.read_bytes()
    log_file.write_bytes(data[:-2000] + bytes(300) + data[-1700:])
    assert "damaged" in read_log(log_file).warnings[0]
    assert capfd.readouterr() == ("", "")


def test_a_log_cut_anywhere_gives_samples_or_a_message(log_file):
    data, outcomes = log_file.read_bytes(), set()
    for length in range(5, len(data), 211):
        log_file.write_bytes(data[:length])
        try:
            outcomes.add(len(read_log(log_file).imu) > 0)
        except InputError as error:
            outcomes.add(str(error).partition(":")[0])
    assert outcomes == {True, str(log_file)}
