"""The WGS84 Earth: radii, normal gravity and the rates of the navigation frame."""

import math
from typing import Final

from ..maths.vector import Vector

EQUATORIAL_RADIUS: Final = 6378137.0
ECCENTRICITY_SQUARED: Final = 6.69437999014e-3
EARTH_RATE: Final = 7.292115e-5
STANDARD_GRAVITY: Final = 9.80665
LATITUDE_LIMIT: Final = math.radians(88.0)  # north and east turn too fast beyond this for a north-pointing frame

_EQUATORIAL_GRAVITY: Final = 9.7803253359
_SOMIGLIANA: Final = 1.931852652458e-3
_FLATTENING: Final = 1 / 298.257223563
_CENTRIFUGAL_RATIO: Final = 3.44978650684e-3


def radii(lat: float, alt: float) -> tuple[float, float]:
    """R_N + h and R_E + h: the meridian and transverse radii of curvature at a height."""
    sin = math.sin(lat)
    factor = 1.0 - ECCENTRICITY_SQUARED * sin * sin
    transverse = EQUATORIAL_RADIUS / math.sqrt(factor)
    return transverse * (1.0 - ECCENTRICITY_SQUARED) / factor + alt, transverse + alt


def metres_per_radian(lat: float, alt: float) -> tuple[float, float]:
    """Of latitude and of longitude (eq. 1)."""
    meridian, transverse = radii(lat, alt)
    return meridian, transverse * math.cos(lat)


def gravity(lat: float, alt: float) -> float:
    """Normal gravity: Somigliana's formula, falling off with height as in eq. 13."""
    sin2 = math.sin(lat) ** 2
    surface = _EQUATORIAL_GRAVITY * (1.0 + _SOMIGLIANA * sin2) / math.sqrt(1.0 - ECCENTRICITY_SQUARED * sin2)
    radius = EQUATORIAL_RADIUS / (1.0 + _FLATTENING * (1.0 - 2.0 * sin2) + _CENTRIFUGAL_RATIO)
    return surface * (radius / (radius + alt)) ** 2


def earth_rate_n(lat: float) -> Vector:
    """ω_ie (eq. 3)."""
    return Vector(EARTH_RATE * math.cos(lat), 0.0, -EARTH_RATE * math.sin(lat))


def transport_rate_n(lat: float, alt: float, velocity_n: Vector) -> Vector:
    """ω_en (eq. 3)."""
    meridian, transverse = radii(lat, alt)
    return Vector(velocity_n.y / transverse, -velocity_n.x / meridian, -velocity_n.y * math.tan(lat) / transverse)
