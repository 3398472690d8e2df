"""The air that the vehicle moves through."""

from math import exp
from typing import Final, final

from ...inertial.states import ATTITUDE, VELOCITY
from ...maths.blocks import Block, Entry
from ...maths.estimator import Estimator
from ...maths.vector import ZERO, Matrix, Vector, diagonal, skew
from ...records.state import UNKNOWN_WIND
from ..interface import Moment

WIND: Final = Block("north and east wind", 2, UNKNOWN_WIND)
SHEAR: Final = Block("change of the wind with height, 1/s", 2, 0.015, memory=300.0)
GUST: Final = Block("gust", 3, 0.2, memory=5.0)
"""As a plane meets it."""
SLOW_GUST: Final = Block("gust in slow flight", 3, 0.3, memory=15.0)
"""A multirotor stays in one eddy for longer."""

_LEVEL: Final = diagonal(Vector(1.0, 1.0, 0.0))
_LAYER: Final = 80.0
"""Metres, up and down, over which one shear holds."""


def wind_n(states: Estimator, rise: float) -> Vector:
    return states[WIND] + states[SHEAR] * rise


def wind_variance(states: Estimator, rise: float) -> float:
    """Of the less certain axis."""
    own = states.variance(WIND) + states.variance(SHEAR) * (rise * rise)
    return (own + states.between(WIND, SHEAR) * (2.0 * rise)).largest()


def next_rise(rise: float, climbed: float, dt: float) -> float:
    """The height at which the wind is estimated follows the vehicle slowly, and stays within its layer."""
    return min(max(rise * exp(-dt / SHEAR.memory) + climbed, -_LAYER), _LAYER)


@final
class Interval:
    """The sample of an airframe: a stretch of time over which the IMU is averaged."""

    def __init__(self, t: float, length: float) -> None:
        self.t = t
        """Its middle."""
        self.length = length


@final
class Flow:
    """The velocity u through the air, in body axes. With no ``gust``, it is that over the ground."""

    def __init__(self, then: Moment, gust: Block | None) -> None:
        self._then = then
        self._gust = gust
        gust_n = ZERO if gust is None else then[gust]
        self._mat_bn = then.solution.attitude.inverse().matrix()
        self._air_n = then.solution.velocity_n - (
            ZERO if gust is None else wind_n(then.states, then.context.rise) + gust_n
        )
        self.u = self._mat_bn.apply(self._air_n)
        self.speed = self.u.norm()
        self.steady_u = self.u + self._mat_bn.apply(gust_n)
        """Without the gust. A gust that is fitted to the residuals would bias any coefficient that it multiplied."""

    def jacobian(self, by_u: Matrix) -> dict[Block, Entry]:
        """Of a function of u, from its derivative. δu = C_n^b (δv - δwind - δgust + air_n × δattitude)."""
        by_air = by_u @ self._mat_bn
        by_velocity = by_air @ _LEVEL if self._then.borrowed_sink else by_air
        blocks: dict[Block, Entry] = {VELOCITY: by_velocity, ATTITUDE: by_air @ skew(self._air_n)}
        if self._gust is not None:
            blocks[WIND] = blocks[self._gust] = -by_air
            blocks[SHEAR] = by_air * -self._then.context.rise
        return blocks

    def variance(self, by_u: Matrix) -> Vector:
        """What the error of a borrowed down velocity adds."""
        by_sink = by_u.apply(self._mat_bn.transposed().z)
        return by_sink.times(by_sink) * self._then.borrowed_sink
