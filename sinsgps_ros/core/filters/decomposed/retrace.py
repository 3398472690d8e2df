"""Second thoughts about an alignment in the air.

A Kalman filter cannot take back what it concluded under a wrong heading, and some of that stays in its biases and lags.
So the steps of the alignment are kept. Once heading is roughly known they are filtered again, from the same priors, but
linearised about the latest estimate taken back through the IMU. That is a Gauss-Newton step on the whole alignment.
"""

from math import inf, radians
from typing import Final, final

from ...aids.catalogue import AIDS, make_aids
from ...aids.gate import Verdict, Vote, tempered
from ...aids.interface import Aid, Channel, Context
from ...aids.position import WANDER
from ...inertial.states import POSITION, VELOCITY
from ...inertial.track import Mark
from ...inertial.unseen import ALL_SEEN, Unseen
from ...maths.copyable import Copyable
from ...records.ledger import Ledger
from ...records.samples import Fix, Velocity
from .horizontal import SOUND_HEADING, HorizontalFilter, horizontal_layout

_LONGEST: Final = 50.0
"""Seconds of steps that are kept."""
_ROUGH: Final = radians(25.0)
"""The heading sigma from which it is worth doing."""
_EVERY: Final = 5.0
_TIMES: Final = 5
"""Seconds between second passes, and their number."""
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
class Retrace(Copyable):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._steps = [_Step(context.track.now, context.track.now, ALL_SEEN)]
        self._done = 0
        self._done_at = -inf

    def add_step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        if unseen.is_blow():
            self._steps = []
        self._steps.append(_Step(start, end, unseen))
        while self._steps[0].end.t < end.t - _LONGEST:
            del self._steps[0]
        self._context.track.keep_from = self._steps[0].end.t

    def add_sample(self, sample: object) -> None:
        if isinstance(sample, Fix | Velocity):
            self._steps[-1].samples.append(sample)

    def is_due(self, heading_variance: float) -> bool:
        now = self._context.track.now.t
        return now - max(self._steps[0].end.t, self._done_at) > _EVERY and heading_variance < _ROUGH**2

    def is_finished(self) -> bool:
        return self._done >= _TIMES

    def improve(self, leader: HorizontalFilter, unrest: float, shaking: float) -> HorizontalFilter | None:
        """A better estimate of the present, unless the pass fails to agree with the GPS."""
        track, now = self._context.track, self._context.track.now
        again = self._pass(leader, unrest, shaking)
        track.now, self._done, self._done_at = now, self._done + 1, now.t
        if again is not None and again.heading_variance() < SOUND_HEADING**2:
            turn = (again.solution.attitude * leader.solution.attitude.inverse()).vector().norm()
            if turn < _UNCHANGED:  # then a later pass would change nothing either
                self._done = _TIMES
        return again

    def _pass(self, guide: HorizontalFilter, unrest: float, shaking: float) -> HorizontalFilter | None:
        live = self._context
        context = Context(live.settings, live.track, live.quality, Ledger(AIDS), live.lever_b)
        aids = [aid for aid in make_aids(context).values() if aid.channel is Channel.HORIZONTAL]
        again = HorizontalFilter(context, horizontal_layout(aids), aids, guide.solution)
        for aid in aids:
            aid.prepare(again)
        again.retrace(guide, [step.end for step in self._steps[::-1]])
        linear = again.only([VELOCITY, POSITION, WANDER])
        for step in self._steps:
            context.track.now = step.end
            if step is not self._steps[0]:
                again.step(step.start, step.end, step.unseen, unrest, shaking)
            for sample in step.samples:
                for aid in aids:
                    if aid.take(sample) and not _fuse(aid, again):
                        return None
                again.feed_back(linear)
            again.bound_sink()
        again.feed_back()
        return again


def _fuse(aid: Aid, states: HorizontalFilter) -> bool:
    """Says whether the aid still agrees, but for outliers."""
    trial = aid.weigh(states.look_back(aid.t - aid.lag(states)))
    if trial is None:
        return True
    verdict = aid.gate.judge(aid.t, trial, Vote.NONE)
    aid.learn(trial)
    if verdict is Verdict.ACCEPT:
        states.fuse_motion(tempered(trial), False)
    return verdict is not Verdict.RESET
