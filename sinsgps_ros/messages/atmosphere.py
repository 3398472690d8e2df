"""The International Standard Atmosphere, for turning calibrated airspeed into true airspeed."""

from math import inf, sqrt

from ..core.records.samples import Airspeed, Fix, Pressure, Sample

_SEA_LEVEL_PRESSURE = 101_325.0
_SEA_LEVEL_TEMPERATURE = 288.15
_LAPSE_RATE = 0.0065
_PRESSURE_EXPONENT = 5.25588
_LOWEST, _HIGHEST = -2e3, 2e4
_PRESSURE_LIFETIME = 5.0
"""Seconds of silence from the barometer after which the GPS's height serves instead."""


def _standard_pressure(height: float) -> float:
    return _SEA_LEVEL_PRESSURE * float((1.0 - _LAPSE_RATE * height / _SEA_LEVEL_TEMPERATURE) ** _PRESSURE_EXPONENT)


class Atmosphere:
    """The air around the vehicle: by the barometer, else at the GPS's height, else at sea level.

    The temperature is taken as standard. The filter learns what that leaves as the pitot's scale error.
    """

    def __init__(self) -> None:
        self._pressure = _SEA_LEVEL_PRESSURE
        self._barometer_arrival = -inf

    def observe(self, sample: Sample, arrival: float) -> None:
        no_barometer = arrival - self._barometer_arrival > _PRESSURE_LIFETIME
        if isinstance(sample, Pressure) and _standard_pressure(_HIGHEST) < sample.pascals < _standard_pressure(_LOWEST):
            self._pressure, self._barometer_arrival = sample.pascals, arrival
        elif isinstance(sample, Fix) and no_barometer and _LOWEST < sample.alt < _HIGHEST:
            self._pressure = _standard_pressure(sample.alt)

    def true_airspeed(self, calibrated: Airspeed) -> Airspeed:
        density_ratio = (self._pressure / _SEA_LEVEL_PRESSURE) ** (1.0 - 1.0 / _PRESSURE_EXPONENT)
        return Airspeed(calibrated.t, calibrated.speed / sqrt(density_ratio))
