"""What the models of all kinds of vehicle share."""

from math import exp
from typing import Final, final

from ...inertial.strapdown import Interval
from ...maths.blocks import Block, BlockMatrix
from ...maths.data import Record
from ...maths.estimator import Estimator
from ...maths.kalman import Innovation
from ...maths.vector import Vector
from ..adaptive import AdaptiveNoise
from ..context import Context
from ..interface import Aids, Reset
from ..learner import PROBATION, Errors, Learner
from ..policy import Policy, Role
from .air import SHEAR, WIND, Window

_WORTH: Final = 1.4  # gusts: once the sigma of the strapdown's velocity is larger, the model is the better of the two
_WORST_GUST: Final = 4.0  # m/s: a model that needs stronger ones does not fit
_TOLERATED: Final = 10.0  # s of misfit that a bad moment may cause
_REMEMBERED: Final = 30.0  # s of misfit, at most, that as much time of fitting must make up for
_MEAN_WIND_TIME: Final = 30.0  # s over which the wind that is reported is a mean


@final
class Misfit(Record):
    def __init__(self) -> None:
        self.seconds = 0.0

    def add(self, seconds: float) -> None:
        self.seconds = min(max(self.seconds + seconds, 0.0), _REMEMBERED)


class Model(Learner):
    """Its id is the kind of vehicle. Its white noise is that of an average over one second."""

    def __init__(self, kind: str, blocks: list[Block], errors: Errors) -> None:
        super().__init__(kind, Window, Policy(Role.AIR), blocks, errors, "airframe")
        self._misfit = Misfit()

    def fits(self) -> bool:
        return self.errors.fit() and self._misfit.seconds < _TOLERATED

    def is_untried(self) -> bool:
        """Whether it has had no chance to fit, so that its kind's typical coefficients are all there is."""
        return self.errors.seconds <= PROBATION

    def review(self, states: Estimator, dt: float) -> None:
        """It has learned for ``dt`` more seconds. A model that seldom fits does so by chance."""
        if self.errors.seconds > PROBATION:
            self._misfit.add(-dt if self.errors.fit() and self.is_plausible(states) else dt)

    def is_plausible(self, states: Estimator) -> bool:
        """Whether a vehicle of its kind could have the coefficients that were learned."""
        return True

    def start_again(self) -> None:
        super().start_again()
        self._misfit = Misfit()

    def gust_variance(self) -> float:
        """Of the mean of its disturbance, a Gauss-Markov process, over the time that makes a wind."""
        ratio = self.errors.block.tau / _MEAN_WIND_TIME
        return self.errors.disturbance.variance * 2.0 * ratio * (1.0 - ratio * (1.0 - exp(-1.0 / ratio)))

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
            noise.add(WIND, self.wind_walk.variance * context.flight.restlessness * interval.dt)

    def learned(self) -> dict[str, float]:
        return super().learned() | {"wind_walk": self.wind_walk.variance}

    def resume(self, learned: dict[str, float]) -> None:
        super().resume(learned)
        self.wind_walk.recall(learned.get("wind_walk", 0.0))

    def learn_gusts(self, t: float, whitened: Vector) -> None:
        self.errors.disturbance.take(t, whitened, 2)
        self.wind_walk.take(t, whitened, 2)

    def learn_disturbance(self, t: float, innovation: Innovation) -> None:
        self.learn_gusts(t, innovation.whitened)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({WIND: WIND.sigma.x})
