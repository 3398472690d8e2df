"""Numbers, times and units as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timezone

from ...messages.units import Units

_SPELLINGS = (
    (r"[\s^*]|^[\[(]|[\])]$", ""),
    (r"°|degrees?", "deg"),
    (r"radians?", "rad"),
    (r"μ|micro", "u"),
    (r"milli", "m"),
    (r"nano", "n"),
    (r"sec(ond)?s?", "s"),
    (r"met(re|er)s?", "m"),
    (r"feet", "ft"),
    (r"teslas?", "t"),
    (r"^mps$", "m/s"),
    (r"^dps$", "deg/s"),
    (r"/s/s$|s[-−]2$", "/s2"),
    (r"(?<=.)s[-−]1$", "/s"),
    (r"^(knots?|kts?)$", "kn"),
    (r"^(kph|kmh)$", "km/h"),
    (r"^mbar$", "hpa"),
)
UNKNOWN = frozenset(["", "-", "--", "na", "n/a", "#n/a", "null", "none", "nan", "-nan(ind)"])
_ISO = r"(\d{4})-?(\d\d)-?(\d\d)[Tt ](\d\d):?(\d\d):?(\d\d)(?:[.,](\d+))? ?(?:[Zz]|UTC|([+-])(\d\d):?(\d\d)?)?"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
"""1,234 and 1.234 are a thousand times apart, depending on the decimal mark."""


def find_unit(text: str, units: Units) -> str | None:
    """The one of ``units`` that the text spells, if any."""
    text = unicodedata.normalize("NFKC", text).lower().strip()
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return next((unit for unit in units if unit.lower() == text), None)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the unambiguous numbers use."""
    votes = {".": 0, ",": 0}
    for cell in map(str.strip, cells):
        match = re.fullmatch(r"[+−-]?[\d.,\s]*([.,])\d+(?:[eE][+-]?\d+)?", cell)
        if match and not re.fullmatch(_EITHER_WAY, cell):
            votes[match[1]] += 1
    return "," if votes[","] > votes["."] else "."


def parse_number(cell: str, mark: str) -> float:
    """NaN for a cell that says "unknown". Raises ValueError, whose text completes a sentence about the cell."""
    if "_" not in cell and (mark == "." or "." not in cell):
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if text.lower() in UNKNOWN:
        return math.nan
    if re.fullmatch(_EITHER_WAY, text) and mark not in text:
        raise ValueError(f"is ambiguous, as the file's decimal mark is {mark!r}; save it without thousands separators")
    grouped = re.fullmatch(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", text)
    if grouped and not re.fullmatch(_EITHER_WAY, text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number; write a plain one such as -9.81, or leave the cell empty") from None


def parse_iso_time(cell: str) -> float | None:
    """Unix seconds, or None if it is not ISO 8601. A time without a zone is UTC."""
    match = re.fullmatch(_ISO, cell.strip())
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups()[6:]
    try:
        start = datetime(year, month, day, hour, minute, min(second, 59), tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None
    zone = (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) * int(sign + "1") if sign else 0
    return start + (second == 60) - zone + float(f"0.{fraction or 0}")
