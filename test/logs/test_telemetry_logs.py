"""MAVLink .tlog files, written with pymavlink's encoder."""

import math
import struct

import pytest
from numpy.testing import assert_allclose
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from sinsgps_ros import Fix, Heading, InputError, Pressure, Velocity, read_log
from sinsgps_ros.core.records.samples import Airspeed, MagneticField

UTC = 1_760_000_000_000_000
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


@pytest.fixture
def read(tmp_path):
    def run(data):
        (tmp_path / "mav").write_bytes(data)
        return read_log(tmp_path / "mav")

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
