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


@pytest.mark.parametrize(
    ("pascals", "height", "silence", "density"),  # kg/m³, from the tables of the standard atmosphere
    [
        (70_109.0, 0.0, 1.0, 0.90912),
        (701.09, math.nan, 1.0, 0.90912),
        (70_109.0, 2000.0, 9.0, 1.00649),
        (0.0, 2000.0, 1.0, 1.00649),
        (math.nan, 1e6, 1.0, 1.225),
    ],
)
def test_only_a_vfr_hud_is_made_true_by_the_barometer_or_else_the_height(pascals, height, silence, density):
    decoder = Decoder(Settings())
    decoder.decode("pressure", Plain(header=plain.header(1.0), fluid_pressure=pascals), 0.0)
    decoder.decode("fix", plain.fix(alt=height), silence)
    (hud,) = decoder.decode("airspeed", Plain(header=plain.header(1.0), airspeed=20.0), silence)
    (vector,) = decoder.decode("airspeed", Plain(header=plain.header(2.0), vector=plain.vector(20.0)), silence)
    assert (hud.speed, vector.speed) == pytest.approx((20.0 * math.sqrt(1.225 / density), 20.0), abs=0.002)
