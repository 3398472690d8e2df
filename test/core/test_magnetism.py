"""The Earth's field, against the test values that NOAA publishes with WMM2025."""

import math
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from scenarios import flight

from sinsgps_ros.core.inertial.magnetism import earth_field_n
from sinsgps_ros.simulation.aids import Compass, Pitot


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


@pytest.mark.slow
def test_a_navigator_loads_all_that_it_needs_before_the_first_sample():
    script = """
import sys
from sinsgps_ros import Navigator
from sinsgps_ros.core.records import samples
navigator = Navigator()
before = set(sys.modules)
for line in sys.stdin:
    kind, *fields = line.split()
    navigator.push(getattr(samples, kind)(*map(float, fields)))
print(navigator.status().aids["compass"].fused > 0, *set(sys.modules) - before)
"""
    log = flight(duration=60.0, in_flight=True, compass=Compass(), pitot=Pitot())
    lines = "\n".join(" ".join([type(sample).__name__, *map(str, sample)]) for sample in log.samples())
    done = subprocess.run([sys.executable, "-c", script], input=lines, text=True, capture_output=True, check=True)
    assert done.stdout.split() == ["True"]
