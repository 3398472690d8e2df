"""Bags with px4_msgs of each version, with GPSFix, and from AP_DDS."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from log_makers import Messages
from pytest import approx
from rosbags.typesys import get_types_from_msg

from sinsgps_ros import Airspeed, Fix, Heading, InputError, Interference, Settings, Velocity, read_config, read_log
from sinsgps_ros.logs.log import SEA_LEVEL

CONFIG = Path(__file__).resolve().parents[2] / "config"
ACCURACY = {"uint8 fix_type": 3, "float32 eph": 1.5, "float32 epv": 2.5, "bool vel_ned_valid": True}
MOTION = {"float32 vel_n_m_s": 3, "float32 vel_e_m_s": -4, "float32 vel_d_m_s": 1, "float32 s_variance_m_s": 0.25}
RECEIVERS = {
    "1.14": {"int32 lat": 470000000, "int32 lon": 80000000, "int32 alt": 450000, "int32 alt_ellipsoid": 500000}
    | MOTION
    | {"float32 heading": 0.5, "float32 heading_offset": 0, "float32 heading_accuracy": 0.125},
    "1.15": {"float64 latitude_deg": 47, "float64 longitude_deg": 8, "float64 altitude_msl_m": 450}
    | {"float64 altitude_ellipsoid_m": 500, "float32 heading": math.nan}
    | MOTION,
    "later": {"float64 latitude": 47, "float64 longitude": 8, "float64 altitude_msl": 450}
    | {"float64 altitude_ellipsoid": 500, "float32 speed_accuracy": 0.25}
    | {"float32 vel_north": 3, "float32 vel_east": -4, "float32 vel_down": 1},
}


class Custom(Messages):
    def of(self, name, fields):
        """A message whose type has just these fields."""
        self.store.register(get_types_from_msg("\n".join(fields), name.replace("/", "/msg/")))
        return self.new(name, *fields.values())


def px4_bag(folder, version, storage="MCAP", changes=()):
    make, rows = Custom(), []
    imu = {"float32[3] gyro_rad": np.float32([1, 2, 3]), "float32[3] accelerometer_m_s2": np.float32([4, 5, -9])}
    for k in range(50):
        fields = {"uint64 timestamp": 10**8 + 20_000 * k, "int32 accelerometer_timestamp_relative": 0} | imu
        rows.append((100 + k / 50, "/fmu/out/sensor_combined", make.of("px4_msgs/SensorCombined", fields)))
    stamps = {"uint64 timestamp": 100_600_000, "uint64 timestamp_sample": 100_500_000}
    receiver = stamps | ACCURACY | RECEIVERS[version] | dict(changes)
    if version == "later":
        nested = stamps | {"SensorGnss receiver": make.of("px4_msgs/SensorGnss", receiver)}
        rows.append((100.6, "/fmu/out/vehicle_gnss", make.of("px4_msgs/VehicleGnss", nested)))
    else:
        rows.append((100.6, "/fmu/out/vehicle_gps_position", make.of("px4_msgs/SensorGps", receiver)))
    source, suffix = ("airspeed_source", "_v1") if version == "later" else ("selected_airspeed_index", "")
    for index in (0, 1):  # PX4's guess, then a pitot
        fields = stamps | {"float32 true_airspeed_m_s": 20 + index, f"int8 {source}": index}
        rows.append((100.7, f"/fmu/out/airspeed_validated{suffix}", make.of("px4_msgs/AirspeedValidated", fields)))
    return make.write(folder / "bag", rows, storage)


def assert_is_the_px4_flight(log):
    assert log.imu.rows()[1] == approx([100.02, 1, 2, 3, 4, 5, -9])
    assert log.stream(Fix)[0] == approx([100.5, math.radians(47), math.radians(8), 500, 1.5, 2.5])
    assert log.stream(Velocity)[0] == approx([100.5, 3, -4, 1, 0.25, 0.25])


@pytest.mark.parametrize("version", RECEIVERS)
def test_px4_is_read_by_the_bags_own_definitions_with_or_without_the_preset(tmp_path, version):
    bag = px4_bag(tmp_path, version)
    assert_is_the_px4_flight(read_log(bag))
    assert_is_the_px4_flight(log := read_log(bag, read_config(CONFIG / "px4.yaml")))
    assert log.stream(Airspeed).tolist() == [[100.5, 21]]
    assert log.stream(Heading).tolist() == [[100.5, 0.5, 0.125]] * (version == "1.14")


@pytest.mark.parametrize("version", RECEIVERS)
def test_a_px4_receivers_reports_are_read(tmp_path, version):
    reports = {"uint8 jamming_state": 2, "uint8 spoofing_state": 3, "int32 jamming_indicator": 90}
    assert read_log(px4_bag(tmp_path, version, changes=reports)).stream(Interference).tolist() == [[100.5, 2, 3, 90]]


@pytest.mark.parametrize("version", ["1.14", "1.15"])
def test_a_px4_fix_with_no_sample_time_is_timed_by_its_publication(tmp_path, version):
    log = read_log(px4_bag(tmp_path, version, changes={"uint64 timestamp_sample": 60_000_000}))
    assert [log.stream(kind)[0, 0] for kind in (Fix, Velocity)] == [100.6, 100.6]


def test_a_px4_heading_of_the_antennas_needs_their_angle_and_takes_the_time_offset(tmp_path):
    bag = px4_bag(tmp_path, "1.14", changes={"float32 heading_offset": math.nan})
    log = read_log(bag)
    assert not len(log.stream(Heading)) and "minus EKF2_GPS_YAW_OFF" in log.warnings[0]
    log = read_log(bag, Settings().updated({"heading.offset": -90, "gps.time_offset": -0.25}))
    assert (log.stream(Heading).tolist(), log.warnings) == ([[100.25, 0.5, 0.125]], [])


def test_a_bag_without_definitions_needs_the_package_and_says_so(tmp_path, monkeypatch):
    bag = px4_bag(tmp_path, "later", "SQLITE3")
    (installed := tmp_path / "share/px4_msgs/msg").mkdir(parents=True)
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        for kind, text in database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions"):
            own, _, nested = text.partition("=" * 80 + "\nMSG: px4_msgs/SensorGnss\n")
            (installed / f"{Path(kind).name}.msg").write_text(own)
            if nested:
                (installed / "SensorGnss.msg").write_text(nested)
        database.execute("DELETE FROM message_definitions")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    with pytest.raises(InputError, match="source the px4_msgs that it was recorded with"):
        read_log(bag)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert_is_the_px4_flight(read_log(bag))


@pytest.mark.parametrize("form", ["MCAP", "SQLITE3", "ROS 1"])
def test_mavros_airspeed_needs_neither_a_definition_nor_the_package(tmp_path, monkeypatch, form):
    make = Custom(ros1=form == "ROS 1")
    fields = {"std_msgs/Header header": make.header(100.5, ""), "float32 airspeed": 21.5, "float32 groundspeed": 18}
    fields |= {"int16 heading": 270, "float32 throttle": 0.5, "float32 altitude": 450, "float32 climb": 1}
    hud = make.of("mavros_msgs/VFR_HUD" if make.ros1 else "mavros_msgs/VfrHud", fields)
    bag = make.write(tmp_path / "flight.bag", [*make.flight(), (100.5, "/mavros/vfr_hud", hud)], form)
    if form == "SQLITE3":  # as Humble records it
        with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
            database.execute("DELETE FROM message_definitions")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    log = read_log(bag, Settings().updated({"topics.airspeed": "mavros/vfr_hud"}))
    true = 21.5 * math.sqrt(1.225 / 1.16727)  # the standard atmosphere's densities at 0 and at the fixes' 500 m
    assert (log.stream(Airspeed).tolist(), log.warnings) == ([[100.5, approx(true, abs=1e-3)]], [])


def test_a_gps_fix_is_read_if_it_is_named_or_alone(tmp_path):
    make = Custom()
    numbers = {"latitude": 46, "longitude": 8, "altitude": 500, "track": 90, "speed": 10, "climb": 2}
    numbers |= {"err_horz": 4.9, "err_vert": 5.88, "err_speed": 0.98, "err_climb": 1.96}
    fields = {"std_msgs/Header header": make.header(100.5, "gps")}
    fields |= {"GPSStatus status": make.of("gps_msgs/GPSStatus", {"int16 status": 0})}
    fields |= {f"float64 {name}": value for name, value in numbers.items()}
    extended = (
        100.6,
        "/extended_fix",
        make.of("gps_msgs/GPSFix", fields | {"float64[9] position_covariance": np.zeros(9)}),
    )
    both = make.write(tmp_path / "both", [*make.flight(fix="/fix", velocity=""), extended])
    assert read_log(both).topics["fix"] == "/fix"
    log = read_log(make.write(tmp_path / "alone", [*make.flight(fix="", velocity=""), extended]))
    assert log.stream(Fix)[0, 3:] == approx([500, 2, 3])
    assert log.stream(Velocity)[0] == approx([100.5, 0, 10, -2, 0.5, 1])


def test_ardupilot_has_its_own_axes_heights_and_antenna_frame(tmp_path):
    make = Messages()
    rows = make.flight(imu="/ap/imu/experimental/data", fix="/ap/navsat", velocity="/ap/twist/filtered")
    for _, topic, msg in rows:
        msg.header.frame_id = "0" if topic == "/ap/navsat" else "base_link_ned"
    rows.append((100, "/ap/tf_static", make.transform("GPS_0", (1, 0, 0), (0, 0, 0, 1))))
    log = read_log(make.write(tmp_path / "bag", rows), read_config(CONFIG / "ardupilot.yaml"))
    assert log.imu.rows()[0, 1:] == approx([0.01, 0.02, 0.03, 0.1, 0.2, 9.8])
    assert (log.height_datum, log.geometry.antenna_b, len(log.stream(Velocity))) == (SEA_LEVEL, (1, 0, 0), 0)


def test_the_nodes_own_wind_and_airspeed_are_not_sensors(tmp_path):
    make = Messages()
    own = [
        (100.5, "/sinsgps/airspeed", make.new("std_msgs/Float64", 20.0)),
        (100.5, "/sinsgps/wind", make.twist(100.5)),
    ]
    log = read_log(make.write(tmp_path / "bag", make.flight(velocity="") + own))
    assert (set(log.topics), log.warnings) == ({"imu", "fix"}, [])
