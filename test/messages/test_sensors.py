"""What the readers, writers and nodes assume of each sensor's declaration."""

from typing import get_args

import pytest

from sinsgps_ros import Settings
from sinsgps_ros.core.aids.catalogue import STREAMS
from sinsgps_ros.core.records.samples import ImuFlags, Interference, Sample, SecondFix, SecondVelocity
from sinsgps_ros.logs.log import AID_COLUMNS
from sinsgps_ros.messages.sensors import OPTIONAL_SENSORS, SENSORS


def test_every_kind_of_sample_has_a_sensor_with_a_topic():
    assert {sensor.kind for sensor in SENSORS.values()} == {*get_args(Sample), SecondFix, SecondVelocity} - {
        ImuFlags,
        Interference,
    }
    assert {sensor.kind for sensor in SENSORS.values()} >= {stream.kind for stream in STREAMS}
    assert len({sensor.written_topic for sensor in SENSORS.values()}) == len(SENSORS)


@pytest.mark.parametrize("sensor", OPTIONAL_SENSORS, ids=lambda sensor: sensor.role)
def test_columns_match_the_sample_and_the_settings(sensor):
    defaults = Settings().as_dict()
    assert 1 + len(sensor.fields) == len(sensor.kind._fields) <= len(AID_COLUMNS) - 2
    for field in sensor.fields:
        assert not field.setting or defaults[field.setting] == field.column
        assert not field.unit_setting or defaults[field.unit_setting] == next(iter(field.units))
