"""MAVLink .tlog files, written with pymavlink's encoder."""

import math
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from sinsgps_ros import Fix, Heading, InputError, Pressure, SecondFix, Settings, Velocity, read_log
from sinsgps_ros.core.records.samples import Airspeed, MagneticField

UTC = 1_760_000_000_000_000
PX4, ARDUPILOT = mavlink.MAV_AUTOPILOT_PX4, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
PITOT = mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE


def flight(rate=50, imu="RAW_IMU", gps_clock=0, pitot=PITOT, system=1, seconds=4, first_version=False, arrives=0):
    """Records from 10 s after boot."""
    link, records = mavlink.MAVLink(None, system, 1), []
    for us in range(10_000_000, 10_000_000 + seconds * 1_000_000, 10_000):
        messages = []
        if rate and us % (1_000_000 // rate) == 0:
            if imu == "RAW_IMU":
                messages.append(link.raw_imu_encode(us, 100, 200, -1000, 10, 20, 30, 200, 100, 400))
            else:
                values = 0.980665, 1.96133, -9.80665, 0.01, 0.02, 0.03, 0.2, 0.1, 0.4, 1013.25, 0, 0, 0
                messages.append(link.highres_imu_encode(us, *values, 0x1FFF))
        if us % 200_000 == 0:
            place, accuracies = (470_000_000, 80_000_000, 500_000), (1500, 2500, 250, 0)
            gps = link.gps_raw_int_encode(us + gps_clock, 3, *place, 99, 99, 500, 9000, 12, 548_000, *accuracies, 36000)
            status = link.sys_status_encode(PITOT, PITOT, pitot, *[0] * 10)
            messages += [gps, gps, status, link.vfr_hud_encode(17, 5, 0, 0, 0, 0), link.meminfo_encode(1, 2)]
            messages += [link.scaled_pressure_encode(us // 1000, 1013.25, 0, 0)] * (imu == "RAW_IMU")
        stamp = struct.pack(">Q", UTC + us + arrives)
        records += [stamp + message.pack(link, force_mavlink1=first_version) for message in messages]
    return b"".join(records)


def vehicle(autopilot=PX4, parameters=(), fix_type=3, heading=120, attitude=None, hectopascals=None):
    """2 s at 2000 m, with 20 m/s indicated. Angles are in degrees, and ``fix_type`` holds for the second half."""
    link, records = mavlink.MAVLink(None, 1, 1), []
    for us in range(10_000_000, 12_000_000, 20_000):
        messages = [link.raw_imu_encode(us, 100, 200, -1000, 10, 20, 30, 200, 100, 400)]
        if us == 10_000_000:
            messages += [link.heartbeat_encode(2, autopilot, 0, 0, 4)] if autopilot else []
            messages += [link.param_value_encode(k.encode(), v, 9, 900, 0) for k, v in dict(parameters).items()]
        if us % 200_000 == 0:
            fix = fix_type if us >= 11_000_000 else 3, 470_000_000, 80_000_000, 2_000_000
            messages += [link.gps_raw_int_encode(us, *fix, 99, 99, 500, 9000, 12, yaw=round(heading * 100))]
            messages += [link.sys_status_encode(*[PITOT] * 3, *[0] * 10), link.vfr_hud_encode(20, 5, 0, 0, 0, 0)]
            messages += [link.attitude_encode(us // 1000, *np.radians(attitude), 0, 0, 0)] if attitude else []
            messages += [link.scaled_pressure_encode(us // 1000, hectopascals, 0, 0)] if hectopascals else []
        records += [struct.pack(">Q", UTC + us) + message.pack(link) for message in messages]
    return b"".join(records)


@pytest.fixture
def read(tmp_path):
    def run(data, **settings):
        (tmp_path / "mav").write_bytes(data)
        return read_log(tmp_path / "mav", Settings().updated(settings))

    return run


@pytest.mark.parametrize("options", [{}, {"imu": "HIGHRES_IMU"}, {"gps_clock": UTC}], ids=str)
def test_a_telemetry_log_gives_every_sensor_on_the_boot_clock(read, options):
    log = read(flight(**options))
    assert (log.format, len(log.imu), len(log.stream(Fix)), log.warnings) == ("tlog", 200, 20, [])
    assert_allclose(log.imu.rows()[1], [10.02, 0.01, 0.02, 0.03, 0.980665, 1.96133, -9.80665], rtol=1e-6)
    assert_allclose(log.stream(Fix)[1], [10.2, math.radians(47), math.radians(8), 500, 1.5, 2.5], rtol=1e-7)
    assert_allclose(log.stream(Velocity)[1], [10.2, 0, 5, math.nan, 0.25, 0.25], atol=1e-6)
    assert_allclose(log.stream(MagneticField)[0], [10, 20e-6, 10e-6, 40e-6], rtol=1e-6)
    assert_allclose(log.stream(Pressure)[0], [10, 101_325], rtol=1e-6)
    assert_allclose(log.stream(Airspeed)[0], [10, 17], rtol=1e-6)
    assert_allclose(log.stream(Heading)[0, :2], [10, 0], atol=1e-6)
    assert_allclose(log.on_ellipsoid().stream(Fix)[:, 3], 548)


def test_the_first_version_of_mavlink_is_read(read):
    log = read(flight(first_version=True))
    assert (len(log.imu), len(log.stream(Fix)), log.warnings) == (200, 20, [])


def test_airspeed_without_a_healthy_pitot_is_an_estimate_and_is_left_out(read):
    assert not len(read(flight(pitot=0)).stream(Airspeed))


@pytest.mark.parametrize(("hectopascals", "density"), [(701.09, 0.9091), (None, 1.0065)])
def test_airspeed_is_made_true_by_the_barometer_or_else_by_the_height(read, hectopascals, density):
    """The densities are those of the standard atmosphere's table at 3000 and 2000 m."""
    speeds = read(vehicle(hectopascals=hectopascals)).stream(Airspeed)[:, 1]
    assert_allclose(speeds, [20 * math.sqrt(1.225 / density)] * 10, rtol=1e-4)


@pytest.mark.parametrize(
    ("autopilot", "parameters", "count"), [(PX4, {}, 5), (None, {"EKF2_GPS_POS_X": 0}, 5), (ARDUPILOT, {}, 10)]
)
def test_fix_type_8_is_dead_reckoning_from_px4_and_ppp_from_others(read, autopilot, parameters, count):
    log = read(vehicle(autopilot, parameters, fix_type=8))
    assert [len(log.stream(kind)) for kind in (Fix, Velocity, Heading)] == [count] * 3


@pytest.mark.parametrize(
    ("parameters", "attitude", "nose"),
    [
        ({"EKF2_GPS_YAW_OFF": 90}, None, 30),
        ({"EKF2_GPS_YAW_OFF": 0, "GPS_YAW_OFFSET": 90}, None, 120),
        ({"EKF2_GPS_YAW_OFF": 90, "GPS_YAW_OFFSET": 90}, (0, 0, 31), 30),
        ({"EKF2_GPS_YAW_OFF": 90, "GPS_YAW_OFFSET": 0}, (0, 0, 119), 120),
        ({}, (0, 0, 119), 120),
    ],
    ids=str,
)
def test_the_antennas_angle_is_taken_off_a_px4_heading_once(read, parameters, attitude, nose):
    log = read(vehicle(PX4, parameters, attitude=attitude))
    assert_allclose(np.degrees(log.stream(Heading)[:, 1]), [nose] * 10)
    assert log.warnings == []


def test_antennas_along_a_tilted_wing_give_the_noses_heading(read):
    """Flying north, rolled and pitched by 30°, the wing points sin 30° sin 30° north and cos 30° east."""
    wing = math.degrees(math.atan2(math.sqrt(0.75), 0.25))
    log = read(vehicle(PX4, {"EKF2_GPS_YAW_OFF": 90}, heading=wing, attitude=(30, 30, 0)))
    assert_allclose(np.degrees(log.stream(Heading)[:, 1]), 0, atol=0.01)


def test_a_px4_heading_that_may_be_the_antennas_is_warned_of_until_it_is_cured(read):
    assert "EKF2_GPS_YAW_OFF" in read(vehicle()).warnings[0]
    assert "both GPS_YAW_OFFSET" in read(vehicle(PX4, {"EKF2_GPS_YAW_OFF": 90, "GPS_YAW_OFFSET": 90})).warnings[0]
    assert "heading.offset: -90" in read(vehicle(attitude=(0, 0, 30))).warnings[0]
    assert read(vehicle(attitude=(0, 0, 30)), **{"heading.offset": -90}).warnings == []
    assert read(vehicle(ARDUPILOT)).warnings == []


def test_the_gps_time_offset_moves_the_heading_and_no_other_sensor(read):
    log = read(vehicle(ARDUPILOT), **{"gps.time_offset": -0.3})
    assert_allclose([log.stream(kind)[0, 0] for kind in (Heading, Airspeed, MagneticField)], [9.7, 10, 10])


def test_a_slow_imu_is_named_with_what_to_record_instead(read):
    assert "only 4 Hz" in (warning := read(flight(rate=4)).warnings[0])
    assert ".ulg or .bin" in warning
    for rate, cause in ((1, "only 1 Hz"), (0, "no IMU messages")):
        with pytest.raises(InputError, match=f"{cause}.*own card"):
            read(flight(rate=rate))


def test_one_vehicle_and_one_run_of_it_are_read(read):
    log = read(flight(system=2, seconds=2) + flight())
    assert (len(log.imu), "system 1" in log.warnings[0]) == (200, True)
    log = read(flight() + flight(seconds=2, arrives=60_000_000))
    assert (len(log.imu), len(log.stream(Fix)), "started 2 times" in log.warnings[0]) == (200, 20, True)


def test_damage_and_a_cut_are_reported_and_the_rest_is_read(read):
    data = flight()
    log = read(data[:3000] + bytes(100) + data[3100:-7])
    assert 194 < len(log.imu) < 200
    assert ["damaged" in log.warnings[0], "cut short" in log.warnings[1]] == [True, True]


def test_the_time_of_day_is_the_autopilots_or_else_the_ground_stations(read):
    clock = mavlink.MAVLink(None, 1, 1).system_time_encode(UTC + 3_611_000_000, 11_000)
    told = struct.pack(">Q", UTC + 11_000_000) + clock.pack(mavlink.MAVLink(None, 1, 1))
    assert [read(data).utc_offset for data in (vehicle(), vehicle() + told)] == pytest.approx(
        [UTC / 1e6, UTC / 1e6 + 3600], abs=1e-3
    )


@pytest.mark.parametrize(("autopilot", "mode", "name"), [(ARDUPILOT, 5, "LOITER"), (PX4, 3 << 16, "POSCTL")])
def test_modes_arming_texts_and_a_second_receiver_are_read(read, autopilot, mode, name):
    link = mavlink.MAVLink(None, 1, 1)
    messages = [
        link.heartbeat_encode(2, autopilot, 129, mode, 4),
        link.statustext_encode(2, b"GPS Glitch"),
        link.gps2_raw_encode(11_000_000, 3, 470_000_100, 80_000_000, 500_000, 99, 99, 500, 9000, 12, 0, 0),
    ]
    log = read(
        vehicle(autopilot=0) + b"".join(struct.pack(">Q", UTC + 11_000_000) + each.pack(link) for each in messages)
    )
    assert [each[1:] for each in log.remarks] == [("mode", name), ("arming", "armed"), ("message", "GPS Glitch")]
    assert_allclose([each.t for each in log.remarks], 11, atol=1e-3)
    assert_allclose(log.gps_quality[0], [10, 12, 0.99])
    assert_allclose(np.degrees(log.stream(SecondFix)[:, 1]), [47.00001])
