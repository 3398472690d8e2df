"""A fixed-interval (Rauch-Tung-Striebel) smoother for the decomposed filter.

The first pass aligns as usual. Its heading, biases and lag are carried back to the start, so that the second pass is a
single, nearly linear filter from its first sample. That pass is taped, each channel on its own, and the tapes are run
backward to find the error that is left in each of its states.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..core import earth, vertical
from ..core import horizontal as h
from ..core.decomposed import ALIGNED as ALIGNED_SIGMA
from ..core.decomposed import Decomposed, Hindsight
from ..core.filter_base import Context
from ..core.navigator import Anchor, Navigator
from ..core.rotations import (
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
from ..core.samples import Fix
from ..core.strapdown import turned
from ..core.track import TURN, Bias
from ..logs.log import Log
from ..settings import Settings
from ..spool import Spool
from . import replay as r

_SETTLING = 30.0
"""Seconds after alignment at which the first pass's attitude and biases are taken."""
_LEVELLING = 30.0
"""Time constant with which the attitude that is carried back follows the first pass's tilt."""
_DOWN = (0.0, 0.0, 1.0)


class SmoothingTape:
    """Records a filter's steps, and smooths its first ``kept`` states."""

    def __init__(self, size: int, kept: int) -> None:
        self._size, self._kept = size, kept
        self._steps = Spool([""] * (2 + size + 2 * size * size))
        self._open: tuple[float, float, Array, Array] | None = None
        self._corrected = np.zeros(size)
        self._covariance: Array | None = None

    def transition(self, start: float, end: float, before: Array, transition: Array, after: Array) -> None:
        self._close(cut=before is not self._covariance)
        scale = 1.0 / np.sqrt(after.diagonal())
        gain = np.linalg.solve(after * scale * scale[:, None], transition.dot(before) * scale[:, None]).T * scale
        self._open = start, end, gain, before - gain.dot(after).dot(gain.T)
        self._covariance = after

    def correction(self, error: Array, after: Array) -> None:
        self._corrected += error
        self._covariance = after

    def smooth(self) -> Array:
        """A row a step: its start and end times, then the error and the covariance at its start, then at its end."""
        self._close(cut=True)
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

    def _close(self, cut: bool) -> None:
        """Store the open step. Where the filter's history is cut, add a step that nothing later can see through."""
        if self._open and self._covariance is not None:
            start, end, gain, rest = self._open
            self._steps.extend(np.concatenate([[start, end], self._corrected, gain.ravel(), rest.ravel()])[None])
            if cut:
                nothing = np.zeros(self._size + gain.size)
                self._steps.extend(np.concatenate([[end, end], nothing, self._covariance.ravel()])[None])
        self._open, self._corrected = None, np.zeros(self._size)


@dataclass
class _Run:
    """The first pass, from one start of the filter until it has settled."""

    steps: list[tuple[float, Quaternion, Quaternion, Bias]] = field(default_factory=list)
    """Time, the track's turn, the estimated attitude, and the bias from then on."""
    settled_at: float = math.inf
    heading_sigma: float = math.inf
    gyro_bias_sigma: float = 0.0
    lags: tuple[float, float] = (0.0, 0.0)
    lat: float = 0.0

    def first_attitude(self) -> Quaternion:
        """The settled attitude, taken back through the gyros with the settled bias."""
        _, _, attitude, bias = self.steps[-1]
        for (start, turn, estimated, removed), (end, next_turn, _, _) in zip(self.steps[-2::-1], self.steps[::-1]):
            dt = end - start
            half = from_rotation_vector(scaled(add(bias.gyro, removed.gyro, -1.0), 0.5 * dt))
            back = multiply(half, multiply(multiply(conjugate(next_turn), turn), half))
            attitude = turned(multiply(attitude, back), scaled(earth.earth_rate_n(self.lat), dt))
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
        run.lags = leader.velocity_lag, leader.position_lag
        if mark[0] > run.settled_at + _SETTLING or (run.settled_at < math.inf and not aligned):
            run.settled_at = -math.inf
            return
        if aligned:
            run.settled_at = min(run.settled_at, mark[0])
        run.steps.append((mark[0], mark[TURN], solution.attitude, bias))
        run.heading_sigma, run.lat = math.sqrt(covariance[8, 8]), solution.lat
        # Wide enough that using the same data twice adds next to no confidence.
        run.gyro_bias_sigma = 5.0 * math.sqrt(leader.covariance.diagonal()[h.GYRO_BIAS].max())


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
        known = run.first_attitude(), run.heading_sigma, run.steps[-1][3], run.gyro_bias_sigma, run.lags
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
