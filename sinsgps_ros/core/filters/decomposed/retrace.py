"""Second thoughts about an alignment in the air.

A Kalman filter cannot take back what it concluded under a wrong heading, and some of that stays in its biases and lags.
So the steps of the alignment are kept, and once heading is known they are made again from the right start.
"""

from math import inf, nan, radians
from typing import Final, final

from ...aids.interface import Context
from ...inertial.states import GYRO_BIAS
from ...inertial.track import Bias, Mark
from ...inertial.unseen import ALL_SEEN, Unseen
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector
from ...records.samples import Fix, Velocity
from .hindsight import Hindsight
from .horizontal import HorizontalFilter

_LONGEST: Final = 50.0
"""Seconds of steps that are kept."""
_ROUGH: Final = radians(25.0)
"""The heading sigma from which it is worth doing."""
_EVERY: Final = 5.0
_TIMES: Final = 5
"""Seconds between second passes, and their number."""
_UNCHANGED: Final = radians(0.5)
_SOUND: Final = radians(2.0)
_LEAST_BIAS_SIGMA: Final = radians(1.0)
"""Wide enough that using the same data twice adds next to no confidence."""


@final
class Step:
    def __init__(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        self.start = start
        self.end = end
        self.unseen = unseen
        self.samples: list[object] = []
        """The fixes and velocities at its end, without their vertical parts."""


@final
class Retrace:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.steps = [Step(context.track.now, context.track.now, ALL_SEEN)]
        self._done = 0
        self._done_at = -inf

    def add_step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        if unseen.is_blow():
            self.steps = []
        self.steps.append(Step(start, end, unseen))
        while len(self.steps) > 1 and (self.steps[0].end.t < end.t - _LONGEST or self.first_fix() is None):
            del self.steps[0]
        self._context.track.keep_from = self.steps[0].end.t

    def add_sample(self, sample: object) -> None:
        if isinstance(sample, Fix):
            self.steps[-1].samples.append(sample._replace(alt=nan))
        elif isinstance(sample, Velocity):
            self.steps[-1].samples.append(sample._replace(vd=nan))

    def first_fix(self) -> Fix | None:
        for sample in self.steps[0].samples:
            if isinstance(sample, Fix):
                return sample
        return None

    def is_due(self, heading_variance: float) -> bool:
        now = self._context.track.now.t
        long_enough = now - self.steps[0].end.t > _EVERY and now - self._done_at > _EVERY
        return long_enough and heading_variance < _ROUGH**2 and self.first_fix() is not None

    def is_finished(self) -> bool:
        return self._done >= _TIMES

    def compare(self, first: HorizontalFilter, second: HorizontalFilter) -> None:
        """Once a pass changes nothing, a further one would not either."""
        turn = (second.solution.attitude * first.solution.attitude.inverse()).vector().norm()
        if self._done > 1 and turn < _UNCHANGED and second.heading_variance() < _SOUND**2:
            self._done = _TIMES

    def start(self, leader: HorizontalFilter) -> Hindsight:
        """The attitude at the first step, taken back through the gyros, and the gyro bias with its sigma."""
        track, attitude, bias = self._context.track, leader.solution.attitude, leader[GYRO_BIAS]
        self._done, self._done_at = self._done + 1, track.now.t
        for step in self.steps[:0:-1]:
            start, end = step.start, step.end
            removed = track.bias_at(0.5 * (start.t + end.t)).gyro
            attitude = turned_back(attitude, start.turn, end.turn, (bias - removed) * (end.t - start.t))
        sigma = max(5.0 * leader.variance(GYRO_BIAS).root().largest(), _LEAST_BIAS_SIGMA)
        return Hindsight(attitude, 0.0, Bias(bias, ZERO), sigma, None)


def turned_back(attitude: Rotation, start: Rotation, end: Rotation, drift_b: Vector) -> Rotation:
    """The attitude before a turn of the track, in which the gyros read ``drift_b`` too much."""
    half = Rotation.about(drift_b * 0.5)
    return (attitude * half * end.inverse() * start * half).normalised()
