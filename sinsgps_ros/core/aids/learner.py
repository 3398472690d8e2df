"""An aid that must earn its weight: its model and its noise are learned while the GPS shows the truth."""

from math import exp, inf
from typing import Final, final

from ..inertial.passage import Passage
from ..maths.blocks import Block, BlockMatrix
from ..maths.copyable import Copyable
from ..maths.estimator import Estimator
from ..maths.kalman import Trial
from ..maths.vector import Vector
from .interface import Aid, Channel, Context
from .unrest import Unrest

_PACE: Final = 0.1
"""Per second, at which the white part adapts."""
_PROBATION: Final = 5.0
"""Seconds of learning before it may be used."""
_FIRST_SHARE: Final = 0.25
_LEAST_WHITE: Final = 0.2
"""Of its first variance."""
_MOST_SQUARE: Final = 9.0


@final
class Progress(Copyable):
    def __init__(self, worst: float) -> None:
        self.worst = worst
        self.seconds = 0.0
        self.updated_at = -inf


class Learner(Aid):
    """Its error has a white part, and a part that wanders as the Gauss-Markov block ``disturbance``."""

    def __init__(
        self,
        context: Context,
        name: str,
        reads: type,
        channel: Channel,
        blocks: list[Block],
        disturbance: Block,
        white: Vector,
        worst: float,
    ) -> None:
        """Both parts start large, from ``white`` and a quarter of ``worst``, and shrink as the residuals allow.

        The model does not fit if the disturbance's sigma is over ``worst``, or the white part's three times its start.
        """
        super().__init__(context, name, reads, "", channel, [*blocks, disturbance], 5.0)
        self.disturbance = disturbance
        self.constants = [block for block in blocks if block.low > -inf]
        """Without GPS, the filter would only read these out of its own errors."""
        self.white = self._first_white = white.times(white)
        """Variances."""
        memory = min(0.5 * disturbance.memory, 3.0)  # a longer one answers so late that it overshoots
        self.unrest = Unrest(
            _FIRST_SHARE * worst,
            disturbance.sigma.x,
            2.0 * worst,
            memory,
            calm=0.8,
            pace=0.03,
        )
        self.progress = Progress(worst)

    def fits(self) -> bool:
        calm = self.unrest.variance < self.progress.worst**2 and self.white.sum() < 9.0 * self._first_white.sum()
        return calm and self.progress.seconds > _PROBATION

    def try_again(self) -> None:
        """Forget that it did not fit."""
        if not self.fits():
            self.white, self.progress.seconds = self._first_white, 0.0
            self.unrest.variance = (_FIRST_SHARE * self.progress.worst) ** 2

    def disturb(self, noise: BlockMatrix, passage: Passage) -> None:
        if self.gate.present(self.context.track.now.t):
            add_disturbance(noise, self.disturbance, self.unrest, passage.dt)

    def learn(self, trial: Trial) -> None:
        dt, self.progress.updated_at = min(abs(self.held.t - self.progress.updated_at), 1.0), self.held.t
        self.progress.seconds += dt
        z, s, first, white = trial.residual, trial.variances, self._first_white, self.white
        self.white = Vector(
            _adapted(white.x, first.x, z.x, s.x, dt),
            _adapted(white.y, first.y, z.y, s.y, dt),
            _adapted(white.z, first.z, z.z, s.z, dt),
        )
        self.learn_disturbance(trial)

    def unbend(self, states: Estimator) -> None:
        self.progress.seconds, self.started = 0.0, False
        self.try_again()

    def learn_disturbance(self, trial: Trial) -> None:
        self.unrest.take(self.held.t, trial.whitened, trial.size)


def add_disturbance(noise: BlockMatrix, block: Block, unrest: Unrest, dt: float) -> None:
    """Raise a Gauss-Markov block from its own sigma, which is the least, to the one that was learned."""
    noise.add(block, (unrest.variance - block.sigma.x**2) * (1.0 - exp(-2.0 * dt / block.memory)))


def _adapted(variance: float, first: float, residual: float, expected: float, dt: float) -> float:
    if not expected:
        return variance
    change = exp(_PACE * dt * (min(residual * residual / expected, _MOST_SQUARE) - 1.0))
    return min(max(variance * change, first * _LEAST_WHITE), first * 100.0)
