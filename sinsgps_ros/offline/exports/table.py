"""Tables of floats as text, several times faster than formatting number by number.

Each number is cut into groups of up to four characters, which are looked up as 32-bit words. Places that a number
does not fill hold zero bytes, and those are deleted at the end.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array

_Words = NDArray[np.uint32]
_GROUP = 10_000
_LARGEST = 1e18
_PADDING = 16
"""Words. Rows that lie a power of two apart share cache lines, which makes transposing them slow."""


def write_csv(path: Path, decimals: Mapping[str, int], blocks: Iterable[Array]) -> None:
    """A header of the mapping's names, then the rows with that many decimals in each column."""
    with path.open("wb") as file:
        file.write(",".join(decimals).encode() + b"\n")
        for block in blocks:
            file.write(format_rows(block, list(decimals.values())))


def format_rows(rows: Array, decimals: Sequence[int], separator: str = ",") -> bytes:
    """One line a row, in fixed-point notation. What is not finite becomes an empty cell."""
    if not len(rows):
        return b""
    words: list[_Words] = []
    for index, (column, places) in enumerate(zip(np.ascontiguousarray(rows.T), decimals)):
        words += _column_words(column, places, separator if index else "")
    words.append(np.full(len(rows), _word("\n")))
    table = np.empty((len(words), len(rows) + _PADDING), np.uint32)[:, : len(rows)]
    return np.ascontiguousarray(np.stack(words, out=table).T).tobytes().translate(None, b"\0")


def _column_words(values: Array, places: int, lead: str) -> list[_Words]:
    known = np.isfinite(values)
    complete = known.all()
    size = np.minimum(np.abs(values if complete else np.where(known, values, 0.0)), _LARGEST)
    whole = size.astype(np.int64)
    fraction = np.rint((size - whole) * 10.0**places).astype(np.int64)
    carry = fraction == 10**places
    whole += carry
    fraction[carry] = 0
    negative = (values < 0) & ((whole | fraction) != 0)
    if complete and whole.max() < 100:  # the separator, the sign and two digits share a word
        return [_short_words(lead)[whole + 100 * negative], *_fraction_words(fraction, places)]
    digits = _whole_words(whole) + _fraction_words(fraction, places)
    return [np.where(negative, _word(lead + "-"), _word(lead)), *(digits if complete else (w * known for w in digits))]


def _whole_words(number: Any) -> list[_Words]:
    words: list[_Words] = []
    while True:
        table = _digits(4, blank=4 if words else 3)
        if number.max() < _GROUP:
            return [table[number], *words]
        higher = number // _GROUP
        group = number - higher * _GROUP
        words.insert(0, np.where(higher > 0, _digits(4)[group], table[group]))
        number = higher


def _fraction_words(number: Any, places: int) -> list[_Words]:
    words: list[_Words] = []
    while places > 3:
        count = min(4, places - 3)
        higher = number // 10**count
        words.insert(0, _digits(count)[number - higher * 10**count])
        number, places = higher, places - count
    return [_digits(places)[number] | _word("."), *words] if places else words


@cache
def _digits(count: int, blank: int = 0) -> _Words:
    """The words of all numbers of ``count`` digits, aligned right. Zeros that lead in the first places are blank."""
    numbers = np.arange(10**count)[:, None]
    powers = 10 ** np.arange(3, -1, -1)
    characters = (numbers // powers % 10 + ord("0")).astype(np.uint8)
    characters[:, : 4 - count] = 0
    characters[:, :blank] *= numbers >= powers[:blank]
    return characters.view(np.uint32).ravel()


@cache
def _short_words(lead: str) -> _Words:
    """Those of 0 to 99, then of their negatives."""
    texts = (f"{lead}{sign}{number}".ljust(4, "\0") for sign in ("", "-") for number in range(100))
    return np.frombuffer("".join(texts).encode(), np.uint32)


@cache
def _word(text: str) -> np.uint32:
    return np.uint32(np.frombuffer(text.encode().ljust(4, b"\0"), np.uint32)[0])
