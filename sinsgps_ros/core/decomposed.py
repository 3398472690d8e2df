"""``filter: decomposed``: routes each measurement to the horizontal hypotheses and the vertical filter."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import horizontal_model as h
from . import vertical as v
from .coarse import Coarse, CoarseAligner
from .filter_base import Context, Estimate, Filter
from .gate import REPEAT, SUSPECT, Gate, Verdict, tempered
from .gps_noise import CORRELATED_SHARE, POSITION_FLOOR, VELOCITY_FLOOR, WHITE_SHARE, AidNoise
from .horizontal import HorizontalFilter
from .horizontal_model import Passage
from .hypotheses import Hypotheses
from .imu_quality import Unseen
from .kalman import Measurement, Tape, Trial
from .records.samples import Aid, Fix, Heading, Pressure, Velocity
from .records.state import Status
from .rotations import Quaternion, Vector3, add, matrix_elements
from .strapdown import Frame, Solution, local_frame
from .track import GYRO, Bias, Mark
from .vertical import VerticalFilter

ALIGNED, UNALIGNED = math.radians(6.0), math.radians(15.0)
"""The heading sigmas at which alignment is gained and lost."""
_IMPLAUSIBLE_BIAS = 2.0
_SOUND_HEADING = math.radians(2.0)
_REST_SPEED = 0.03
_HEADING_SMOOTHING = 2.0
_PROOF, _LONG_PROOF = 5.0, 30.0
"""Seconds of manoeuvring, with the GPS in agreement, after which heading counts as proved, and as beyond doubt."""

_FROM = np.array([5, 6, 3, 4, 0, 1, 2])
_TO = np.array([0, 1, 3, 4, 6, 7, 8])
_FROM_FLAT, _TO_FLAT = (_FROM[:, None] * h.SIZE + _FROM).ravel(), (_TO[:, None] * 9 + _TO).ravel()
"""Where the horizontal filter's position, velocity and attitude go in the output covariance."""


class Hindsight(NamedTuple):
    """What an earlier pass over the same log learned about its start, and the tapes on which to record this one."""

    attitude: Quaternion
    heading_sigma: float
    bias: Bias
    gyro_bias_sigma: float
    lags: tuple[float, float]
    horizontal: Tape
    vertical: Tape


class Decomposed(Filter):
    def __init__(self, context: Context, fix: Fix, hindsight: Hindsight | None = None) -> None:
        self.context = context
        first = HorizontalFilter(context, fix, context.levelled())
        self.bank = Hypotheses(first)
        self.vertical = VerticalFilter(context)
        self._hindsight = hindsight
        if hindsight and hindsight.heading_sigma < UNALIGNED:
            first.solution = first.solution._replace(attitude=hindsight.attitude)
            first.bias, (first.velocity_lag, first.position_lag) = hindsight.bias, hindsight.lags
            first.covariance[h.HEADING, h.HEADING] = UNALIGNED**2
            first.covariance[h.GYRO_BIAS, h.GYRO_BIAS] = hindsight.gyro_bias_sigma**2 * np.eye(3)
        else:
            self.bank.spread()
        if hindsight:
            self.vertical.tape = hindsight.vertical
        self._position = Gate("position", 12.0, context.ledger)
        self._velocity = Gate("velocity", 5.0, context.ledger)
        self._heading = Gate("heading", 5.0, context.ledger)
        self._position_noise, self._velocity_noise = AidNoise(1.0, 2.0), AidNoise(0.5, 0.6)
        self._heading_noise = AidNoise(_HEADING_SMOOTHING, 0.0)
        self._position_sigma = 1.0
        self._aligned = False
        self._implausible_bias = _IMPLAUSIBLE_BIAS
        self._proof = 0.0
        self._sound_bias: Vector3 | None = None
        """The gyro bias as rest or a proved alignment showed it. One realignment may start from it."""
        self._heading_seeds = True
        self._coarse = CoarseAligner() if len(self.bank.members) > 1 else None
        """Runs until it has checked the alignment, or until rest or long agreement makes that needless."""
        self._keep_tape()

    def gps_spacing(self) -> float:
        """Every hypothesis costs as much as the whole filter, and a fast receiver mostly repeats its errors."""
        return self.longest_step if len(self.bank.members) > 2 else 0.0

    def work_ahead(self) -> None:
        if self._coarse:
            self._coarse.work_ahead()

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        leader = self.bank.leader
        for member in self.bank.members:
            passage = member.step(start, end, unseen)
            if member is leader:
                self.vertical.step(start[0], end[0], leader, passage, unseen)
        if self._aligned and leader.manoeuvring and self._position.agrees(end[0]) and not self._velocity.doubt:
            self._proof += end[0] - start[0]
            if self._proof > _PROOF and leader.heading_variance < _SOUND_HEADING**2:
                self._sound_bias = leader.bias.gyro
        self.bank.after_step()
        if self._proof > _LONG_PROOF or self._heading.present(end[0]):
            self._coarse = None
        elif self._coarse and unseen.angle > _SOUND_HEADING:
            self._coarse = CoarseAligner()
        elif self._coarse and (coarse := self._coarse.step(self.context.track, start, end)):
            self._check_against(coarse, end[0])
        if max(map(abs, leader.bias.accel)) > self._implausible_bias:
            self._implausible_bias *= 1.5  # or a bias that really is so large would never be let stand
            text = "the accelerometer bias has become implausible, which a wrong heading causes; aligning again"
            self.context.ledger.notify(end[0], "warning", "reset", text)
            self._realign()

    def fuse(self, aid: Aid) -> None:
        if isinstance(aid, Fix):
            self._fuse_fix(aid)
        elif isinstance(aid, Velocity):
            self._fuse_velocity(aid)
        elif isinstance(aid, Pressure):
            self.vertical.fuse_pressure(aid, self.bank.leader)
        else:
            self._fuse_heading(aid)

    def rest(self) -> bool:
        leader, now = self.bank.leader, self.context.track.now[0]
        trials = leader.weigh(leader.measure_no_velocity(_REST_SPEED)), leader.weigh(leader.measure_no_rotation())
        believed = trials[0].distance2 < SUSPECT**2 and trials[1].distance2 < (SUSPECT + 0.5) ** 2
        self.context.ledger.record(now, "rest", trials[0], believed)
        if not believed:
            return False
        for member in self.bank.members:
            member.fuse(member.weigh(member.measure_no_rotation()))
            member.fuse_motion(member.weigh(member.measure_no_velocity(_REST_SPEED)))
        self._sound_bias, self._coarse = leader.bias.gyro, None
        return self.vertical.rest(_REST_SPEED)

    def estimate(self) -> Estimate:
        self._keep_tape()
        leader, vertical = self.bank.leader, self.vertical
        heading_variance = self.bank.heading_variance()
        self._aligned = heading_variance < (UNALIGNED if self._aligned else ALIGNED) ** 2

        covariance = np.zeros((9, 9))
        covariance.put(_TO_FLAT, leader.covariance.take(_FROM_FLAT))
        covariance[2:6:3, 2:6:3] = vertical.covariance[v.DOWN : v.SINK + 1, v.DOWN : v.SINK + 1]
        self.bank.add_disagreement(covariance, heading_variance)

        lat, lon, _, (vn, ve, _), attitude = leader.solution
        rate_n, (an, ae, ad), north_scale, east_scale = local_frame(leader.solution)
        x, y, z = matrix_elements(attitude)[6:]
        frame = Frame(rate_n, (an, ae, ad + vertical.extra_acceleration(leader, (x, y, z))), north_scale, east_scale)
        solution = Solution(lat, lon, vertical.alt, (vn, ve, vertical.sink), attitude)
        rate_b = add(self.context.track.now[GYRO], leader.bias.gyro, -1.0)
        return Estimate(solution, frame, Bias(leader.gyro_error(rate_b), leader.bias.accel), covariance, self._aligned)

    def describe(self, status: Status) -> None:
        leader = self.bank.leader
        status.gyro_bias, status.accel_bias = leader.bias
        status.position_lag, status.velocity_lag = leader.position_lag, leader.velocity_lag
        status.lag_std = math.sqrt(leader.covariance[h.POSITION_LAG, h.POSITION_LAG])
        status.height_known = self.vertical.height_known

    def _check_against(self, coarse: Coarse, t: float) -> None:
        leader, self._coarse = self.bank.leader, None
        if self.bank.heading_variance() < UNALIGNED**2 and not leader.doubts(coarse):
            return
        if self._aligned:
            self.context.ledger.notify(t, "warning", "reset", "the first alignment was wrong; aligning again")
        leader.adopt(coarse)
        self.bank.settle_on(leader)
        self._widen((h.VELOCITY, 5.0), (h.POSITION, 10.0))
        self._aligned, self._proof, self._sound_bias = False, 0.0, None

    def _keep_tape(self) -> None:
        """Only a lone hypothesis has one history to smooth."""
        if self._hindsight and len(self.bank.members) == 1:
            self.bank.leader.tape = self._hindsight.horizontal

    def _fuse_fix(self, fix: Fix) -> None:
        if self._coarse:
            self._coarse.add_fix(fix)
        self._position_sigma = sigma = max(fix.std_h, POSITION_FLOOR)
        variance = self._position_noise.variance(fix.t, WHITE_SHARE * sigma)

        def measure(member: HorizontalFilter) -> tuple[Measurement, Passage]:
            return member.measure_position(fix, variance, CORRELATED_SHARE * sigma)

        trials, passage = self._try(measure)
        if not math.isnan(fix.alt):
            self.vertical.fuse_height(fix, self.bank.leader, passage)
        best = self.bank.best(trials)
        again = fix.t - self._position.last_reset < REPEAT
        verdict = self._position.judge(fix.t, best)
        if verdict is Verdict.RECOVER:
            # A jump in the fixes is cured by one reset. If it takes a second, the fault lies deeper.
            unaided = not self._velocity.agrees(fix.t)
            miss = math.hypot(*best.measurement.residual)
            self._widen((h.POSITION, 10.0 * miss), (h.VELOCITY, min(miss, 100.0) if unaided else 0.0))
            if unaided and again:
                self._realign()
            trials, _ = self._try(measure)
        self._finish(verdict, trials, best, self._position_noise)

    def _fuse_velocity(self, velocity: Velocity) -> None:
        if math.isnan(velocity.vn):
            leader = self.bank.leader
            self.vertical.fuse_climb(velocity, leader, leader.look_back(velocity.t - leader.velocity_lag))
            return
        variance = self._velocity_noise.variance(velocity.t, max(velocity.std_h, VELOCITY_FLOOR))
        trials, passage = self._try(lambda member: member.measure_velocity(velocity, variance))
        if not math.isnan(velocity.vd):
            self.vertical.fuse_climb(velocity, self.bank.leader, passage)
        best = self.bank.best(trials)
        # Had the velocity been right, the fixes would have run away from the filter by now.
        disproved = self._position.agrees(velocity.t) and abs(self._velocity.excess) > 4.0 * self._position_sigma + 2.0
        verdict = self._velocity.judge(velocity.t, best, disproved)
        if verdict is Verdict.RECOVER:
            miss = math.hypot(*best.measurement.residual)
            self._widen((h.VELOCITY, 10.0 * miss), (h.POSITION, 5.0 * miss))
            self._realign()
            trials, _ = self._try(lambda member: member.measure_velocity(velocity, variance))
        self._finish(verdict, trials, best, self._velocity_noise)

    def _fuse_heading(self, heading: Heading) -> None:
        leader = self.bank.leader
        variance = self._heading_noise.variance(heading.t, heading.std)
        measurement = leader.measure_heading(heading, variance)
        if measurement is None:
            return
        if len(self.bank.members) == 1:
            trial = leader.weigh(measurement)
            verdict = self._heading.judge(heading.t, trial, overruled=self._proof > _PROOF or not self._heading_seeds)
            if verdict is Verdict.ACCEPT:
                leader.fuse(tempered(leader.covariance, trial))
            if verdict is not Verdict.RECOVER:
                return
            self._widen((h.GYRO_BIAS, 0.2 * h.GYRO_BIAS_PRIOR))
        if self._heading_seeds:
            self.bank.settle_on(leader.facing(-measurement.residual[0], math.sqrt(measurement.variance)))

    def _try(self, measure: Callable[[HorizontalFilter], tuple[Measurement, Passage]]) -> tuple[list[Trial], Passage]:
        """Every member's trial of a measurement, and the leader's look back to its time."""
        members = self.bank.members
        made = [measure(member) for member in members]
        trials = [member.weigh(measurement) for member, (measurement, _) in zip(members, made)]
        return trials, made[members.index(self.bank.leader)][1]

    def _finish(self, verdict: Verdict, trials: list[Trial], best: Trial, noise: AidNoise) -> None:
        if verdict is not Verdict.REJECT:
            self.bank.fuse(trials)
        if verdict is not Verdict.RECOVER:
            noise.learn(best)

    def _widen(self, *changes: tuple[slice | int, float]) -> None:
        for member in self.bank.members:
            member.widen(self.context.track.now[0], *changes)

    def _realign(self) -> None:
        """Doubt everything that a wrong heading may have bent. A heading aid that led here leads no more."""
        self.bank.start_afresh(self._sound_bias)
        self._sound_bias, self._coarse = None, self._coarse or CoarseAligner()
        if self._proof <= _PROOF and self._heading.present(self.context.track.now[0]):
            self._heading_seeds = False
        self._proof = 0.0
