"""What the models of all kinds of vehicle share."""

from typing import Final

from ...inertial.passage import Passage
from ...maths.blocks import Block, BlockMatrix
from ...maths.kalman import Trial
from ...maths.vector import Vector
from ..interface import Channel, Context, Moment, Reset
from ..learner import Learner
from ..unrest import Unrest
from .air import SHEAR, WIND, Interval

_WORTH: Final = 1.4
"""The sigma of the strapdown's velocity, in gusts, from which a model is the better of the two."""
_WORST_GUST: Final = 4.0


class Model(Learner):
    def __init__(
        self, context: Context, kind: str, blocks: list[Block], disturbance: Block, white: Vector, worst: float
    ) -> None:
        """``white`` is the sigma of an average over one second."""
        super().__init__(context, "airframe", Interval, Channel.AIR, blocks, disturbance, white, worst)
        self.kind = kind

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Interval) or self.context.vehicle != self.kind:
            return False
        self.held.t, self.held.length = sample.t, sample.length
        return True

    def beats(self, variance: float) -> bool:
        """Whether it is worth using against a strapdown whose horizontal velocity has that variance."""
        return variance > _WORTH**2 * self.unrest.variance

    def force_b(self, then: Moment) -> Vector:
        return then.force_b(self.held.length)


class AirborneModel(Model):
    def __init__(
        self, context: Context, kind: str, blocks: list[Block], gust: Block, white: Vector, wind_walk: float
    ) -> None:
        """``wind_walk`` is the least, in m/s per √s. A faster vehicle reaches other weather sooner."""
        super().__init__(context, kind, [WIND, SHEAR, *blocks], gust, white, _WORST_GUST)
        self.wind_walk = Unrest(2.0 * wind_walk, wind_walk, 0.4, memory=15.0, calm=1.3, pace=0.03)

    def disturb(self, noise: BlockMatrix, passage: Passage) -> None:
        super().disturb(noise, passage)
        if self.gate.present(self.context.track.now.t):
            noise.add(WIND, self.wind_walk.variance * passage.dt)

    def learn_gusts(self, whitened: Vector) -> None:
        self.unrest.take(self.held.t, whitened, 2)
        self.wind_walk.take(self.held.t, whitened, 2)

    def learn_disturbance(self, trial: Trial) -> None:
        self.learn_gusts(trial.whitened)

    def reset(self, miss: float) -> Reset:
        return Reset({WIND: WIND.sigma.x})
