"""The stamps and the GPS heading of px4_msgs."""

import math

import numpy as np
import pytest
from plain import Plain
from pytest import approx

from sinsgps_ros import Heading, Interference, Settings
from sinsgps_ros.messages.inbound import Decoder

PUBLISHED, BOOT = 1716551917338873, 1716551400058872
"""The two stamps of a real SensorGps from PX4 1.14."""
GPS = {"lat": 470000000, "lon": 80000000, "alt": 450000, "alt_ellipsoid": 500000, "fix_type": 3, "eph": 1.0, "epv": 2.0}
GPS |= {"vel_n_m_s": 3.0, "vel_e_m_s": 4.0, "vel_d_m_s": 1.0, "s_variance_m_s": 0.1, "vel_ned_valid": True}
GPS |= {"heading": 0.5, "heading_offset": 0.0, "heading_accuracy": 0.01}
FIELDS = {
    "fix": GPS,
    "pressure": {"baro_pressure_pa": 70_000.0},
    "compass": {"magnetometer_ga": np.array([0.2, 0.0, 0.4])},
    "airspeed": {"true_airspeed_m_s": 20.0, "airspeed_source": 1},
}


def message(role, **changes):
    return Plain(**{"timestamp": PUBLISHED, "timestamp_sample": BOOT} | FIELDS[role] | changes)


@pytest.mark.parametrize("role", FIELDS)
@pytest.mark.parametrize(
    ("published", "sampled", "t"),
    [
        (PUBLISHED, BOOT, 1716551917.338873),
        (BOOT + 3_000_000, BOOT, 1716551403.058872),
        (PUBLISHED, PUBLISHED - 300_000, 1716551917.038873),
        (517_280_001, 0, 517.280001),
        (500_000, 0, 0.5),
    ],
)
def test_the_sample_time_serves_only_if_the_driver_set_it(role, published, sampled, t):
    samples = Decoder(Settings()).decode(role, message(role, timestamp=published, timestamp_sample=sampled), 0.0)
    assert [sample.t for sample in samples] == approx([t] * (3 if role == "fix" else 1), abs=1e-6)


@pytest.mark.parametrize(
    ("reported", "settings", "used", "warning"),
    [
        (1.57, {}, True, ""),
        (1.57, {"heading.offset": -90}, True, "already turned"),
        (math.nan, {}, False, "set heading.offset to minus EKF2_GPS_YAW_OFF"),
        (math.nan, {"heading.offset": -90}, True, ""),
        (math.nan, {"heading.offset": 360}, True, ""),
        (math.nan, {"heading.offset": 4, "imu.use_orientation": True}, False, "turn off imu.use_orientation"),
    ],
)
def test_the_antennas_heading_is_never_taken_for_the_noses(reported, settings, used, warning):
    decoder = Decoder(Settings().updated(settings))
    samples = decoder.decode("fix", message("fix", heading_offset=reported), 0.0)
    assert [sample.yaw for sample in samples if isinstance(sample, Heading)] == [0.5] * used
    assert [warning in text for text in decoder.warnings] == [True] * bool(warning)


def test_a_receiver_with_no_heading_raises_no_warning():
    decoder = Decoder(Settings())
    decoder.decode("fix", message("fix", heading=math.nan, heading_offset=math.nan), 0.0)
    assert not decoder.warnings and not decoder.dropped


@pytest.mark.parametrize("fix_type", [0, 3])
def test_the_receivers_reports_come_with_or_without_a_fix(fix_type):
    fix = message("fix", fix_type=fix_type, jamming_state=3, spoofing_state=1, jamming_indicator=200)
    assert Decoder(Settings()).decode("fix", fix, 0.0)[-1] == Interference(approx(PUBLISHED / 1e6), 3, 1, 200)


def test_true_airspeed_is_not_corrected_for_the_air_again():
    decoder = Decoder(Settings())
    decoder.decode("pressure", message("pressure"), 0.0)
    assert decoder.decode("airspeed", message("airspeed"), 0.0)[0].speed == 20.0
