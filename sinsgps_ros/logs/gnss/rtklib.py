"""RTKLIB's solution files, which Emlid's programs write too."""

import re
from array import array
from dataclasses import dataclass
from datetime import datetime, timezone
from math import isfinite, nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import excerpt, open_text
from ...core.maths.vector import Array
from ..csv.reader import MAX_LINE
from ..log import ELLIPSOID, SEA_LEVEL, Log
from ..streams import cut_short
from .scales import GPS_EPOCH, WEEK, gps_to_utc, leap_seconds
from .solution import UNKNOWN_DATUM, Solution, from_epochs

_BETWEEN = r"""[\s,;|"]"""
_DATE = re.compile(rf"(\d{{4}})[/-](\d\d?)[/-](\d\d?)(?:T|{_BETWEEN}+)(\d\d?):(\d\d):(\d\d(?:\.\d*)?)")
_FORMS = {"latitude(deg)": "degrees", "latitude(d'": "dms", "x-ecef": "ecef", "e-baseline": "baseline"}
_SEPARATORS = str.maketrans(',;|"\xa0−', "     -")
_AFTER_PLACE = 19
"""Q, ns, six sigmas, age and ratio, then three velocities and six sigmas."""
_JAPAN = 9 * 3600.0


@dataclass(eq=False, repr=False)
class Header:
    scale: str = ""
    form: str = ""
    datum: str = UNKNOWN_DATUM
    base: tuple[float, ...] = ()

    def read(self, line: str, where: str) -> None:
        if match := re.search(r"lat/lon/height=([^/]+)/(\w+)", line):
            if match[1].lower() == "tokyo":
                raise InputError(f"{where}: positions on the Tokyo datum are not read; write them on WGS84")
            self.datum = {"ellipsoidal": ELLIPSOID, "geodetic": SEA_LEVEL}.get(match[2].lower(), UNKNOWN_DATUM)
        elif "ref pos" in line:  # a negative longitude may touch the latitude
            self.base = tuple(map(float, re.findall(r"-?\d+\.?\d*", line)))
        elif form := next((form for name, form in _FORMS.items() if name in line.lower()), ""):
            scale = re.search(r"\b(GPST|UTC|JST)\b", line.upper())
            self.form, self.scale = form, scale[1] if scale else ""


def is_rtklib(head: str) -> bool:
    """By its header, or else by a first row of a date with slashes, or of week and seconds, and many numbers."""
    if re.search(rf"(?i)\b(GPST|UTC|JST){_BETWEEN}+({'|'.join(map(re.escape, _FORMS))})", head):
        return True
    first = next((line for line in head.split("\n") if line.strip() and not line.startswith("%")), "")
    return bool(
        re.match(rf"\s*(\d{{4}}/\d\d/\d\d{_BETWEEN}+[\d:.]+|\d{{4}} +\d+\.\d+)({_BETWEEN}+-?[\d.]+){{11}}", first)
    )


def read_rtklib(log: Log, path: Path) -> Solution:
    header = Header()
    rows = _rows(log, path, header)
    t, values = rows[:, 0], rows[:, 1:]
    form = header.form or _likely_form(path, values)
    width = 7 if form == "dms" else 3
    if values.shape[1] <= width:
        raise InputError(f"{path}: its rows end before the column Q")
    after = np.pad(values[:, width:], ((0, 0), (0, _AFTER_PLACE)), constant_values=nan)
    place, axes = _place(path, form, values[:, :width], header.base)
    velocity = np.einsum("nij,nj->ni", axes, after[:, 10:13])
    velocity[~after[:, 10:13].any(axis=1) & ~(after[:, 13] > 0)] = nan  # it was not estimated
    sigmas, velocity_sigmas = (_sigmas(after[:, start : start + 6], axes) for start in (2, 13))
    unknown = np.full((len(t), 2), nan)
    epochs = np.column_stack([to_utc(t, header.scale), place, sigmas, velocity, velocity_sigmas, after[:, :2], unknown])
    datum = ELLIPSOID if form in ("ecef", "baseline") else header.datum
    return from_epochs(log, path, epochs, bool(header.scale), datum)


def _rows(log: Log, path: Path, header: Header) -> Array:
    """The time as it is written, in seconds from 1970, and the numbers after it."""
    values, width, number = array("d"), 0, 0
    with open_text(path) as file:
        while line := file.readline(MAX_LINE):
            number += 1
            text = line.strip(' \t\n\xa0\x1a\ufeff",;')
            if not text[:1].isdigit() and (not width or text[:1] in "%#`"):
                header.read(text, f"{path}, line {number}")
                continue
            row = parse_row(text)
            if not line.endswith("\n") and len(line) < MAX_LINE and (not row or len(row) < width):
                log.warnings.append(cut_short(f"{path}, line {number}"))
            elif not row or len(row) != (width := width or len(row)):
                expected = f"{width - 1} numbers, as in the first row" if width else "numbers"
                raise InputError(f"{path}, line {number}: {excerpt(text)} is not a time and {expected}")
            else:
                values.extend(row)
    if not width:
        raise InputError(f"{path}: no solution below the header")
    return np.frombuffer(values).reshape(-1, width)


def parse_row(text: str) -> list[float]:
    if "." not in text:
        text = text.replace(",", ".")  # a spreadsheet's decimal commas
    try:
        if date := _DATE.match(text):
            year, month, day, hour, minute = map(int, date.groups()[:5])
            t = datetime(year, month, day, hour, minute, tzinfo=timezone.utc).timestamp() + float(date[6])
            return [t, *map(float, text[date.end() :].lstrip("Z").translate(_SEPARATORS).split())]
        week, seconds, *numbers = map(float, text.translate(_SEPARATORS).split())
    except ValueError:
        return []
    sound = isfinite(week) and week.is_integer() and 0 <= week < 10_000 and 0 <= seconds <= WEEK
    return [GPS_EPOCH + week * WEEK + seconds, *numbers] if sound else []


def to_utc(t: Array, scale: str) -> Array:
    """With the leap seconds of the start, so that a further one leaves no step."""
    start = float(t.min())
    if scale == "GPST":
        return t - leap_seconds(gps_to_utc(start))
    t = t - _JAPAN * (scale == "JST")
    leaps = np.array([leap_seconds(each) for each in t.tolist()]) if scale else np.zeros(1)
    return np.asarray(t + (leaps - leaps.min()))


def _likely_form(path: Path, values: Array) -> str:
    """Of a file without its header. Degrees have more than the four decimals of metres."""
    if values.shape[1] > 3 and 6e6 < np.median(np.linalg.norm(values[:, :3], axis=1)) < 7e6:
        return "ecef"
    if values.shape[1] > 7 and (values[:, [0, 1, 3, 4]] % 1 == 0).all() and (values[:, 2] % 1).any():
        return "dms"
    if values.shape[1] > 3 and len(values) > 5 and np.allclose(values[:, :2], values[:, :2].round(4), 0, 1e-11):
        raise InputError(f"{path}: it seems to hold baselines, and has no header with the base's position; write one")
    return "degrees"


def _place(path: Path, form: str, values: Array, base: tuple[float, ...]) -> tuple[Array, Array]:
    """Latitude, longitude and height, and for each row the matrix from the file's axes to north, east and down."""
    from pymap3d import ecef2geodetic, enu2geodetic

    if form == "ecef":
        place = np.column_stack(ecef2geodetic(*values.T))
        return place, _north_east_down(place)
    if form == "baseline":
        if len(base) not in (3, 7):
            raise InputError(f"{path}: its baselines need the base's position, from a header line `% ref pos`")
        origin = np.array([base])
        form = "dms" if len(base) == 7 else "ecef" if abs(base[0]) + abs(base[1]) > 1000 else "degrees"
        origin = _place(path, form, origin, ())[0]
        place = np.column_stack(enu2geodetic(*values.T, *origin[0]))
        north, east, down = _north_east_down(origin)[0]
        return place, _north_east_down(place) @ np.column_stack([east, north, -down])
    if form == "dms":
        angles = [np.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (values[:, :3].T, values[:, 3:6].T)]
        values = np.column_stack([*angles, values[:, 6]])
    return values, np.broadcast_to(np.diag([1.0, 1.0, -1.0]), (len(values), 3, 3))


def _north_east_down(place: Array) -> Array:
    """Those three directions at each place, as rows in Earth-fixed axes."""
    lat, lon = np.radians(place[:, :2]).T
    down = -np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
    return np.stack([np.cross(east, down), east, down], axis=1)


def _sigmas(roots: Array, axes: Array) -> Array:
    """The larger horizontal sigma and the vertical one, from three sigmas and the signed roots of xy, yz and zx."""
    terms = roots * np.abs(roots)
    terms[:, 3:] = np.nan_to_num(terms[:, 3:])
    covariance = terms[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    variances = np.einsum("nij,njk,nik->ni", axes, covariance, axes)
    return np.asarray(np.sqrt(np.column_stack([variances[:, :2].max(axis=1), variances[:, 2]]).clip(0.0)))
