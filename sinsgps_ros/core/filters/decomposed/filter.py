"""Routes each measurement to the horizontal hypotheses or the vertical filter, and joins their estimates."""

from math import inf, isnan, radians, sqrt
from typing import Final, final

import numpy as np
from numpy.typing import NDArray

from sinsgps_ros.base.dev import tune

from ...aids import gps, rest
from ...aids.catalogue import AIDS, make_aids
from ...aids.gate import SUSPECT, Verdict, Vote, tempered
from ...aids.interface import Aid, Channel, Context
from ...aids.learner import Learner
from ...aids.unrest import Unrest
from ...inertial.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DEPTH,
    GYRO_BIAS,
    POSITION,
    RADIUS,
    SINK,
    UNKNOWN_HEADING,
    UNKNOWN_HEIGHT,
    VELOCITY,
)
from ...inertial.strapdown import DOWN, UP, Solution, local_frame
from ...inertial.track import Bias, Mark
from ...inertial.unseen import Unseen
from ...maths.blocks import Layout
from ...maths.estimator import Tape
from ...maths.kalman import Trial
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Array, Vector, X
from ...records.ledger import Fault, Ledger
from ...records.samples import Fix
from ...records.state import Status
from ..interface import Estimate, Filter, first_attitude
from .airframe import Airframe
from .alignment import ROUGH_HEADING, UNALIGNED, Alignment
from .horizontal import HorizontalFilter, horizontal_layout
from .hypotheses import Hypotheses
from .retrace import Retrace
from .vertical import VerticalFilter

_LEVEL_OUTPUTS: Final = [0, 1, 3, 4, 6, 7, 8]
_LEVEL_CELLS: Final = np.add.outer(np.multiply(_LEVEL_OUTPUTS, 9), _LEVEL_OUTPUTS).ravel()
"""Where POSITION, VELOCITY and ATTITUDE go in the output covariance."""
_VERTICAL_CELLS: Final = np.array([20, 23, 47, 50])
_HEADING: Final = 8
_HS: Final = tune("hs", 0.15)
_HX: Final = tune("hx", 1.5)
_HF: Final = tune("hf", 0.3)
_HL: Final = tune("hl", 0.03)
_HM: Final = tune("hm", 4.0)
_HC: Final = tune("hc", 1.0)
_HP: Final = tune("hp", 0.1)
_UNREST_TOLD: Final = tune("ht", 1.0)
_VERTICAL_UNREST_TOLD: Final = tune("vt", 0.15)
_CC: Final = tune("cc", 1.0)
_COASTING_AFTER: Final = 2.2
_STEERED_FROM: Final = radians(3.0)
_CALMED: Final = 0.7
_UNTRIED_FOR: Final = 20.0
_UNTRIED: Final = {GYRO_BIAS: radians(0.3), ACCEL_BIAS: 0.1}
_BLIND: Final = tune("bl", 4.0)
_CARE: Final = tune("care", 0.0)
_OPENING: Final = tune("op", 4.0)
_BOUND_SINK_EVERY: Final = 4.0
_REST_PATIENCE: Final = 1.5
_LARGEST_BIAS_STEP: Final = radians(3.0)
_ANOTHER_IMU: Final = {GYRO_BIAS: radians(0.3), ACCEL_BIAS: 0.2, ATTITUDE: radians(0.5)}
_OUTVOTED: Final = Fault(
    "IMU", "imu outvoted", "the IMU disagreed with two aids that agreed with each other; the filter followed them"
)
_RESTLESS: Final = Fault(
    "IMU", "imu biases", "the IMU's biases moved quickly, as with temperature or vibration; the sigmas were widened"
)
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
        lags: tuple[float, float] | None,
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
        first[ACCEL_BIAS] = self.bias.accel
        if self.lags is not None:
            first[gps.LAG], first[gps.FIX_DELAY] = X * self.lags[0], X * self.lags[1]


@final
class Decomposed(Filter):
    def __init__(self, context: Context, fix: Fix, hindsight: Hindsight | None = None) -> None:
        super().__init__(context, _SHORT_STEP)
        self.aids = make_aids(context)
        level = [
            aid for aid in self.aids.values() if aid.channel is Channel.HORIZONTAL
        ]  # the others once they are used
        self.vertical = VerticalFilter(context, [aid for aid in self.aids.values() if aid.channel is Channel.VERTICAL])
        solution = Solution(fix.lat, fix.lon, 0.0 if isnan(fix.alt) else fix.alt, ZERO, first_attitude(context))
        first = HorizontalFilter(context, horizontal_layout(level), level, solution)
        if isnan(fix.alt):
            first.restart(RADIUS, ZERO, X * UNKNOWN_HEIGHT)
        for aid in level:
            aid.prepare(first)
        context.place = Vector(fix.lat, fix.lon, 0.0)
        self._level_cells = _level_cells(first.layout)
        self._vertical_cells = np.array([0, 1, 1, self.vertical.layout.size + 1])

        self.bank = Hypotheses(first)
        self.unrest = Unrest(start=_HS, least=_HL, most=_HX, memory=_HM, calm=_HC, pace=_HP)
        self.airframe = Airframe(context, list(self.aids.values()), self.vertical)
        self._rested_at = -inf
        self.unrest.forgiveness = _HF
        self._sink_bounded = context.track.now.t
        self._rest_refused = 0.0
        self._tape: Tape | None = None
        if hindsight is not None and hindsight.heading_sigma < UNALIGNED:
            hindsight.apply(first)
        else:
            self.bank.spread()
        self._retrace = Retrace(context) if hindsight is None else None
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

    def resume(self, earlier: Filter) -> None:
        if isinstance(earlier, Decomposed) and len(self.bank.members) > 1:
            self.alignment.resume(earlier.alignment.memory, earlier.bank.leader.solution.attitude)
            self._rested_at = -inf if earlier.alignment.memory is None else self.context.track.now.t
            self.vertical.restart(ACCEL_BIAS, earlier.vertical[ACCEL_BIAS], ACCEL_BIAS.sigma * 0.5)

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        leader = self.bank.leader
        before, variance = leader.solution, leader.variance(VELOCITY).level().sum()
        if self._retrace is not None:
            self._retrace.add_step(start, end, unseen)
        coasting = self._coasting()
        unrest = self.unrest.variance * (_BLIND if coasting else 1.0)
        if self._tape is not None:
            self._tape.hide([] if self.airframe.in_use else leader.layout.indices(leader.air_blocks))
        passage = leader.step(start, end, unseen, unrest)
        for member in self.bank.members:
            if member is not leader:
                member.step(start, end, unseen, unrest)
        self.vertical.step(start.t, end.t, leader, before, passage, unseen)
        if coasting and self._rested_at > end.t - _UNTRIED_FOR and not self.context.quality.parked:
            self._rested_at = -inf
            self.alignment.widen(_UNTRIED)
        if unseen.changed:
            self.alignment.widen(_ANOTHER_IMU)
            self.vertical.widen(end.t, {ACCEL_BIAS: _ANOTHER_IMU[ACCEL_BIAS]})
        doubling = passage.dt * variance / max(leader.variance(VELOCITY).level().sum() - variance, 1e-9)
        self.longest_step = (
            min(max(doubling, _SHORT_STEP), _LONG_STEP)
            if self.alignment.proved() and not self._coasting()
            else _SHORT_STEP
        )
        self.alignment.on_step(start, end, passage, unseen, coasting)

    def conclude(self) -> None:
        self._bound_sink()
        if self._retrace is not None:
            self._think_again(self._retrace)
        self.context.place = Vector(self.bank.leader.solution.lat, self.bank.leader.solution.lon, 0.0)
        if self._has_one_heading() and (interval := self.airframe.next_interval(self.bank.leader, self._coasting())):
            self.fuse(interval)

    def _think_again(self, retrace: Retrace) -> None:
        """It is needless where rest or a heading aid has shown the gyro bias, or for a smoother."""
        context, leader, fix = self.context, self.bank.leader, retrace.first_fix()
        if retrace.is_finished() or self._rested_at > -inf or self.aids["heading"].started:
            self._retrace, context.track.keep_from = None, inf
        elif fix is not None and not self._coasting() and retrace.is_due(self.bank.heading_variance()):
            attitude, bias, sigma = retrace.start(leader)
            hindsight = Hindsight(attitude, 0.0, Bias(bias, ZERO), sigma, None)
            track, now = context.track, context.track.now
            track.now = retrace.steps[0].end
            aside = Context(context.settings, track, context.quality, Ledger(AIDS), context.lever_b)
            again = Decomposed(aside, fix._replace(alt=leader.solution.alt), hindsight)
            again.bank.leader.careful = _CARE > 0
            for step in retrace.steps:
                track.now = step.end
                if step is not retrace.steps[0]:
                    again.step(step.start, step.end, step.unseen)
                for sample in step.samples:
                    again.fuse(sample)
                again._bound_sink()
            track.now = now
            if len(again.bank.members) == 1 and not any(aid.resets for aid in aside.ledger.aids.values()):
                leader.take_over(again.bank.leader)
                self.bank.settle_on(leader)

    def _bound_sink(self) -> None:
        now = self.context.track.now.t
        if now - self._sink_bounded > _BOUND_SINK_EVERY:
            for member in self.bank.members:
                member.bound_sink(min(now - self._sink_bounded, 2.0 * _BOUND_SINK_EVERY))
            self._sink_bounded = now

    def fuse(self, sample: object) -> None:
        if self._retrace is not None:
            self._retrace.add_sample(sample)
        if isinstance(sample, Fix):
            self.alignment.on_fix(sample)
        for aid in self.aids.values():
            if not aid.take(sample):
                continue
            if aid.channel is Channel.VERTICAL:
                self._fuse_vertical(aid)
            elif isinstance(aid, Learner):
                if self._tape is not None and aid not in self.bank.leader.aids:
                    continue
                self.admit([aid])
                if aid.channel is Channel.COMPASS:
                    self._fuse_compass(aid)
                elif self._has_one_heading():
                    self.airframe.fuse(aid, self.bank.leader, self._coasting())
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
            # IMU and GPS both show rest, and so outvote the filter. But a steady turn on the spot is no bias.
            self._rest_refused += self.context.quality.duration if self.context.quality.still else 0.0
            if self._rest_refused < _REST_PATIENCE or unturned.residual.norm() > _LARGEST_BIAS_STEP:
                return False
            self.alignment.widen({GYRO_BIAS: 2.0 * unturned.residual.norm(), VELOCITY: still.residual.norm()})
        self._rest_refused = 0.0
        self.unrest.scale(_CALMED)
        self._rested_at = t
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
        heading_variance = min(self.bank.heading_variance() * self.alignment.caution() ** 2, UNKNOWN_HEADING**2)
        self.alignment.on_sigma(sqrt(heading_variance))
        extra = vertical.extra_acceleration(leader, leader.solution.attitude.inverse().apply(DOWN))
        frame = local_frame(leader.solution).with_biases(ZERO, UP * extra)
        solution = leader.solution.with_vertical(-vertical[DEPTH].x, vertical[SINK].x)
        bias = Bias(leader.gyro_error(self.context.track.now.gyro - leader[GYRO_BIAS]), leader[ACCEL_BIAS])
        return Estimate(
            solution, frame, bias, self._covariance(heading_variance), self.alignment.known(), self.airframe.air(leader)
        )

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

    def _coasting(self) -> bool:
        taken = max(self.aids["position"].gate.last_taken, self.aids["velocity"].gate.last_taken)
        return self.context.track.now.t - taken > _COASTING_AFTER

    def _has_one_heading(self) -> bool:
        return len(self.bank.members) == 1 and (self.alignment.aligned() or self.alignment.proved())

    def admit(self, aids: list[Aid]) -> None:
        """States cost time, so an aid's are added only when its first sample comes."""
        present = self.bank.leader.aids
        if new := [aid for aid in aids if aid not in present]:
            layout = horizontal_layout(present + new)
            for member in self.bank.members:
                member.admit(present + new, layout)
            self._level_cells = _level_cells(layout)

    def _fuse_compass(self, aid: Learner) -> None:
        """It steers the heading until motion has proved one, when that fades, and without GPS. Else it only learns."""
        bank = self.bank
        if not aid.started:
            for member in bank.members:
                aid.begin(member.look_back(aid.t))
        if len(bank.members) > 1 and bank.guided is None and not self.alignment.aligned():
            bearing = aid.bearing(bank.leader.look_back(aid.t))
            if bearing is not None and bearing.sigma < ROUGH_HEADING and aid.fits() and not bank.leader.manoeuvring:
                bank.guide(-bearing.error)
        leader = bank.leader
        then = leader.look_back(aid.t)
        measurement = aid.measure(then)
        if measurement is None or not (leader is bank.guided or self._has_one_heading()):
            return
        trial, coasting = leader.weigh(measurement, then.passage.dt), self._coasting()
        verdict = aid.gate.judge(aid.t, trial, Vote.NONE)
        if verdict is Verdict.RESET:
            leader.widen(self.context.track.now.t, aid.reset(trial.residual.norm()).sigmas)
        elif verdict is Verdict.ACCEPT:
            needed = (
                (coasting and _CC > 0) or not self.alignment.aligned() or leader.heading_variance() > _STEERED_FROM**2
            )
            leader.fuse(tempered(trial), None if needed and aid.fits() else leader.all_but(aid.blocks))
        aid.learn(trial)

    def _keep_tape(self) -> None:
        """Only a lone hypothesis has one history to smooth."""
        if len(self.bank.members) == 1:
            self.bank.leader.tape = self._tape
            self.bank.leader.careful = self._tape is None

    def _fuse_horizontal(self, aid: Aid) -> None:
        trials = self._try(aid)
        if not trials:
            return
        best = self.bank.best(trials)
        verdict = aid.gate.judge(aid.t, best, aid.vote(best))
        if verdict is Verdict.ACCEPT and aid.shows_unrest and (self.alignment.aligned() or self.alignment.proved()):
            self._follow(self.unrest, aid, best, _UNREST_TOLD)
        if verdict is Verdict.OPEN:
            self.context.ledger.suspect(aid.t, _OUTVOTED)
        if verdict is Verdict.OPEN and not self.alignment.is_refuted_by(best.residual.norm()):
            self.unrest.scale(_OPENING)
            self.alignment.widen(aid.opening(best.residual.norm()))
            trials = self._try(aid)
        elif verdict is Verdict.OPEN or verdict is Verdict.RESET:
            reset = aid.reset(best.residual.norm())
            self.alignment.widen(reset.sigmas)
            if reset.realign:
                self.alignment.realign()
            trials = self._try(aid)
        else:
            aid.learn(best)
        if verdict is not Verdict.REJECT and trials:
            self.bank.fuse(trials)

    def _follow(self, unrest: Unrest, aid: Aid, trial: Trial, told: float) -> None:
        unrest.take(aid.t, trial.whitened * (aid.noise.sensitivity() if isinstance(aid, gps.RateAid) and unrest is self.unrest else 1.0), trial.size)
        if unrest.variance > told * told:
            self.context.ledger.suspect(aid.t, _RESTLESS)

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
            verdict = aid.gate.judge(aid.t, trial, Vote.AGAINST_AID if self.alignment.overrules(aid) else Vote.NONE)
            if verdict is Verdict.ACCEPT:
                leader.fuse(tempered(trial))
            if verdict is not Verdict.RESET:
                return
            self.alignment.widen(aid.reset(trial.residual.norm()).sigmas)
        if (bearing := aid.bearing(then)) is not None:
            self.alignment.follow(aid, bearing)

    def _fuse_vertical(self, aid: Aid) -> None:
        vertical, leader = self.vertical, self.bank.leader
        then = vertical.look_back(aid.t - aid.lag(leader), leader)
        if not aid.started:
            aid.begin(then)
        measurement = aid.measure(then)
        if measurement is None:
            return
        trial = vertical.weigh(measurement, then.passage.dt)
        verdict, miss = aid.gate.judge(aid.t, trial, aid.vote(trial)), trial.residual.norm()
        if verdict is Verdict.OPEN:
            self.context.ledger.suspect(aid.t, _OUTVOTED)
            vertical.unrest.scale(_OPENING)
        if verdict is Verdict.OPEN or verdict is Verdict.RESET:
            vertical.widen(
                self.context.track.now.t, aid.opening(miss) if verdict is Verdict.OPEN else aid.reset(miss).sigmas
            )
            vertical.fuse(vertical.weigh(measurement, then.passage.dt))
            return
        if verdict is Verdict.ACCEPT:
            vertical.fuse(tempered(trial))
            if aid.shows_unrest:
                self._follow(vertical.unrest, aid, trial, _VERTICAL_UNREST_TOLD)
        aid.learn(trial)


def _level_cells(layout: Layout) -> NDArray[np.intp]:
    """Where the horizontal outputs lie in a flattened covariance. One triangle serves for both."""
    outputs = layout.indices([POSITION, VELOCITY])[:4] + layout.indices([ATTITUDE])
    cells = np.add.outer(np.multiply(outputs, layout.size), outputs)
    upper: NDArray[np.intp] = np.minimum(cells, cells.T)
    return upper.ravel()
