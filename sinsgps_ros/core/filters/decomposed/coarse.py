"""Coarse alignment in flight: the attitude and gyro bias at which the IMU's force best fits the fixes' acceleration.

A Kalman filter cannot take back what it concluded under a wrong gyro bias. With position alone, or from a start in a
turn, that can keep it from aligning at all. This fit starts from the raw data each time, so it has no such memory.
Vertical acceleration is taken as zero, give or take the fit's own scatter, so that no height enters.
"""

from collections import deque
from math import inf
from typing import Final, final

import numpy as np

from ...aids.gps import LAG
from ...inertial import earth
from ...inertial.preintegration import Epoch, Preintegration
from ...maths.angles import wrapped
from ...maths.checked import NUMERICAL_FAULTS
from ...maths.data import Record, Value
from ...maths.rotation import Rotation
from ...maths.vector import Array, Vector
from ...records.samples import Fix
from . import fit
from .fit import Coarse, Fit

_SHORTEST: Final = 18.0  # s of data: six independent accelerations for six unknowns
_LONGEST: Final = 75.0  # s: the gyro bias is taken as constant for so long
_EVERY: Final = 4.0  # s between fits, to bound the work
_ALLOWED: Final = 0.4  # s after which a fit takes effect, so that a node can do it in parts meanwhile
_MANOEUVRE: Final = 1.0  # m/s²: with less, no fit can show the heading


@final
class _Step(Value):
    """Its middle and length, and the raw mean rate and force."""

    def __init__(self, t: float, dt: float, rate_b: Vector, force_b: Vector) -> None:
        self.t = t
        self.dt = dt
        self.rate_b = rate_b
        self.force_b = force_b


@final
class CoarseAligner(Record):
    def __init__(self) -> None:
        self._steps: deque[_Step] = deque(maxlen=600)
        self._fixes: deque[Fix] = deque(maxlen=round(_LONGEST / 0.9))
        self._due = self._fit_time = -inf
        self._fitting: Fit | None = None
        self._found: Coarse | None = None

    def work_ahead(self) -> None:
        """Do the next iteration of the fit that is under way."""
        if self._fitting is not None:
            try:
                result = fit.iterate(self._fitting)
            except NUMERICAL_FAULTS:  # these data fit nothing; the next fit starts from new ones
                result = None
            self._fitting = result if isinstance(result, fit.Fit) else None
            self._found = None if isinstance(result, fit.Fit) else result

    def add_fix(self, fix: Fix) -> None:
        if not self._fixes or fix.t > self._fixes[-1].t + 0.9:
            self._fixes.append(fix)

    def step(self, sums: Preintegration, start: Epoch, end: Epoch) -> Coarse | None:
        """Take in a step. Returns a solution if the recent motion allows one, and only one."""
        dt, half_way = end.t - start.t, 0.5 * (start.t + end.t)
        removed = sums.bias_at(half_way)
        rate_b = (start.rotation.inverse() * end.rotation).vector() / dt
        force_b = sums.at(half_way).rotation.inverse().apply((end.delta_v - start.delta_v) / dt)
        self._steps.append(_Step(half_way, dt, rate_b + removed.gyro, force_b + removed.accel))
        while self._steps[0].t < half_way - _LONGEST:
            self._steps.popleft()
        if end.t < self._fit_time + _ALLOWED:
            return None
        while self._fitting is not None:
            self.work_ahead()
        found, self._found = self._found, None
        if found is not None:
            return self._brought_up_to_date(found)
        if half_way >= max(self._due, self._steps[0].t + _SHORTEST):
            self._due, self._fit_time = half_way + _EVERY, end.t
            self._start_fit()
        return None

    def _start_fit(self) -> None:
        times, lengths = np.array([step.t for step in self._steps]), np.array([step.dt for step in self._steps])
        force_n, weights = self._accelerations(times, lengths)
        if len(force_n) >= 4 and np.hypot(force_n[:, 0], force_n[:, 1]).max() >= _MANOEUVRE:
            rates_b = np.array([step.rate_b.parts() for step in self._steps])
            forces_b = np.array([step.force_b.parts() for step in self._steps])
            self._fitting = fit.begin(lengths[:, None], rates_b, forces_b, force_n, weights)

    def _brought_up_to_date(self, coarse: Coarse) -> Coarse:
        attitude = coarse.attitude
        for step in self._steps:
            if step.t > self._fit_time:
                attitude = attitude * Rotation.about((step.rate_b - coarse.gyro_bias) * step.dt)
        return coarse._replace(attitude=attitude.normalised())

    def _accelerations(self, times: Array, lengths: Array) -> tuple[Array, Array]:
        """Specific force from second differences of the fixes, and the weights with which each averages the steps."""
        fixes = [fix for fix in self._fixes if fix.t - LAG.start > times[0]]
        if not fixes:
            return np.empty((0, 3)), np.empty(0)
        table = np.array(fixes)
        t, lat, lon = table[:, 0] - LAG.start, table[:, 1], table[:, 2]
        position = np.column_stack([lat - lat[0], wrapped(lon - lon[0])]) * earth.metres_per_radian(fixes[0].lat, 0.0)
        before, after = np.searchsorted(t, t - fit.SPAN, "right") - 1, np.searchsorted(t, t + fit.SPAN)
        middle = np.flatnonzero((before >= 0) & (after < len(t)))
        before, after = before[middle], after[middle]
        early, late = (t[middle] - t[before])[:, None], (t[after] - t[middle])[:, None]
        gained = (position[after] - position[middle]) / late - (position[middle] - position[before]) / early
        level_n = gained * 2.0 / (early + late)
        offset = times - t[middle, None]
        weights = np.maximum(1.0 + np.minimum(offset / early, -offset / late), 0.0) * lengths
        force_n = np.column_stack([level_n, np.full(len(level_n), -earth.STANDARD_GRAVITY)])
        return force_n, weights / weights.sum(axis=1, keepdims=True)
