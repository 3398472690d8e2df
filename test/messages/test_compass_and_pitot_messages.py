"""A compass's axes, units and rate, and the messages of a pitot."""

import math

import plain
import pytest
from plain import Plain

from sinsgps_ros import Airspeed, MagneticField, Settings
from sinsgps_ros.messages.inbound import Decoder
from sinsgps_ros.messages.sensors.compass import COMPASS

TURNED = Settings().updated({"imu.mount_rpy": (0, 0, 90), "imu.gyro_unit": "deg/s", "imu.accel_unit": "g"})


def compass(t=1.0, field=(20e-6, 10e-6, -40e-6), frame="mag"):
    return Plain(header=plain.header(t, frame), magnetic_field=plain.vector(*field))


def microtesla(decoder, msg):
    (sample,) = decoder.decode("compass", msg, 0.0)
    return pytest.approx([1e6 * value for value in sample[1:]])


def test_a_compass_is_mounted_as_the_imu_until_tf_has_its_frame():
    assert microtesla(Decoder(Settings()), compass()) == [20, -10, 40]
    decoder = Decoder(TURNED)
    assert microtesla(decoder, compass()) == [-10, -20, 40]
    decoder.add_transforms(plain.tf(("base_link", "mag", (0, 0, 0), (1, 0, 0, 0))))
    assert microtesla(decoder, compass(2.0)) == [20, 10, -40]


def test_mavros_field_from_raw_imu_is_scaled_to_tesla():
    assert microtesla(Decoder(Settings()), compass(field=(200e3, 100e3, -400e3))) == [20, -10, 40]


def test_a_replayed_compass_is_not_turned_twice():
    msg = compass()
    COMPASS.fill(msg, COMPASS.before_settings(MagneticField(1.0, 1e-6, 2e-6, 3e-6), TURNED))
    assert microtesla(Decoder(TURNED), msg) == [1, 2, 3]


@pytest.mark.parametrize(("rate", "kept"), [(100, 100), (50, 100), (12, 120), (5, 50)])
def test_a_fast_compass_is_thinned_to_10_hz(rate, kept):
    decoder = Decoder(Settings())
    assert sum(len(decoder.decode("compass", compass(k / rate), 0.0)) for k in range(10 * rate)) == kept


@pytest.mark.parametrize(
    ("fields", "speeds"),
    [
        ({"vector": plain.vector(12.0, 3.0, 4.0)}, [13.0]),
        ({"vector": plain.vector(-1.5)}, [-1.5]),
        ({"airspeed": 21.0}, [21.0]),
        ({"airspeed": math.nan}, []),
    ],
)
def test_airspeed_comes_from_a_vector_or_a_vfr_hud(fields, speeds):
    samples = Decoder(Settings()).decode("airspeed", Plain(header=plain.header(1.0), **fields), 0.0)
    assert list(samples) == [Airspeed(1.0, speed) for speed in speeds]
