"""Numeric columns from a CSV file, block by block: numpy parses clean blocks, and the csv module the others."""

import csv
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.text import excerpt, open_text
from ...core.maths.vector import Array
from ...messages.units import TIME
from ..streams import cut_short
from .cells import parse_iso_time, parse_number
from .decimals import parse_decimals
from .layout import HEADER_LINES, Column, find_layout

MAX_LINE = 100_000
"""Characters in a line."""
_BLOCK = 1 << 18


class CsvTable:
    """The wanted columns of one file. The first of them is the time."""

    def __init__(
        self, path: Path, columns: Sequence[Column], header_within: int = HEADER_LINES, may_be_empty: bool = False
    ) -> None:
        self.path = path
        self._may_be_empty = may_be_empty
        self._lenient = {column.key for column in columns if column.lenient}
        self._times = {column.key for column in columns if column.key == "t" or column.units is TIME}
        self.columns = columns
        self.warnings: list[str] = []
        head: list[str] = []
        with closing(self._texts()) as texts:
            for _, text in texts:
                head += text.split("\n", header_within)[:-1] if text.endswith("\n") else [text]
                if len(head) >= header_within:
                    break
        self._layout = find_layout(path, head, columns, header_within)
        self.warnings = list(self._layout.warnings)
        self._places = list(self._layout.places.values())
        self._scales = np.array(list(self._layout.scales.values()))
        self._width = len(self._layout.header)

    def has(self, key: str) -> bool:
        return key in self._layout.places

    def states_unit(self, key: str) -> bool:
        return bool(self._layout.stated.get(key))

    def unit(self, key: str) -> str:
        """That in which a column is read."""
        return self._layout.units[key]

    def blocks(self) -> Iterator[Array]:
        """Rows with a value for each wanted column, in its standard unit. NaN where unknown or absent."""
        present = [index for index, column in enumerate(self.columns) if self.has(column.key)]
        filled = np.zeros(len(self.columns), bool)
        for before, text in self._texts():
            if (skip := self._layout.first_line - before) > 0:
                before, text = before + skip, "".join(text.split("\n", skip)[skip:])
            values = self._parse_clean(text)
            if values is None:
                values = self._parse_carefully(text, before)
            finite = np.isfinite(values)
            if finite.all():
                filled[present] |= len(values) > 0
            else:
                values = np.where(finite, values, nan)
                filled[present] |= finite.any(axis=0)
            rows = np.full((len(self.columns), len(values)), nan).T  # its users work column by column
            rows[:, present] = values
            if len(rows):
                yield rows
        if self._may_be_empty:
            return
        if not filled.any():
            raise InputError(f"{self.path}: no data below the header on line {self._layout.first_line}")
        for column, has_values in zip(self.columns, filled):
            if column.required and not has_values:
                raise InputError(f"{self.path}: column {column.name or column.key} has no values")

    def _texts(self) -> Generator[tuple[int, str], None, None]:
        """Runs of whole lines, each with the number of lines before it. A last line without an end comes alone."""
        before, rest = 0, ""
        with open_text(self.path) as file:
            while chunk := file.read(_BLOCK):
                text = rest + chunk
                if "\0" in text:  # a power loss leaves the rest of the file's last clusters zeroed
                    text, _, zeros = text.partition("\0")
                    line = before + text.count("\n") + 1
                    while zeros or (zeros := file.read(_BLOCK)):
                        if zeros := zeros.strip("\0\n"):
                            raise InputError(f"{self.path}, line {line}: binary data, where CSV text was expected")
                    self.warnings.append(cut_short(f"{self.path}, line {line}"))
                    text = text[: text.rfind("\n") + 1]
                self._check_lines(text, before)
                end = text.rfind("\n") + 1
                if '"' in text and text.count('"', 0, end) % 2:  # a quoted cell may go on in the next line
                    end = _end_outside_quotes(text, end)
                text, rest = text[:end], text[end:]
                if text:
                    yield before, text
                    before += _count_lines(text)
        end = rest.rfind("\n") + 1
        for text in filter(None, (rest[:end], rest[end:])):
            yield before, text
            before += text.count("\n")

    def _check_lines(self, text: str, before: int) -> None:
        start = 0
        while len(text) - start > MAX_LINE:
            end = text.rfind("\n", start, start + MAX_LINE + 1)
            if end < 0:
                line = before + text.count("\n", 0, start) + 1
                raise InputError(f"{self.path}, line {line}: longer than the limit of {MAX_LINE:,} characters")
            start = end + 1

    def _parse_clean(self, text: str) -> Array | None:
        """None unless every line is a full row of plain numbers and empty cells."""
        separator, mark = self._layout.separator, self._layout.mark
        if not text.endswith("\n") or '"' in text or separator in (" ", mark):
            return None
        if separator == "," and (values := parse_decimals(text, self._width)) is not None:
            return np.asarray(values[:, self._places] * self._scales)
        if "_" in text and re.search(r"\d_\d", text):  # older numpy reads 1_0 as 10
            return None
        if mark == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        for _ in range(2):  # the second time with empty cells filled
            lines = text.split("\n")[:-1]
            if text.count(separator) != len(lines) * (self._width - 1):
                return None
            try:  # asking for the last column as well makes numpy refuse a short row, so none can be long either
                last = self._width - 1
                unused: Any = None if last in self._places else {last: len}
                columns = [*self._places, last] if unused else self._places
                values = np.loadtxt(lines, float, None, separator, unused, usecols=columns, ndmin=2, encoding=None)
            except (ValueError, IndexError):
                pair, filled = separator * 2, f"{separator}nan{separator}"
                text = text.replace(pair, filled).replace(pair, filled).replace(f"{separator}\n", f"{separator}nan\n")
            else:
                return values[:, : len(self._places)] * self._scales if len(values) == len(lines) else None
        return None

    def _parse_carefully(self, text: str, before: int) -> Array:
        separator = self._layout.separator
        lines = text.split("\n")
        if separator == " ":
            lines = [line.strip() for line in lines]
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        rows, line = [], before + 1
        try:
            for cells in reader:
                if not self._holds_no_data(cells):
                    rows.append(self._parse_row(cells))
                line = before + reader.line_num + 1
        except (ValueError, csv.Error) as error:
            if text.endswith("\n"):
                cause = f"broken quotes ({error})" if isinstance(error, csv.Error) else error
                raise InputError(f"{self.path}, line {line}: {cause}") from None
            self.warnings.append(cut_short(f"{self.path}, line {line}"))
        return np.array(rows, float).reshape(-1, len(self._places))

    def _holds_no_data(self, cells: list[str]) -> bool:
        """A blank row, a comment, or the header again where files were joined."""
        if not "".join(cells).strip(" \t\xa0\x1a"):
            return True
        first = cells[0].lstrip()
        is_comment = first.startswith(("#", "```")) and not re.fullmatch(r"#[A-Z/0]+[!?]?|#{3,}", first)
        header = self._layout.header
        return is_comment or cells == header or (any(header[1:]) and cells[1:] == header[1:])

    def _parse_row(self, cells: list[str]) -> list[float]:
        if len(cells) <= max(self._places) or "".join(cells[self._width :]).strip():
            hint = "; with decimal commas, separate by semicolons" if len(cells) > self._width + 2 else ""
            hint *= self._layout.separator == ","
            first = "header" if self._layout.first_line else "first row"
            raise ValueError(f"{len(cells)} cells, but the {first} has {self._width}{hint}")
        row = []
        for (key, place), scale in zip(self._layout.places.items(), self._layout.scales.values()):
            cell = cells[place]
            stamp = parse_iso_time(cell) if key in self._times and len(cell) > 14 else None
            try:
                row.append(parse_number(cell, self._layout.mark) * scale if stamp is None else stamp)
            except ValueError as error:
                if key in self._lenient:
                    row.append(nan)
                    continue
                cause = str(error)
                if key in self._times and "ambiguous" not in cause:
                    cause = "is neither a number nor an ISO 8601 time such as 2024-05-31T12:00:00.25Z"
                raise ValueError(f"{excerpt(cell)} in column {self._layout.header[place].strip()} {cause}") from None
        return row


def _count_lines(text: str) -> int:
    """Several times faster than ``str.count``."""
    return int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == ord("\n")))


def _end_outside_quotes(text: str, end: int) -> int:
    """The last line end with an even number of quotes before it; ``end`` itself if none is near (a stray quote)."""
    place, odd = end, True
    while odd and place > max(end - MAX_LINE, 0):
        start = text.rfind("\n", 0, place - 1) + 1
        odd ^= bool(text.count('"', start, place) % 2)
        place = start
    return end if odd else place
