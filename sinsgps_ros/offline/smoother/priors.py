"""What the first pass learns about each start of the filter."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.aids.gps import FIX_DELAY, LAG
from ...core.filters.decomposed.alignment import UNALIGNED
from ...core.filters.decomposed.filter import Decomposed
from ...core.filters.predictor import Predictor
from ...core.inertial import earth
from ...core.inertial.preintegration import NO_BIAS, Bias
from ...core.inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS
from ...core.inertial.strapdown import DOWN, turned
from ...core.loop import Loop
from ...core.maths.rotation import IDENTITY, Rotation
from ...core.maths.vector import ZERO, Vector, X
from ...core.records.prior import BlockPrior, Prior

_SETTLING, _SETTLED_SIGMA = 30.0, math.radians(2.0)
"""The first pass's attitude and biases are taken once it has been aligned this long and its heading is this sure."""
_TRUSTED_TILT = math.radians(6.0)
_LEVELLING = 30.0
"""Time constant with which the attitude that is carried back follows the first pass's tilt."""


class _Step(NamedTuple):
    t: float
    turn: Rotation
    """The preintegration's."""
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

    def prior(self) -> Prior | None:
        """For the start of the second pass, if heading was found."""
        if not self.heading_sigma < UNALIGNED:
            return None
        blocks = {
            ATTITUDE: BlockPrior(ZERO, np.diag(np.square([ATTITUDE.sigma.x, ATTITUDE.sigma.y, UNALIGNED]))),
            GYRO_BIAS: BlockPrior(self.bias.gyro, np.eye(3) * np.square(self.gyro_bias_sigma)),
            ACCEL_BIAS: BlockPrior(self.bias.accel),
            LAG: BlockPrior(X * self.lags[0]),
            FIX_DELAY: BlockPrior(X * self.lags[1]),
        }
        return Prior(self.steps[0].t, {block.id: own for block, own in blocks.items()}, {}, self._first_attitude())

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


class FirstPass:
    """Watches the first pass, and keeps what the second needs for each start of the filter."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.runs: dict[int, Run] = {}

    def watch(self, predictor: Predictor) -> None:
        assert isinstance(self._loop.state.filter, Decomposed)
        leader, estimate, t = self._loop.state.filter.bank.leader, predictor.estimate, predictor.epoch.t
        run = self.runs.setdefault(predictor.run, Run())
        run.aids.update(leader.aids, (aid.id for aid in self._loop.state.filter.vertical.aids))
        if estimate.aligned:
            run.lags = leader[LAG].x, leader[FIX_DELAY].x
        if run.settled:
            return
        *_, tilt_n, tilt_e, heading = predictor.covariance.diagonal().tolist()
        attitude = estimate.solution.attitude
        run.steps.append(
            _Step(t, predictor.epoch.rotation, attitude if tilt_n + tilt_e < _TRUSTED_TILT**2 else None, estimate.bias)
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
    """The attitude before a turn of the preintegration, in which the gyros read ``drift_b`` too much."""
    half = Rotation.about(drift_b * 0.5)
    return (attitude * half * end.inverse() * start * half).normalised()
