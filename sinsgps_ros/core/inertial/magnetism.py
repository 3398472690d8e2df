"""The Earth's magnetic field, from the World Magnetic Model 2025 in the library ahrs."""

import math
from typing import Final

from ..maths.vector import Vector

_YEAR: Final = 365.2425 * 86400.0
_EARLIEST_STAMP: Final = 9.5e8
_LATEST_STAMP: Final = 4.1e9
"""The years 2000 to 2099. Other stamps are taken as time since power-on."""
_FIRST_YEAR: Final = 2025.0
_LAST_YEAR: Final = 2030.0
_UNDATED_YEAR: Final = 2027.5  # the middle of the model's span


def earth_field_n(lat: float, lon: float, alt: float, t: float) -> Vector | None:
    """In tesla, at the date of the stamp ``t`` if it has one. None if the library is missing or lacks that model.

    A call takes milliseconds, so keep the result: the field changes by about 0.1% in 10 km.
    """
    try:
        from ahrs.utils.wmm import WMM
    except ImportError:
        return None
    year = _year(t)
    model = WMM(year, 0.0, 0.0)
    if model.epoch < _FIRST_YEAR:
        return None
    model.magnetic_field(math.degrees(lat), math.degrees(lon), alt / 1000.0, year)
    return Vector(float(model.X), float(model.Y), float(model.Z)) * 1e-9


def load_model() -> None:
    """The first call imports the library, which takes some 50 ms. Do that before samples start to arrive."""
    earth_field_n(0.0, 0.0, 0.0, 0.0)


def _year(t: float) -> float:
    if _EARLIEST_STAMP < t < _LATEST_STAMP:
        return min(max(1970.0 + t / _YEAR, _FIRST_YEAR), _LAST_YEAR)
    return _UNDATED_YEAR
