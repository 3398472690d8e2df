"""Coarse alignment in flight: the attitude and gyro bias at which the IMU's force best fits the fixes' acceleration.

A Kalman filter cannot take back what it concluded under a wrong gyro bias. With position alone, or from a start in a
turn, that can keep it from aligning at all. This fit starts from the raw data each time, so it has no such memory.
Vertical acceleration is taken as zero, give or take the fit's own scatter, so that no height enters.
"""

import math
from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .horizontal_model import GYRO_BIAS_PRIOR, LAG_PRIOR
from .inertial import earth
from .records.samples import Fix
from .rotations import (
    Array,
    Quaternion,
    Vector3,
    add,
    conjugate,
    from_matrix,
    matrix_elements,
    multiply,
    normalised,
    rotate,
    scaled,
    small_rotation,
    to_rotation_vector,
    wrap,
)
from .track import SUM, TURN, Mark, Track

_SHORTEST, _LONGEST, _EVERY = 18.0, 75.0, 4.0
"""Seconds of data in a fit, and between fits."""
_ALLOWED = 0.4
"""Seconds after which a fit is needed. It costs as much as thirty steps, so a node does it in parts meanwhile."""
_SPAN = 2.9
"""The least time between the three fixes that give one acceleration."""
_MANOEUVRE = 1.0
_SCATTER = (0.25, 1.0)
"""m/s². The least that is assumed, since accelerometer bias is not fitted, and the most that a good fit leaves."""
_STARTS = np.radians([0.0, 4.0, -4.0, 8.0, -8.0, 12.0, -12.0])
"""Guesses of the gyro bias about the vertical, the one direction in which the fit has more than one minimum."""
_ITERATIONS = 8
_CLEAR_LEAD = 12.0
"""In χ², over any different solution."""
_MOST_BIAS_SIGMA, _MOST_HEADING_SIGMA = math.radians(0.4), math.radians(12.0)


class Coarse(NamedTuple):
    """At the end of the latest step. Each sigma is that of the worst axis."""

    attitude: Quaternion
    tilt_sigma: float
    heading_sigma: float
    gyro_bias: Vector3
    gyro_bias_sigma: float


class CoarseAligner:
    def __init__(self) -> None:
        self._steps: deque[tuple[float, ...]] = deque(maxlen=600)
        """Middle time, length, and the raw mean rate and force."""
        self._fixes: deque[Fix] = deque(maxlen=round(_LONGEST / 0.9))
        self._due = self._fit_time = -math.inf
        self._fitting: Generator[None, None, Coarse | None] | None = None
        self._found: Coarse | None = None

    def work_ahead(self) -> None:
        """Do the next part of the fit that is under way."""
        if self._fitting:
            try:
                next(self._fitting)
            except StopIteration as end:
                self._fitting, self._found = None, end.value
            except (ArithmeticError, ValueError):  # these data fit nothing; the next fit starts from new ones
                self._fitting = None

    def add_fix(self, fix: Fix) -> None:
        if not self._fixes or fix.t > self._fixes[-1].t + 0.9:
            self._fixes.append(fix)

    def step(self, track: Track, start: Mark, end: Mark) -> Coarse | None:
        """Take in a step. Returns a solution if the recent motion allows one, and only one."""
        dt, half_way = end[0] - start[0], 0.5 * (start[0] + end[0])
        removed = track.bias_at(half_way)
        turn_b = to_rotation_vector(multiply(conjugate(start[TURN]), end[TURN]))
        force_b = rotate(conjugate(track.at(half_way)[TURN]), scaled(add(end[SUM], start[SUM], -1.0), 1.0 / dt))
        self._steps.append((half_way, dt, *add(removed.gyro, turn_b, 1.0 / dt), *add(removed.accel, force_b)))
        while self._steps[0][0] < half_way - _LONGEST:
            self._steps.popleft()
        if end[0] < self._fit_time + _ALLOWED:
            return None
        while self._fitting:
            self.work_ahead()
        if found := self._found:
            self._found = None
            return self._brought_up_to_date(found)
        if half_way >= max(self._due, self._steps[0][0] + _SHORTEST):
            self._due, self._fit_time = half_way + _EVERY, end[0]
            steps = np.array(self._steps)
            force_n, weights = self._accelerations(steps[:, 0], steps[:, 1])
            if len(force_n) >= 4 and np.hypot(force_n[:, 0], force_n[:, 1]).max() >= _MANOEUVRE:
                self._fitting = _fit(steps[:, 1:2], steps[:, 2:5], steps[:, 5:], force_n, weights)
        return None

    def _brought_up_to_date(self, coarse: Coarse) -> Coarse:
        attitude = coarse.attitude
        for t, dt, x, y, z, *_ in self._steps:
            if t > self._fit_time:
                attitude = multiply(attitude, small_rotation(scaled(add((x, y, z), coarse.gyro_bias, -1.0), dt)))
        return coarse._replace(attitude=normalised(attitude))

    def _accelerations(self, times: Array, lengths: Array) -> tuple[Array, Array]:
        """Specific force from second differences of the fixes, and the weights with which each averages the steps."""
        fixes = [fix for fix in self._fixes if fix.t - LAG_PRIOR > times[0]]
        if not fixes:
            return np.empty((0, 3)), np.empty(0)
        t, lat, lon = np.array(fixes)[:, :3].T
        t = t - LAG_PRIOR
        place = np.column_stack([lat - lat[0], wrap(lon - lon[0])]) * earth.metres_per_radian(lat[0], 0.0)
        before, after = np.searchsorted(t, t - _SPAN, "right") - 1, np.searchsorted(t, t + _SPAN)
        middle = np.flatnonzero((before >= 0) & (after < len(t)))
        before, after = before[middle], after[middle]
        early, late = (t[middle] - t[before])[:, None], (t[after] - t[middle])[:, None]
        bend = ((place[after] - place[middle]) / late - (place[middle] - place[before]) / early) * 2.0 / (early + late)
        offset = times - t[middle, None]
        weights = np.maximum(1.0 + np.minimum(offset / early, -offset / late), 0.0) * lengths
        force_n = np.column_stack([bend, np.full(len(bend), -earth.STANDARD_GRAVITY)])
        return force_n, weights / weights.sum(axis=1, keepdims=True)


def _fit(
    dt: Array, rate_b: Array, force_b: Array, force_n: Array, weights: Array
) -> Generator[None, None, Coarse | None]:
    """Gauss-Newton on the gyro bias from every start at once; for each bias, the best attitude has a closed form.

    It yields between its costly parts.
    """
    up_b = force_b.mean(axis=0)
    bias = np.outer(_STARTS, up_b / (np.linalg.norm(up_b) + 1e-9))
    count = len(force_n)
    independent = min(dt.sum() / _SPAN / count, 1.0)
    for iteration in range(_ITERATIONS):
        # Far from the solution, a long window winds the error up beyond what a linear step can undo.
        used = slice(-max(count * (iteration + 1) // 4, 3), None)
        to_last = _to_last((rate_b - bias[:, None]) * dt)
        yield
        force = np.einsum("knij,nj->kni", to_last, force_b)
        predicted = weights[used] @ force
        u, _, vt = np.linalg.svd(force_n[used].T @ predicted)
        u[:, :, 2] *= np.linalg.det(u @ vt)[:, None]
        mat_nb = u @ vt
        residual_n = force_n[used] - predicted @ mat_nb.transpose(0, 2, 1)
        residual_n[:, :, 2] -= residual_n[:, :, 2].mean(axis=1, keepdims=True)  # accelerometer bias along gravity
        residual = (residual_n @ mat_nb).reshape(len(bias), -1, 1)
        yield

        # How the force in the last body frame changes with a turn of that frame, and with the bias.
        turned = to_last * dt[:, :, None]
        wound = np.cumsum(turned[:, ::-1], axis=1)[:, ::-1] - 0.5 * turned
        by_turn = np.cross(force[:, :, None], np.eye(3))
        by_step = np.concatenate([by_turn, by_turn @ wound], axis=3).reshape(len(bias), -1, 18)
        yield
        jacobian = (weights[used] @ by_step).reshape(len(bias), -1, 6)
        squares = np.square(residual).sum(axis=(1, 2))
        scatter2 = max(squares.min() / residual.shape[1], _SCATTER[0] ** 2)
        scale = independent / scatter2
        information = scale * jacobian.transpose(0, 2, 1) @ jacobian + np.diag([1.0] * 3 + [GYRO_BIAS_PRIOR**-2] * 3)
        pull = scale * jacobian.transpose(0, 2, 1) @ residual
        pull[:, 3:, 0] -= bias / GYRO_BIAS_PRIOR**2
        if iteration < _ITERATIONS - 1:
            bias = bias + np.linalg.solve(information, pull)[:, 3:, 0]
        yield

    chi2 = scale * squares + np.square(bias).sum(axis=1) / GYRO_BIAS_PRIOR**2
    best = int(chi2.argmin())
    covariance = np.linalg.inv(information[best])
    *tilt_sigmas, heading_sigma = np.sqrt((mat_nb[best] @ covariance[:3, :3] @ mat_nb[best].T).diagonal()).tolist()
    bias_sigma = math.sqrt(covariance.diagonal()[3:].max())
    rivals = np.linalg.norm(bias - bias[best], axis=1) > 3.0 * _MOST_BIAS_SIGMA
    sure = scatter2 < _SCATTER[1] ** 2 and heading_sigma < _MOST_HEADING_SIGMA and bias_sigma < _MOST_BIAS_SIGMA
    if not sure or (chi2[rivals] < chi2[best] + _CLEAR_LEAD).any():
        return None
    x, y, z = bias[best].tolist()
    return Coarse(from_matrix(mat_nb[best]), max(tilt_sigmas), heading_sigma, (x, y, z), bias_sigma)


def _to_last(turns: Array) -> Array:
    """From rotation vectors by start and step: the matrices from the middle of each step to the end of the last."""
    x, y, z = np.moveaxis(-0.5 * turns, 2, 0)
    half: Array = np.stack(matrix_elements(small_rotation((x, y, z))), axis=2).reshape(*x.shape, 3, 3)
    back = half @ half
    reach = 1
    while reach < x.shape[1]:  # products to the end, by doubling
        back[:, :-reach] = back[:, reach:] @ back[:, :-reach]
        reach *= 2
    half[:, :-1] = back[:, 1:] @ half[:, :-1]
    return half
