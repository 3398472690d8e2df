"""What a compass and a pitot read along a flight. Results are rows of their samples' fields."""

from dataclasses import dataclass

import numpy as np

from ..base.errors import InputError
from ..core.inertial.magnetism import earth_field_n
from ..core.maths.vector import Array
from .motion import Motion, lagged
from .quaternions import conjugate, rotate

_FIELD_PERIOD = 120.0
"""Seconds between the places at which the Earth's field is computed."""


@dataclass(frozen=True)
class Compass:
    """One-sigma errors on each axis."""

    hard_iron: float = 3e-6
    soft_iron: float = 0.01
    """Of each element of the matrix that distorts the field."""
    noise: float = 0.3e-6

    def read(self, stamps: Array, picks: slice, motion: Motion, place: Array, rng: np.random.Generator) -> Array:
        t, place = stamps[picks], place[:, picks]
        knots = np.unique(np.searchsorted(t, np.append(np.arange(t[0], t[-1], _FIELD_PERIOD), t[-1])))
        fields = []
        for lat, lon, alt in place[:, knots].T.tolist():
            if (field := earth_field_n(lat, lon, alt, float(t[0]))) is None:
                raise InputError("a simulated compass needs the Python package ahrs, 0.4 or later")
            fields.append(field.parts())
        field_n = np.array([np.interp(t, t[knots], part) for part in np.transpose(fields)])
        gain = np.eye(3) + self.soft_iron * rng.standard_normal((3, 3))
        errors = self.hard_iron * rng.standard_normal((3, 1)) + self.noise * rng.standard_normal((len(t), 3)).T
        return np.vstack([t, gain @ rotate(conjugate(motion.attitude[:, picks]), field_n) + errors]).T


@dataclass(frozen=True)
class Pitot:
    """It reads the airflow along the nose, and nothing of one from behind."""

    scale: float = 1.04
    lag: float = 0.15
    """The time constant of its tubes."""
    noise: float = 0.3

    def read(self, stamps: Array, picks: slice, motion: Motion, rng: np.random.Generator) -> Array:
        air_n = motion.velocity_n if motion.wind_n is None else motion.velocity_n - motion.wind_n
        speed = lagged(stamps, np.maximum(rotate(conjugate(motion.attitude), air_n)[0], 0.0), self.lag)[picks]
        return np.column_stack([stamps[picks], self.scale * speed + self.noise * rng.standard_normal(len(speed))])
