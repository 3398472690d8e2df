"""The ways in which a blackbox frame packs its numbers. Running off the end of the data raises IndexError."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import groupby
from typing import Any

Unpack = Callable[[Any, int], tuple[Sequence[int], int]]
"""From the data and a position in it, to numbers and the position after them."""

_SIGNED, _UNSIGNED, _NEGATIVE, _SPARSE, _THREE, _FOUR, _NOTHING = 0, 1, 3, 6, 7, 8, 9
_GROUP_SIZES = {_SPARSE: 8, _THREE: 3, _FOUR: 4}


def unsigned(data: Any, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first."""
    value = 0
    for shift in (0, 7, 14, 21, 28):
        byte = data[at]
        at += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, at
    raise ValueError("a number of more than five bytes")


def plan(encodings: Sequence[int], wanted: Collection[int]) -> list[tuple[Unpack, list[tuple[int, int]]]]:
    """The steps that read a frame, each with the place among its numbers of each wanted field, and that field."""
    steps: list[tuple[Unpack, list[tuple[int, int]]]] = []

    def kind(field: int) -> int | None:
        return None if field not in wanted and encodings[field] in (_SIGNED, _UNSIGNED, _NEGATIVE) else encodings[field]

    for encoding, run in groupby(range(len(encodings)), kind):
        fields = list(run)
        if encoding is None:
            steps.append((partial(_skip, re.compile(b"(?:[\x80-\xff]{0,4}[\0-\x7f]){%d}" % len(fields))), []))
        elif encoding != _NOTHING:
            size = _GROUP_SIZES.get(encoding, 1)
            for group in (fields[start : start + size] for start in range(0, len(fields), size)):
                steps.append(
                    (_unpacker(encoding, len(group)), [each for each in enumerate(group) if each[1] in wanted])
                )
    return steps


def _unpacker(encoding: int, count: int) -> Unpack:
    if encoding == _SPARSE:
        return partial(_sparse, count) if count > 1 else _one_signed
    known: dict[int, Unpack] = {_SIGNED: _one_signed, _UNSIGNED: _one_unsigned, _THREE: _three, _FOUR: _four}
    if encoding not in known:
        raise NotImplementedError(f"field encoding {encoding}")
    return known[encoding]


def _skip(pattern: "re.Pattern[bytes]", data: Any, at: int) -> tuple[Sequence[int], int]:
    if match := pattern.match(data, at):
        return (), match.end()
    raise IndexError


def _one_unsigned(data: Any, at: int) -> tuple[Sequence[int], int]:
    value, at = unsigned(data, at)
    return (value,), at


def _one_signed(data: Any, at: int) -> tuple[Sequence[int], int]:
    value, at = unsigned(data, at)
    return ((value >> 1) ^ -(value & 1),), at


def _sparse(count: int, data: Any, at: int) -> tuple[Sequence[int], int]:
    """A bit for each number that is not zero, then those."""
    values, present = [0] * count, data[at]
    at += 1
    for index in range(count):
        if present >> index & 1:
            (values[index],), at = _one_signed(data, at)
    return values, at


def _extended(value: int, bits: int) -> int:
    """The lowest bits, as two's complement."""
    half = 1 << bits >> 1
    return ((value + half) & ((1 << bits) - 1)) - half


def _three(data: Any, at: int) -> tuple[Sequence[int], int]:
    """The top two bits say whether each has 2, 4 or 6 bits, or a length of its own."""
    lead = data[at]
    if lead < 0x40:
        return [_extended(lead >> shift, 2) for shift in (4, 2, 0)], at + 1
    if lead < 0x80:
        return [_extended(value, 4) for value in (lead, data[at + 1] >> 4, data[at + 1])], at + 2
    if lead < 0xC0:
        return [_extended(data[at + index], 6) for index in range(3)], at + 3
    values, at = [], at + 1
    for shift in (0, 2, 4):
        size = (lead >> shift & 3) + 1
        values.append(int.from_bytes(data[at : at + size], "little", signed=True))
        at += size
    return values, at


def _four(data: Any, at: int) -> tuple[Sequence[int], int]:
    """Two bits for each say whether it has 0, 4, 8 or 16. They follow without padding, the highest bit first."""
    lead = data[at]
    if not lead:
        return (0, 0, 0, 0), at + 1
    sizes = [(0, 4, 8, 16)[lead >> shift & 3] for shift in (0, 2, 4, 6)]
    length = (sum(sizes) + 7) // 8
    bits, left, values = int.from_bytes(data[at + 1 : at + 1 + length], "big"), 8 * length, []
    for size in sizes:
        left -= size
        values.append(_extended(bits >> left, size))
    return values, at + 1 + length
