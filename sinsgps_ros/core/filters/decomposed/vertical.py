"""The vertical Kalman filter of the decomposed scheme. It reads the horizontal one, and gives nothing back."""

from typing import Final, final

from ...aids.interface import Aid, Context, Moment
from ...aids.unrest import Unrest
from ...inertial import earth
from ...inertial.passage import Passage
from ...inertial.states import ACCEL_BIAS, ATTITUDE, DEPTH, SINK, VELOCITY
from ...inertial.strapdown import Solution
from ...inertial.unseen import Unseen
from ...maths.blocks import Layout
from ...maths.estimator import Estimator
from ...maths.vector import Vector, X
from .dynamics import ACCEL_SCALE_NOISE, accel_bias_walk
from .horizontal import HorizontalFilter

_TILT_MEMORY: Final = 4.0
"""Seconds for which a tilt error lasts; it turns horizontal acceleration into vertical."""
_RECTIFIED: Final = 6.0
_NEW_VIBRATION: Final = 1.4
"""The bias that a noise density may leave, √Hz, and the factor by which the density must change to count as new."""
_MOST_RECTIFIED: Final = 0.3
"""m/s². A blow looks like far more vibration, and leaves no such bias."""


@final
class VerticalFilter(Estimator):
    def __init__(self, context: Context, aids: list[Aid]) -> None:
        super().__init__(Layout([DEPTH, SINK], [ACCEL_BIAS] + [block for aid in aids for block in aid.blocks]))
        self.context = context
        self.aids = aids
        self.unrest = Unrest(start=0.003, least=0.001, most=0.5, memory=2.0, calm=1.8, pace=0.2, forgiveness=0.4)
        """The walk of its accelerometer bias, which vibration and temperature move."""
        self._vibration = 0.0

    def extra_acceleration(self, source: HorizontalFilter, down_b: Vector) -> float:
        """What this filter's own height and bias add to the down acceleration that the horizontal one computes."""
        lat, alt = source.solution.lat, min(max(-self[DEPTH].x, -1e4), 1e5)
        gravity = earth.gravity(lat, alt) - earth.gravity(lat, source.solution.alt)
        return gravity - down_b.dot(self[ACCEL_BIAS] - source[ACCEL_BIAS])

    def step(
        self, start: float, end: float, source: HorizontalFilter, before: Solution, passage: Passage, unseen: Unseen
    ) -> None:
        """The source has just made that passage, from ``before``."""
        after = self._carry(source, before, passage)
        self[DEPTH], self[SINK] = X * -after.alt, X * after.velocity_n.z

        dt, quality = passage.dt, self.context.quality
        level2, tilt2 = source.acceleration**2, 0.5 * source.variance(ATTITUDE).level().sum()
        down_acceleration = passage.force_n.z + passage.frame.accel_n.z
        density = (
            passage.mat_nb.z.times(quality.accel.noise).norm() ** 2
            + ACCEL_SCALE_NOISE**2 * (level2 + down_acceleration**2)
            + _TILT_MEMORY * (tilt2 * level2 + (tilt2 * earth.STANDARD_GRAVITY) ** 2)
        )
        speed = density * dt + unseen.speed**2
        noise = self.blank()
        noise[DEPTH, DEPTH] = speed * dt * dt / 3.0
        noise[SINK, SINK] = speed
        noise[ACCEL_BIAS, ACCEL_BIAS] = (accel_bias_walk(quality.accel.noise) + self.unrest.variance) * dt
        noise.add(ACCEL_BIAS, self._rectified(quality.accel.noise.largest()) ** 2)
        for aid in self.aids:
            aid.disturb(noise, passage)
        dynamics = self.dynamics.empty()
        dynamics[DEPTH, SINK] = 1.0  # eq. 8
        dynamics[SINK, ACCEL_BIAS] = -passage.mat_nb.z  # eq. 16, less 2g/R δh, which takes ten minutes to tell
        self.dynamics.use(dynamics)
        self.propagate(start, end, noise)

    def look_back(self, t: float, source: HorizontalFilter) -> Moment:
        passage = source.look_back(t).passage
        return Moment(
            self.context, passage, self._carry(source, source.solution, passage), self, source, source.threshold
        )

    def lend_sink(self, t: float, source: HorizontalFilter) -> Moment:
        """A moment of the horizontal filter, but with this one's down velocity if that is the surer."""
        own, variance = source.look_back(t), self.variance(SINK).x
        if variance > source.variance(VELOCITY).z:
            return own
        solution = self._carry(source, source.solution, own.passage)
        then = Moment(self.context, own.passage, solution, source, source, source.threshold)
        then.borrowed_sink = variance
        return then

    def is_aided(self) -> bool:
        return any(aid.gate.agrees(self.context.track.now.t) for aid in self.aids)

    def _rectified(self, vibration: float) -> float:
        """The sigma of the step in bias that a change of vibration may have brought."""
        before = self._vibration or vibration
        is_new = max(vibration, before) > _NEW_VIBRATION * min(vibration, before)
        self._vibration = vibration if is_new else before
        return min(_RECTIFIED * abs(self._vibration - before), _MOST_RECTIFIED)

    def _carry(self, source: HorizontalFilter, start: Solution, passage: Passage) -> Solution:
        """The end of a passage, with this filter's height and down velocity."""
        dt, end = passage.dt, passage.solution
        extra_sink = self[SINK].x - start.velocity_n.z
        extra = self.extra_acceleration(source, passage.mat_nb.z)
        alt = -self[DEPTH].x + end.alt - start.alt - dt * (extra_sink + 0.5 * dt * extra)
        return end.with_vertical(alt, end.velocity_n.z + extra_sink + dt * extra)
