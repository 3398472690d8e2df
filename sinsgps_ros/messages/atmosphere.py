"""The International Standard Atmosphere: pressure at a height, and true airspeed from calibrated airspeed."""

from math import inf
from typing import TypeVar

from ..core.maths.vector import Array
from ..core.records.samples import Airspeed, Fix, Pressure, Sample

_SEA_LEVEL_PRESSURE = 101_325.0
_SEA_LEVEL_TEMPERATURE = 288.15
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588
_LOWEST, _HIGHEST = -2e3, 2e4
_PRESSURE_LIFETIME = 5.0
"""Seconds of silence from the barometer after which the GPS's height serves instead."""

_Values = TypeVar("_Values", float, Array)


def standard_pressure(height: _Values) -> _Values:
    """Pascals, at metres above sea level. The formula has no pressure left above 44 km."""
    ratio: _Values = (1.0 - _LAPSE_RATE * height / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT
    return _SEA_LEVEL_PRESSURE * ratio


def true_airspeed(calibrated: _Values, pressure: _Values) -> _Values:
    """By the density that the standard atmosphere has at that static pressure."""
    density_ratio = (pressure / _SEA_LEVEL_PRESSURE) ** (1.0 - 1.0 / _PRESSURE_EXPONENT)
    speed: _Values = calibrated / density_ratio**0.5
    return speed


class Atmosphere:
    """The air around the vehicle: by the barometer, else at the GPS's height, else at sea level.

    The temperature is taken as standard. The filter learns what that leaves as the pitot's scale error.
    """

    def __init__(self) -> None:
        self._pressure = _SEA_LEVEL_PRESSURE
        self._barometer_arrival = -inf

    def observe(self, sample: Sample, arrival: float) -> None:
        no_barometer = arrival - self._barometer_arrival > _PRESSURE_LIFETIME
        if isinstance(sample, Pressure) and standard_pressure(_HIGHEST) < sample.pascals < standard_pressure(_LOWEST):
            self._pressure, self._barometer_arrival = sample.pascals, arrival
        elif isinstance(sample, Fix) and no_barometer and _LOWEST < sample.alt < _HIGHEST:
            self._pressure = standard_pressure(sample.alt)

    def true_airspeed(self, calibrated: Airspeed) -> Airspeed:
        return Airspeed(calibrated.t, true_airspeed(calibrated.speed, self._pressure))
