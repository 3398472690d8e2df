"""The Earth's field, against the test values that NOAA publishes with WMM2025."""

import math
import sys
from importlib.resources import files

import numpy as np
import pytest

from sinsgps_ros.core.inertial.magnetism import earth_field_n


def stamp(year):
    return (year - 1970.0) * 365.2425 * 86400.0


def field(t):
    return earth_field_n(0.7, -1.2, 100.0, t).parts()


def test_field_matches_noaas_test_values():
    rows = np.loadtxt((files("ahrs.utils") / "WMM2025" / "WMM2025_TEST_VALUES.txt").read_text("utf-8").splitlines())
    assert len(rows) >= 12
    for year, km, lat, lon, *nanotesla in rows[:, :7].tolist():
        found = earth_field_n(math.radians(lat), math.radians(lon), 1000.0 * km, stamp(year))
        assert 1e9 * np.array(found.parts()) == pytest.approx(nanotesla, abs=0.2)


def test_dates_are_held_within_the_models_span():
    assert field(stamp(2012.0)) == field(stamp(2025.0)) != field(stamp(2030.0)) == field(stamp(2050.0))


@pytest.mark.parametrize("t", [0.0, 812.5, -3.0, 1e15, math.nan])
def test_a_stamp_that_is_no_date_gives_the_middle_of_the_span(t):
    assert field(t) == field(stamp(2027.5))


def test_without_the_library_there_is_no_field(monkeypatch):
    monkeypatch.setitem(sys.modules, "ahrs.utils.wmm", None)
    assert earth_field_n(0.7, -1.2, 100.0, 0.0) is None
