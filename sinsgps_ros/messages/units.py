"""The units in which sensors report."""

import math
from collections.abc import Mapping

from ..core.inertial.earth import STANDARD_GRAVITY

Units = Mapping[str, float]
"""What one of each unit is in the first unit listed."""

DEGREE = math.pi / 180
NUMBER: Units = {"1": 1.0}
TIME: Units = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RATE: Units = {"rad/s": 1.0, "deg/s": DEGREE}
FORCE: Units = {"m/s2": 1.0, "g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1000}
ANGLE: Units = {"deg": 1.0, "rad": 1 / DEGREE, "degE7": 1e-7}
LENGTH: Units = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SPEED: Units = {
    "m/s": 1.0,
    "cm/s": 0.01,
    "mm/s": 1e-3,
    "km/h": 1 / 3.6,
    "kn": 1852 / 3600,
    "mph": 0.44704,
    "ft/s": 0.3048,
}
PRESSURE: Units = {"Pa": 1.0, "hPa": 100.0, "kPa": 1000.0}
FIELD: Units = {"uT": 1.0, "nT": 1e-3, "mT": 1e3, "T": 1e6, "gauss": 100.0, "G": 100.0, "mgauss": 0.1, "mG": 0.1}
MICROTESLA = 1e-6
