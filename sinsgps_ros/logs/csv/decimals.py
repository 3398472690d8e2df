"""The commonest kind of table, in which every cell is like -9.81, read faster than numpy reads floats.

Without its point each cell is a whole number. That and a power of ten are both exact as floats, so their quotient is
the very float that ``float(cell)`` gives.
"""

import numpy as np

from ...core.maths.vector import Array

_MOST_DIGITS = 18
_POWERS = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_ONE_LINE = bytes.maketrans(b"\n", b",")
_MINUS, _ZERO, _NINE = b"-09"


def parse_decimals(text: str, width: int) -> Array | None:
    """From whole lines of ``width`` such cells between commas. None if the text holds anything else."""
    if not (text.isascii() and text.endswith("\n")) or text.count(".", 0, text.find("\n")) != width:
        return None
    data = text.encode()
    characters = np.frombuffer(data, np.uint8)
    is_minus = characters == _MINUS
    marks = np.flatnonzero((characters < _ZERO) ^ is_minus)
    line = b".," * (width - 1) + b".\n"
    if characters.max() > _NINE or characters[marks].tobytes() != line * (len(marks) // len(line)):
        return None
    points, ends = marks[::2], marks[1::2]
    starts = np.concatenate([[0], ends[:-1] + 1])
    negative = is_minus[starts]
    before, after = points - starts - negative, ends - points - 1
    signs_lead = np.count_nonzero(negative) == np.count_nonzero(is_minus)
    if not signs_lead or before.min() < 1 or (before + after).max() > _MOST_DIGITS:
        return None
    whole = np.fromstring(data.translate(_ONE_LINE, b".-"), np.int64, len(ends), sep=",")
    if whole.max() > 2**53:
        return None
    values: Array = np.copysign(whole / _POWERS[after], 0.5 - negative)
    return values.reshape(-1, width)
