"""Steps the horizontal hypotheses and the vertical filter, and joins their estimates."""

from math import inf, isnan, radians
from typing import Final, final

from ...aids import gps
from ...aids.catalogue import make_aids
from ...aids.interface import Channel, Context
from ...inertial.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DEPTH,
    GYRO_BIAS,
    RADIUS,
    SINK,
    UNKNOWN_HEADING,
    UNKNOWN_HEIGHT,
    VELOCITY,
)
from ...inertial.strapdown import DOWN, UP, Solution, local_frame
from ...inertial.track import Bias, Mark
from ...inertial.unseen import Unseen
from ...maths.checked import sqrt
from ...maths.estimator import Tape
from ...maths.vector import ZERO, Vector, X
from ...records.samples import Fix
from ...records.state import Status
from ..interface import Estimate, Filter, first_attitude
from .alignment import UNALIGNED, Alignment
from .fusion import Fusion
from .hindsight import Hindsight
from .horizontal import HorizontalFilter, horizontal_layout
from .hypotheses import Hypotheses
from .output import Output
from .retrace import Retrace
from .vertical import VerticalFilter

_SHORTEST_STEP: Final = 0.1
_SHORT_STEP: Final = 0.5
_LONG_STEP: Final = 1.05
_UNWATCHED: Final = 2.0
"""Without GPS nothing would show that the biases had begun to move faster, so their walks' variance is raised."""
_UNTRIED: Final = {GYRO_BIAS: radians(0.3), ACCEL_BIAS: 0.25}
"""What flight may have done to the biases, if GPS is lost before it has had time to show that."""
_ANOTHER_IMU: Final = {GYRO_BIAS: radians(0.3), ACCEL_BIAS: 0.2, ATTITUDE: radians(0.5)}


@final
class Decomposed(Filter):
    def __init__(self, context: Context, fix: Fix, hindsight: Hindsight | None = None) -> None:
        super().__init__(context)
        self._longest_step = _SHORT_STEP
        self.aids = make_aids(context)
        level = [aid for aid in self.aids.values() if aid.channel is Channel.HORIZONTAL]
        self.vertical = VerticalFilter(context, [aid for aid in self.aids.values() if aid.channel is Channel.VERTICAL])
        solution = Solution(fix.lat, fix.lon, 0.0 if isnan(fix.alt) else fix.alt, ZERO, first_attitude(context))
        first = HorizontalFilter(context, horizontal_layout(level), level, solution)
        if isnan(fix.alt):
            first.restart(RADIUS, ZERO, X * UNKNOWN_HEIGHT)
        for aid in level:
            aid.prepare(first)
        context.place = Vector(fix.lat, fix.lon, 0.0)

        self.bank = Hypotheses(first)
        if hindsight is not None and hindsight.heading_sigma < UNALIGNED:
            hindsight.apply(first)
        else:
            self.bank.spread()
        self.alignment = Alignment(context, self.bank, self.aids)
        self.fusion = Fusion(context, self.aids, self.bank, self.vertical, self.alignment)
        self._retrace = Retrace(context) if hindsight is None else None
        self._output = Output(first.layout, self.vertical)
        self._was_coasting = False
        self._tape: Tape | None = None

    def record(self, horizontal: Tape, vertical: Tape) -> None:
        """Tape every step from here on, for a smoother."""
        self._tape, self.vertical.tape, self.fusion.closed = horizontal, vertical, True
        self._keep_tape()

    def longest_step(self) -> float:
        return self._longest_step

    def gps_spacing(self) -> float:
        """Every hypothesis costs as much as the whole filter, and a fast receiver mostly repeats its errors."""
        return _SHORT_STEP if len(self.bank.members) > 2 else 0.0

    def work_ahead(self) -> bool:
        if self._retrace is not None:
            self._retrace.work_ahead()
        return self.alignment.work_ahead()

    def resume(self, earlier: Filter) -> None:
        if isinstance(earlier, Decomposed) and len(self.bank.members) > 1:
            self.alignment.resume(earlier.alignment.memory, earlier.bank.leader.solution.attitude)
            self.vertical.restart(ACCEL_BIAS, earlier.vertical[ACCEL_BIAS], ACCEL_BIAS.sigma * 0.5)

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        leader, coasting = self.bank.leader, self.fusion.coasting()
        if self._retrace is not None:
            self._retrace.add_step(start, end, unseen, self.bank.restarted_at)
        if self._tape is not None:  # the air's states have read the climb rate
            self._tape.hide([] if self.fusion.airframe.in_use else leader.layout.indices(leader.air_blocks))

        before, variance = leader.solution, leader.variance(VELOCITY).level().sum()
        unrest = self.fusion.unrest.variance * (_UNWATCHED if coasting else 1.0)
        passage = leader.step(start, end, unseen, unrest, self.fusion.shaking.variance)
        for member in self.bank.members:
            if member is not leader:
                member.step(start, end, unseen, unrest, self.fusion.shaking.variance)
        self.vertical.step(start.t, end.t, leader, before, passage, unseen)

        if coasting and not self._was_coasting and self.alignment.is_untried():
            self.alignment.widen(_UNTRIED)
        self._was_coasting = coasting
        self.fusion.on_unseen(unseen)
        if unseen.changed:
            self.alignment.widen(_ANOTHER_IMU)
            self.vertical.widen(end.t, {ACCEL_BIAS: _ANOTHER_IMU[ACCEL_BIAS]})
        # A step with no measurement only renews the covariance, so it waits until that of velocity would have doubled.
        doubling = passage.dt * variance / max(leader.variance(VELOCITY).level().sum() - variance, 1e-9)
        settled = self.alignment.proved() and not coasting
        self._longest_step = min(max(doubling, _SHORT_STEP), _LONG_STEP) if settled else _SHORT_STEP
        self.alignment.on_step(start, end, passage, unseen, coasting)

    def fuse(self, sample: object) -> None:
        if self._retrace is not None:
            self._retrace.add_sample(sample)
        if isinstance(sample, Fix):
            self.alignment.on_fix(sample)
        self.fusion.fuse(sample)

    def rest(self, lasted: bool) -> bool:
        return self.fusion.rest(lasted)

    def conclude(self) -> None:
        for member in self.bank.members:
            member.bound_sink()
        if self._retrace is not None:
            self._think_again(self._retrace)
        leader, fusion = self.bank.leader, self.fusion
        self.context.place = Vector(leader.solution.lat, leader.solution.lon, 0.0)
        self.context.speed = leader.solution.velocity_n.level().norm()
        if fusion.has_one_heading() and (interval := fusion.airframe.next_interval(leader, fusion.coasting())):
            fusion.fuse(interval)
        if leader.threshold < inf:  # a doubtful tilt soon outgrows the sigma of velocity
            outgrown = 9.0 * sqrt(leader.variance(VELOCITY).x) / leader.threshold
            self._longest_step = min(self._longest_step, max(outgrown, _SHORTEST_STEP))

    def estimate(self) -> Estimate:
        self._keep_tape()
        leader, vertical = self.bank.leader, self.vertical
        doubt = 0.0 if self._retrace is None else self._retrace.doubt()
        heading_variance = min(
            self.bank.heading_variance() * self.alignment.caution() ** 2 + doubt**2, UNKNOWN_HEADING**2
        )
        self.alignment.on_sigma(sqrt(heading_variance))
        if self._output.layout is not leader.layout:
            self._output = Output(leader.layout, vertical)
        covariance = self._output.covariance(self.bank, heading_variance)

        extra = vertical.extra_acceleration(leader, leader.solution.attitude.inverse().apply(DOWN))
        frame = local_frame(leader.solution).with_biases(ZERO, UP * extra)
        solution = leader.solution.with_vertical(-vertical[DEPTH].x, vertical[SINK].x)
        bias = Bias(leader.gyro_error(self.context.track.now.gyro - leader[GYRO_BIAS]), leader[ACCEL_BIAS])
        return Estimate(solution, frame, bias, covariance, self.alignment.known(), self.fusion.airframe.air(leader))

    def describe(self, status: Status) -> None:
        leader = self.bank.leader
        status.gyro_bias, status.accel_bias = leader[GYRO_BIAS].parts(), leader[ACCEL_BIAS].parts()
        status.position_lag, status.velocity_lag = gps.fix_lag(leader), leader[gps.LAG].x
        status.lag_std = sqrt(gps.fix_lag_variance(leader))
        status.height_known = self.aids["height"].started

    def _keep_tape(self) -> None:
        """Only a lone hypothesis has one history to smooth."""
        if self._tape is not None and len(self.bank.members) == 1:
            self.bank.leader.tape = self._tape

    def _think_again(self, retrace: Retrace) -> None:
        bank, fusion = self.bank, self.fusion
        if retrace.is_finished() or self.alignment.assisted:
            self._retrace, self.context.track.keep_from = None, inf
            return
        guessed = bank.leader is bank.guided and len(bank.members) > 1
        if guessed or fusion.coasting():
            retrace.abandon()
            return
        if retrace.began_by(self.alignment.refuted_at):
            retrace.abandon()  # its steps stay: they hold the motion from which a coarse fit found the heading
        if (again := retrace.result(bank.leader)) is not None:
            bank.leader.take_over(again)
            bank.settle_on(bank.leader)
            fusion.on_second_thoughts()
            if retrace.converged:
                self.alignment.on_confirmed()
        elif retrace.is_due(bank.linear_heading_variance(), bank.leader.manoeuvring):
            retrace.begin(bank.leader, bank.varied_at, fusion.unrest.variance, fusion.shaking.variance)
