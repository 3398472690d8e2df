"""A trajectory at ten epochs a second, with the size of its sigmas and of its differences from the reference."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array
from ..compare.measures import Comparison, Series
from ..times import LONG_GAP, stretches

Mask = NDArray[np.bool_]


class Limit(NamedTuple):
    name: str
    unit: str
    members: tuple[int, ...]
    """Of QUANTITIES."""
    size: float
    """Beyond this, a sigma or an error calls for care. Three times as much is bad."""

    def of(self, values: Array) -> Array:
        """From rows of QUANTITIES, the length of a vector, or the larger of roll and pitch."""
        chosen = np.abs(values[..., list(self.members)])
        return np.asarray(chosen.max(axis=-1) if self.name == "tilt" else np.linalg.norm(chosen, axis=-1))


POSITION, HEIGHT, VELOCITY, CLIMB, TILT, YAW = LIMITS = (
    Limit("horizontal position", "m", (0, 1), 10.0),
    Limit("height", "m", (2,), 15.0),
    Limit("horizontal velocity", "m/s", (3, 4), 1.5),
    Limit("climb rate", "m/s", (5,), 1.5),
    Limit("tilt", "deg", (6, 7), 3.0),
    Limit("yaw", "deg", (8,), 10.0),
)
_SIGMAS = ("std_n", "std_e", "std_d", "std_vn", "std_ve", "std_vd", "std_tilt_n", "std_tilt_e", "std_heading")
MOVING, _AWAY = 1.0, 3.0
"""m/s, or metres from the start, at which a vehicle has set off."""
_RATE = 10.0
_NEAR = 1.0
"""Seconds for which a row of the reference stands."""
_STEEP = 80.0
"""Degrees of pitch beyond which yaw is no heading."""
_LASTING_SHARE, _LASTING_SECONDS = 0.1, 30.0


class Epochs:
    """Of the comparison's first trajectory."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.run = comparison, (run := comparison.runs[0])
        rows = np.unique(np.floor(run.t * _RATE), return_index=True)[1]
        self.columns = {name: column[rows] for name, column in run.columns.items()}
        self.t, self.aligned = run.t[rows], run.aligned[rows]
        steps = np.diff(self.t, append=self.t[-1] + 1 / _RATE)
        self.dt = np.where(steps > LONG_GAP, 1 / _RATE, steps)
        self.sigmas = np.column_stack([self.columns[name] for name in _SIGMAS])

        history = run.trajectory.history.select("t", "at_rest")
        self.speed = np.linalg.norm([self.columns[name] for name in ("vn", "ve", "vd")], axis=0)
        travelled = np.cumsum((self.columns["vn"] + 1j * self.columns["ve"]) * self.dt)
        set_off = np.logical_or.accumulate((self.speed > MOVING) | (np.abs(travelled) > _AWAY))
        self.under_way = set_off & ~(self._nearest(Series(history[:, 0], history[:, 1], history[:, 1])) > 0)
        """After setting off, and not at rest; or all epochs, if the vehicle hardly moves."""
        self.under_way |= self.seconds(self.under_way) < 2 * LONG_GAP
        starts = np.split(self.aligned, 1 + np.flatnonzero(steps > LONG_GAP))
        self.found = np.concatenate([np.logical_or.accumulate(part) for part in starts])
        """Whether heading has been found since the filter last started."""
        self.judged = self.under_way & self.found if (self.under_way & self.found).any() else self.under_way

        self.errors = np.column_stack([self._nearest(series) for series in run.errors])
        """Against the reference, or NaN."""
        heights = self.errors[np.isfinite(self.errors[:, 2]), 2]
        self.height_offset = float(np.median(heights)) if len(heights) and comparison.kind != "truth" else 0.0
        """Another estimate may count its heights from another datum."""
        self.differences = self.errors.copy()
        """The same, as far as it says that one of the two is wrong."""
        self.differences[:, 2] -= self.height_offset
        self.differences[:, 6] *= np.cos(np.radians(self.columns["pitch"]))
        self.differences[~self.aligned | (np.abs(self.columns["pitch"]) > _STEEP), 8] = np.nan

    def seconds(self, chosen: Mask) -> float:
        return float(self.dt[chosen].sum())

    def lasts(self, chosen: Mask) -> bool:
        """Whether these epochs are a tenth of those that are judged, or half a minute."""
        return self.seconds(chosen) > min(_LASTING_SHARE * self.seconds(self.judged), _LASTING_SECONDS)

    def prevails(self, chosen: Mask) -> bool:
        """Whether they are a tenth, however long the log."""
        return self.seconds(chosen) > _LASTING_SHARE * self.seconds(self.judged)

    def longest(self, chosen: Mask) -> tuple[float, float]:
        """The start and the end of their longest stretch."""
        start, seconds = max(stretches(self.t[chosen], LONG_GAP), key=lambda span: span[1])
        return start, start + seconds

    def share(self, chosen: Mask) -> str:
        return f"{self.seconds(chosen):.0f} s of the {self.seconds(self.judged):.0f} s judged"

    def _nearest(self, series: Series) -> Array:
        if not len(series.t):
            return np.full(len(self.t), np.nan)
        order = np.argsort(series.t, kind="stable")
        nearest = order[np.searchsorted((series.t[order][1:] + series.t[order][:-1]) / 2, self.t)]
        return np.where(np.abs(series.t[nearest] - self.t) <= _NEAR, series.value[nearest], np.nan)
