"""Files of camera events."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from photos import NOON, mrk_line

from sinsgps_ros import Imu, InputError
from sinsgps_ros.logs.log import Log
from sinsgps_ros.offline.cameras.events import read_events

REST = (
    "38.130000000   46.240000000  1360.0000   1  12   0.0100   0.0100   0.0200   0.0000   0.0000   0.0000   1.00  9.9"
)
NAMES = (
    "latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s) ratio"
)
SAMPLES = {
    "gps time": f"%  GPST  {NAMES}\n2024/05/31 12:00:19.500   {REST}\n2024/05/31 12:00:22.250 {REST}\n",
    "utc": f"%  UTC  {NAMES}\n2024/05/31 12:00:01.500   {REST}\n2024/05/31 12:00:04.250   {REST}\n",
    "no solution": f"%  GPST  {NAMES}\n2316   475219.500   Q=0, Time mark is not valid\n2316 475222.250   {REST}\n",
    "no header": f"2024/05/31 12:00:19.500   {REST}\n2024/05/31 12:00:22.250   {REST}\n",
    "dji": mrk_line(1, 1.5) + mrk_line(2, 4.25),
    "iso": "photo;UTC\nb.jpg;2024-05-31T14:00:04.25+02:00\na.jpg;2024-05-31 12:00:01.5\n",
    "unix in t": f"t\n{NOON + 1.5}\n{NOON + 4.25}\n",
    "bare iso": "2024-05-31T12:00:01.5Z\n2024-05-31T12:00:04.25Z\n",
}


def read(folder, text, offset=NOON):
    log = Log("flight", "csv", utc_offset=offset)
    log.add(Imu(0.0, 0, 0, 0, 0, 0, -9.8))
    (folder / "events").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_events(folder / "events", log)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_times_of_day(tmp_path, name):
    events = read(tmp_path, SAMPLES[name])
    assert_allclose(events.times - NOON, [1.5, 4.25], atol=1e-6)
    assert (events.in_utc, events.numbers.tolist()) == (True, [1, 2])
    with pytest.raises(InputError, match="does not know the time of day"):
        read(tmp_path, SAMPLES[name], None)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1.5\n4.25\n", [1, 2]),
        ('t,\n"1.5",\n4.25,\n', [1, 2]),
        ("t\n1.5\n\nt\n4.25", [1, 2]),
        ("seq,time (ms)\n8,4250\n6,1500\n", [6, 8]),
        (f"number;t;utc\r\n3;1,5;{NOON:.0f}\r\n4;4,25;{NOON:.0f}\r\n".encode("utf-16"), [3, 4]),
    ],
)
def test_a_table_gives_times_on_the_logs_clock_and_its_own_numbers(tmp_path, text, numbers):
    events = read(tmp_path, text, None)
    assert (events.times.tolist(), events.numbers.tolist(), events.in_utc) == ([1.5, 4.25], numbers, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("number,t\n1,5.0\n2,\n3,9.0\n", "event 2 has no time"),
        ("1,5.0\n2,7.0\n", "no column is called t"),
        ("t\n5.0\nsoon\n", "line 3"),
        ("t\n", "no data"),
        ("", "empty"),
        (f"%  GPST  {NAMES}\n", "no camera events"),
        (SAMPLES["utc"] + "2024/13/31 12:00:06.000\n", "line 4"),
        (SAMPLES["dji"] + "3\t4752", "line 3"),
        ("t\n" + "1.0\n" * 50_001, "limit of 50,000"),
        (" " * 20_000_001, "limit of 20,000,000 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_refused_or_gives_rising_times(tmp_path, name):
    random, refused = np.random.default_rng(3), 0
    for _ in range(60):
        data = bytearray(SAMPLES[name].encode())
        for at in random.integers(len(data), size=random.integers(1, 4)):
            data[at : at + 1] = bytes(random.choice(list(b"09.,;-e%[ \n\0\xff"), random.integers(3)).tolist())
        try:
            events = read(tmp_path, bytes(data))
        except InputError:
            refused += 1
        else:
            assert np.isfinite([events.times, events.numbers]).all()
            assert (np.diff(events.times) >= 0).all()
    assert 0 < refused < 60
