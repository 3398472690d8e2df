"""Second thoughts about an alignment in the air.

A Kalman filter cannot take back what it concluded under a wrong heading, and some of that stays in its biases and lags.
So the steps of the alignment are kept. Once heading is roughly known they are filtered again, from the same priors, but
linearised about the latest estimate taken back through the IMU. That is a Gauss-Newton step on the whole alignment.
"""

from copy import copy
from math import inf, radians
from typing import Final, final

from ...aids.catalogue import AIDS, make_aids
from ...aids.gate import Verdict, Vote, tempered
from ...aids.gps import GpsAid
from ...aids.interface import Aid, Channel, Context
from ...aids.position import WANDER
from ...inertial.states import GYRO_BIAS, POSITION, VELOCITY
from ...inertial.track import Mark, Track
from ...inertial.unseen import ALL_SEEN, Unseen
from ...maths.checked import NUMERICAL_FAULTS, sqrt
from ...maths.copyable import Copyable
from ...records.ledger import Ledger
from ...records.samples import Fix, Velocity
from .horizontal import SOUND_HEADING, HorizontalFilter, horizontal_layout

_LONGEST: Final = 100.0
"""Seconds of steps that are kept. With position alone, an alignment takes about so long."""
_LEAD_IN: Final = 10.0
_FURTHEST_TURN: Final = radians(20.0)
"""A pass starts so many seconds before the first manoeuvre, or where the gyro bias's sigma adds up to this angle."""
_ROUGH: Final = radians(25.0)
"""The heading sigma from which it is worth doing."""
_NOTHING_FOUND: Final = radians(40.0)
"""A guide whose tilt is doubtful can hide every manoeuvre from a pass, which then ends with such a sigma."""
_EVERY: Final = 3.4
_TIMES: Final = 12
"""The least time between second passes, and their greatest number."""
_ALLOWED: Final = 0.95
"""Seconds after which a pass is needed. It costs as much as all its steps, so a node does it in parts meanwhile."""
_WAY_BACK: Final = 0.15
"""Its share of that cost."""
_LEFT_OVER: Final = 0.3
"""The share of a pass's turn that may still be wrong. It is only one step toward the best estimate."""
_UNCHANGED: Final = radians(0.5)


@final
class _Step(Copyable):
    def __init__(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        self.start = start
        self.end = end
        self.unseen = unseen
        self.samples: list[object] = []
        """The fixes and velocities at its end."""


@final
class _Pass(Copyable):
    """Back through the steps, then forward. It reads only copies, so its result does not depend on when it is done."""

    def __init__(
        self, live: Context, guide: HorizontalFilter, steps: list[_Step], unrest: float, shaking: float
    ) -> None:
        self._context = Context(
            live.settings,
            live.track.copy(),
            live.quality.noise_only(),
            Ledger(AIDS),
            live.lever_b,
            {kind: copy(own) for kind, own in live.arrivals.items()},
        )
        self._aids = [aid for aid in make_aids(self._context).values() if aid.channel is Channel.HORIZONTAL]
        self._filter = HorizontalFilter(self._context, horizontal_layout(self._aids), self._aids, guide.solution)
        noises = {aid.name: aid.noise for aid in guide.aids if isinstance(aid, GpsAid)}
        for aid in self._aids:
            aid.prepare(self._filter)
            if isinstance(aid, GpsAid):
                aid.noise.start_from(noises[aid.name])
        self._filter.linearise_about(guide.copy(guide.solution), steps[0].end.t)
        self._linear = self._filter.only([VELOCITY, POSITION, WANDER])
        self._steps, self._unrest, self._shaking = steps, unrest, shaking
        self._back, self._done = len(steps) - 1, 0
        self._agrees = True

    def work(self, share: float) -> None:
        """Go on until this share of the work is done."""
        steps = self._steps
        back, forward = share / _WAY_BACK, min((share - _WAY_BACK) / (1.0 - _WAY_BACK), 1.0)
        try:
            while self._back > max(1.0 - back, 0.0) * len(steps):
                self._filter.go_back(steps[self._back].end, steps[self._back - 1].end, self._back == 1)
                self._back -= 1
            while self._agrees and self._done < forward * len(steps):
                self._repeat(steps[self._done])
                self._done += 1
        except NUMERICAL_FAULTS:
            self._agrees, self._back = False, 0

    def finish(self, track: Track, steps: list[_Step]) -> HorizontalFilter | None:
        """The estimate after the latest of the steps, unless the pass disagrees with the GPS or has no heading."""
        self.work(1.0)
        self._context.track = track.copy()
        for step in steps:
            if self._agrees and step.end.t > self._steps[-1].end.t:
                self._repeat(step)
        if not self._agrees or self._filter.heading_variance() > _NOTHING_FOUND**2:
            return None
        self._filter.feed_back()
        return self._filter

    def _repeat(self, step: _Step) -> None:
        again = self._filter
        self._context.track.now = step.end
        if step is not self._steps[0]:
            again.step(step.start, step.end, step.unseen, self._unrest, self._shaking)
        for sample in step.samples:
            for aid in self._aids:
                self._agrees = self._agrees and (not aid.take(sample) or _fuse(aid, again))
            again.feed_back(self._linear)
        again.bound_sink()


@final
class Retrace(Copyable):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._steps = [_Step(context.track.now, context.track.now, ALL_SEEN)]
        self._pass: _Pass | None = None
        self.converged = False
        self._turn = 0.0
        """By how much the latest pass turned the attitude."""
        self._done = 0
        self._began = -inf

    def add_step(self, start: Mark, end: Mark, unseen: Unseen, restarted_at: float) -> None:
        """What came before a restart of the alignment has misled the filter once, and would again."""
        if unseen.is_blow():
            self._steps, self._pass = [], None
        self._steps.append(_Step(start, end, unseen))
        while self._steps[0].end.t < max(end.t - _LONGEST, restarted_at):
            del self._steps[0]
        self._context.track.keep_from = self._steps[0].end.t

    def add_sample(self, sample: object) -> None:
        if isinstance(sample, Fix | Velocity):
            self._steps[-1].samples.append(sample)

    def is_due(self, heading_variance: float, manoeuvring: bool) -> bool:
        """A pass is of use after one that changed much, or while the motion shows something new."""
        now, news = self._context.track.now.t, manoeuvring or self._turn > _UNCHANGED
        return news and now - max(self._steps[0].end.t, self._began) > _EVERY and heading_variance < _ROUGH**2

    def doubt(self) -> float:
        """A sigma to add to that of heading."""
        return _LEFT_OVER * self._turn

    def is_finished(self) -> bool:
        return self.converged or self._done >= _TIMES

    def begin(self, leader: HorizontalFilter, varied_at: float, unrest: float, shaking: float) -> None:
        self._began = self._context.track.now.t
        self._pass = _Pass(self._context, leader, self._within_reach(leader, varied_at), unrest, shaking)

    def abandon(self) -> None:
        self._pass = None

    def began_by(self, t: float) -> bool:
        return self._began <= t

    def work_ahead(self) -> None:
        if self._pass is not None:
            self._pass.work((self._context.track.now.t - self._began) / _ALLOWED)

    def result(self, leader: HorizontalFilter) -> HorizontalFilter | None:
        """A better estimate of the present, if a pass has had its time and agrees with the GPS."""
        if self._pass is None or self._context.track.now.t < self._began + _ALLOWED:
            return None
        again = self._pass.finish(self._context.track, self._steps)
        self._pass, self._done = None, self._done + 1
        if again is not None:
            self._turn = (again.solution.attitude * leader.solution.attitude.inverse()).vector().norm()
            self.converged = self._turn < _UNCHANGED and again.heading_variance() < SOUND_HEADING**2
        return again

    def _within_reach(self, guide: HorizontalFilter, varied_at: float) -> list[_Step]:
        """Taken far back through steady flight, a guide turns by its gyro bias, and that passes for a manoeuvre."""
        reach = _FURTHEST_TURN / sqrt(guide.variance(GYRO_BIAS).sum())
        start = min(self._began - reach, min(varied_at, self._began) - _LEAD_IN)
        return [step for step in self._steps if step.end.t > start]


def _fuse(aid: Aid, states: HorizontalFilter) -> bool:
    """Says whether the aid still agrees, but for outliers."""
    trial = aid.weigh(states.look_back(aid.held.t - aid.lag(states)))
    if trial is None:
        return True
    verdict = aid.gate.judge(aid.held.t, trial, Vote.NONE)
    aid.learn(trial)
    if verdict is Verdict.ACCEPT:
        states.fuse_motion(tempered(trial), False)
    return verdict is not Verdict.RESET
