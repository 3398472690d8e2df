"""A receiver's file in place of a log's GPS: its clock and its heights."""

import numpy as np
import pytest
from log_makers import GNSS_HEADER, table
from numpy.testing import assert_allclose
from receivers import GEOID, LEAP, UNIX, flight, imu_file, pos

from sinsgps_ros import Fix, InputError, Pressure, SecondFix, Settings, read_log
from sinsgps_ros.logs.gnss.replacement import replace_gps

TIMES = np.arange(-30.0, 120.0, 0.2)
WEEK_SECONDS = 6 * 86400 + 86370 + LEAP
SINCE_1980 = UNIX - 315964800 + LEAP


def csv(start, rise=0.0, times=TIMES, columns=7, **how):
    rows = flight(times, **how)[0] + [start, 0, 0, rise, 0, 0, 0]
    return table(GNSS_HEADER[:columns], rows[:, :columns].tolist())


def read(folder, content, imu_start, changes=(), **how):
    imu_file(folder / "imu.csv", imu_start, **how)
    (folder / "rover.txt").write_text(content)
    return read_log(folder, Settings().updated(dict(changes)), gps=folder / "rover.txt")


def lateness(log, imu_start, offset=0.0):
    """Of the fixes' stamps on the IMU's clock, found from their positions."""
    fix, true = log.stream(Fix)[100], flight(TIMES)[0]
    return fix[0] + offset - imu_start - TIMES[np.abs(true[:, 1:3] - np.degrees(fix[1:3])).sum(axis=1).argmin()]


@pytest.mark.parametrize(
    ("imu", "file", "told", "utc"),
    [
        (UNIX, UNIX, "on the IMU's clock", True),
        (UNIX, UNIX + LEAP, "its times are GPS time and the IMU's times are UTC", True),
        (UNIX + LEAP, UNIX, "its times are UTC and the IMU's times are GPS time", True),
        (UNIX, WEEK_SECONDS, "its times are GPS seconds of the week", True),
        (UNIX, SINCE_1980, "its times are GPS seconds since 1980", True),
        (0.0, 0.0, "on the IMU's clock", False),
        (UNIX, None, "the IMU's times are UTC", True),
        (UNIX + LEAP, None, "the IMU's times are GPS time", True),
        (WEEK_SECONDS, None, "the IMU's times are GPS seconds of the week", True),
    ],
)
def test_the_motion_chooses_among_the_time_scales_and_the_join_is_exact(tmp_path, imu, file, told, utc):
    log = read(tmp_path, pos(flight(TIMES)[0]) if file is None else csv(file), imu)
    assert lateness(log, imu) == pytest.approx(0, abs=1e-5)
    assert told in log.warnings[0]
    assert "as the motion shows" in log.warnings[0]
    assert log.utc_offset == (UNIX - imu if utc else None)
    assert np.ptp(log.stream(Fix)[:, 0]) < 82.1


@pytest.mark.parametrize(("imu", "file"), [(12.34, UNIX), (UNIX + 7.7, UNIX), (UNIX, UNIX + 7200), (0.0, -5.0)])
@pytest.mark.parametrize("columns", [4, 7])
def test_any_other_offset_comes_from_the_motion_and_leaves_a_lag_that_can_be_learned(tmp_path, imu, file, columns):
    log = read(tmp_path, csv(file, columns=columns), imu)
    assert 0.0 <= lateness(log, imu) <= 0.35
    assert "s takes its times to the IMU's clock" in log.warnings[0]


def test_at_rest_a_doubt_is_refused_and_each_cure_works(tmp_path):
    with pytest.raises(InputError, match=r"motion does not show.*set csv\.imu\.time_scale"):
        read(tmp_path, csv(UNIX + LEAP), UNIX, vigour=0)
    log = read(tmp_path, csv(UNIX + LEAP), UNIX, {"csv.imu.time_scale": "utc", "csv.gnss.time_scale": "gps"}, vigour=0)
    assert lateness(log, UNIX) == pytest.approx(0, abs=1e-5)
    with pytest.raises(InputError, match=r"2024-06-01 23:59:00 to .* do not meet the log's \(0\.0 s.*gps\.time_offset"):
        read(tmp_path, csv(UNIX), 0.0, vigour=0)
    log = read(tmp_path, csv(UNIX), 0.0, {"gps.time_offset": -UNIX}, vigour=0)
    assert lateness(log, 0.0, -UNIX) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_file_of_another_flight_is_refused(tmp_path, seed):
    with pytest.raises(InputError, match="no single offset"):
        read(tmp_path, csv(UNIX, seed=seed), 0.0)


def test_a_small_time_offset_trims_the_join(tmp_path):
    log = read(tmp_path, csv(UNIX + LEAP), UNIX, {"gps.time_offset": 0.3})
    assert lateness(log, UNIX, 0.3) == pytest.approx(0.3, abs=1e-5)


def test_the_logs_own_gps_is_a_witness_and_then_gives_way(tmp_path):
    for name in ("gnss.csv", "gnss_2.csv"):
        (tmp_path / name).write_text(csv(0.0, rise=-3.0, times=TIMES[::5]))
    (tmp_path / "baro.csv").write_text("t,pressure\n1,95000\n")
    log = read(tmp_path, pos(flight(TIMES)[0]), 0.0, vigour=0)
    assert lateness(log, 0.0) == pytest.approx(0, abs=0.051)
    assert "as the log's own GPS shows" in log.warnings[0]
    assert log.utc_offset == pytest.approx(UNIX, abs=0.051)
    assert (len(log.stream(SecondFix)), len(log.stream(Pressure)), set(log.stream(Fix)[:, 4])) == (0, 1, {0.02})
    assert all(abs(after - np.clip(aid.t * 20, 0, 1600)) <= 1.01 for after, aid in log.arrivals())


def as_from_an_autopilot(folder, content, kind):
    """Its GPS is above sea level, and its clock counts from boot."""
    (folder / "gnss.csv").write_text(csv(0.0, rise=2.0 - GEOID))
    (folder / "reference.csv").write_text("t,alt\n0,100\n")
    (folder / "rover.txt").write_text(content)
    log = read_log(imu_file(folder / "imu.csv").parent)
    log.format, log.utc_offset, log.height_datum, log.geoid = "ULog", UNIX, "mean sea level", np.array([[0, GEOID]])
    replace_gps(log, folder / "rover.txt", kind, Settings())
    return log


def test_a_log_with_gps_time_is_joined_by_it_and_takes_the_files_datum(tmp_path):
    log = as_from_an_autopilot(tmp_path, pos(flight(TIMES)[0]), "rtklib")
    assert lateness(log, 0.0) == pytest.approx(0, abs=1e-5)
    assert (log.warnings, log.height_datum) == ([], "WGS84 ellipsoid")
    assert_allclose(
        [log.reference["alt"][0], log.height_shift("mean sea level", np.zeros(1))[0]], [100 + GEOID, -GEOID]
    )


def test_a_wrong_time_scale_in_the_header_is_overruled_and_told(tmp_path):
    log = as_from_an_autopilot(tmp_path, pos(flight(TIMES)[0]).replace("GPST", "UTC"), "rtklib")
    assert lateness(log, 0.0) == pytest.approx(0, abs=0.051)
    assert "-18.0 s from what the time of day" in log.warnings[0]


@pytest.mark.parametrize(
    ("rise", "datum"), [(0, "WGS84 ellipsoid"), (-GEOID, "mean sea level"), (-500, "as in the input")]
)
def test_an_unnamed_datum_is_found_from_the_logs_own_heights(tmp_path, rise, datum):
    log = as_from_an_autopilot(tmp_path, csv(UNIX, rise), "csv")
    assert log.height_datum == datum
    assert log.reference["alt"][0] == pytest.approx(100 + GEOID + rise, abs=2.01)


@pytest.mark.parametrize(
    ("imu", "changes", "offset"),
    [
        (0.0, {}, None),
        (UNIX, {}, 0),
        (UNIX, {"csv.imu.time_scale": "gps"}, -18),
        (5.0, {"gps.time_offset": 5 - UNIX}, UNIX - 5),
    ],
)
def test_a_recording_knows_the_time_of_day_if_it_has_unix_seconds(tmp_path, imu, changes, offset):
    imu_file(tmp_path / "imu.csv", imu, seconds=2)
    (tmp_path / "gnss.csv").write_text(f"t,lat,lon,numSV,HDOP\n{UNIX * bool(imu)},47,8,9/12,0.9\n")
    log = read_log(tmp_path, Settings().updated(changes))
    assert log.utc_offset == offset
    assert_allclose(log.gps_quality, [[imu, np.nan, 0.9]], rtol=0, atol=1e-6)
