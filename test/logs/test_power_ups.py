"""Which rows of a CSV recording belong to which power-up, when each counts its time from the start again."""

import numpy as np
import pytest
from log_makers import IMU_HEADER, recording, table
from numpy.testing import assert_allclose

from sinsgps_ros import Airspeed, Fix, Heading, InputError, MagneticField, Pressure, Settings, read_log

MOTION = [0.01, -0.02, 0.03, 0.1, -0.2, -9.8]


def seconds(*spans, step=1.0):
    return np.concatenate([np.arange(start, end, step) for start, end in spans]).round(3)


@pytest.fixture
def read(tmp_path):
    """``fixes`` has a span of seconds for each power-up, whose number is the fixes' height."""

    def run(imu, fixes, order=list, **settings):
        times = imu if isinstance(imu, np.ndarray) else seconds(*imu, step=0.1)
        rows = [[t, 47, 8, number] for number, span in enumerate(fixes) for t in seconds(span)]
        recording(tmp_path, table(IMU_HEADER, [[t, *MOTION] for t in times]), table(["t,lat,lon,alt"], order(rows)))
        return read_log(tmp_path, Settings().updated(settings))

    return run


def fix_times(log, number):
    fixes = log.stream(Fix)
    return fixes[fixes[:, 3] == number, 0]


def test_later_power_ups_follow_the_first_in_every_file(read, tmp_path):
    spans, moved = [(0, 60), (0, 30), (0, 45)], [(0, 60), (70, 100), (110, 155)]
    files = {"baro": "pressure", "heading": "heading", "airspeed": "tas", "mag": "mx,my,mz", "reference": "alt"}
    for name, columns in files.items():
        values = {"baro": [95_000], "mag": [20, 0, 40]}.get(name, [15])
        (tmp_path / f"{name}.csv").write_text(table(["t", columns], [[t, *values] for t in seconds(*spans)]))
    log = read(spans, spans)
    assert_allclose(log.imu["t"], seconds(*moved, step=0.1))
    for times in (
        *(log.stream(kind)[:, 0] for kind in (Fix, Pressure, Heading, Airspeed, MagneticField)),
        log.reference["t"],
    ):
        assert_allclose(times, seconds(*moved))
    (warning,) = log.warnings
    assert "3 power-ups" in warning
    assert "+70 s, +110 s" in warning


def test_one_file_may_hold_the_power_ups_of_every_sensor(tmp_path):
    """The first has no fix, and the second's fixes would fit in either."""
    rows = [[t, *MOTION, "", "", 95_000] for t in seconds((0, 30), step=0.1)]
    rows += [[t, *MOTION, 47 + t // 1 / 1e5, 8, 95_000] for t in seconds((0, 30), step=0.1)]
    (tmp_path / "all.csv").write_text(table([*IMU_HEADER, "lat", "lon", "pressure"], rows))
    log = read_log(tmp_path / "all.csv")
    assert_allclose(log.stream(Fix)[:, 0], seconds((40, 70)))
    assert_allclose(log.stream(Pressure)[:, 0], seconds((0, 30), (40, 70), step=0.1))


@pytest.mark.parametrize(
    ("imu", "fixes", "first", "second"),
    [
        ([(0, 20), (0, 90)], [(0, 0), (30, 90)], (0, 0), (60, 120)),
        ([(0, 90), (0, 20)], [(30, 90), (0, 0)], (30, 90), (0, 0)),
        ([(0, 20), (0, 90)], [(10, 20), (35, 90)], (10, 20), (65, 120)),
        ([(0, 90), (0, 20)], [(40, 90), (5, 20)], (40, 90), (105, 120)),
        ([(0, 20), (0, 90)], [(0, 60), (0, 90)], (0, 25), (30, 120)),
    ],
    ids=["none in the first", "none in the last", "only a gap", "no times in common", "GPS outlasts the IMU"],
)
def test_fixes_find_their_power_up(read, imu, fixes, first, second):
    log = read(imu, fixes)
    assert_allclose(fix_times(log, 0)[:25], seconds(first)[:25])
    assert not (fix_times(log, 0) >= log.power_ups[1].start).any()
    assert_allclose(fix_times(log, 1), seconds(second))


def test_wild_stamps_do_not_change_where_a_power_up_starts_and_ends(read):
    log = read(seconds((9999, 9999.05), (0, 60), (9999, 9999.05), (0, 30), step=0.1), [(0, 60), (0, 30)])
    assert_allclose(log.power_ups, [(0, 59.9, 0), (70, 99.9, 70)])


def test_the_gps_time_offset_holds_in_each_power_up(read):
    log = read([(0, 20), (0, 90)], [(0, 0), (1030, 1090)], **{"gps.time_offset": -1000})
    assert_allclose(fix_times(log, 1) - 1000, seconds((60, 120)))


@pytest.mark.parametrize(
    ("imu", "fixes", "order"),
    [
        ([(0, 60), (0, 60)], [(0, 60), (0, 60)], sorted),
        ([(0, 30), (0, 90)], [(0, 30), (0, 90)], sorted),
        ([(0, 60), (0, 60)], [(10, 60)], list),
        ([(0, 60), (0, 60)], [(1.7e9, 1.7e9 + 60), (1.7e9 + 200, 1.7e9 + 260)], list),
    ],
    ids=["sorted", "sorted, of two lengths", "fit either", "in UTC"],
)
def test_fixes_that_do_not_show_their_power_up_are_refused_with_the_cause(read, imu, fixes, order):
    with pytest.raises(InputError, match=r"gnss\.csv: .* 2 power-ups.*a folder of its own"):
        read(imu, fixes, order)


def test_an_optional_file_that_does_not_show_its_power_up_is_left_out(read, tmp_path):
    for name, column in ("baro", "pressure"), ("reference", "alt"):
        (tmp_path / f"{name}.csv").write_text(table(["t", column], [[t, 95_000] for t in range(60)]))
    log = read([(0, 60)] * 2, [(0, 60)] * 2)
    assert (len(log.stream(Pressure)), len(log.reference)) == (0, 0)
    assert ["not used" in warning for warning in log.warnings] == [False, True, True]


@pytest.mark.parametrize(
    "times",
    [
        seconds((0, 30), (9999, 9999.05), (30, 60), step=0.1),
        seconds((0, 30), (9999, 10_004), (30, 60), step=0.1),
        seconds((0, 30), (0, 0.05), (30, 60), step=0.1),
        seconds((0, 60), (0, 0.05), step=0.1),
        seconds((0, 30), (26, 60), step=0.1),
        seconds((0, 5), (1000, 1060), (0, 5), (1200, 1260), step=0.1),
    ],
    ids=["wild", "wild for long", "zero", "zero at the end", "corrected", "set after each start"],
)
def test_other_faults_of_the_clock_move_no_times(read, times):
    log = read(times, [(0, 60)])
    assert_allclose(log.imu["t"], times)
    assert log.warnings == []
