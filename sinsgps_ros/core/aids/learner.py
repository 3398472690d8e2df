"""An aid whose errors cannot be known beforehand: its model and its noise are learned while there is GPS."""

from math import exp, inf
from typing import Any, Final, final

from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix
from ..maths.data import Record
from ..maths.kalman import Innovation
from ..maths.vector import Vector
from .adaptive import AdaptiveNoise
from .context import Context
from .interface import Aid
from .policy import Policy

_GAIN: Final = 0.1  # 1/s, at which the white noise adapts
PROBATION: Final = 5.0  # s of learning before the aid may be used
_FIRST_SHARE: Final = 0.25  # of the worst disturbance: learning starts on the cautious side
_LEAST_WHITE: Final = 0.2  # of the first variance: quiet residuals must not make the aid outweigh the IMU
_LARGEST_SQUARE: Final = 9.0  # variances: an outlier counts as three sigmas


@final
class Errors(Record):
    """What has been learned of an aid's errors: white noise, and the sigma of a Gauss-Markov disturbance."""

    def __init__(self, block: Block, white: Vector, worst: float) -> None:
        self.block = block
        self.white = self._first_white = white.times(white)  # variances
        time = min(0.5 * block.tau, 3.0)  # a longer one answers so late that it overshoots
        self.disturbance = AdaptiveNoise(_FIRST_SHARE * worst, block.sigma.x, 2.0 * worst, time, target=0.8, gain=0.03)
        self.seconds = 0.0  # of learning
        self._worst = worst
        self._last = -inf

    def fit(self) -> bool:
        small = self.disturbance.variance < self._worst**2 and self.white.sum() < 9.0 * self._first_white.sum()
        return small and self.seconds > PROBATION

    def start_again(self) -> None:
        self.white, self.seconds = self._first_white, 0.0
        self.disturbance.variance = (_FIRST_SHARE * self._worst) ** 2

    def bounded(self, learned: dict[str, float]) -> Vector:
        first = self._first_white
        x, y, z = [learned.get(f"white_{axis}", 0.0) for axis in "xyz"]
        return Vector(max(x, first.x * _LEAST_WHITE), max(y, first.y * _LEAST_WHITE), max(z, first.z * _LEAST_WHITE))

    def learn_white(self, t: float, innovation: Innovation) -> None:
        dt, self._last = min(abs(t - self._last), 1.0), t
        self.seconds += dt
        z, s, first, white = innovation.residual, innovation.variances, self._first_white, self.white
        self.white = Vector(
            _adapted(white.x, first.x, z.x, s.x, dt),
            _adapted(white.y, first.y, z.y, s.y, dt),
            _adapted(white.z, first.z, z.z, s.z, dt),
        )


class Learner(Aid):
    def __init__(
        self, id: str, kind: type, policy: Policy, blocks: list[Block], errors: Errors, counted_as: str | None = None
    ) -> None:
        super().__init__(id, kind, policy, [*blocks, errors.block], counted_as)
        self.errors = errors

    def fits(self) -> bool:
        return self.errors.fit()

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        if self.gate.is_present(context.now.t):
            add_disturbance(noise, self.errors.block, self.errors.disturbance, interval.dt)

    def learn(self, context: Context, sample: Any, innovation: Innovation) -> None:
        self.errors.learn_white(sample.t, innovation)
        self.learn_disturbance(sample.t, innovation)

    def learn_disturbance(self, t: float, innovation: Innovation) -> None:
        self.errors.disturbance.take(t, innovation.whitened, innovation.size)

    def learned(self) -> dict[str, float]:
        errors, white = self.errors, self.errors.white
        noise = {"white_x": white.x, "white_y": white.y, "white_z": white.z, "disturbance": errors.disturbance.variance}
        return noise | {"seconds": errors.seconds}

    def recall(self, learned: dict[str, float]) -> None:
        errors = self.errors
        errors.white, errors.seconds = errors.bounded(learned), learned.get("seconds", 0.0)
        errors.disturbance.recall(learned.get("disturbance", 0.0))

    def start_again(self) -> None:
        """Its states have been forgotten."""
        self.started = False
        self.errors.start_again()


def add_disturbance(noise: BlockMatrix, block: Block, learned: AdaptiveNoise, dt: float) -> None:
    """Raise a Gauss-Markov block from its own sigma, which is the least, to the one that was learned."""
    noise.add(block, (learned.variance - block.sigma.x**2) * (1.0 - exp(-2.0 * dt / block.tau)))


def _adapted(variance: float, first: float, residual: float, expected: float, dt: float) -> float:
    if not expected:
        return variance
    change = exp(_GAIN * dt * (min(residual * residual / expected, _LARGEST_SQUARE) - 1.0))
    return min(max(variance * change, first * _LEAST_WHITE), first * 100.0)
