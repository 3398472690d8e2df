"""Noise densities found by search, not from the datasheet: they stand in for all that these filters leave out."""

from typing import Final, NamedTuple


class Tuning(NamedTuple):
    tilt: float
    heading: float
    horizontal_speed: float
    vertical_speed: float
    course: float  # sigma of the difference between course and heading, rad
    drift: float
    drift_rate: float
    """σ and β of eq. 31."""
    accel_bias: float  # prior sigma of B_N and B_E


TUNINGS: Final = {
    ("paper", "calibrated"): Tuning(3.3e-4, 1e-3, 1.5, 0.3, 0.1, 3.3e-5, 0.01, 0.01),
    ("paper", "uncalibrated"): Tuning(0.011, 0.27, 0.18, 0.1, 0.033, 0.03, 0.15, 0.01),
    ("ekf", "calibrated"): Tuning(3.3e-4, 3e-3, 0.85, 1.5, 0.1, 0.0, 0.0, 0.0),
    ("ekf", "uncalibrated"): Tuning(0.15, 0.15, 0.3, 0.29, 0.033, 0.0, 0.0, 0.0),
}
"""By filter, and by whether the gyro bias was measured at rest."""
