"""The quick way of reading plain decimals against Python's own."""

import numpy as np
import pytest

from sinsgps_ros.logs.csv.decimals import parse_decimals


def test_every_number_is_the_float_that_python_reads():
    random = np.random.default_rng(0)
    cells = [f"{random.normal() * 10.0 ** random.integers(-3, 6):.{random.integers(1, 10)}f}" for _ in range(9996)]
    cells += ["-0.000", "1717156800.123456", "007.50", "5."]
    text = "".join(f"{a},{b}\n" for a, b in zip(cells[::2], cells[1::2]))
    assert parse_decimals(text, 2).tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "cell",
    [
        *("", ".", "-.", ".-2", "1.-2", "1-.2", "--1.2", "+1.2", " 1.2", "1.2.3", "12", "1.2e3", "1/2.0", "１.2"),
        *("1.0,2.0", "1.0\n", "9007199254740.993", "99999999999999999999.0"),
    ],
)
def test_any_other_cell_is_left_to_the_general_reader(cell):
    assert parse_decimals(f"1.0,2.0\n3.0,{cell}\n5.0,6.0\n", 2) is None
