"""CSV without a header, with gyros and accelerometers apart, and with increments."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from log_makers import GNSS_ROWS, IMU_HEADER, IMU_ROWS, recording, table
from numpy.testing import assert_allclose

from sinsgps_ros import Fix, InputError, Settings, read_config, read_log

NUMBERED = Settings().updated({"csv.imu": dict(zip(IMU_HEADER, range(1, 8)))})


def bare(rows, separator=","):
    return table(rows[0], rows[1:], separator)


def motion(t):
    return np.column_stack([t, 0.3 * np.sin(t), 0.2 * np.cos(t), 0.1 * t, np.sin(t), 0.5 * t, 0.1 * t - 9.8])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    order=st.permutations(range(9)),
    separator=st.sampled_from([",", ";", "\t", " ", ", ", "|"]),
    above=st.sampled_from(["", "# logger 2.1\n", "Flight 7\n\n", "header"]),
    comma=st.booleans(),
)
def test_columns_go_by_number_whatever_is_above_and_between_them(tmp_path_factory, order, separator, above, comma):
    text = bare([[[*row, 7, "ok"][place] for place in order] for row in IMU_ROWS], separator)
    text = text.replace(".", ",") if comma and "," not in separator else text
    text = (separator.join("abcdefghi") + "\n" if above == "header" else above) + text
    numbers = {key: order.index(place) + 1 for place, key in enumerate(IMU_HEADER)}
    log = read_log(recording(tmp_path_factory.mktemp("bare"), text), Settings().updated({"csv.imu": numbers}))
    assert_allclose(log.imu.rows(), IMU_ROWS)
    assert log.warnings == []


def test_a_config_gives_numbers_as_yaml_integers_for_both_files(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "csv:\n  imu: {t: 1, gx: 2, gy: 3, gz: 4, ax: 5, ay: 6, az: 7}\n  gnss: {t: 1, lat: 2, lon: 3, alt: 4}\n"
    )
    log = read_log(recording(tmp_path, bare(IMU_ROWS), bare(GNSS_ROWS)), read_config(tmp_path / "c.yaml"))
    assert (len(log.imu), log.stream(Fix)[:, 3].tolist()) == (60, [1234.5] * 3)


def test_the_only_table_of_a_folder_is_the_imus_if_its_columns_are_given(tmp_path):
    (recording(tmp_path, bare(IMU_ROWS)) / "imu.csv").rename(tmp_path / "walk_07.csv")
    assert_allclose(read_log(tmp_path, NUMBERED).imu.rows(), IMU_ROWS)
    (tmp_path / "walk_08.csv").write_text(bare(IMU_ROWS))
    with pytest.raises(InputError, match=r"set csv\.imu\.file"):
        read_log(tmp_path, NUMBERED)


def test_the_numbers_that_pandas_writes_as_a_header_are_names(tmp_path):
    named = Settings().updated({"csv.imu": dict(zip(IMU_HEADER, "1234567"))})
    folder = recording(tmp_path, table(range(8), [[9, *row] for row in IMU_ROWS]))
    assert_allclose(read_log(folder, named).imu.rows(), IMU_ROWS)


@pytest.mark.parametrize(
    ("text", "chosen", "message"),
    [
        (bare(IMU_ROWS), Settings(), "no header, give each column's number, as in csv.imu.t: 1"),
        (bare(IMU_ROWS), NUMBERED.updated({"csv.imu.az": 9}), "no column '9' .* which has 7; change csv.imu.az"),
        (bare(IMU_ROWS).replace("0.04,0.01", "0.04,x"), NUMBERED, "line 3: 'x' in column number 2"),
        (bare(IMU_ROWS).replace("0.04,0.01", "0.04"), NUMBERED, "line 3: 6 cells, but the first row has 7"),
        (bare(IMU_ROWS).replace("0.01", "#REF!", 1), NUMBERED, "line 1: '#REF!' in column number 2"),
    ],
    ids=range(5),
)
def test_a_fault_in_a_file_without_a_header_is_named(tmp_path, text, chosen, message):
    with pytest.raises(InputError, match=message):
        read_log(recording(tmp_path, text), chosen)


def apart(folder, gyro_t, accel_t):
    (recording(folder) / "imu.csv").unlink()
    (folder / "gyro.csv").write_text(table("txyz", motion(gyro_t)[:, :4].tolist()))
    (folder / "accel.csv").write_text(table(["t", "ax", "ay", "az"], motion(accel_t)[:, [0, 4, 5, 6]].tolist()))
    return folder


@settings(max_examples=20, derandomize=True, deadline=None)
@given(rates=st.tuples(*[st.sampled_from([50, 104, 200])] * 2), phase=st.floats(0, 0.004))
def test_two_files_are_joined_at_the_times_of_the_faster(tmp_path_factory, rates, phase):
    folder = apart(tmp_path_factory.mktemp("apart"), np.arange(0, 2, 1 / rates[0]), np.arange(phase, 2, 1 / rates[1]))
    rows = read_log(folder).imu.rows()
    assert len(rows) == pytest.approx(2 * max(rates), abs=1)
    assert_allclose(rows[4:-4], motion(rows[4:-4, 0]), atol=1e-4)


def test_a_gap_in_one_of_two_files_is_not_filled_and_other_clocks_are_refused(tmp_path):
    t = np.arange(300) / 100
    assert np.diff(read_log(apart(tmp_path, t, t[(t < 1) | (t > 2)])).imu["t"]).max() > 0.95
    with pytest.raises(InputError, match="do not overlap"):
        read_log(apart(tmp_path, t, t + 100))


def test_two_files_may_hold_several_power_ups(tmp_path):
    t = np.tile(np.arange(500) / 50, 2)
    apart(tmp_path, t, t + 0.001).joinpath("gnss.csv").unlink()
    log = read_log(tmp_path)
    assert (len(log.power_ups), len(log.imu)) == (2, 1000)


def test_gyros_and_accelerometers_may_take_turns_in_one_file(tmp_path):
    rows = motion(np.arange(200) / 100).astype(object)
    rows[0::2, 1:4] = rows[1::2, 4:] = ""
    read = read_log(recording(tmp_path, table(IMU_HEADER, rows.tolist()))).imu.rows()
    assert_allclose(read[:-1], motion(np.arange(1, 198, 2) / 100), atol=1e-4)


@pytest.mark.parametrize("stamps", ["regular", "jittering", "uneven", "rows lost"])
@pytest.mark.parametrize("rate", [5, 25, 400])
def test_increments_are_found_and_become_rates(tmp_path, rate, stamps):
    noise = np.random.default_rng(1).uniform(-0.3, 0.3, 100) / rate
    periods = 1 / rate + noise * (stamps == "uneven")
    true = motion(np.cumsum(periods))[np.r_[:40, 40 + 10 * (stamps == "rows lost") : 100]]
    true[:, 5:] = 0.5, -9.8
    rows = true * np.column_stack([np.ones(100), *[periods] * 6])[: len(true)]
    rows[:, 0] += noise[: len(true)] * (stamps == "jittering")
    log = read_log(recording(tmp_path, table(IMU_HEADER, rows.tolist())))
    assert_allclose(log.imu.rows()[1:, 1:], true[1:, 1:], rtol=0.005)
    assert "read as increments" in log.warnings[0]


def test_at_10_hz_increments_are_read_only_if_the_header_or_a_setting_says_so(tmp_path):
    true = motion(np.arange(30) / 10)
    rows = (true * [1, *[0.1] * 6]).tolist()
    recording(tmp_path, table(IMU_HEADER, rows))
    assert_allclose(read_log(tmp_path).imu.rows(), rows)
    assert_allclose(read_log(tmp_path, Settings().updated({"csv.imu.values": "increments"})).imu.rows(), true)
    header = ["t", *(f"dtheta_{axis} (rad)" for axis in "xyz"), *(f"dv_{axis} (m/s)" for axis in "xyz")]
    log = read_log(recording(tmp_path, table(header, rows)))
    assert_allclose(log.imu.rows(), true)
    assert log.warnings == []
