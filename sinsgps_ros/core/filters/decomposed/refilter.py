"""Iterated re-filtering of an alignment in the air.

A Kalman filter cannot take back what it concluded under a wrong heading, and some of that stays in its biases and lags.
So the steps of the alignment are kept. Once heading is roughly known they are filtered again, from the same priors, but
linearised about the latest estimate taken back through the IMU. That is a Gauss-Newton step on the whole alignment.
"""

from math import inf, radians
from typing import Final, final

from ...aids.catalogue import receiver_aids
from ...aids.context import Context, Flight
from ...aids.gate import Decision
from ...aids.gps import GPS, GpsAid
from ...aids.interface import Aids
from ...aids.policy import Role
from ...aids.stream import Reading
from ...inertial.clipping import NOTHING_MISSED, MissedMotion
from ...inertial.preintegration import Epoch, Preintegration
from ...inertial.states import GYRO_BIAS, POSITION, VELOCITY
from ...maths.checked import NUMERICAL_FAULTS, sqrt
from ...maths.data import Record, Value, clone
from ...records.events import Events
from .dynamics import NoiseLevels
from .horizontal import SOUND_HEADING, HorizontalFilter
from .hypotheses import Hypotheses
from .update import BankTarget, fuse

_LONGEST: Final = 100.0  # s of steps that are kept: with position alone, an alignment takes about so long
_LEAD_IN: Final = 10.0  # s before the first manoeuvre from which a pass starts,
_FURTHEST_TURN: Final = radians(20.0)  # or from where the gyro bias's sigma adds up to this, if that is earlier
_ROUGH: Final = radians(25.0)  # the heading sigma within which the estimate can serve to linearise about
_NOTHING_FOUND: Final = radians(40.0)  # a pass ends with such a sigma if an uncertain tilt hid every manoeuvre
_EVERY: Final = 3.4  # s between passes, and
_TIMES: Final = 12  # their greatest number, to bound the work
_ALLOWED: Final = 0.95  # s after which a pass takes effect, so that a node can do it in parts meanwhile
_WAY_BACK: Final = 0.15  # of its work
_UNCHANGED: Final = radians(0.5)  # a pass that turns the attitude by less has converged
_AGREEING: Final = [Decision.ACCEPT, Decision.REJECT]  # outliers do not end a pass


@final
class _Step(Value):
    def __init__(self, start: Epoch, end: Epoch, missed: MissedMotion, readings: list[Reading]) -> None:
        self.start = start
        self.end = end
        self.missed = missed
        self.readings = readings  # the GPS's, fused at its end


@final
class _Pass(Record):
    """Back through the steps, then forward. What it reads is fixed at its start, so it may be done at any time."""

    def __init__(
        self, live: Context, aids: Aids, nominal: HorizontalFilter, steps: list[_Step], levels: NoiseLevels
    ) -> None:
        self._quality, self._flight = live.quality.noise_only(), Flight(0.0, 0.0, live.flight.lever_b)
        self._aids = {
            aid.id: aid for aid in receiver_aids(GPS, live.flight.lever_b) if aid.policy.role is Role.HORIZONTAL
        }
        self._filter = HorizontalFilter(live, list(self._aids.values()), nominal.solution)
        for id, aid in self._aids.items():
            original = aids[id]
            assert isinstance(aid, GpsAid) and isinstance(original, GpsAid)
            aid.noise.start_from(original.noise)
        self._filter.linearise_about(clone(nominal), steps[0].end.t)
        self._sums = clone(live.sums)
        self._steps, self._levels = steps, levels
        self._back, self._done = len(steps) - 1, 0
        self._agrees = True

    def work(self, live: Context, share: float) -> None:
        """Go on until this share of the work is done."""
        steps, context = self._steps, self._context(live, self._sums)
        back, forward = share / _WAY_BACK, min((share - _WAY_BACK) / (1.0 - _WAY_BACK), 1.0)
        try:
            while self._back > max(1.0 - back, 0.0) * len(steps):
                self._filter.go_back(context, steps[self._back].end, steps[self._back - 1].end, self._back == 1)
                self._back -= 1
            while self._agrees and self._done < forward * len(steps):
                self._repeat(context, steps[self._done])
        except NUMERICAL_FAULTS:
            self._agrees, self._back = False, 0

    def finish(self, live: Context, steps: list[_Step]) -> HorizontalFilter | None:
        """The estimate after the latest of the steps, unless the pass disagrees with the GPS or has no heading."""
        self.work(live, 1.0)
        context = self._context(live, live.sums)
        for step in steps:
            if self._agrees and step.end.t > self._steps[-1].end.t:
                self._repeat(context, step)
        if not self._agrees or self._filter.heading_variance() > _NOTHING_FOUND**2:
            return None
        self._filter.feed_back()
        return self._filter

    def _context(self, live: Context, sums: Preintegration) -> Context:
        """What a pass counts and reports is thrown away."""
        return Context(live.settings, sums, live.now, self._quality, self._flight, Events(self._aids))

    def _repeat(self, context: Context, step: _Step) -> None:
        again, context.now = self._filter, step.end
        if self._done:
            again.step(context, self._aids, step.start, step.missed, self._levels)
        self._done += 1
        for reading in step.readings:
            for aid in self._aids.values():
                if self._agrees and aid.stream == reading.stream and aid.take(context, self._aids, reading.sample):
                    target = BankTarget(Hypotheses(again))
                    self._agrees = fuse(context, self._aids, aid, reading, target) in _AGREEING
            again.feed_back(again.layout.mask([VELOCITY, POSITION, GPS.position_error]))  # these are linear
        again.bound_climb(context)


@final
class Refilter(Record):
    def __init__(self, now: Epoch) -> None:
        self._converged = False
        self.began = -inf
        self._steps = [_Step(now, now, NOTHING_MISSED, [])]
        self._pass: _Pass | None = None
        self._turn = 0.0  # by how much the latest pass turned the attitude
        self._done = 0

    def add_step(self, context: Context, start: Epoch, missed: MissedMotion, restarted_at: float) -> None:
        """What came before a restart of the alignment has misled the filter once, and would again."""
        if missed.is_shock():
            self._steps, self._pass = [], None
        self._steps.append(_Step(start, context.now, missed, []))
        while self._steps[0].end.t < max(context.now.t - _LONGEST, restarted_at):
            del self._steps[0]
        context.sums.keep_from = self._steps[0].end.t

    def add_reading(self, reading: Reading) -> None:
        if reading.stream == GPS.fixes or reading.stream == GPS.velocities:
            last = self._steps[-1]
            self._steps[-1] = _Step(last.start, last.end, last.missed, [*last.readings, reading])

    def is_due(self, now: float, heading_variance: float, manoeuvring: bool) -> bool:
        """A pass is of use after one that changed much, or while the motion shows something new."""
        useful = manoeuvring or self._turn > _UNCHANGED
        return useful and now - max(self._steps[0].end.t, self.began) > _EVERY and heading_variance < _ROUGH**2

    def is_finished(self) -> bool:
        return self._converged or self._done >= _TIMES

    def begin(
        self, context: Context, aids: Aids, leader: HorizontalFilter, varied_at: float, levels: NoiseLevels
    ) -> None:
        """Taken far back in steady flight, the estimate turns by its gyro bias, which passes for a manoeuvre."""
        self.began = now = context.now.t
        start = min(now - _FURTHEST_TURN / sqrt(leader.variance(GYRO_BIAS).sum()), min(varied_at, now) - _LEAD_IN)
        self._pass = _Pass(context, aids, leader, [step for step in self._steps if step.end.t > start], levels)

    def abandon(self) -> None:
        self._pass = None

    def work_ahead(self, context: Context) -> None:
        if self._pass is not None:
            self._pass.work(context, (context.now.t - self.began) / _ALLOWED)

    def result(self, context: Context, leader: HorizontalFilter) -> HorizontalFilter | None:
        """A better estimate of the present, if a pass has had its time and agrees with the GPS."""
        if self._pass is None or context.now.t < self.began + _ALLOWED:
            return None
        again = self._pass.finish(context, self._steps)
        self._pass, self._done = None, self._done + 1
        if again is not None:
            self._turn = (again.solution.attitude * leader.solution.attitude.inverse()).vector().norm()
            self._converged = self._turn < _UNCHANGED and again.heading_variance() < SOUND_HEADING**2
        return again
