"""What the first pass learns about each start of the filter."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.aids.gps import FIX_DELAY, LAG
from ...core.filters.anchor import Anchor
from ...core.filters.decomposed.filter import Decomposed
from ...core.filters.decomposed.hindsight import Hindsight
from ...core.inertial import earth
from ...core.inertial.states import ACCEL_BIAS, GYRO_BIAS
from ...core.inertial.strapdown import DOWN, turned
from ...core.inertial.track import NO_BIAS, Bias
from ...core.loop import Loop
from ...core.maths.rotation import IDENTITY, Rotation
from ...core.maths.vector import Vector

_SETTLING, _SETTLED_SIGMA = 30.0, math.radians(2.0)
"""The first pass's attitude and biases are taken once it has been aligned this long and its heading is this sure."""
_TRUSTED_TILT = math.radians(6.0)
_LEVELLING = 30.0
"""Time constant with which the attitude that is carried back follows the first pass's tilt."""


class _Step(NamedTuple):
    t: float
    turn: Rotation
    """The track's."""
    attitude: Rotation | None
    """The estimate, if its tilt can be trusted."""
    removed: Bias
    """From the samples that follow."""


@dataclass
class Run:
    """The first pass, from one start of the filter until it has settled."""

    steps: list[_Step] = field(default_factory=list)
    best: int = 0
    """The step from which the attitude is carried back. The rest describes that step."""
    attitude: Rotation = IDENTITY
    bias: Bias = NO_BIAS
    aligned_at: float = math.inf
    settled: bool = False
    heading_sigma: float = math.inf
    gyro_bias_sigma: float = 0.0
    lags: tuple[float, float] = (0.0, 0.0)
    lat: float = 0.0
    aids: set[str] = field(default_factory=set)
    """Those that were used at any time."""

    def hindsight(self) -> Hindsight:
        return Hindsight(self._first_attitude(), self.heading_sigma, self.bias, self.gyro_bias_sigma, self.lags)

    def _first_attitude(self) -> Rotation:
        """The settled attitude, taken back through the gyros with the settled bias."""
        attitude, steps = self.attitude, self.steps[self.best :: -1]
        for start, end in zip(steps[1:], steps):
            dt = end.t - start.t
            attitude = _turned_back(attitude, start.turn, end.turn, (self.bias.gyro - start.removed.gyro) * dt)
            attitude = turned(attitude, earth.earth_rate_n(self.lat) * dt)
            if start.attitude:
                tilt = Rotation.between((attitude * start.attitude.inverse()).apply(DOWN), DOWN)
                attitude = turned(attitude, tilt.vector() * (dt / _LEVELLING))
        return attitude


class Hindsights:
    """Watches the first pass, and keeps what the second needs for each start of the filter."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.runs: dict[int, Run] = {}

    def watch(self, anchor: Anchor) -> None:
        assert isinstance(self._loop.filter, Decomposed)
        leader, estimate, t = self._loop.filter.bank.leader, anchor.estimate, anchor.mark.t
        run = self.runs.setdefault(anchor.run, Run())
        run.aids.update(name for name, aid in self._loop.filter.aids.items() if aid in leader.aids)
        if estimate.aligned:
            run.lags = leader[LAG].x, leader[FIX_DELAY].x
        if run.settled:
            return
        *_, tilt_n, tilt_e, heading = anchor.covariance.diagonal().tolist()
        attitude = estimate.solution.attitude
        run.steps.append(
            _Step(t, anchor.mark.turn, attitude if tilt_n + tilt_e < _TRUSTED_TILT**2 else None, estimate.bias)
        )
        run.aligned_at = min(run.aligned_at, t) if estimate.aligned else math.inf
        if estimate.aligned:
            run.best = len(run.steps) - 1
            run.attitude, run.lat = attitude, estimate.solution.lat
            run.bias = Bias(leader[GYRO_BIAS], leader[ACCEL_BIAS])
            run.heading_sigma = math.sqrt(heading)
            # Wide enough that using the same data twice adds next to no confidence.
            run.gyro_bias_sigma = 5.0 * math.sqrt(leader.variance(GYRO_BIAS).largest())
            run.settled = t > run.aligned_at + _SETTLING and run.heading_sigma < _SETTLED_SIGMA


def _turned_back(attitude: Rotation, start: Rotation, end: Rotation, drift_b: Vector) -> Rotation:
    """The attitude before a turn of the track, in which the gyros read ``drift_b`` too much."""
    half = Rotation.about(drift_b * 0.5)
    return (attitude * half * end.inverse() * start * half).normalised()
