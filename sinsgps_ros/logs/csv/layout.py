"""Finding the table in a CSV file: its separator, its header, and the columns and units that are wanted."""

import csv
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from pathlib import Path

from ...base.errors import InputError
from ...base.text import excerpt
from ...messages.units import Units
from .cells import UNKNOWN, decimal_mark, find_unit

HEADER_LINES = 200
"""The header must be among the first so many lines."""

_SEPARATORS = (",", ";", "\t", "|", " ")
_ONE_VALUE = r"[+−-]?[.,]?\d\S*( \d\d:\d\d.*)?"
"""Roughly a number, or a date and a time."""
_SYNONYMS = {
    "t": ("time", "timestamp"),
    "lat": ("latitude",),
    "lon": ("longitude", "lng"),
    "alt": ("altitude",),
}


@dataclass(eq=False, repr=False)
class Column:
    """A column that a reader wants."""

    key: str
    units: Units
    required: bool = False
    name: str | None = None
    """Its name in the file, if that is not ``key``, or its number from 1. Empty: not to be read."""
    unit: str = ""
    """From the settings. Any but the default overrules what the file states."""
    setting: str = ""
    """The setting that names it."""
    elsewhere: bool = False
    """Whether another file may hold it instead."""
    synonyms: tuple[str, ...] = ()
    """Further names for ``key``, in lower case and without spaces or underscores."""
    lenient: bool = False
    """Whether it matters so little that a cell which is no number counts as unknown."""

    @property
    def number(self) -> int:
        """0 if it goes by name."""
        return int(self.name) if self.name and re.fullmatch("[0-9]{1,6}", self.name) and not self.elsewhere else 0


class MissingColumnError(InputError):
    def __init__(self, message: str, found: Collection[str] = ()) -> None:
        super().__init__(message)
        self.found = found
        """The keys of the wanted columns that are there."""


@dataclass(eq=False, repr=False)
class Layout:
    """What the head of a file says of its rows."""

    separator: str
    header: list[str]
    first_line: int
    """How many lines come before the data."""
    places: dict[str, int]
    """The position in a row of each wanted column that is there."""
    units: dict[str, str] = field(default_factory=dict)
    scales: dict[str, float] = field(default_factory=dict)
    stated: dict[str, str] = field(default_factory=dict)
    """The unit that the file gives for each, if any."""
    mark: str = "."
    warnings: list[str] = field(default_factory=list)


def split_line(line: str, separator: str) -> list[str]:
    try:
        return next(
            csv.reader([line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True)
        )
    except (csv.Error, StopIteration):
        return []


def find_layout(path: Path, head: list[str], columns: Sequence[Column], within: int) -> Layout:
    """From the file's first lines. The header is the line that names the most of the columns."""
    layout = _by_numbers(head[:within], columns) or _best_header(path, head, columns, within)
    where = f"{path}, line {max(layout.first_line, 1)}"
    for column in columns:
        chosen = column.name not in (None, "", column.key) and not column.elsewhere
        if column.key not in layout.places and (column.required or chosen):
            cure = f"; if it has another name, set {column.setting}" if column.setting else ""
            if column.number:
                cure = f", which has {len(layout.header)}; change {column.setting}"
            elif column.setting and all(map(_is_number, layout.header)):
                cure = f"; if the file has no header, give each column's number, as in {column.setting}: 1"
            names = excerpt(", ".join(cell.strip() for cell in layout.header), 200)
            missing = f"no column {column.name or column.key!r} in the header {names}"
            raise MissingColumnError(f"{where}: {missing}{cure}", list(layout.places))
        if len(found := _matches(column, layout.header)) > 1 and not column.lenient:
            numbers = " and ".join(str(place + 1) for place in found)
            raise InputError(f"{where}: columns {numbers} could each be {column.name or column.key!r}; rename one")
    stated = {key: _name_and_unit(layout.header[place])[1] for key, place in layout.places.items()}
    below = head[layout.first_line :]
    may_have_commas = layout.separator != "," or any('"' in line for line in below)
    rows = [split_line(line, layout.separator) for line in (below if may_have_commas else below[:1])]
    if rows and rows[0] != layout.header and _is_unit_row(rows[0]):
        stated |= {key: rows[0][at].strip() for key, at in layout.places.items() if "".join(rows[0][at : at + 1])}
        layout.first_line += 1
    for column in columns:
        if column.key in stated:
            layout.units[column.key] = _unit(column, stated[column.key], where, layout.warnings)
            layout.scales[column.key] = column.units[layout.units[column.key]]
    layout.stated = stated
    layout.mark = decimal_mark(row[place] for row in rows for place in layout.places.values() if place < len(row))
    return layout


def _by_numbers(head: list[str], columns: Sequence[Column]) -> Layout | None:
    """If every required column goes by its number. The data begin where most hold numbers, perhaps below a header."""
    numbers = [column.number for column in columns if column.required]
    if not numbers or not all(numbers):
        return None
    # A row that is too short is second best, and leads to an error that says so.
    for width, (index, line) in product((max(numbers), 2), enumerate(head)):
        for separator in (";", "\t", "|", ",", " "):  # the comma comes late, as it may be the decimal mark
            cells = split_line(line, separator)
            wanted = [cells[number - 1] for number in numbers if number <= len(cells)]
            values = [cell for cell in wanted if re.fullmatch(_ONE_VALUE, cell.strip())]
            if len(cells) < width or 2 * len(values) <= len(wanted):
                continue
            if cells == [str(count) for count in range(len(cells))]:
                return None  # the header that pandas makes up, whose numbers are names
            above = [split_line(each.lstrip("#% "), separator) for each in head[max(index - 2, 0) : index]]
            headers = [row for row in above if len(row) == len(cells) and not any(map(_is_number, row))]
            header = headers[0] if headers else [f"number {count + 1}" for count in range(len(cells))]
            first_line = index - (len(headers) == 2)  # the second is a row of units
            return Layout(separator, header, first_line, _places(columns, header))
    return None


def _is_number(cell: str) -> bool:
    return bool(re.match(r"\s*[+−-]?[.,]?\d", cell))


def _places(columns: Sequence[Column], header: list[str]) -> dict[str, int]:
    return {column.key: found[0] for column in columns if (found := _matches(column, header))}


def _best_header(path: Path, head: list[str], columns: Sequence[Column], within: int) -> Layout:
    best, best_score = None, (-1, 0)
    required = {column.key for column in columns if column.required}
    for number, line in enumerate(head[:within], 1):
        if best is not None and not re.search(r"[^\W\deE]", line):
            continue  # only numbers
        for separator in _SEPARATORS if line.strip() else ():
            header = split_line(line.lstrip("#% "), separator)
            places = _places(columns, header)
            if (score := (len(required & places.keys()), len(places))) > best_score:
                best, best_score = Layout(separator, header, number, places), score
        if best is not None and required <= best.places.keys():
            break
    if best is None:
        raise InputError(f"{path}: the file is empty" + (f" in its first {within} lines" if head[1:] else ""))
    return best


@lru_cache(256)
def _plain(name: str) -> str:
    return re.sub(r"[\s_\ufeff-]", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(256)
def _name_and_unit(cell: str) -> tuple[str, str]:
    name, bracket, rest = unicodedata.normalize("NFKC", cell).strip().replace("[", "(").rpartition("(")
    is_unit = bracket and rest.endswith((")", "]")) and not rest[:-1].isdecimal()  # gyro_rad[0] is an index
    return (name, rest[:-1].strip()) if is_unit else (cell, "")


def _matches(column: Column, header: list[str]) -> list[int]:
    """Where the column is: by exact name or number, else regardless of case, spacing and unit, or by a synonym."""
    name = column.key if column.name is None else column.name
    if not name:
        return []
    if exact := [place for place, cell in enumerate(header) if cell.strip() == name]:
        return exact
    if column.number:
        return [column.number - 1] * (column.number <= len(header))
    spellings = [(_plain(cell), _plain(_name_and_unit(cell)[0])) for cell in header]
    for wanted in (_plain(name), *_SYNONYMS.get(name, ()), *column.synonyms * (name == column.key)):
        if found := [place for place, spelling in enumerate(spellings) if wanted in spelling]:
            return found
    return []


def _is_unit_row(row: list[str]) -> bool:
    """Words and no numbers, in a row that is no comment."""
    words = [cell.strip() for cell in row if cell.strip().lower() not in UNKNOWN]
    return bool(words) and not words[0].startswith("#") and not any(map(_is_number, words))


def _unit(column: Column, stated: str, where: str, warnings: list[str]) -> str:
    default = next(iter(column.units))
    if column.unit not in ("", default):
        return column.unit
    unit = find_unit(stated, column.units) if stated else default
    if unit is None and stated.lower() not in ("-", "utc") and not column.lenient:
        warnings.append(f"{where}: {excerpt(stated)} is not a known unit of {column.key}, which was read as {default}")
    return unit or default
