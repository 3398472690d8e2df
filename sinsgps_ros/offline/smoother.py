"""A fixed-interval (Rauch-Tung-Striebel) smoother for the decomposed filter.

The first pass aligns as usual. Its heading, biases and lag are carried back to the start, so that the second pass is a
single, nearly linear filter from its first sample. That pass is taped, each channel on its own, and the tapes are run
backward to find the error that is left in each of its states.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core import horizontal_model as h
from ..core import vertical
from ..core.decomposed import ALIGNED as ALIGNED_SIGMA
from ..core.decomposed import Decomposed, Hindsight
from ..core.filter_base import Context
from ..core.inertial import earth
from ..core.navigator import Anchor, Navigator
from ..core.records.samples import Fix
from ..core.rotations import (
    IDENTITY,
    Array,
    Quaternion,
    add,
    conjugate,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
    shortest_rotation,
    small_rotation,
    to_rotation_vector,
)
from ..core.strapdown import turned
from ..core.track import TURN, Bias
from ..logs.log import Log
from ..logs.spool import Spool
from ..settings import Settings
from . import replay as r

_SETTLING, _SETTLED_SIGMA = 30.0, math.radians(2.0)
"""The first pass's attitude and biases are taken once it has been aligned this long and its heading is this sure."""
_TRUSTED_TILT = math.radians(6.0)
_LEVELLING = 30.0
"""Time constant with which the attitude that is carried back follows the first pass's tilt."""
_RETRACTED = 20.0
"""Seconds before a realignment that are left as the forward filter had them."""
_DOWN = (0.0, 0.0, 1.0)


class _Step(NamedTuple):
    start: float
    end: float
    before: Array
    gain: Array
    rest: Array
    """The covariance at the start that would be left if the state at the end were known."""
    corrected: Array
    """The sum of the errors that were removed at the end."""


class SmoothingTape:
    """Records a filter's steps, and smooths its first ``kept`` states."""

    def __init__(self, size: int, kept: int) -> None:
        self._size, self._kept = size, kept
        self._steps = Spool([""] * (2 + size + 2 * size * size))
        self._recent: deque[_Step] = deque()
        self._covariance: Array | None = None

    def transition(self, start: float, end: float, before: Array, transition: Array, after: Array) -> None:
        if before is not self._covariance:
            self._cut()
        scale = 1.0 / np.sqrt(after.diagonal())
        gain = np.linalg.solve(after * scale * scale[:, None], transition.dot(before) * scale[:, None]).T * scale
        self._recent.append(_Step(start, end, before, gain, before - gain.dot(after).dot(gain.T), np.zeros(self._size)))
        self._covariance = after
        while self._recent[0].end < end - _RETRACTED:
            self._store(self._recent.popleft())

    def correction(self, error: Array, after: Array) -> None:
        if self._recent:
            self._recent[-1].corrected[:] += error
        self._covariance = after

    def retract(self) -> None:
        if self._recent:
            first = self._recent[0]
            self._recent.clear()
            self._store_end(first.start, first.before)

    def smooth(self) -> Array:
        """A row a step: its start and end times, then the error and the covariance at its start, then at its end."""
        self._cut()
        n, k = self._size, self._kept
        rows = np.empty((len(self._steps), 2 + 2 * (k + k * k)))
        error, covariance = np.zeros(n), np.zeros((n, n))
        for stop in range(len(rows), 0, -512):
            first = max(stop - 512, 0)
            for index, step in reversed(list(enumerate(self._steps.rows(first, stop), first))):
                gain, rest = step[2 + n :].reshape(2, n, n)
                end_error, end_covariance = error + step[2 : 2 + n], covariance
                error, covariance = gain.dot(end_error), rest + gain.dot(covariance).dot(gain.T)
                parts = error[:k], covariance[:k, :k].ravel(), end_error[:k], end_covariance[:k, :k].ravel()
                rows[index] = np.concatenate([step[:2], *parts])
        moving: Array = rows[rows[:, 1] > rows[:, 0]]
        return moving

    def _cut(self) -> None:
        if self._recent and self._covariance is not None:
            for step in self._recent:
                self._store(step)
            self._store_end(self._recent[-1].end, self._covariance)
            self._recent.clear()

    def _store_end(self, t: float, covariance: Array) -> None:
        """A step that nothing later can see through."""
        self._store(_Step(t, t, covariance, np.zeros_like(covariance), covariance, np.zeros(self._size)))

    def _store(self, step: _Step) -> None:
        self._steps.extend(np.concatenate([step[:2], step.corrected, step.gain.ravel(), step.rest.ravel()])[None])


@dataclass
class _Run:
    """The first pass, from one start of the filter until it has settled."""

    steps: list[tuple[float, Quaternion, Quaternion | None, Bias]] = field(default_factory=list)
    """Time, the track's turn, the estimated attitude if its tilt can be trusted, and the bias from then on."""
    best: int = 0
    """The step from which the attitude is carried back. The rest describes that step."""
    attitude: Quaternion = IDENTITY
    bias: Bias = field(default_factory=Bias)
    aligned_at: float = math.inf
    settled: bool = False
    heading_sigma: float = math.inf
    gyro_bias_sigma: float = 0.0
    lags: tuple[float, float] = (0.0, 0.0)
    lat: float = 0.0

    def first_attitude(self) -> Quaternion:
        """The settled attitude, taken back through the gyros with the settled bias."""
        attitude, bias, steps = self.attitude, self.bias, self.steps[self.best :: -1]
        for (start, turn, estimated, removed), (end, next_turn, _, _) in zip(steps[1:], steps):
            dt = end - start
            half = from_rotation_vector(scaled(add(bias.gyro, removed.gyro, -1.0), 0.5 * dt))
            back = multiply(half, multiply(multiply(conjugate(next_turn), turn), half))
            attitude = turned(multiply(attitude, back), scaled(earth.earth_rate_n(self.lat), dt))
            if estimated:
                tilt = shortest_rotation(rotate(attitude, rotate(conjugate(estimated), _DOWN)), _DOWN)
                attitude = turned(attitude, scaled(to_rotation_vector(tilt), dt / _LEVELLING))
        return attitude


class Hindsights:
    """Watches the first pass, and keeps what the second needs for each start of the filter."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self.runs: dict[int, _Run] = {}

    def watch(self, anchor: Anchor) -> None:
        assert isinstance(self._navigator.filter, Decomposed)
        leader = self._navigator.filter.bank.leader
        (solution, _, bias, covariance, aligned), mark, number = anchor
        run = self.runs.setdefault(number, _Run())
        if aligned:
            run.lags = leader.velocity_lag, leader.position_lag
        if run.settled:
            return
        level = covariance[6, 6] + covariance[7, 7] < _TRUSTED_TILT**2
        run.steps.append((mark[0], mark[TURN], solution.attitude if level else None, bias))
        run.aligned_at = min(run.aligned_at, mark[0]) if aligned else math.inf
        if aligned:
            run.best = len(run.steps) - 1
            run.attitude, run.bias, run.lat = solution.attitude, leader.bias, solution.lat
            run.heading_sigma = math.sqrt(covariance[8, 8])
            # Wide enough that using the same data twice adds next to no confidence.
            run.gyro_bias_sigma = 5.0 * math.sqrt(leader.covariance.diagonal()[h.GYRO_BIAS].max())
            run.settled = mark[0] > run.aligned_at + _SETTLING and run.heading_sigma < _SETTLED_SIGMA


def smooth_states(
    log: Log, settings: Settings, hindsights: Hindsights, progress: Callable[[int], object] | None
) -> Iterator[Array]:
    """Blocks of smoothed states, laid out as :mod:`.replay` has them."""
    navigator = Navigator(settings, log.geometry)
    tapes: dict[int, tuple[SmoothingTape, SmoothingTape]] = {}

    def start(context: Context, fix: Fix) -> Decomposed:
        number = navigator.status().restarts
        run = hindsights.runs.get(number)
        if run is None or run.steps[0][0] != context.track.now[0]:  # only one of the passes had a fault
            return Decomposed(context, fix)
        tapes[number] = SmoothingTape(h.SIZE, h.MOTION.stop), SmoothingTape(vertical.SIZE, vertical.SINK + 1)
        known = run.first_attitude(), run.heading_sigma, run.bias, run.gyro_bias_sigma, run.lags
        return Decomposed(context, fix, Hindsight(*known, *tapes[number]))

    navigator.make_filter = start
    forward = Spool([""] * r.STATE_ROWS)
    report = (lambda rows, _: progress(len(rows) - len(rows) // 2)) if progress else None
    for states in r.replay(log, navigator, on_block=report):
        forward.extend(states.T)

    smoothed = {number: [tape.smooth() for tape in pair] for number, pair in tapes.items()}
    for block in forward.blocks():
        for part in np.split(block, np.flatnonzero(np.diff(block[:, r.RUN])) + 1):
            states = part.T.copy()
            if int(states[r.RUN, 0]) in smoothed:
                horizontal_steps, vertical_steps = smoothed[int(states[r.RUN, 0])]
                _correct_horizontal(states, horizontal_steps)
                _correct_vertical(states, vertical_steps)
            yield states


def _interpolate(steps: Array, t: Array, size: int) -> tuple[NDArray[np.intp], Array, Array]:
    """The indices of the times that the steps cover, and the error and covariance at each, on the last axis."""
    index = np.searchsorted(steps[:, 1], t)
    covered = np.flatnonzero(index < len(steps))
    start = steps[index[covered], 0]
    covered = covered[(t[covered] > start) | ((t[covered] == start) & (index[covered] == 0))]
    found = steps[index[covered]].T
    share = (t[covered] - found[0]) / (found[1] - found[0])
    first, last = np.split(found[2:], 2)
    values = first + share * (last - first)
    return covered, values[:size], values[size:].reshape(size, size, len(covered))


def _correct_horizontal(states: Array, steps: Array) -> None:
    at, error, covariance = _interpolate(steps, states[r.TIME], h.MOTION.stop)
    if not len(at):
        return
    lat, lon, _ = states[r.PLACE]
    meridian, transverse = earth.radii(float(lat[0]), 0.0)
    north, east = error[h.POSITION]
    lon[at] -= east / (transverse * np.cos(lat[at]))
    lat[at] -= north / meridian
    states[r.VELOCITY][:2, at] -= error[h.VELOCITY]
    states[r.ATTITUDE, at] = multiply(small_rotation(tuple(-error[h.ATTITUDE])), tuple(states[r.ATTITUDE, at]))
    variances = np.einsum("iin->in", covariance)
    states[r.VARIANCE][0:2, at], states[r.VARIANCE][3:5, at] = variances[h.POSITION], variances[h.VELOCITY]
    states[r.ATTITUDE_COVARIANCE, at] = covariance[h.ATTITUDE, h.ATTITUDE].reshape(9, -1)
    states[r.ALIGNED, at] = np.maximum(states[r.ALIGNED, at], variances[h.HEADING] < ALIGNED_SIGMA**2)


def _correct_vertical(states: Array, steps: Array) -> None:
    at, (down, sink), covariance = _interpolate(steps, states[r.TIME], vertical.SINK + 1)
    states[r.PLACE][2, at] += down
    states[r.VELOCITY][2, at] -= sink
    states[r.VARIANCE][2::3, at] = np.einsum("iin->in", covariance)
