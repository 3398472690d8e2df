"""An IMU that logs the angle and the velocity gained since its last sample, in place of rates and specific force."""

from collections.abc import Sequence

import numpy as np

from ...core.inertial.earth import STANDARD_GRAVITY
from ...core.maths.vector import Array
from ...messages.units import DEGREE, FORCE, RATE, Units
from ...settings import Settings
from ..log import Log
from .reader import CsvTable

RATE_OR_INCREMENT: Units = {**RATE, "rad": 1.0, "deg": DEGREE}
FORCE_OR_INCREMENT: Units = {**FORCE, "m/s": 1.0}

_LIKE_G = (0.07, 0.15)
"""Seconds between samples at which an increment in m/s looks like a specific force in g."""
_FEWEST_ROWS = 20


class Increments:
    """Decides from the first rows of time and the accelerometers which values are increments, and converts them."""

    def __init__(self, log: Log, tables: Sequence[CsvTable], accel: Array, settings: Settings) -> None:
        stated = [tables[0].unit("gx") not in RATE, tables[-1].unit("ax") not in FORCE]
        choice = settings.csv.imu.values
        found = choice == "auto" and not all(stated) and _gravity_times_period(accel)
        if found:
            log.warnings.append(
                f"{tables[-1].path}: its accelerometers read gravity times the sample period, so the IMU's values were "
                "read as increments of angle and velocity; set csv.imu.values to increments or rates to settle it"
            )
        self._places = 1 + np.flatnonzero(np.repeat([each or found or choice == "increments" for each in stated], 3))
        self._period_varies = bool(len(self._places)) and _period_varies(accel)

    def as_rates(self, rows: Array) -> Array:
        """From rows of time and six values. An increment after a gap is taken to span one period, as rows were lost."""
        if not len(self._places):
            return rows
        if len(rows) < 2:
            return rows[:0]
        periods = _periods(rows[:, 0])
        rows[:, self._places] /= periods[:, None] if self._period_varies else _usual_period(rows[:, 0])
        return rows


def _usual_period(t: Array) -> float:
    """The mean step without the gaps. Stamps may be rounded, or come in bursts."""
    steps = np.diff(t)
    regular = steps[(steps >= 0) & (steps <= 1.6 * np.percentile(steps, 95))]
    return max(float(regular.mean()), 1e-9) if len(regular) else 1.0


def _periods(t: Array) -> Array:
    usual = _usual_period(t)
    steps = np.diff(t, prepend=t[0] - usual)
    return np.asarray(np.where((steps > 0.2 * usual) & (steps < 3 * usual), steps, usual))


def _period_varies(accel: Array) -> bool:
    """Whether the increments grow with the steps between their stamps. If not, the stamps only jitter."""
    if len(accel) < _FEWEST_ROWS:
        return False
    size = np.linalg.norm(accel[:, 1:], axis=1)
    return bool(np.std(size / _periods(accel[:, 0])) < 0.9 * np.std(size) / _usual_period(accel[:, 0]))


def _gravity_times_period(accel: Array) -> bool:
    """Means of a few rows take out vibration. Without gravity, such means would not keep one size."""
    if len(accel) < _FEWEST_ROWS or _LIKE_G[0] < (period := _usual_period(accel[:, 0])) < _LIKE_G[1]:
        return False
    means = accel[: len(accel) // 10 * 10, 1:].reshape(-1, 10, 3).mean(axis=1)
    load = np.linalg.norm(means, axis=1) / (period * STANDARD_GRAVITY)
    return bool(np.mean((load > 0.8) & (load < 1.3)) > 0.8)
