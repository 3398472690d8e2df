"""Routes each measurement to the horizontal hypotheses or the vertical filter, and joins their estimates."""

from math import isnan, sqrt
from typing import Final, final

import numpy as np

from ...aids import gps, rest
from ...aids.catalogue import make_aids
from ...aids.gate import SUSPECT, Verdict, tempered
from ...aids.interface import Aid, Channel, Context
from ...inertial.quality import Unseen
from ...inertial.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DEPTH,
    GYRO_BIAS,
    POSITION,
    RADIUS,
    SINK,
    UNKNOWN_HEIGHT,
    VELOCITY,
)
from ...inertial.strapdown import DOWN, UP, Solution, local_frame
from ...inertial.track import Bias, Mark
from ...maths.estimator import Tape
from ...maths.kalman import Trial
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Array, Vector, X
from ...records.samples import Fix
from ...records.state import Status
from ..interface import Estimate, Filter, first_attitude
from .alignment import UNALIGNED, Alignment
from .horizontal import HorizontalFilter, horizontal_layout
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

_LEVEL_OUTPUTS: Final = [0, 1, 3, 4, 6, 7, 8]
_LEVEL_CELLS: Final = np.add.outer(np.multiply(_LEVEL_OUTPUTS, 9), _LEVEL_OUTPUTS).ravel()
"""Where POSITION, VELOCITY and ATTITUDE go in the output covariance."""
_VERTICAL_CELLS: Final = np.array([20, 23, 47, 50])
_HEADING: Final = 8
_SHORT_STEP: Final = 0.5
_LONG_STEP: Final = 1.05
"""A step with no measurement only renews the covariance, so it waits until that of velocity would have doubled."""


@final
class Hindsight:
    """What an earlier pass over the same log learned about its start."""

    def __init__(
        self,
        attitude: Rotation,
        heading_sigma: float,
        bias: Bias,
        gyro_bias_sigma: float,
        lags: tuple[float, float],
    ) -> None:
        self.attitude = attitude
        self.heading_sigma = heading_sigma
        self.bias = bias
        self.gyro_bias_sigma = gyro_bias_sigma
        self.lags = lags
        """The estimates of LAG and FIX_DELAY."""

    def apply(self, first: HorizontalFilter) -> None:
        first.move_to(first.solution.with_attitude(self.attitude))
        first.restart(ATTITUDE, ZERO, ATTITUDE.sigma.level() + DOWN * UNALIGNED)
        first.restart(GYRO_BIAS, self.bias.gyro, Vector.all(self.gyro_bias_sigma))
        first[ACCEL_BIAS], first[gps.LAG], first[gps.FIX_DELAY] = self.bias.accel, X * self.lags[0], X * self.lags[1]


@final
class Decomposed(Filter):
    def __init__(self, context: Context, fix: Fix, hindsight: Hindsight | None = None) -> None:
        super().__init__(context, _SHORT_STEP)
        self.aids = make_aids(context)
        level = [aid for aid in self.aids.values() if aid.channel is Channel.HORIZONTAL]
        self.vertical = VerticalFilter(context, [aid for aid in self.aids.values() if aid.channel is Channel.VERTICAL])
        solution = Solution(fix.lat, fix.lon, 0.0 if isnan(fix.alt) else fix.alt, ZERO, first_attitude(context))
        first = HorizontalFilter(context, horizontal_layout(level), level, solution)
        if isnan(fix.alt):
            first.restart(RADIUS, ZERO, X * UNKNOWN_HEIGHT)
        for aid in self.aids.values():
            aid.prepare(first if aid.channel is Channel.HORIZONTAL else self.vertical)
        outputs = first.layout.indices([POSITION, VELOCITY, ATTITUDE])
        cells = np.add.outer(np.multiply(outputs, first.layout.size), outputs)
        self._level_cells = np.minimum(cells, cells.T).ravel()  # one triangle serves for both
        self._vertical_cells = np.array([0, 1, 1, self.vertical.layout.size + 1])

        self.bank = Hypotheses(first)
        self._tape: Tape | None = None
        if hindsight is not None and hindsight.heading_sigma < UNALIGNED:
            hindsight.apply(first)
        else:
            self.bank.spread()
        self.alignment = Alignment(context, self.bank, self.aids)

    def record(self, horizontal: Tape, vertical: Tape) -> None:
        """Tape every step from here on, for a smoother."""
        self._tape, self.vertical.tape = horizontal, vertical
        self._keep_tape()

    def gps_spacing(self) -> float:
        """Every hypothesis costs as much as the whole filter, and a fast receiver mostly repeats its errors."""
        return _SHORT_STEP if len(self.bank.members) > 2 else 0.0

    def work_ahead(self) -> None:
        self.alignment.work_ahead()

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        leader = self.bank.leader
        before = leader.variance(VELOCITY).sum()
        for member in self.bank.members:
            passage = member.step(start, end, unseen)
            if member is leader:
                self.vertical.step(start.t, end.t, leader, passage, unseen)
        doubling = (end.t - start.t) * before / max(leader.variance(VELOCITY).sum() - before, 1e-9)
        self.longest_step = min(max(doubling, _SHORT_STEP), _LONG_STEP) if self.alignment.proved() else _SHORT_STEP
        self.alignment.on_step(start, end, unseen)

    def fuse(self, sample: object) -> None:
        if isinstance(sample, Fix):
            self.alignment.on_fix(sample)
        for aid in self.aids.values():
            if not aid.take(sample):
                continue
            if aid.channel is Channel.VERTICAL:
                self._fuse_vertical(aid)
            elif aid.finds_heading:
                self._fuse_heading(aid)
            else:
                self._fuse_horizontal(aid)
            aid.started = True

    def rest(self) -> bool:
        leader, t = self.bank.leader, self.context.track.now.t
        now = leader.look_back(t)
        still, unturned = leader.weigh(rest.no_velocity(now)), leader.weigh(rest.no_rotation(now))
        believed = still.distance2 < SUSPECT**2 and unturned.distance2 < (SUSPECT + 0.5) ** 2
        self.context.ledger.record(t, "rest", still, believed)
        if not believed:
            return False
        for member in self.bank.members:
            member.fuse(member.weigh(rest.no_rotation(member.look_back(t))))
            member.fuse_motion(member.weigh(rest.no_velocity(member.look_back(t))), False)
        self.alignment.on_rest()
        now = self.vertical.look_back(t, leader)
        if not rest.is_level(now):
            return False
        if (measurement := rest.no_climb(now)) is not None:
            self.vertical.fuse(self.vertical.weigh(measurement))
        return True

    def estimate(self) -> Estimate:
        self._keep_tape()
        leader, vertical = self.bank.leader, self.vertical
        heading_variance = self.bank.heading_variance()
        self.alignment.on_sigma(sqrt(heading_variance))
        extra = vertical.extra_acceleration(leader, leader.solution.attitude.inverse().apply(DOWN))
        frame = local_frame(leader.solution).with_biases(ZERO, UP * extra)
        solution = leader.solution.with_vertical(-vertical[DEPTH].x, vertical[SINK].x)
        bias = Bias(leader.gyro_error(self.context.track.now.gyro - leader[GYRO_BIAS]), leader[ACCEL_BIAS])
        return Estimate(solution, frame, bias, self._covariance(heading_variance), self.alignment.aligned())

    def describe(self, status: Status) -> None:
        leader = self.bank.leader
        status.gyro_bias, status.accel_bias = leader[GYRO_BIAS].parts(), leader[ACCEL_BIAS].parts()
        status.position_lag, status.velocity_lag = gps.fix_lag(leader), leader[gps.LAG].x
        status.lag_std = sqrt(gps.fix_lag_variance(leader))
        status.height_known = self.aids["height"].started

    def _covariance(self, heading_variance: float) -> Array:
        """Of the output: the two channels side by side, and the leader's widened to that of the mixture."""
        covariance = np.zeros((9, 9))
        covariance.put(_LEVEL_CELLS, self.bank.leader.covariance.take(self._level_cells))
        covariance.put(_VERTICAL_CELLS, self.vertical.covariance.take(self._vertical_cells))
        own = self.bank.leader.heading_variance()
        if heading_variance < own:
            covariance[_HEADING, :] *= sqrt(heading_variance / own)
            covariance[:, _HEADING] *= sqrt(heading_variance / own)
        covariance[_HEADING, _HEADING] = heading_variance
        if len(self.bank.members) > 1:
            more = self.bank.disagreement()
            covariance += np.diag([more.place, more.place, 0.0, more.speed, more.speed, 0.0, more.tilt, more.tilt, 0.0])
        return covariance

    def _keep_tape(self) -> None:
        """Only a lone hypothesis has one history to smooth."""
        if len(self.bank.members) == 1:
            self.bank.leader.tape = self._tape

    def _fuse_horizontal(self, aid: Aid) -> None:
        trials = self._try(aid)
        if not trials:
            return
        best = self.bank.best(trials)
        verdict = aid.gate.judge(aid.t, best, aid.disproved())
        if verdict is Verdict.RECOVER:
            reset = aid.reset(best.residual.norm())
            self.alignment.widen(reset.sigmas)
            if reset.realign:
                self.alignment.realign()
            trials = self._try(aid)
        else:
            aid.learn(best)
        if verdict is not Verdict.REJECT and trials:
            self.bank.fuse(trials)

    def _try(self, aid: Aid) -> list[Trial]:
        """Every hypothesis' trial of the sample in hand, or none if any cannot use it."""
        trials: list[Trial] = []
        for member in self.bank.members:
            then = member.look_back(aid.t - aid.lag(member))
            if not aid.started:
                aid.begin(then)
            measurement = aid.measure(then)
            if measurement is None:
                return []
            trials.append(member.weigh(measurement, then.passage.dt))
        return trials

    def _fuse_heading(self, aid: Aid) -> None:
        leader = self.bank.leader
        then = leader.look_back(aid.t - aid.lag(leader))
        measurement = aid.measure(then)
        if measurement is None:
            return
        if len(self.bank.members) == 1:
            trial = leader.weigh(measurement, then.passage.dt)
            verdict = aid.gate.judge(aid.t, trial, self.alignment.overrules(aid))
            if verdict is Verdict.ACCEPT:
                leader.fuse(tempered(trial))
            if verdict is not Verdict.RECOVER:
                return
            self.alignment.widen(aid.reset(trial.residual.norm()).sigmas)
        self.alignment.follow(aid, measurement)

    def _fuse_vertical(self, aid: Aid) -> None:
        vertical, leader = self.vertical, self.bank.leader
        then = vertical.look_back(aid.t - aid.lag(leader), leader)
        if not aid.started:
            aid.begin(then)
        measurement = aid.measure(then)
        if measurement is None:
            return
        trial = vertical.weigh(measurement, then.passage.dt)
        verdict = aid.gate.judge(aid.t, trial, aid.disproved())
        if verdict is Verdict.RECOVER:
            vertical.widen(self.context.track.now.t, aid.reset(trial.residual.norm()).sigmas)
            vertical.fuse(vertical.weigh(measurement, then.passage.dt))
            return
        if verdict is Verdict.ACCEPT:
            vertical.fuse(tempered(trial))
        aid.learn(trial)
