"""When the airframe is learned and when it is used.

While GPS is fused, the airframe and the pitot update only their own states, so the solution is what it would be without
them. When GPS stops, those that fit update everything, and the vertical filter lends the horizontal one its knowledge.
"""

from math import isnan, nan
from typing import Final, final

from ...aids.airframe.air import WIND, Interval, next_rise, wind_n, wind_variance
from ...aids.airframe.kind import KindFinder
from ...aids.airframe.model import Model
from ...aids.gate import Verdict, Vote, tempered
from ...aids.interface import Aid, Context
from ...aids.learner import Learner
from ...inertial.states import ACCEL_BIAS, DEPTH, SINK, VELOCITY
from ...inertial.strapdown import DOWN
from ...maths.checked import sqrt
from ...maths.copyable import Copyable
from ...maths.estimator import Measurement
from ...maths.vector import ZERO
from ...records.state import UNKNOWN_WIND
from ..interface import UNKNOWN_AIR, Air
from .horizontal import HorizontalFilter
from .vertical import VerticalFilter

_LEARN_EVERY: Final = 0.7
_KEEP_UP_EVERY: Final = 1.9
_USE_EVERY: Final = 0.45
_LONGEST_INTERVAL: Final = 1.5
_WELL_LEARNED: Final = 30.0
_SETTLED: Final = 120.0
"""Seconds."""
_SINK_MEMORY: Final = 30.0
"""Seconds for which one filter's down velocity counts as a single measurement for the other."""
_LONGEST_UPSET: Final = 6.0
"""Seconds. A stall passes. If the model disagrees for longer, the strapdown is the likelier to have gone astray."""
_BIAS_DOUBT: Final = 0.02
"""m/s² by which the vertical filter's bias may stand for other errors than the horizontal one's."""
_KNOWN_WIND: Final = 2.0
"""The sigma within which the wind helps to tell the kind."""


@final
class Airframe(Copyable):
    def __init__(self, context: Context, aids: list[Aid], vertical: VerticalFilter) -> None:
        self._context = context
        self._models = {aid.kind: aid for aid in aids if isinstance(aid, Model)}
        self._vertical = vertical
        self._finder = KindFinder() if context.settings.vehicle == "auto" else None
        context.vehicle = "none" if self._finder is not None else context.settings.vehicle
        self._measured_to = self._changed_at = context.track.now.t
        self._height = nan
        self.in_use = False
        """Whether it has corrected the solution in the present outage."""

    def next_interval(self, leader: HorizontalFilter, coasting: bool) -> Interval | None:
        """The stretch that has passed since the last, once it is long enough."""
        now, self.in_use = self._context.track.now.t, self.in_use and coasting
        model = self._models.get(self._context.vehicle)
        settled = model is not None and model.progress.seconds > _SETTLED and model.fits()
        if now - self._measured_to < (_USE_EVERY if coasting else _KEEP_UP_EVERY if settled else _LEARN_EVERY):
            return None
        elapsed, self._measured_to = now - self._measured_to, now
        length = min(elapsed, _LONGEST_INTERVAL)
        height = -self._vertical[DEPTH].x
        climbed, self._height = 0.0 if isnan(self._height) else height - self._height, height
        self._context.rise = next_rise(self._context.rise, climbed, elapsed)
        interval = Interval(now - 0.5 * length, length)
        if self._finder is not None and not self._context.quality.still:
            then = leader.look_back(interval.t)
            velocity_n, air = then.solution.velocity_n.level(), self.air(leader)
            air_n = velocity_n - air.wind_n if air.wind_std < _KNOWN_WIND else None
            bias = sqrt(leader.variance(ACCEL_BIAS).x)
            self._finder.take(length, then.solution.attitude, then.force_b(length), bias, velocity_n, air_n)
            if not self._fits(self._context.vehicle):
                self._finder.doubt()
            kind = self._finder.kind
            if kind != self._context.vehicle and (not coasting or self._is_known(kind)):
                self._change_to(kind, leader)
        return None if self._context.quality.parked and not coasting else interval

    def _change_to(self, kind: str, leader: HorizontalFilter) -> None:
        """A model that did not fit has left a wind that means nothing."""
        old, now = self._models.get(self._context.vehicle), self._context.track.now.t
        if old is not None and old in leader.aids and not old.fits() and WIND in old.blocks:
            leader[WIND] = leader[old.disturbance] = ZERO
            leader.widen(now, {WIND: WIND.sigma})
        if old is not None:  # short spells of fitting do not add up to a long one
            old.progress.seconds = min(old.progress.seconds, now - self._changed_at)
        self._context.vehicle, self._changed_at = kind, now
        self._models[kind].try_again()

    def fuse(self, aid: Learner, leader: HorizontalFilter, coasting: bool) -> None:
        if coasting and not (aid.fits() and self._fits(self._context.vehicle)):
            return
        if coasting and isinstance(aid, Model) and (self.in_use or aid.beats(leader.variance(VELOCITY).level().sum())):
            self._share_vertical(leader, aid.held.length)
        t = aid.held.t - aid.lag(leader)
        then = leader.look_back(t) if self.in_use else self._vertical.lend_sink(t, leader)
        aid.meet([then])
        trial = aid.weigh(then)
        if trial is None:
            return
        verdict = aid.gate.judge(aid.held.t, trial, Vote.AGAINST_AID if coasting else aid.vote(trial))
        if verdict is Verdict.RESET:
            leader.widen(self._context.track.now.t, aid.reset(trial.residual.norm()).sigmas)
        elif verdict is Verdict.ACCEPT or (self.in_use and isinstance(aid, Model) and aid.gate.doubt > _LONGEST_UPSET):
            leader.fuse(
                tempered(trial),
                leader.only(aid.constants) if self.in_use else leader.all_but(leader.air_blocks),
            )
        if not coasting:
            aid.learn(trial)

    def air(self, leader: HorizontalFilter) -> Air:
        vehicle = self._context.vehicle if self._fits(self._context.vehicle) else "none"
        if WIND not in leader.layout.index or vehicle == "none":
            return Air(UNKNOWN_AIR.wind_n, UNKNOWN_WIND, vehicle)
        rise = self._context.rise
        return Air(wind_n(leader, rise), sqrt(wind_variance(leader, rise)), vehicle)

    def _fits(self, kind: str) -> bool:
        return kind in self._models and self._models[kind].fits()

    def _is_known(self, kind: str) -> bool:
        """Whether a model can be taken up without GPS. One that has fitted briefly may have done so by chance."""
        return self._fits(kind) and self._models[kind].progress.seconds > _WELL_LEARNED

    def _share_vertical(self, leader: HorizontalFilter, span: float) -> None:
        """As the outage begins, and all through it with a barometer, the vertical filter knows the sink better."""
        vertical, repeats = self._vertical, _SINK_MEMORY / span
        miss = leader.solution.velocity_n.z - vertical[SINK].x
        if not self.in_use:
            self.in_use = True
            leader.fuse(leader.weigh(Measurement.scalar(miss, {VELOCITY: DOWN}, vertical.variance(SINK).x)))
            down_b = leader.solution.attitude.inverse().apply(DOWN)
            bias_miss = down_b.dot(leader[ACCEL_BIAS] - vertical[ACCEL_BIAS])
            variance = vertical.spread(1, {ACCEL_BIAS: down_b}).x.x + _BIAS_DOUBT**2
            leader.fuse(tempered(leader.weigh(Measurement.scalar(bias_miss, {ACCEL_BIAS: down_b}, variance))))
        elif vertical.is_aided():
            leader.fuse(
                tempered(leader.weigh(Measurement.scalar(miss, {VELOCITY: DOWN}, vertical.variance(SINK).x * repeats)))
            )
        else:
            variance = leader.variance(VELOCITY).z * repeats
            vertical.fuse(vertical.weigh(Measurement.scalar(-miss, {SINK: 1.0}, variance)))
