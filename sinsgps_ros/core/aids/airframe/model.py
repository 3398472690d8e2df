"""What the models of all kinds of vehicle share."""

from typing import Final

from ...inertial.strapdown import Interval
from ...maths.blocks import Block, BlockMatrix
from ...maths.kalman import Innovation
from ...maths.vector import Vector
from ..adaptive import AdaptiveNoise
from ..context import Context
from ..interface import Aids, Reset
from ..learner import Errors, Learner
from ..policy import Policy, Role
from .air import SHEAR, WIND, Window

_WORTH: Final = 1.4  # gusts: once the sigma of the strapdown's velocity is larger, the model is the better of the two
_WORST_GUST: Final = 4.0  # m/s: a model that needs stronger ones does not fit


class Model(Learner):
    """Its id is the kind of vehicle. Its white noise is that of an average over one second."""

    def __init__(self, kind: str, blocks: list[Block], errors: Errors) -> None:
        super().__init__(kind, Window, Policy(Role.AIR), blocks, errors, "airframe")

    def take(self, context: Context, aids: Aids, sample: Window) -> bool:
        return context.flight.vehicle == self.id

    def beats(self, variance: float) -> bool:
        """Whether it is worth using against a strapdown whose horizontal velocity has that variance."""
        return variance > _WORTH**2 * self.errors.disturbance.variance


class AirborneModel(Model):
    def __init__(self, kind: str, blocks: list[Block], gust: Block, white: Vector, wind_walk: float) -> None:
        """``wind_walk`` is the least, in m/s per √s. A faster vehicle reaches other weather sooner."""
        super().__init__(kind, [WIND, SHEAR, *blocks], Errors(gust, white, _WORST_GUST))
        self.wind_walk = AdaptiveNoise(2.0 * wind_walk, wind_walk, 0.4, time=15.0, target=1.3, gain=0.03)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        super().add_noise(context, noise, interval)
        if self.gate.is_present(context.now.t):
            noise.add(WIND, self.wind_walk.variance * interval.dt)

    def learn_gusts(self, t: float, whitened: Vector) -> None:
        self.errors.disturbance.take(t, whitened, 2)
        self.wind_walk.take(t, whitened, 2)

    def learn_disturbance(self, t: float, innovation: Innovation) -> None:
        self.learn_gusts(t, innovation.whitened)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({WIND: WIND.sigma.x})
