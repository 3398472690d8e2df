"""Tables of floats as text, several times faster than formatting number by number.

Each number is cut into groups of up to four characters, which are looked up as 32-bit words. A column is as wide
as its longest number. Places that a number does not fill hold zero bytes, and those few are deleted at the end.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array

_Words = NDArray[np.uint32]
_Piece = tuple[_Words | np.uint32, int]
"""A word for each row, or one for all, and how many of its last bytes are used."""
_GROUP = 10_000
_LARGEST = 1e18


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
    pieces: list[_Piece] = []
    for index, (column, places) in enumerate(zip(rows.T, decimals)):
        pieces += _column_pieces(np.ascontiguousarray(column), places, separator if index else "")
    pieces.append((_word("\n"), 1))
    end = sum(width for _, width in pieces)
    table = np.empty((len(rows), end), np.uint8)
    for words, width in reversed(pieces):  # the unused bytes of a word are overwritten by the piece to its left
        if end >= 4:
            np.ndarray(len(rows), np.uint32, table.data, end - 4, table.strides[:1])[:] = words
        else:
            table[:, :end] = np.atleast_1d(words).view(np.uint8).reshape(-1, 4)[:, 4 - end :]
        end -= width
    return table.tobytes().replace(b"\0", b"")


def _column_pieces(values: Array, places: int, lead: str) -> list[_Piece]:
    size = np.abs(values)
    known = None
    if not size.max() <= _LARGEST:
        known = np.isfinite(values)
        values = np.where(known, values, 0.0)
        size = np.minimum(np.abs(values), _LARGEST)
    floor = np.floor(size)
    whole = floor.astype(np.int64)
    fraction = np.rint((size - floor) * 10.0**places).astype(np.int64)
    if fraction.max() == 10**places:
        carry = fraction == 10**places
        whole += carry
        fraction[carry] = 0
    negative = values < 0
    if signed := bool(negative.any()):
        negative &= (whole | fraction) != 0
    length = len(str(whole.max()))
    if known is None and length <= 2:  # the separator, the sign and two digits share a word
        words = _short_words(lead).take(whole + 100 * negative if signed else whole)
        return [(words, len(lead) + signed + length), *_fraction_pieces(fraction, places)]
    digits = _whole_pieces(whole, length) + _fraction_pieces(fraction, places)
    if known is not None:
        digits = [(word * known, width) for word, width in digits]
    return [
        (np.where(negative, _word(lead + "-"), _word(lead)) if signed else _word(lead), len(lead) + signed),
        *digits,
    ]


def _whole_pieces(number: Any, length: int) -> list[_Piece]:
    pieces: list[_Piece] = []
    while True:
        table = _digits(4, blank=4 if pieces else 3)
        if length <= 4:
            return [(table.take(number), length), *pieces]
        higher = number // _GROUP
        group = number - higher * _GROUP
        pieces.insert(0, (np.where(higher > 0, _digits(4).take(group), table.take(group)), 4))
        number, length = higher, length - 4


def _fraction_pieces(number: Any, places: int) -> list[_Piece]:
    pieces: list[_Piece] = []
    while places > 4:
        higher = number // _GROUP
        pieces.insert(0, (_digits(4).take(number - higher * _GROUP), 4))
        number, places = higher, places - 4
    if places == 4:
        return [(_word("."), 1), (_digits(4).take(number), 4), *pieces]
    return [((_digits(places) | _word("." + "\0" * places)).take(number), places + 1), *pieces] if places else []


@cache
def _digits(count: int, blank: int = 0) -> _Words:
    """The words of all numbers of ``count`` digits, aligned right. Zeros that lead in the first places are blank."""
    characters = np.zeros((10**count, 4), np.uint8)
    characters[:, 4 - count :] = np.indices((10,) * count, np.uint8).reshape(count, -1).T + ord("0")
    for place in range(blank):
        characters[: 10 ** (3 - place), place] = 0
    return characters.view(np.uint32).ravel()


@cache
def _short_words(lead: str) -> _Words:
    """Those of 0 to 99, then of their negatives."""
    texts = (f"{lead}{sign}{number}".rjust(4, "\0") for sign in ("", "-") for number in range(100))
    return np.frombuffer("".join(texts).encode(), np.uint32)


@cache
def _word(text: str) -> np.uint32:
    return np.uint32(np.frombuffer(text.encode().rjust(4, b"\0"), np.uint32)[0])
