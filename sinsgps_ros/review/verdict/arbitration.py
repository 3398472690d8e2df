"""Which of two estimates is wrong where they differ, as far as the log's own measurements show it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.aids.pressure import pressure_altitude
from ...core.inertial.earth import metres_per_radian
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import Pressure
from ..compare.measures import best_lag
from ..compare.tables import number
from ..times import Span, within
from .epochs import CLIMB, HEIGHT, POSITION, TILT, YAW, Epochs, Limit

_CLEARLY = 1.5
"""The least ratio of two RMS residuals that decides."""
_BIAS = 0.5
"""m/s². An accelerometer's bias of this size cannot be told from tilt."""
_LONGEST_TURN = 30.0
"""Seconds over which the gyros are believed."""


class Ruling(NamedTuple):
    wrong: str
    """ours, theirs, or empty if the log does not show it."""
    evidence: str


class Arbiter:
    """Between the trajectory and the reference."""

    def __init__(self, epochs: Epochs, name: str) -> None:
        """``name`` is the reference's, as in "the autopilot's"."""
        self._epochs, self._comparison, self._name = epochs, epochs.comparison, name
        self._lags = best_lag(epochs.run.trajectory)

    def rule(self, limit: Limit, span: Span) -> Ruling:
        if limit not in (TILT, YAW):
            return self._by_aids(limit, span)
        ruling = self._by_accelerations(limit, span)
        return ruling if ruling.wrong or limit is TILT else self._by_gyros(span) or ruling

    def _by_accelerations(self, limit: Limit, span: Span) -> Ruling:
        """The right attitude turns the specific force into the acceleration that the GPS saw.

        Each yaw is tried with both tilts, and each tilt with both yaws, so that neither estimate is favoured.
        """
        e = self._epochs
        chosen = within(e.t, [span]) & np.isfinite(e.errors[:, 6:]).all(axis=1)
        t, gps = e.t[chosen], self._gps_velocities
        gps = gps[within(gps[:, 0], [span])] if len(t) else gps[:0]
        seconds, each = np.unique(np.floor(gps[:, 0]), return_inverse=True)
        paired = seconds[2:] - seconds[:-2] == 2
        if not paired.any() or self._gps_is_doubted(span):
            return Ruling("", "There is no sound GPS velocity at that time to test them with.")
        ours = np.radians(np.column_stack([e.columns[name][chosen] for name in ("roll", "pitch", "yaw")]))
        both, force_b = (ours, ours - np.radians(e.errors[chosen, 6:])), self._imu[chosen, 3:]
        squares = np.zeros((2, 2))
        for i, j in np.ndindex(2, 2):
            steps = _levelled(force_b, both[i]) * np.exp(1j * both[j][:, 2]) * e.dt[chosen]
            left = gps[:, 1] + 1j * gps[:, 2] - np.interp(gps[:, 0], t + e.dt[chosen], np.cumsum(steps))
            means = (np.bincount(each, left.real) + 1j * np.bincount(each, left.imag)) / np.bincount(each)
            residual = (means[2:] - means[:-2])[paired] / 2
            squares[i, j] = np.mean(np.abs(residual - residual.mean() * (limit is YAW and len(residual) > 10)) ** 2)
        own, other = np.sqrt(squares.mean(axis=0 if limit is YAW else 1)).tolist()
        evidence = (
            f"With our {limit.name}, the IMU's accelerations miss the GPS's by {own:.2f} m/s² RMS;"
            f" with {self._name}, by {other:.2f}."
        )
        # The logarithm of the ratio must pass three of its sigmas. Residuals two seconds apart are independent.
        ratio = max(_CLEARLY, math.exp(3 / math.sqrt(paired.sum())))
        return Ruling(_loser(own, other, ratio, _BIAS if limit is TILT else 0.0), evidence)

    def _by_gyros(self, span: Span) -> Ruling | None:
        """If the two came to agree, the one that turned further than the gyros did had been wrong."""
        e = self._epochs
        size, inside = np.abs(e.differences[:, 8]), within(e.t, [span])
        if not np.isfinite(size[inside]).any():
            return None
        before = int(np.flatnonzero(inside & (size >= 0.8 * np.nanmedian(size[inside])))[-1])
        agreeing = np.flatnonzero((e.t > sum(span)) & (e.t < e.t[before] + _LONGEST_TURN) & (size < YAW.size / 2))
        if not len(agreeing):
            return None
        after = int(agreeing[0])
        roll, pitch = (np.radians(e.columns[name][before:after]) for name in ("roll", "pitch"))
        history = e.run.trajectory.history.select("t", "gyro_bias_x", "gyro_bias_y", "gyro_bias_z")
        rate_b = self._imu[before:after, :3] - (history[history[:, 0] <= e.t[after]][-1:, 1:].sum(axis=0))
        yaw_rate = (rate_b[:, 1] * np.sin(roll) + rate_b[:, 2] * np.cos(roll)) / np.cos(pitch)
        excess = e.columns["yaw"][after] - e.columns["yaw"][before] - np.degrees(yaw_rate @ e.dt[before:after])
        excesses = np.array([excess, excess - e.errors[after, 8] + e.errors[before, 8]])
        own, other = np.degrees(np.abs(wrapped(np.radians(excesses)))).tolist()
        evidence = (
            f"They came to agree by t = {e.t[after]:.1f} s, as {self._name} yaw turned by {other:.0f}° that the gyros"
            f" did not feel, and ours by {own:.0f}°."
        )
        sure = size[before] > 3 * e.columns["std_heading"][after]  # or both may still be wrong
        return Ruling(wrong, evidence) if sure and (wrong := _loser(own, other, 4.0)) else None

    def _by_aids(self, limit: Limit, span: Span) -> Ruling:
        """We follow the GPS, so being near it counts only against an estimate that had no better sensor."""
        e, members = self._epochs, list(limit.members)
        ours = self._own_values[:, members]
        theirs = ours - e.errors[:, members]
        known = np.isfinite(theirs).all(axis=1)
        losers, parts = [], []
        for sensor, rows in self._witnesses(limit).items():
            inside = within(rows[:, 0], [span])
            if inside.sum() < 3:
                continue
            misses = []
            for values in (ours, theirs):
                miss = rows[:, 1:] - np.column_stack([np.interp(rows[:, 0], e.t[known], v) for v in values[known].T])
                miss -= np.median(miss, axis=0) * (limit in (HEIGHT, POSITION))  # a datum or an RTK base may differ
                misses.append(float(np.median(np.linalg.norm(miss[inside], axis=1))))
            losers.append(_loser(misses[0], misses[1], 3.0, limit.size / 6))
            own, other = map(number, misses)
            ours_is = "Constant offsets apart, ours is" if limit in (HEIGHT, POSITION) else "Ours is"
            parts.append(f"{ours_is} typically {own} {limit.unit} from the {sensor}, and {self._name} {other}.")
        needed = 1 if self._comparison.kind == "onboard" and limit is not HEIGHT else 2
        decided = len(set(losers)) == 1 and (len(losers) >= needed or losers[0] == "ours")
        if self._gps_is_doubted(span):
            decided, parts = False, [*parts, "The GPS was itself in doubt."]
        return Ruling(losers[0] if decided else "", " ".join(parts) or "No other sensor measured it at that time.")

    def _witnesses(self, limit: Limit) -> dict[str, Array]:
        """Rows of time and the limit's members, as each sensor measured them."""
        fixes, velocities = self._comparison.fixes, self._gps_velocities
        found = {"GPS": velocities[:, [0, 3] if limit is CLIMB else [0, 1, 2]]}
        if limit in (POSITION, HEIGHT):
            values = self._metres(fixes[:, 1], fixes[:, 2]) if limit is POSITION else fixes[:, 3]
            found["GPS"] = np.column_stack([fixes[:, 0] - self._lags[0], values])
        if limit in (HEIGHT, CLIMB):
            rows = self._comparison.log.stream(Pressure)
            rows = _each_second(rows[(rows[:, 1] > 100.0) & (rows[:, 1] < 2e5)])
            rows[:, 1] = [pressure_altitude(pascals) for pascals in rows[:, 1].tolist()]
            found["barometer"] = rows if limit is HEIGHT else _rates(rows) * [1, -1]
        return {sensor: rows[np.isfinite(rows).all(axis=1)] for sensor, rows in found.items()}

    def _gps_is_doubted(self, span: Span) -> bool:
        troubles = self._epochs.run.trajectory.status.troubles
        doubts = [(each.first, each.last - each.first) for each in troubles if each.sensor == "GPS"]
        doubts += self._epochs.run.refused + self._comparison.outages
        return any(start <= sum(span) and span[0] <= start + seconds for start, seconds in doubts)

    @cached_property
    def _gps_velocities(self) -> Array:
        """Rows of the time of measurement and north, east and down. From the fixes, if the GPS gives none."""
        fixes, velocities = self._comparison.fixes, self._comparison.velocities
        if len(velocities) >= len(fixes) / 2:
            return np.asarray(velocities[np.argsort(velocities[:, 0]), :4] - [self._lags[1], 0, 0, 0])
        places = np.column_stack([fixes[:, 0] - self._lags[0], self._metres(fixes[:, 1], fixes[:, 2]), -fixes[:, 3]])
        return _rates(_each_second(places))

    @cached_property
    def _own_values(self) -> Array:
        columns = self._epochs.columns
        level = self._metres(np.radians(columns["lat"]), np.radians(columns["lon"]))
        return np.column_stack([level, *(columns[name] for name in ("alt", "vn", "ve", "vd"))])

    @cached_property
    def _imu(self) -> Array:
        """The mean rate and specific force from each epoch to the next."""
        t = self._epochs.t
        sums = np.zeros((len(t), 7))
        for block in self._comparison.log.imu.blocks(1 << 14):
            block = block[(block[:, 0] >= t[0]) & (block[:, 0] <= t[-1]) & (np.abs(block[:, 1:]) < 1e4).all(axis=1)]
            cells, block[:, 0] = np.searchsorted(t, block[:, 0], "right") - 1, 1.0
            np.add.at(sums, cells, block)
        return np.asarray(sums[:, 1:] / np.maximum(sums[:, :1], 1.0))

    def _metres(self, lat: Array, lon: Array) -> Array:
        """North and east of the trajectory's start."""
        start = [math.radians(self._epochs.columns[name][0]) for name in ("lat", "lon")]
        return np.asarray(np.column_stack([lat - start[0], wrapped(lon - start[1])]) * metres_per_radian(start[0], 0.0))


def _loser(own: float, other: float, ratio: float, least: float = 0.0) -> str:
    return "theirs" if other > ratio * max(own, least) else "ours" if own > ratio * max(other, least) else ""


def _levelled(force_b: Array, angles: Array) -> Array:
    """The specific force, turned by roll and pitch, as forward + j right."""
    (x, y, z), roll, pitch = force_b.T, angles[:, 0], angles[:, 1]
    forward = x * np.cos(pitch) + (y * np.sin(roll) + z * np.cos(roll)) * np.sin(pitch)
    return np.asarray(forward + 1j * (y * np.cos(roll) - z * np.sin(roll)))


def _each_second(rows: Array) -> Array:
    return np.asarray(rows[np.unique(np.floor(rows[:, 0]), return_index=True)[1]])


def _rates(rows: Array) -> Array:
    steps = np.diff(rows, axis=0)
    return np.column_stack([rows[1:, 0] - steps[:, 0] / 2, steps[:, 1:] / steps[:, :1]])
